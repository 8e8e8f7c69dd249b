"""What a solve throws away shows in its stages and in the log."""

import logging
from dataclasses import replace

import numpy as np

from solver.allocation import conic
from solver.allocation.solution import Solution
from solver.planners import greedy
from solver.problem.clock import Clock
from solver.problem.drops import collecting_drops, drops_so_far, report_drop
from tests.samples import mast_and_hub, ring
from tests.solver.judging import planned


def dropped(plan):
    return [(stage.name, drop.source, drop.message) for stage in plan.stages for drop in stage.dropped]


def test_a_sound_solve_drops_nothing_and_says_nothing_of_it():
    assert all("dropped" not in stage for stage in planned(ring()).to_dict()["stages"])


def test_a_plan_that_the_verifier_rejects_is_shown_and_logged(monkeypatch, caplog):
    def faulty(network, *arguments, **options):
        sound = real(network, *arguments, **options)
        return Solution(network, replace(sound.placement), sound.radio_slice * 2, sound.compute_slice)

    real = greedy.best_levels
    monkeypatch.setattr(greedy, "best_levels", faulty)
    with caplog.at_level(logging.WARNING, "solver"):
        plan = planned(mast_and_hub(), algorithm="greedy")
    message = 'a plan was rejected: ingress "mast": its slices exceed its radio capacity'
    assert dropped(plan) == [("greedy", "verifier", message)]
    assert caplog.messages == [f"verifier: {message}"]


def test_a_plan_in_force_that_no_longer_holds_is_no_drop():
    before = planned(mast_and_hub())
    tighter = mast_and_hub(traffic_types=[{"id": "video", "max_latency_ms": 0.12}])
    assert dropped(planned(tighter, before)) == []


def test_a_model_that_scip_refuses_is_shown():
    nodes = [{"id": "hub"}, {"id": "mast", "unit_cost": 1e12, "levels_gbps": [1e12]}]
    plan = planned(mast_and_hub(nodes=nodes, cost_weight=1e-3), algorithm="nesf")
    assert ("nesf", "scip") in {entry[:2] for entry in dropped(plan)}


def test_a_failure_of_clarabel_is_reported():
    program = conic.ConicProgram()
    values = program.variables(np.array([1.0, np.nan]))
    program.nonnegative(values - 1.0)
    with collecting_drops():
        assert not program.minimise(values.total(), Clock(60)).solved
        assert [drop.source for drop in drops_so_far()] == ["clarabel"]


def test_a_fault_that_repeats_floods_nothing():
    with collecting_drops():
        for _ in range(1000):
            report_drop("scip", "x" * 1000)
        assert sum(len(drop.message) for drop in drops_so_far()) < 20_000
