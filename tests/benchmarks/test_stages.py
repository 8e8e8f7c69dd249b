import json
from dataclasses import fields, replace

import pytest
import typer

from benchmarks import stages
from benchmarks.configurations import Configuration, with_setting, without_stage
from benchmarks.outcomes import OUTSIDE_STAGES, Case, Outcome, stage_seconds
from benchmarks.stage_tables import comparison_table
from solver import Plan
from solver.model.errors import InputError
from solver.model.plan import Stage
from solver.planning import TUNABLE
from solver.schedule.table import STAGES

PART = TUNABLE[0]
FIELD = fields(PART)[0].name
TARGET = f"{PART.__name__}.{FIELD}"
TINY = {"shapes": "rings", "variants": "plain", "seeds": 1, "cells": 8, "time_limit": 1}


def outcome(seed, objective, **changes):
    plain = Outcome(
        Case("mesh", "plain", seed), "cold", "default", "feasible", [], objective, 0.1, 0, 0, 0, None, 1, {}
    )
    return replace(plain, **changes)


def test_each_configuration_gets_a_table_and_rows_for_both_slots(tmp_path, capsys):
    setting, file = f"{TARGET}={getattr(PART(), FIELD)!r}", tmp_path / "rows.json"
    stages.main(settings=[setting], json_file=file, **TINY)
    rows = json.loads(file.read_text())
    assert [(row["slot"], row["configuration"]) for row in rows] == [
        (slot, name) for slot in ("cold", "warm") for name in ("default", setting)
    ]
    assert all(row["objective"] and not row["faults"] and not row["reused"] for row in rows)
    assert [row["moved_flows"] is None for row in rows] == [True, True, False, False]
    assert f"### Against the default: {setting}" in capsys.readouterr().out


def test_a_solve_is_saved_where_the_stage_that_it_leaves_out_did_not_run(monkeypatch):
    plan = Plan(status="unknown", stages=[Stage(name="ran", seconds=1)])
    solved = []
    monkeypatch.setattr(Configuration, "plan", lambda self, *_: solved.append(self.name) or plan)
    configurations = [Configuration(name, without=frozenset({name})) for name in ("ran", "idle")]
    outcomes = stages.measure(Case("rings", "plain", 0), configurations, 8, 1)
    assert solved == ["default", "ran"]
    assert [outcome.reused for outcome in outcomes] == [False, False, True]


def test_an_invalid_plan_fails_the_benchmark(monkeypatch, capsys):
    monkeypatch.setattr(Configuration, "plan", lambda *_: Plan(status="feasible", objective=1))
    with pytest.raises(typer.Exit):
        stages.main(**TINY)
    assert "invalid plan: rings, plain, seed 0, cold, default" in capsys.readouterr().err


def test_objectives_are_compared_only_between_plans_that_do_as_much():
    others = [outcome(0, 11), outcome(1, 13), outcome(2, None)]
    others += [outcome(3, 5, unserved_gbps=2), outcome(4, 5, exposed_flows=3), outcome(5, 5, unreserved_gbps=4)]
    header, _, row = comparison_table([outcome(seed, 10) for seed in range(6)], others)
    cells = {title.strip(): cell.strip() for title, cell in zip(header.split("|"), row.split("|"), strict=True)}
    assert (cells["Alike"], cells["Objective"], cells["Missed"]) == ("2", "1.2000 ± 0.1000", "0 → 1")
    assert (cells["Unserved Gb/s"], cells["Exposed flows"]) == ("0.000 → 2.000", "0 → 3")


def test_a_stage_is_charged_with_its_own_time_in_all_its_runs():
    ends = [Stage(name=name, seconds=seconds) for name, seconds in (("a", 1), ("b", 3), ("a", 7))]
    assert stage_seconds(Plan(status="unknown", stages=ends, solve_seconds=8)) == {"a": 5, "b": 2, OUTSIDE_STAGES: 1}


def test_networks_in_the_papers_model_are_planned_on_request():
    cases = stages.cases_of("mesh,metro-30", "peaks", range(1))
    assert cases == [Case("mesh", "peaks", 0), Case("metro-30", "weighted", 0)]


def test_flags_become_configurations():
    assert without_stage(STAGES[0].name).without == {STAGES[0].name}
    assert with_setting(f"{TARGET}=2").parts == (PART(**{FIELD: 2}),)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ({"without": ["nothing"]}, f'unknown stage "nothing". Choose from {STAGES[0].name}'),
        ({"settings": ["Nothing.x=1"]}, 'unknown class "Nothing"'),
        ({"settings": [f"{PART.__name__}.nothing=1"]}, f'field "nothing". Choose from {FIELD}'),
        ({"settings": [TARGET]}, "CLASS.FIELD=VALUE"),
        ({"settings": [f"{TARGET}=two"]}, "not a Python literal"),
        ({"shapes": "star"}, 'unknown shape "star"'),
        ({"variants": "plain,odd"}, 'unknown variant "odd"'),
    ],
)
def test_a_mistyped_flag_is_refused_before_any_solve(flags, message):
    with pytest.raises(InputError, match=message):
        stages.main(**flags)
