from datetime import UTC, datetime, timedelta
from itertools import pairwise

import pytest

from app.studies.generate import generate
from app.studies.recipe import Recipe
from solver import Options, Snapshot, solve
from solver.model.plan import count_moved_flows
from tests.samples import mast_and_hub, mast_rate
from tests.solver.judging import AMPLE_S, changed, levels, planned, routes, serves_all, with_rates

NOON = datetime(2026, 3, 2, 12, tzinfo=UTC)


def at(document, minutes):
    return changed(document, {"observed_at": (NOON + timedelta(minutes=minutes)).isoformat()})


def masts(rate, count=6, **fields):
    """Each mast reaches two hubs. One hub holds all of them at 3 Gb/s each, but not at 9."""
    names = [f"m{index}" for index in range(count)]
    return {
        "nodes": [{"id": name, "levels_gbps": [], "transit": False} for name in names],
        "links": [{"source": name, "target": hub, "bandwidth_gbps": 100} for name in names for hub in ("east", "west")],
        "traffic_types": [{"id": "video", "max_latency_ms": 10}],
        "ingresses": [{"node": name, "capacity_gbps": 50, "traffic_gbps": {"video": rate}} for name in names],
        "compute": {"levels_gbps": [20, 30], "unit_cost": 0.1, "fixed_cost": 5},
    } | fields


@pytest.fixture(scope="module", params=[{}, {"cost_weight": 1}], ids=["cheapest", "weighted"])
def objective(request):
    return request.param


@pytest.fixture(scope="module")
def busy(objective):
    plan = planned(at(masts(9, **objective), 0), hold_seconds=600)
    assert levels(plan) == {"east": 30, "west": 30}
    return plan


def test_a_saving_that_takes_more_than_one_budget_is_reached_over_several_slots(objective, busy):
    plans = [busy]
    for _ in range(4):
        plans.append(planned(masts(3, **objective), plans[-1], move_budget=0.2))
    assert all(count_moved_flows(*pair) <= 1 for pair in pairwise(plans))
    assert [plan.moved_flows for plan in plans[1:3]] == [1 / 6, 1 / 6]
    assert (len(plans[-1].nodes), plans[-1].moved_flows) == (1, 0)


def test_flows_leave_a_full_node_before_others_arrive():
    """Each mast has a free link to one hub, and starts at the other. East would need its top level for all three."""
    document = masts(9, count=3)
    document["nodes"] += [{"id": "east", "levels_gbps": [20, 100]}, {"id": "west", "levels_gbps": [40]}]
    document["ingresses"][0]["traffic_gbps"]["video"] = 18
    start = {"m0": "west", "m1": "east", "m2": "east"}
    for link in document["links"]:
        link["unit_cost"] = float(link["target"] == start[link["source"]])
    pins = [{"ingress": mast, "traffic_type": "video", "nodes": [hub]} for mast, hub in start.items()]
    plans = [planned(document | {"pins": pins})]
    for _ in range(3):
        plans.append(planned(document, plans[-1], move_budget=0.34))
    assert max(levels(plan).get("east", 0) for plan in plans) == 20
    assert plans[-1].objective == pytest.approx(planned(document).objective)


def test_a_freeze_moves_nothing_but_still_lowers_levels(objective, busy):
    plan = planned(masts(3, **objective), busy, move_budget=0)
    assert (routes(plan), levels(plan)) == (routes(busy), {"east": 20, "west": 20})


def test_a_cold_replan_ignores_the_limits(objective, busy):
    plan = planned(at(masts(3, **objective), 1), busy, move_budget=0, hold_seconds=600, replan="cold")
    assert len(plan.nodes) == 1


def test_serving_may_pass_the_budget_but_by_no_more_than_it_takes(objective):
    quiet = planned(masts(3, **objective), None)
    plan = planned(masts(5.5, **objective), quiet, move_budget=0)
    assert serves_all(plan)
    assert count_moved_flows(quiet, plan) == 1


def test_a_failure_moves_only_the_flows_that_it_cuts(objective, busy):
    (host,) = {piece.node for piece in busy.flows[0].pieces}
    document = changed(masts(3, **objective), {"links": [{"source": "m0", "target": host, "up": False}]})
    assert count_moved_flows(busy, planned(document, busy, move_budget=0)) == 1


def test_the_caller_hears_of_no_plan_that_passes_the_budget(objective, busy):
    heard = []
    options = Options(move_budget=0.2, time_limit_s=AMPLE_S)
    solve(Snapshot.model_validate(masts(3, **objective)), options, busy, on_progress=heard.append)
    assert {count_moved_flows(busy, report.plan) for report in heard if report.plan} <= {0, 1}


def test_a_node_stays_up_for_its_hold_and_no_longer(objective, busy):
    held = planned(at(masts(3, **objective), 9), busy, hold_seconds=600)
    assert (levels(held), routes(held)) == (levels(busy), routes(busy))
    assert {node.raised_at for node in held.nodes} == {NOON}
    assert len(planned(at(masts(3, **objective), 10), held, hold_seconds=600).nodes) == 1


def test_a_hold_starts_anew_when_a_node_is_raised():
    plan, seen = None, []
    for minutes, rate in (0, 20), (20, 42), (25, 10), (31, 10):
        plan = planned(at(changed(mast_and_hub(), mast_rate(rate)), minutes), plan, hold_seconds=600)
        seen.append(levels(plan)["hub"])
    assert seen == [30, 50, 50, 30]


def test_with_no_time_in_the_snapshot_the_clock_counts():
    plan = planned(changed(mast_and_hub(), mast_rate(42)), hold_seconds=3600)
    assert abs(plan.nodes[0].raised_at - datetime.now(UTC)) < timedelta(minutes=10)
    assert levels(planned(changed(mast_and_hub(), mast_rate(10)), plan, hold_seconds=3600)) == {"hub": 50}


def test_serving_comes_before_a_hold():
    plan = planned(at(changed(mast_and_hub(), mast_rate(42)), 0), hold_seconds=600)
    poorer = changed(mast_and_hub(), mast_rate(10, compute={"budget_gbps": 30}))
    assert levels(planned(at(poorer, 1), plan, hold_seconds=600)) == {"hub": 30}


@pytest.mark.slow
def test_after_a_lasting_fall_a_budget_of_8_percent_comes_within_5_percent_of_a_cold_plan_in_20_slots():
    document = generate(Recipe(topology="operator", cells=40, seed=1)).to_dict()
    plan, quiet = planned(document, time_limit_s=20), with_rates(document, 0.3)
    goal = 1.05 * planned(quiet, time_limit_s=20).objective
    assert planned(quiet, plan, move_budget=0, time_limit_s=20).objective > goal
    for _ in range(20):
        plan = planned(quiet, plan, move_budget=0.08, time_limit_s=20)
        assert plan.moved_flows <= 0.08
        if plan.objective <= goal:
            break
    assert plan.objective <= goal
