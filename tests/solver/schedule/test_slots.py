"""Slots in which replanning has gone wrong, and what holds for every warm solve."""

import json
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.shapes import next_slot, shaped
from solver import Options, Plan, Snapshot, solve
from solver.model.plan import count_moved_flows
from solver.problem.clock import Clock
from tests.command import sliceplan
from tests.reference import reference_path
from tests.solver.drawn import seeded, snapshots
from tests.solver.judging import changed, levels, planned, serves_all, with_rates

SLOTS, EXAMPLES = Path(__file__).parents[1] / "slots", Path(__file__).parents[3] / "examples"


@pytest.fixture
def unhurried(monkeypatch):
    """A solve does the work of its time limit, however long a busy machine takes for that."""
    begin = Clock.__init__

    def with_time_to_spare(clock, limit_s, should_stop=None):
        begin(clock, limit_s + 3600, should_stop)
        clock.limit_s = limit_s

    monkeypatch.setattr(Clock, "__init__", with_time_to_spare)


def replayed(name, budget):
    result = sliceplan("replay", f"{SLOTS / name}.json", f"{SLOTS / name}.csv", "--move-budget", budget, "--json")
    return [Plan.model_validate_json(line) for line in result.stdout.splitlines()]


def slot(name):
    previous = Plan.model_validate_json((SLOTS / f"{name}.previous.json").read_text())
    return json.loads((SLOTS / f"{name}.json").read_text()), previous


def test_in_a_freeze_a_new_flow_moves_no_other():
    before, after = replayed("freeze-reshuffle", "0")
    assert (len(after.flows), count_moved_flows(before, after), after.cost) == (8, 0, 14)


def test_a_budget_above_zero_allows_one_flow_so_the_cost_comes_back_after_a_burst():
    plans = replayed("budget-rounds-to-none", "0.1")
    assert (plans[0].cost, plans[1].cost, plans[-1].cost) == (3, 12, 3)
    assert max(count_moved_flows(*pair) for pair in pairwise(plans[1:])) == 1


@pytest.mark.usefixtures("unhurried")
def test_a_stale_reference_keeps_no_dear_plan_however_short_the_limit():
    document, previous = slot("stuck")
    assert (previous.cost, planned(document, previous, time_limit_s=1).cost) == pytest.approx((41.64, 10.6), rel=0.02)


def test_a_repaired_network_serves_all_again_from_its_very_first_plan():
    document, previous = slot("repaired")
    plans = []
    plan = solve(
        Snapshot.model_validate(document),
        Options(time_limit_s=120, threads=1),
        previous,
        on_progress=lambda report: plans.extend(filter(None, [report.plan])),
        should_stop=lambda: bool(plans),
    )
    assert (previous.status, serves_all(plan)) == ("partial", True)


@pytest.mark.usefixtures("unhurried")
def test_a_repaired_network_serves_all_with_the_work_of_half_a_second():
    assert serves_all(planned(*slot("repaired"), time_limit_s=0.5, threads=1))


def test_a_margin_that_is_newly_set_or_raised_is_planned_for_and_may_then_be_used_up():
    document = json.loads((EXAMPLES / "small.json").read_text())
    first = planned(document, planned(document), traffic_margin=0.2)
    assert first.margin_achieved == 0.2
    used = planned(with_rates(document, 1.1), first, traffic_margin=0.2, replan_tolerance=1)
    assert used.replan == "keep"
    assert used.margin_achieved < 0.2
    assert planned(document, planned(document, traffic_margin=0.05), traffic_margin=0.2).margin_achieved == 0.2


@pytest.mark.slow
@pytest.mark.usefixtures("unhurried")
def test_all_peaks_of_dual_homed_cells_are_reserved_with_the_work_of_ten_seconds():
    plan = planned(json.loads(reference_path("shapes/spokes-peaks.json").read_text()), time_limit_s=10)
    assert [flow for flow in plan.flows if (flow.reserved_gbps or flow.rate_gbps) < (flow.peak_gbps or 0)] == []


def test_a_reference_that_is_measured_during_a_hold_does_not_keep_the_node_up_afterwards():
    document, _ = slot("stuck")
    times = [{"observed_at": f"2026-03-02T12:{minute:02}:00Z"} for minute in (0, 5, 11)]
    busy = planned(changed(with_rates(document, 3), times[0]), hold_seconds=600, time_limit_s=3)
    held = planned(changed(document, times[1]), busy.model_copy(update={"reference_stale": True}), hold_seconds=600)
    assert all(levels(held).get(name, 0) >= level for name, level in levels(busy).items())
    assert planned(changed(document, times[2]), held, hold_seconds=600).cost < 0.9 * held.cost


@pytest.mark.slow
@seeded(20)
@given(
    snapshots(most_nodes=5), snapshots(most_nodes=5), st.sampled_from([0, 0.5, 1.3]), st.sampled_from([None, 0, 0.3])
)
def test_a_warm_solve_has_a_plan_wherever_a_cold_one_has(first, other, factor, budget):
    document = with_rates(first, factor) if factor else other
    previous = planned(first, algorithm="greedy", shed=True, time_limit_s=1)
    if serves_all(planned(document, time_limit_s=5, shed=False)):
        assert serves_all(planned(document, previous, time_limit_s=10, move_budget=budget, shed=False))


def shortfall(plan):
    unreserved = sum(max((flow.peak_gbps or 0) - (flow.reserved_gbps or flow.rate_gbps), 0) for flow in plan.flows)
    return sum(len(flow.exposed_to or ()) for flow in plan.flows), unreserved


@pytest.mark.slow
@seeded(12)
@given(
    st.sampled_from(["microwave", "mesh", "highway", "spokes", "rings"]),
    st.sampled_from(["plain", "peaks", "protected"]),
    st.integers(0, 99),
    st.sampled_from([0, 0.01, 0.1]),
)
def test_a_warm_plan_passes_its_budget_only_if_the_same_routes_would_serve_cover_or_reserve_less(
    shape, variant, seed, budget
):
    snapshot = shaped(shape, variant, seed, cells=12)
    previous, document = planned(snapshot.to_dict(), time_limit_s=1), next_slot(snapshot, seed).to_dict()
    unmoved = planned(document, previous, replan="levels", time_limit_s=5)
    plan = planned(document, previous, move_budget=budget, time_limit_s=3)
    assert serves_all(plan)
    if count_moved_flows(previous, plan) > max(int(budget * len(plan.flows)), budget > 0):
        assert not serves_all(unmoved) or any(np.less(shortfall(plan), shortfall(unmoved)))
