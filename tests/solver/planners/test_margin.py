import pytest

from solver import Snapshot
from solver.verifier import meets_sla
from tests.samples import mast_and_hub, mast_rate, ring
from tests.solver.judging import changed, levels, planned, serves_all, with_rates


def holds(plan, document, margin):
    return meets_sla(Snapshot.model_validate(with_rates(document, 1 + margin)), plan)


@pytest.mark.parametrize("algorithm", ["auto", "nesf", "greedy"])
def test_a_plan_holds_unchanged_at_the_higher_rates_and_reports_the_snapshots_own(algorithm):
    plan = planned(ring(), traffic_margin=0.2, algorithm=algorithm)
    assert plan.margin_achieved == 0.2
    assert holds(plan, ring(), 0.2)
    assert sum(flow.rate_gbps for flow in plan.flows) == 89


def test_the_bound_is_for_the_snapshots_own_rates():
    plan = planned(mast_and_hub(), traffic_margin=1)
    assert levels(plan) == {"hub": 50}
    assert plan.lower_bound <= planned(mast_and_hub()).objective


@pytest.mark.parametrize(
    ("change", "most"),
    [
        ({}, (50 - 2 / (3 - 0.02 - 1 / 50.7)) / 20 - 1),
        ({"compute": {"budget_gbps": 30}}, (30 - 1 / (3 - 0.02 - 1 / 20.3 - 1 / 70.3)) / 20 - 1),
        (
            {"links": [{"source": "mast", "target": "hub", "bandwidth_gbps": 25, "delay_ms": 2.5}]},
            (25 - 1 / (3 - 2.5 - 2 / 27.3)) / 20 - 1,
        ),
    ],
)
def test_a_margin_that_cannot_be_met_gives_nearly_the_most_that_can(change, most):
    document = changed(mast_and_hub(), change)
    plan = planned(document, traffic_margin=2)
    assert 0.95 * most <= plan.margin_achieved <= 1.01 * most
    assert holds(plan, document, plan.margin_achieved)
    assert not holds(plan, document, plan.margin_achieved + 0.01)


def test_keep_needs_only_the_snapshots_own_rates():
    previous = planned(mast_and_hub(), traffic_margin=0.6)
    plan = planned(changed(mast_and_hub(), mast_rate(30)), previous, traffic_margin=0.6, replan="keep")
    assert serves_all(plan)
    assert plan.margin_achieved == pytest.approx((40 - 1 / (3 - 0.02 - 1 / 10.3 - 1 / 60.3)) / 30 - 1, rel=1e-3)


def test_a_replanned_slot_gets_its_margin_back():
    busier = changed(mast_and_hub(), mast_rate(32))
    plan = planned(busier, planned(mast_and_hub()), traffic_margin=0.3)
    assert (plan.replan, plan.margin_achieved) == ("levels", 0.3)
    assert holds(plan, busier, 0.3)


def test_a_margin_does_not_change_the_diagnosis():
    plan = planned(changed(mast_and_hub(), mast_rate(60)), traffic_margin=0.1)
    assert (plan.status, plan.diagnosis.reason) == ("infeasible", "radio_capacity")
