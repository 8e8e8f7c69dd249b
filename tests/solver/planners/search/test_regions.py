"""A large network, annealed in regions."""

import numpy as np
import pytest

from app.studies.generate import generate
from app.studies.recipe import Recipe
from solver.allocation.evaluation import Evaluation
from solver.planners.search import regions
from solver.planners.search.annealer import AnnealingSchedule
from solver.planners.search.kernel.state import NONE
from solver.planners.search.planner import Search
from solver.problem.clock import Clock
from tests.solver.judging import fresh_run

STEADY = AnnealingSchedule(300, steady=True, divided=True)


@pytest.fixture(scope="module")
def document():
    """500 flows, some of them split, on links of which some are thin."""
    return generate(Recipe(nodes=400, ingresses=100, large_flows=5, mixed_bandwidths=True)).to_dict()


def annealed(document, threads, schedule=STEADY, clock=None):
    run = fresh_run(document)
    search = Search(run)
    search.threads = threads
    annealer = search.annealer(run.clock)
    return run, annealer, search.anneal(annealer, [], schedule, clock or run.clock, quick=True)


def test_the_plan_does_not_depend_on_the_number_of_threads(document, monkeypatch):
    rounds, run_in_parallel = [], regions.run_in_parallel

    def counting(tasks, threads, clock):
        rounds.append((len(tasks), threads))
        run_in_parallel(tasks, threads, clock)

    monkeypatch.setattr(regions, "run_in_parallel", counting)
    (run, _, alone), (_, _, together) = annealed(document, 1), annealed(document, 3)
    assert set(rounds) == {(4, 1), (4, 3)}
    assert alone.placement.pieces == together.placement.pieces
    assert alone.objective == together.objective
    assert run.offer(alone)


def test_each_round_leaves_the_whole_consistent_even_if_it_is_cancelled(document):
    run, annealer, _ = annealed(document, 1, AnnealingSchedule(0, steady=True))
    state, network, before = annealer.state, run.network, annealer.last().pieces
    divided, asked = regions.Regions(state, 100, np.random.default_rng(0), 1), iter([False, False, True])
    for clock in run.clock, Clock(60, lambda: next(asked)), Clock(60, lambda: True):
        divided.anneal(5, np.ones(3), clock)
        placement, placed = annealer.last(), np.flatnonzero(state.pieces["route"] != NONE)
        assert np.bincount(state.pieces["flow"][placed], state.pieces["rate"][placed]) == pytest.approx(network.rate)
        assert state.nodes["load"] == pytest.approx(Evaluation(network, placement).node_load)
        assert state.arcs["load"] == pytest.approx(Evaluation(network, placement).arc_load)
        assert state.totals["capacity"] == pytest.approx(placement.level.sum())
        assert np.array_equal(state.members[state.pieces["member"][placed]], placed)
    assert annealer.last().pieces != before
