import json
import math
from pathlib import Path

import pytest

from solver import Decisions, Options, Snapshot, allocate, verify
from solver.model.errors import InputError
from tests.samples import decided, harbour, mast_and_hub, ring, two_masts
from tests.solver.failover.networks import two_sites
from tests.solver.judging import AMPLE_S, changed, levels, planned, routes, slices

EXAMPLES = Path(__file__).parents[2] / "examples"
TO_HUB = {"mast video": {"mast hub": 1}}


def allocated(document, decisions, **options):
    """A plan that the verifier accepts, or a diagnosis with nothing to apply."""
    snapshot = Snapshot.model_validate(document)
    plan = allocate(snapshot, decisions, Options(time_limit_s=AMPLE_S, **options))
    if plan.usable:
        assert verify(snapshot, plan).faults == []
    else:
        assert plan.to_dict().keys().isdisjoint(["objective", "nodes", "flows"])
    assert plan.algorithm == "allocate"
    assert plan.to_dict().keys().isdisjoint(["replan", "moved_share", "moved_flows", "reference_gap"])
    return plan


def line(**change):
    """`mast_and_hub`, with a dearer host behind the hub."""
    return changed(mast_and_hub(), {"links": [{"source": "hub", "target": "core", "bandwidth_gbps": 100}]} | change)


def with_links(*links):
    return changed(line(), {"links": [{"source": "mast", "target": "hub"} | link for link in links]})


def with_sla(document, ms):
    return changed(document, {"traffic_types": [{"id": "video", "max_latency_ms": ms}]})


def two_types(sla_ms, radio_gbps=100, level_gbps=100):
    """Two flows of 10 Gb/s share a radio, a link that takes 1 ms, and a host."""
    return mast_and_hub(
        links=[{"source": "mast", "target": "hub", "bandwidth_gbps": 120, "delay_ms": 0.99}],
        traffic_types=[{"id": name, "max_latency_ms": sla_ms} for name in ("video", "voice")],
        ingresses=[{"node": "mast", "capacity_gbps": radio_gbps, "traffic_gbps": {"video": 10, "voice": 10}}],
        compute={"levels_gbps": [level_gbps], "unit_cost": 0.1},
    )


BOTH_TO_HUB = decided(TO_HUB | {"mast voice": {"mast hub": 1}})


def test_the_best_level_is_chosen_where_none_is_given():
    plan = allocated(mast_and_hub(), decided(TO_HUB))
    assert (levels(plan), slices(plan)) == ({"hub": 30}, pytest.approx([50, 30]))
    assert plan.objective == pytest.approx(1 / 30 + 1 / 80 + 0.02 + 1 / 10 + 0.1 * 0.08 * 30)


def test_a_higher_level_is_chosen_where_its_latency_is_worth_the_cost():
    plan = allocated(mast_and_hub(cost_weight=0.04), decided(TO_HUB))
    assert levels(plan) == {"hub": 40}
    assert plan.objective == pytest.approx(1 / 30 + 1 / 80 + 0.02 + 1 / 20 + 0.04 * 0.08 * 40)


def test_a_given_level_is_kept_and_the_bound_holds_for_better_ones():
    plan = allocated(mast_and_hub(), decided(TO_HUB, hub=50))
    assert (plan.status, levels(plan)) == ("feasible", {"hub": 50})
    assert plan.objective == pytest.approx(1 / 30 + 1 / 80 + 0.02 + 1 / 30 + 0.1 * 0.08 * 50)
    assert 0 < plan.lower_bound <= 0.405834


@pytest.mark.parametrize("given", [{}, {"hub": 30, "core": 30}])
def test_a_poor_split_is_kept_exactly(given):
    plan = allocated(line(), decided({"mast video": {"mast hub": 0.75, "mast hub core": 0.25}}, **given))
    assert routes(plan) == {("mast", "video", "mast", "hub"): 0.75, ("mast", "video", "mast", "hub", "core"): 0.25}
    assert plan.objective == pytest.approx(1 / 30 + 1 / 80 + 0.02 + 1 / 15 + 0.1 * (0.08 + 0.1) * 30)


def test_two_like_types_share_the_spare_capacity_equally():
    plan = allocated(two_types(3, radio_gbps=40, level_gbps=30), BOTH_TO_HUB)
    assert slices(plan) == pytest.approx([20, 15, 20, 15], rel=1e-3)
    assert plan.total_latency_ms == pytest.approx(2 * (1 / 10 + 1 + 1 / 5))


def test_with_no_weight_the_cheapest_levels_are_chosen():
    flows = {"harbour control": {"harbour exchange": 1}, "harbour video": {"harbour exchange": 1}}
    plan = allocated(harbour(), decided(flows))
    assert (levels(plan), plan.objective) == ({"exchange": 4}, pytest.approx(6.5 + 2 * 4))


@pytest.mark.parametrize("document", [ring(), harbour(), two_sites()], ids=["weighted", "cheapest", "protected"])
def test_a_whole_plan_keeps_its_routes_its_levels_and_its_objective(document):
    plan = planned(document)
    for form in plan, plan.to_dict() | {"version": 3}, Decisions.model_validate_json(plan.to_json()):
        again = allocated(document, form)
        assert (routes(again), levels(again)) == (pytest.approx(routes(plan)), levels(plan))
        assert again.objective == pytest.approx(plan.objective, rel=1e-4)


def test_a_protected_flow_gets_a_standby_where_the_levels_are_free():
    plan = planned(two_sites())
    again = allocated(two_sites(), {"flows": plan.to_dict()["flows"]})
    assert (routes(again), levels(again)) == (routes(plan), {"near": 40, "far": 10})
    assert not any(flow.exposed_to for flow in again.flows)


def test_options_that_would_move_or_shed_traffic_have_no_effect():
    options = {"algorithm": "greedy", "replan": "cold", "shed": True}
    assert levels(allocated(line(), decided({"mast video": {"mast hub core": 1}}), **options)) == {"core": 30}


def test_a_peak_is_reserved_by_a_higher_level():
    document = changed(mast_and_hub(), {"ingresses": [{"node": "mast", "peak_gbps": {"video": 35}}]})
    plan = allocated(document, decided(TO_HUB))
    assert (levels(plan), plan.flows[0].reserved_gbps) == ({"hub": 40}, pytest.approx(35))


def test_a_flow_with_only_a_peak_is_reserved_for_if_it_is_decided():
    idle = {"node": "tower", "traffic_gbps": {"video": 0}}
    document = changed(two_masts(), {"ingresses": [idle | {"peak_gbps": {"video": 5}}]})
    both = allocated(document, decided(TO_HUB | {"tower video": {"tower hub": 1}}))
    assert [(flow.rate_gbps, flow.reserved_gbps) for flow in both.flows] == [(15, None), (0, 5)]
    assert len(allocated(document, decided(TO_HUB)).flows) == 1
    assert len(allocated(changed(two_masts(), {"ingresses": [idle]}), both).flows) == 1


def test_no_traffic_needs_no_decisions():
    plan = allocated(mast_and_hub(ingresses=[]), {"flows": []})
    assert (plan.status, plan.objective) == ("optimal", 0)


def test_the_example_is_valid():
    snapshot, decisions = (json.loads((EXAMPLES / name).read_text()) for name in ("small.json", "decisions/small.json"))
    assert levels(allocated(snapshot, decisions)) == {"datacentre": 30, "exchange": 30, "stadium": 20}


def with_flow(**fields):
    return {"flows": [decided(TO_HUB)["flows"][0] | fields]}


def with_piece(**fields):
    return with_flow(pieces=[{"node": "hub", "share": 1, "path": ["mast", "hub"]} | fields])


def by(path):
    return decided({"mast video": {path: 1}})


PIECE = "flows[0].pieces[0]"
PINNED = line(pins=[{"ingress": "mast", "traffic_type": "video", "nodes": ["core"]}])
DOWNLINK = changed(with_links(), {"traffic_types": [{"id": "video", "direction": "downlink"}]}) | {
    "links": [{"source": "mast", "target": "hub", "bandwidth_gbps": 100, "directed": True}]
}
MALFORMED = [
    (line(), [], "", "should be a JSON object"),
    (line(), {}, "flows", "is missing"),
    (line(), decided(TO_HUB) | {"node": []}, "node", 'Did you mean "nodes"?'),
    (line(), with_piece(shar=1), f"{PIECE}.shar", 'Did you mean "share"?'),
    (line(), with_piece(share=0), f"{PIECE}.share", "greater than 0"),
    (line(), with_piece(share=math.nan), f"{PIECE}.share", "finite"),
    (line(), with_piece(share="1"), f"{PIECE}.share", "without quotes"),
    (line(), with_piece(share=0.9), "flows[0].pieces", "add up to 0.9, not 1"),
    (line(), with_flow(pieces=[]), "flows[0].pieces", "Add a piece"),
    (line(), with_flow(ingress="mats"), "flows[0].ingress", 'Did you mean "mast"?'),
    (line(), with_flow(traffic_type="vidoe"), "flows[0].traffic_type", 'Did you mean "video"?'),
    (line(), with_piece(node="hubb"), f"{PIECE}.node", 'Did you mean "hub"?'),
    (line(), by("mast hup core"), f"{PIECE}.path[1]", 'Did you mean "hub"?'),
    (line(), {"flows": []}, "flows", 'flow "video" at "mast" is missing'),
    (line(), {"flows": decided(TO_HUB)["flows"] * 2}, "flows[1]", "duplicate of flows[0]"),
    (line(nodes=[{"id": "mast", "up": False}]), decided(TO_HUB), "flows[0]", "its ingress is down"),
    (line(ingresses=[{"node": "mast", "traffic_gbps": {"video": 0}}]), decided(TO_HUB), "flows[0]", "no traffic"),
    (line(), decided({"mast video": {"mast hub": 0.5, "mast core hub": 0.5}}), "flows[0].pieces[1]", "Merge"),
    (line(), by("mast"), f"{PIECE}.node", "no edge cloud"),
    (line(nodes=[{"id": "core", "up": False}]), by("mast hub core"), f"{PIECE}.node", "is down"),
    (PINNED, decided(TO_HUB), f"{PIECE}.node", "the flow's pin"),
    (line(traffic_types=[{"id": "video", "hosts": ["core"]}]), decided(TO_HUB), f"{PIECE}.node", "its type's hosts"),
    (line(), with_piece(path=[]), f"{PIECE}.path", 'start at the ingress, "mast"'),
    (line(), with_piece(path=["hub", "mast"]), f"{PIECE}.path", 'start at the ingress, "mast"'),
    (line(), by("mast hub core hub"), f"{PIECE}.path[3]", "a second time"),
    (line(), by("mast core"), f"{PIECE}.path", 'no link from "mast" to "core"'),
    (DOWNLINK, decided(TO_HUB), f"{PIECE}.path", 'no link from "hub" to "mast"'),
    (with_links({"up": False}), decided(TO_HUB), f"{PIECE}.path", 'link from "mast" to "hub" is down'),
    (with_links({"bandwidth_gbps": 1e-12}), decided(TO_HUB), f"{PIECE}.path", "is down"),
    (line(nodes=[{"id": "hub", "up": False}]), by("mast hub core"), f"{PIECE}.path[1]", "is down"),
    (line(nodes=[{"id": "hub", "transit": False}]), by("mast hub core"), f"{PIECE}.path[1]", "no transit"),
    (line(), decided(TO_HUB, hub=35), "nodes[0].capacity_gbps", "Use one of 30, 40, 50."),
    (line(), decided(TO_HUB, hub=30, core=30), "nodes[1]", "nothing to process"),
    (line(), decided(TO_HUB, hub=30, mast=30), "nodes[1]", "no edge cloud"),
    (line(), decided(TO_HUB, hub=30, cor=30), "nodes[1].id", 'Did you mean "core"?'),
    (line(), decided(TO_HUB) | {"nodes": [{"id": "hub", "capacity_gbps": 30}] * 2}, "nodes[1]", "duplicate"),
    (line(), decided(TO_HUB) | {"nodes": []}, "nodes", '"hub" has a piece, but no level'),
]


@pytest.mark.parametrize(("document", "decisions", "field", "words"), MALFORMED, ids=[case[3] for case in MALFORMED])
def test_malformed_decisions_are_refused_with_the_field_and_the_cure(document, decisions, field, words):
    with pytest.raises(InputError) as refusal:
        allocated(document, decisions)
    [problem] = refusal.value.problems
    assert problem.field == field
    assert words in problem.message


SPLIT = {"mast video": {"mast hub": 0.5, "mast hub core": 0.5}}
HEAVY = line(ingresses=[{"node": "mast", "traffic_gbps": {"video": 35}}])
CAPPED = line(max_utilisation={"nodes": 0.5})
MISFITS = [
    # 20 + 1 / 3
    (line(ingresses=[{"node": "mast", "capacity_gbps": 20.2}]), decided(TO_HUB), "radio_capacity", ["mast"], "20.33"),
    (HEAVY, decided(TO_HUB, hub=30), "compute_capacity", ["hub"], "35.33 Gb/s"),
    (CAPPED, decided(TO_HUB, hub=30), "compute_capacity", ["hub"], "40 Gb/s of compute to keep to max_utilisation"),
    (line(compute={"budget_gbps": 55}), decided(SPLIT), "compute_budget", ["core", "hub"], "60 Gb/s"),
    (line(compute={"budget_gbps": 45}), decided(TO_HUB, hub=50), "compute_budget", ["hub"], "50 Gb/s"),
    (with_links({"bandwidth_gbps": 20}), decided(SPLIT), "link_capacity", ["mast", "hub"], "put 20 Gb/s"),
    (line(max_utilisation={"links": 0.1}), decided(TO_HUB), "link_capacity", ["mast", "hub"], "may carry 10"),
    # 1 / 30 + 2 / 80 + 0.02 + 1 / 30
    (with_sla(line(), 0.11), by("mast hub core"), "latency", ["mast", "video", "core"], "0.1117 ms"),
    # Either flow fits alone. Together they need 20 + 2 / (0.5 − 1 / 80).
    (two_types(1.5, radio_gbps=23), BOTH_TO_HUB, "latency", ["mast"], "24.1 Gb/s of radio"),
    (two_types(1.5, level_gbps=23), BOTH_TO_HUB, "compute_capacity", ["hub"], "24.1 Gb/s of compute"),
]


@pytest.mark.parametrize(("document", "decisions", "reason", "where", "words"), MISFITS, ids=[c[4] for c in MISFITS])
def test_decisions_that_cannot_fit_are_told_where(document, decisions, reason, where, words):
    plan = allocated(document, decisions)
    assert (plan.status, plan.diagnosis.reason, plan.diagnosis.where) == ("infeasible", reason, where)
    assert words in plan.diagnosis.message


def test_decisions_that_only_just_fit_are_not_ruled_out():
    assert allocated(two_types(1.5, radio_gbps=28.01, level_gbps=28.01), BOTH_TO_HUB).usable


def test_where_no_quick_proof_holds_a_flow_is_still_named():
    plan = allocated(two_types(1.5, radio_gbps=27.9, level_gbps=27.9), BOTH_TO_HUB)
    assert not plan.usable
    assert "mast" in plan.diagnosis.where
    assert plan.diagnosis.fixes == []
