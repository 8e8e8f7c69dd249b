from functools import cache

import pytest

from tests.solver.judging import changed, levels, planned, routes, slices, with_rates
from tests.solver.protection.networks import backups, exposure, ring

THIRD_SITE = {
    "nodes": [{"id": "north", "levels_gbps": [8], "transit": False, "unit_cost": 2}],
    "links": [{"source": "north", "target": gate, "bandwidth_gbps": 20} for gate in ("gate-a", "gate-b")],
}
NETWORK = changed(ring(), THIRD_SITE)


@cache
def in_force():
    return planned(NETWORK)


def down(name):
    return changed(NETWORK, {"nodes": [{"id": name, "up": False}]})


def test_a_plan_whose_cover_holds_is_kept_whole():
    plan = planned(with_rates(NETWORK, 1.001), in_force())
    assert plan.replan == "keep"
    assert all(view(plan) == view(in_force()) for view in (levels, routes, slices, backups))


def test_a_plan_is_not_kept_once_its_cover_breaks_and_only_the_cover_changes():
    fewer = changed(NETWORK, {"nodes": [{"id": "east", "levels_gbps": [16]}, {"id": "north", "levels_gbps": []}]})
    assert not planned(fewer, in_force(), replan="keep").usable
    plan = planned(fewer, in_force(), replan="levels")
    assert (exposure(plan), routes(plan), levels(plan)) == ({}, routes(in_force()), {"west": 8, "east": 16})


def test_growth_that_breaks_only_the_cover_raises_the_standby():
    before = planned(ring(3))
    plan = planned(ring(3, rate=1.4), before)
    assert (levels(before), levels(plan)) == ({"west": 8, "east": 4}, {"west": 8, "east": 8})
    assert (exposure(plan), plan.moved_share) == ({}, 0)


@pytest.mark.parametrize("name", ["west", "east"])
def test_protection_is_restored_after_a_failure(name):
    plan = planned(down(name), in_force())
    assert (exposure(plan), "north" in levels(plan)) == ({}, True)


def test_protection_comes_back_with_the_link_whose_loss_left_flows_exposed():
    cut = planned(changed(NETWORK, {"links": [{"source": "cell1", "target": "cell2", "up": False}]}), in_force())
    assert len(exposure(cut)) == 4
    assert exposure(planned(NETWORK, cut)) == {}


def test_backups_come_and_go_with_the_types_flag():
    bare = planned(ring(protected=False), planned(ring()))
    assert (backups(bare), list(levels(bare))) == ({}, ["west"])
    assert exposure(planned(ring(), bare)) == {}
