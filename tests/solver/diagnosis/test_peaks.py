"""A plan whose peaks do not fit says what is too small, and its fix makes them fit."""

import pytest

from solver import Options, Snapshot, solve
from solver.model.change import apply_change
from tests.samples import two_masts
from tests.solver.protection.networks import ring

pytestmark = pytest.mark.filterwarnings("error")


def with_peak(change, **video):
    """The mast may rise from 15 to 35 Gb/s, which the network holds until it is changed."""
    snapshot = Snapshot.model_validate(two_masts(cost_weight=None))
    peak = {"ingresses": [{"node": "mast", "peak_gbps": {"video": 35}}], "traffic_types": [{"id": "video"} | video]}
    return apply_change(apply_change(snapshot, peak), change)


def radio(gbps, **fields):
    return {"ingresses": [{"node": "mast", "capacity_gbps": gbps} | fields]}


LINK = {"links": [{"source": "hub", "target": "mast", "bandwidth_gbps": 25}]}
SITE = {"compute": {"levels_gbps": [30]}}


def test_peaks_that_fit_leave_no_shortfall_and_take_no_stage():
    plan = solve(with_peak({}))
    assert "peak_shortfall" not in plan.to_dict()
    assert "peak-fix" not in [stage.name for stage in plan.stages]


@pytest.mark.parametrize(
    ("change", "video", "bottlenecks"),
    [
        (radio(30), {}, [("radio", ["mast"])]),
        (LINK, {}, [("link", ["mast", "hub"])]),
        (LINK, {"direction": "downlink", "pooled": True}, [("link", ["mast", "hub"])]),
        (SITE, {}, [("site", ["hub"])]),
        ({"compute": {"budget_gbps": 30}}, {}, [("budget", [])]),
        (radio(30) | LINK | SITE, {}, [("radio", ["mast"]), ("link", ["mast", "hub"]), ("site", ["hub"])]),
        (radio(0.1, traffic_gbps={"video": 0}), {}, [("radio", ["mast"])]),
    ],
)
def test_the_shortfall_names_what_is_too_small_and_its_fix_holds_every_peak(change, video, bottlenecks):
    snapshot = with_peak(change, **video)
    plan = solve(snapshot)
    shortfall = plan.peak_shortfall
    reserved = sum(flow.reserved_gbps or flow.rate_gbps for flow in plan.flows if flow.ingress == "mast")
    assert (shortfall.flows, shortfall.gbps) == (1, pytest.approx(35 - reserved))
    assert [(each.kind, each.where) for each in shortfall.bottlenecks] == bottlenecks
    [fix] = shortfall.fixes
    for previous in plan, None:
        cured = solve(apply_change(snapshot, fix.change), previous=previous)
        assert (cured.flows[0].reserved_gbps, cured.peak_shortfall) == (pytest.approx(35), None)


@pytest.mark.parametrize(
    ("change", "risk", "is_capped"),
    [
        (radio(35), 0.01, True),
        (radio(35.01, radio_peak_gbps={"video": 35.01}), 0.01, True),
        (radio(30), 0.01, False),
        (radio(35), None, False),
    ],
)
def test_the_shortfall_says_where_the_radio_caps_a_forecast(change, risk, is_capped):
    message = solve(with_peak(change, breach_risk=risk)).peak_shortfall.message
    assert ('The radio caps the forecast at "mast"' in message) == is_capped


def test_a_rung_that_may_not_raise_a_level_blames_no_capacity():
    before = solve(Snapshot.model_validate(two_masts(cost_weight=None)))
    shortfall = solve(with_peak({}), Options(replan="reslice"), before).peak_shortfall
    assert (shortfall.bottlenecks, shortfall.fixes) == ([], [])
    assert "The capacity is there" in shortfall.message


def test_a_fix_keeps_the_cover_of_protected_flows():
    document = ring()
    for ingress in document["ingresses"]:
        ingress["peak_gbps"] = {kind: 30 * rate for kind, rate in ingress["traffic_gbps"].items()}
    snapshot = Snapshot.model_validate(document)
    plan = solve(snapshot)
    cured = solve(apply_change(snapshot, plan.peak_shortfall.fixes[0].change), previous=plan)
    assert cured.peak_shortfall is None
    assert [flow.exposed_to for flow in cured.flows] == [flow.exposed_to for flow in plan.flows]
