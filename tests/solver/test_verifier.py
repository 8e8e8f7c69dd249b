import runpy
from copy import deepcopy

import pytest
from hypothesis import given
from hypothesis import strategies as st

from solver import Plan, Snapshot, verify
from solver.verifier import meets_sla
from tests.reference import reference_path
from tests.solver.drawn import numbers, replaced, seeded
from tests.solver.judging import changed, with_rates

SNAPSHOT = {
    "nodes": [{"id": "mast", "levels_gbps": [10]}, {"id": "hub", "unit_cost": 0.08}],
    "links": [
        {"source": "mast", "target": "relay", "bandwidth_gbps": 35, "delay_ms": 0.02},
        {"source": "hub", "target": "relay", "bandwidth_gbps": 25},
    ],
    "traffic_types": [{"id": "video", "max_latency_ms": 3}],
    "ingresses": [{"node": "mast", "capacity_gbps": 50, "traffic_gbps": {"video": 20}}],
    "compute": {"levels_gbps": [30, 40], "budget_gbps": 100, "unit_cost": 0.1},
    "cost_weight": 0.1,
    "message_size_mbit": 2,
}
LATENCY = 2 / (45 - 20) + (2 / (35 - 15) + 0.02) + 2 / (25 - 15) + 2 / (25 - 15)
PLAN = {
    "status": "feasible",
    "objective": LATENCY + 0.34,
    "total_latency_ms": LATENCY,
    "cost": 3.4,
    "lower_bound": 0.5,
    "nodes": [{"id": "hub", "capacity_gbps": 30}, {"id": "mast", "capacity_gbps": 10}],
    "flows": [
        {
            "ingress": "mast",
            "traffic_type": "video",
            "rate_gbps": 20,
            "slice_gbps": 45,
            "latency_ms": LATENCY,
            "pieces": [
                {"node": "hub", "share": 0.75, "compute_gbps": 25, "path": ["mast", "relay", "hub"]},
                {"node": "mast", "share": 0.25, "compute_gbps": 10, "path": ["mast"]},
            ],
        }
    ],
}
FLOW = "flows", 0
PIECE = *FLOW, "pieces", 0
CUT = {"ingress": "mast", "traffic_type": "video", "rate_gbps": 4}


def verdict(snapshot=SNAPSHOT, plan=PLAN):
    return verify(Snapshot.model_validate(snapshot), Plan.model_validate(plan))


def test_a_valid_plan_gets_the_objective_of_the_equations():
    assert verdict()
    assert verdict().objective == pytest.approx(0.94)


@pytest.mark.parametrize(
    ("path", "value", "fault"),
    [
        (("status",), "infeasible", "no plan to check"),
        (("objective",), 0.95, "objective: reports 0.95"),
        (("objective",), None, "objective: reports None"),
        (("cost",), 4, "cost: reports 4"),
        (("total_latency_ms",), 0.5, "total_latency_ms: reports 0.5"),
        (("lower_bound",), 0.95, "above the objective"),
        (("nodes",), PLAN["nodes"] * 2, 'node "hub": is listed twice'),
        (("nodes",), [*PLAN["nodes"], {"id": "relay", "capacity_gbps": 30}], "on with nothing to process"),
        (("nodes",), PLAN["nodes"][1:], 'node "hub": its slices exceed its level'),
        (("nodes", 0, "capacity_gbps"), 35, "not one of its levels"),
        (("nodes", 1, "capacity_gbps"), 30, "not one of its levels"),
        (("flows",), [], "is missing from the plan"),
        (("flows",), PLAN["flows"] * 2, 'flow "video" at "mast": is listed twice'),
        ((*FLOW, "traffic_type"), "voice", "is not in the snapshot"),
        ((*FLOW, "rate_gbps"), 19, "reports 19.0 Gb/s"),
        ((*FLOW, "latency_ms"), 0.5, "reports 0.5 ms"),
        ((*FLOW, "slice_gbps"), 20, "does not exceed its rate"),
        ((*FLOW, "slice_gbps"), 50.001, "exceed its radio capacity"),
        ((*FLOW, "pieces"), [], "do not sum to 1"),
        ((*FLOW, "pieces"), [PLAN["flows"][0]["pieces"][0] | {"share": 0.5}] * 2, "two pieces on one node"),
        ((*PIECE, "share"), 0.7, "do not sum to 1"),
        ((*PIECE, "share"), 0, "is empty"),
        ((*PIECE, "compute_gbps"), 15, "overloads its compute slice"),
        ((*PIECE, "compute_gbps"), 30.001, "exceed its level"),
        ((*PIECE, "path"), [], "no simple path"),
        ((*PIECE, "path"), ["relay", "hub"], "no simple path"),
        ((*PIECE, "path"), ["mast", "relay"], "no simple path"),
        ((*PIECE, "path"), ["mast", "relay", "mast", "relay", "hub"], "no simple path"),
        ((*PIECE, "path"), ["mast", "hub"], "is missing or down"),
    ],
)
def test_each_fault_of_a_plan_is_named(path, value, fault):
    assert fault in "\n".join(verdict(plan=replaced(PLAN, path, value)).faults)


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"traffic_types": [{"id": "video", "max_latency_ms": 0.599}]}, "breaks the SLA"),
        ({"compute": {"budget_gbps": 39.9}}, "above the budget"),
        ({"nodes": [{"id": "relay", "up": False}]}, '"relay", which is down'),
        ({"nodes": [{"id": "relay", "transit": False}]}, "takes no transit"),
        ({"nodes": [{"id": "hub", "levels_gbps": []}]}, "not one of its levels"),
        ({"links": [{"source": "hub", "target": "relay", "up": False}]}, "is missing or down"),
        ({"links": [{"source": "hub", "target": "relay", "directed": True}]}, "is missing or down"),
        ({"links": [{"source": "hub", "target": "relay", "bandwidth_gbps": 15}]}, "is saturated"),
        ({"pins": [{"ingress": "mast", "traffic_type": "video", "nodes": ["hub"]}]}, 'does not allow "mast"'),
    ],
)
def test_each_rule_of_a_snapshot_is_enforced(change, fault):
    snapshot = changed(SNAPSHOT, change)
    assert fault in "\n".join(verdict(snapshot).faults)
    assert not meets_sla(Snapshot.model_validate(snapshot), Plan.model_validate(PLAN))


def test_a_path_may_start_and_end_where_there_is_no_transit():
    assert verdict(changed(SNAPSHOT, {"nodes": [{"id": "hub", "transit": False}, {"id": "mast", "transit": False}]}))


def test_a_partial_plan_is_judged_by_the_traffic_that_it_serves():
    more, partial = with_rates(SNAPSHOT, 1.2), PLAN | {"status": "partial", "unserved": [CUT]}
    assert verdict(more, partial)
    assert "status is not partial" in verdict(more, partial | {"status": "feasible"}).faults[0]
    for cut in {"rate_gbps": 25}, {"rate_gbps": -1}, {"traffic_type": "voice"}:
        assert "the snapshot does not have" in verdict(more, partial | {"unserved": [CUT | cut]}).faults[0]


@pytest.mark.parametrize(("factor", "holds"), [(0, True), (0.5, True), (1.5, True), (1.64, False), (2, False)])
def test_a_plan_meets_the_sla_at_other_rates_for_as_long_as_its_slices_do(factor, holds):
    assert meets_sla(Snapshot.model_validate(with_rates(SNAPSHOT, factor)), Plan.model_validate(PLAN)) == holds


def test_the_reference_checker_gives_the_same_verdicts():
    check = runpy.run_path(reference_path("check_plan.py"))["check"]
    documents = {"snapshot": SNAPSHOT, "plan": PLAN}

    @seeded(400)
    @given(st.sampled_from(list(numbers(documents).items())), st.sampled_from([0.1, 0.6, 0.9, 1 + 1e-7, 1.001, 3]))
    def compare(number, factor):
        snapshot, plan = deepcopy(replaced(documents, number[0], number[1] * factor)).values()
        objective, faults = check(snapshot, plan)
        ours = verdict(snapshot, plan)
        assert ours.valid == (not faults)
        assert faults or ours.objective == pytest.approx(objective, rel=1e-12)

    compare()
