"""Steps that cannot be interrupted are begun only if there is time for them."""

from app.studies.generate import generate
from app.studies.recipe import Recipe
from solver.planners.search import annealer as annealing
from solver.planners.search.annealer import AnnealingSchedule
from solver.planners.search.planner import Search
from solver.problem.clock import Clock
from solver.state import incumbent
from tests.samples import mast_and_hub
from tests.solver.judging import AMPLE_S, fresh_run, planned


def test_a_plan_that_would_take_too_long_to_verify_is_not_begun(monkeypatch):
    monkeypatch.setattr(incumbent, "_SECONDS_PER_FLOW", 2 * AMPLE_S)
    plan = planned(mast_and_hub())
    assert (plan.status, plan.stopped_by) == ("unknown", "time_limit")
    assert "ran out of time" in plan.diagnosis.message


def test_a_short_step_is_made_even_after_the_limit():
    clock = Clock(0)
    assert not clock.lacks(0.1)
    assert clock.interruption is None
    assert clock.lacks(1)
    assert clock.interruption == "time_limit"


def test_the_insertion_of_many_flows_can_be_stopped(monkeypatch):
    monkeypatch.setattr(annealing, "TUNING", annealing.TUNING._replace(flows_between_checks=7))
    run = fresh_run(generate(Recipe(nodes=30, ingresses=6)).to_dict())
    search = Search(run)
    annealer = search.annealer(run.clock)
    assert search.anneal(annealer, [], AnnealingSchedule(0), Clock(0)) is None
    assert len({piece.flow for piece in annealer.last().pieces}) == 7
