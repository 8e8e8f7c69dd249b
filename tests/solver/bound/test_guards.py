"""A fault in a bound never shows as a narrow gap."""

import math

import numpy as np
import pytest

from solver.bound.cover import CoverBound
from solver.facility.highs import HighsLimits, HighsModel, HighsResult
from solver.problem.clock import Clock
from solver.schedule import proving
from tests.samples import mast_and_hub
from tests.solver.judging import changed, false_bounds, planned
from tests.solver.protection.networks import ring

WITH_PEAK = changed(mast_and_hub(cost_weight=1), {"ingresses": [{"node": "mast", "peak_gbps": {"video": 45}}]})


@pytest.mark.parametrize(
    ("function", "stage", "document"),
    [
        ("cover_bound", "cover-bound", ring()),
        ("facility_bound", "facility-bound", ring()),
        ("peak_bound", "peak-bound", WITH_PEAK),
    ],
)
def test_a_bound_above_a_verified_plan_is_dropped_and_logged(monkeypatch, caplog, function, stage, document):
    result = CoverBound if function == "cover_bound" else float
    monkeypatch.setattr(proving, function, lambda *_: result(0.0))
    without = planned(document)
    monkeypatch.setattr(proving, function, lambda *_: result(1e6))
    plan = planned(document, allow_false_bounds=True)
    assert false_bounds(plan) == [stage]
    assert "a lower bound was rejected" in caplog.text
    assert plan.lower_bound == pytest.approx(without.lower_bound)


def test_a_bound_that_only_reaches_its_goal_is_caught_too(monkeypatch):
    """A program that wrongly rules out every plan gives no more than the goal at which it is told to stop."""
    monkeypatch.setattr(proving, "cover_bound", lambda graph, solution, goal, *_: CoverBound(goal))
    plan = planned(ring(), allow_false_bounds=True)
    assert false_bounds(plan) == ["cover-bound"]
    assert plan.gap > 0.3


def at_least(amount, *, proving):
    """The least whole number from 0 to 5 that is at least this amount."""
    model = HighsModel(1.0, proving=proving)
    model.add(model.rows(1, math.inf, amount), model.variables(np.ones(1), 5.0, whole=True))
    return model.solve(Clock(60), HighsLimits()).bound


def test_an_infeasibility_that_only_presolve_finds_is_no_proof(monkeypatch):
    def with_faulty_presolve(model, clock, effort, presolve):
        return (
            sound(model, clock, effort, presolve)
            if presolve == "off"
            else HighsResult(bound=math.inf, is_infeasible=True)
        )

    sound = HighsModel._solve
    monkeypatch.setattr(HighsModel, "_solve", with_faulty_presolve)
    assert (at_least(2.5, proving=True), at_least(2.5, proving=False)) == (pytest.approx(3), math.inf)
    assert at_least(6, proving=True) == math.inf
