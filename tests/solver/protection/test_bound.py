import pytest

from solver.bound.cover import cover_bound
from solver.state.start import Start
from tests.solver.judging import fresh_run, planned
from tests.solver.protection.networks import cheapest_cover, exposure, ring, tiny


def cover_bound_for(document, plan, goal):
    """With a goal far above the plan, nothing but the relaxation holds the bound down."""
    run = fresh_run(document)
    unit, solution = run.network.objective_unit, Start.read(plan, run.network).unchanged(run.network)
    return cover_bound(run.graph, solution, goal / unit, 1.0, run.clock) * unit


def cost_over_the_least(seed):
    """Also holds the bound to every plan that covers as much."""
    plan = planned(tiny(seed))
    if not plan.usable:
        return 1.0
    least = cheapest_cover(tiny(seed), exposure(plan))
    assert max(plan.lower_bound, cover_bound_for(tiny(seed), plan, 2 * least)) <= least * (1 + 1e-6)
    return plan.cost / least


@pytest.mark.parametrize("seed", range(6))
def test_the_bound_is_below_every_plan_that_covers_as_much_and_the_plan_is_near_the_best(seed):
    assert cost_over_the_least(seed) <= 1.05


@pytest.mark.slow
def test_the_bound_always_holds_and_only_a_plan_that_takes_two_moves_at_once_is_missed():
    """The best plan for seed 10 sends the unprotected flow through the other's host, so that its failure frees room."""
    assert {seed for seed in range(6, 30) if cost_over_the_least(seed) > 1.05} <= {10}


def test_the_bound_counts_the_standby():
    plan = planned(ring())
    assert plan.lower_bound == pytest.approx(plan.cost, rel=1e-4)
    assert cover_bound_for(ring(), plan, 2 * plan.cost) == pytest.approx(plan.cost, rel=1e-4)
    assert plan.cost > 2 * planned(ring(protected=False)).cost
