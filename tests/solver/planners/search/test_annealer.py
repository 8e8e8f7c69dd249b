"""The compiled evaluation against the verifier."""

import re

import pytest
from hypothesis import assume, given

from solver import Snapshot, verify
from solver.allocation.report import describe
from solver.allocation.slices import best_slices
from solver.bound.proofs import prove_infeasible
from solver.planners.search.annealer import AnnealingSchedule
from solver.planners.search.planner import Search
from tests.solver.drawn import seeded, snapshots
from tests.solver.judging import fresh_run


def annealed(document):
    """After a run that has seen a placement which it takes for valid."""
    run = fresh_run(document)
    assume(run.network.flow_count and not prove_infeasible(run.graph))
    search = Search(run)
    annealer = search.annealer(run.clock)
    assume(annealer)
    annealer.run([], AnnealingSchedule(300), search.random, run.clock)
    assume(annealer.best())
    return run, annealer


@pytest.mark.slow
@seeded(60)
@given(snapshots())
def test_the_best_value_is_near_the_objective_of_the_best_placement(document):
    run, annealer = annealed(document)
    solution = best_slices(run.network, annealer.best(), run.clock, keep_shares=True)
    verdict = verify(Snapshot.model_validate(document), describe(solution))
    assert verdict.faults == []
    # Mostly equal to four digits. Floors under the weights can raise the estimate, which only hides a good placement.
    # The search counts latency a little even where the objective is the cost alone.
    unit, uncounted = run.network.objective_unit, (1 - run.network.latency_weight) * solution.type_latency.sum()
    assert (
        0.999
        <= (annealer.best_value + run.network.fixed_objective) * unit / (verdict.objective + uncounted * unit)
        <= 1.03
    )


@seeded(60)
@given(snapshots())
def test_the_verifier_judges_the_quick_slices_as_the_search_does(document):
    run, annealer = annealed(document)
    solution = annealer.last_sliced()
    assume(solution.objective < float("inf"))
    verdict = verify(Snapshot.model_validate(document), describe(solution))
    if solution.valid:
        assert verdict.faults == []
        assert verdict.objective == pytest.approx(solution.measured_objective * run.network.objective_unit)
    else:
        assert all(re.search("breaks the SLA|above the budget|above the cap", fault) for fault in verdict.faults)
