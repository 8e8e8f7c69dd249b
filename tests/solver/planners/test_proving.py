"""The located bound on a spare thread."""

import threading

from app.studies.generate import generate
from app.studies.recipe import Recipe
from solver import Options, solve
from solver.schedule import proving


def test_a_spare_thread_finds_the_same_bound(monkeypatch):
    snapshot, located_bound, found = generate(Recipe(nodes=400)), proving.located_bound, []

    def noting(*arguments):
        located = located_bound(*arguments)
        found.append((threading.current_thread() is threading.main_thread(), located.bound))
        return located

    monkeypatch.setattr(proving, "located_bound", noting)
    for count, threads in enumerate([1, 3], 1):
        plan = solve(snapshot, Options(threads=threads, time_limit_s=120), should_stop=lambda n=count: len(found) == n)
    assert [is_on_main_thread for is_on_main_thread, _ in found] == [True, False]
    assert found[0][1] == found[1][1]
    assert plan.lower_bound > plan.pooled_bound
