"""A plan that is cheaper for protecting less says so."""

from functools import cache

import pytest

from app.records.diff import compare
from app.records.diff.explain import explain
from app.records.diff.protection import protection_change
from solver import Options, solve
from tests.solver.failover.networks import changed, down, two_sites

SNAPSHOT, OPTIONS = changed(two_sites()), Options(time_limit_s=120)
UNPROTECTED = {"traffic_types": [{"id": "control", "protected": False}]}


@cache
def covered():
    return solve(SNAPSHOT, OPTIONS)


@pytest.mark.parametrize(
    ("change", "shift", "words", "why"),
    [
        (down("far"), "exposed", "newly exposed", "failure"),
        (down(link=("mast", "far")), "exposed", "newly exposed", "failure"),
        ({"compute": {"budget_gbps": 45}}, "exposed", "newly exposed", "request"),
        ({"links": [{"source": "mast", "target": "far", "delay_ms": 9}]}, "exposed", "newly exposed", "request"),
        (UNPROTECTED, "unprotected", "no longer protected", "request"),
    ],
)
def test_a_standby_that_goes_is_no_saving_and_is_not_put_down_to_cost(change, shift, words, why):
    later = changed(SNAPSHOT, change)
    after = solve(later, OPTIONS, covered())
    diff = compare(covered(), after, explain(SNAPSHOT, covered(), later, after), later)
    assert diff.cost_change == pytest.approx(-20)
    assert [(flow.traffic_type, flow.change) for flow in diff.protection.weakened] == [("control", shift)]
    assert diff.protection.message == (
        f'The lower cost is no plain saving, as protection is lost: 1 flow is {words} ("control" at "mast").'
    )
    assert [(step.kind, step.why) for step in diff.steps if step.weakens] == [("backups", why), ("level", why)]

    back = protection_change(after, covered())
    assert (back.flows_weakened, back.flows_strengthened, back.exposed_after) == (0, 1, 0)
    assert back.message == 'Protection is gained: 1 flow is newly covered ("control" at "mast").'


def test_exposure_that_grows_or_stays_is_told_too():
    before = solve(changed(SNAPSHOT, down("far")), OPTIONS)
    in_duct = {"links": [{"source": "mast", "target": "near", "risks": ["duct"]}]}
    (flow,) = protection_change(before, solve(changed(SNAPSHOT, down("far"), in_duct), OPTIONS)).weakened
    assert (flow.change, flow.failures_before, flow.failures_after) == ("more_exposed", 2, 3)
    assert protection_change(before, before).message == "No flow loses protection, but 1 flow is exposed."


def test_a_flow_that_was_safe_on_its_own_ingress_loses_protection_with_its_type():
    local = changed(SNAPSHOT, {"nodes": [{"id": "mast", "levels_gbps": [10], "unit_cost": 0.1}]})
    before, after = solve(local, OPTIONS), solve(changed(local, UNPROTECTED), OPTIONS)
    assert not any(piece.backups for flow in before.flows for piece in flow.pieces)
    assert [flow.change for flow in protection_change(before, after).weakened] == ["unprotected"]
    assert protection_change(after, after) is None
