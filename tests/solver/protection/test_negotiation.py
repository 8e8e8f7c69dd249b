"""Levels, hosts, paths and backups that must be chosen together."""

import json
import runpy

import pytest

from tests.app.formats.field import field_text
from tests.reference import reference_path
from tests.solver.diagnosis.exposed_networks import short_of_something
from tests.solver.failover.networks import two_sites
from tests.solver.judging import changed, levels, planned
from tests.solver.protection.networks import backups, exposure, tiny


@pytest.mark.parametrize("seed", range(3))
def test_other_traffic_leaves_the_detours_that_protection_needs(seed):
    plan = planned(json.loads(field_text("detour-filled.json")), seed=seed)
    assert (exposure(plan), len({key[0] for key in backups(plan)})) == ({}, 3)
    assert plan.cost <= 5.6


def test_a_flow_that_was_divided_comes_together_where_it_needs_no_standby():
    plan = planned(changed(two_sites(), {"nodes": [{"id": "mast", "levels_gbps": [10], "unit_cost": 0.1}]}))
    assert (levels(plan), backups(plan), exposure(plan)) == ({"mast": 10, "near": 40}, {}, {})


def test_a_piece_changes_places_with_its_backup_to_save_tolls():
    assert planned(tiny(34)).cost == pytest.approx(10.9)


@pytest.mark.parametrize("seed", [285, 529])
def test_no_flow_stays_exposed_where_a_way_round_has_room(seed):
    plan = planned(short_of_something(seed))
    assert "not_found" not in [cause.reason for flow in plan.flows for cause in flow.exposure or ()]


@pytest.mark.slow
@pytest.mark.parametrize("shape", ["backbone", "highway", "mesh", "microwave", "spokes"])
def test_the_reference_shapes_meet_their_targets_with_a_gap_under_30_percent(shape):
    name = f"{shape}-protected"
    document, targets = (json.loads(reference_path(f"shapes/{each}.json").read_text()) for each in (name, "targets"))
    plan, target = planned(document, time_limit_s=30), targets[name]
    assert runpy.run_path(reference_path("check_plan.py"))["check"](document, plan.to_dict())[1] == []
    assert len(exposure(plan)) <= target.get("exposed", 0)
    assert plan.cost <= target["auto"]
    assert plan.gap < 0.3
