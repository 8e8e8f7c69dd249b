"""The pages on the model and on diagnosis say what the solver does."""

import json
import re
from pathlib import Path
from typing import get_args

import pytest

from solver import Plan, PurchaseSchedule, Runway, Snapshot, Study
from solver.model.horizon import Horizon
from solver.model.partial import Change
from solver.model.plan import Reason, Status
from tests.solver.judging import changed, planned

ROOT = Path(__file__).parents[2]
MODEL, DIAGNOSIS, GROWTH = ((ROOT / "docs" / f"{name}.md").read_text() for name in ("model", "diagnosis", "growth"))


def example(page, language):
    return re.search(rf"^```{language}\n(.*?)^```", page, re.MULTILINE | re.DOTALL)[1]


def fields(model):
    schema = model.model_json_schema()
    return {field for part in (schema, *schema["$defs"].values()) for field in part.get("properties", ())}


def test_every_field_status_and_reason_is_described():
    named = set(re.findall(r'[`"](\w+)(?:\[\])?[`"]', MODEL + DIAGNOSIS))
    assert {*fields(Snapshot), *fields(Plan), *get_args(Status), *get_args(Reason)} - named == set()


def test_every_field_of_a_study_and_its_answers_is_described():
    named = set(re.findall(r"\w+", " ".join(re.findall(r"`(.+?)`", GROWTH))))
    own = {*fields(Study), *fields(Runway), *fields(PurchaseSchedule)} - {*fields(Change), *fields(Plan)}
    assert len(own) > 15
    assert own - named == set()


def test_the_study_shown_fits_the_example_network():
    study = Study.model_validate_json(re.findall(r"^```json\n(.*?)^```", GROWTH, re.MULTILINE | re.DOTALL)[1])
    assert Horizon(Snapshot.model_validate_json((ROOT / "examples/operator.json").read_text()), study).offers


@pytest.mark.slow
def test_the_example_of_growth_runs(monkeypatch, capsys):
    monkeypatch.chdir(ROOT)
    exec(example(GROWTH, "python"), {})
    assert [line[:4] for line in capsys.readouterr().out.splitlines()] == ["2027", "2028", "2029", "2030"]


def test_the_python_example_runs(monkeypatch, capsys):
    monkeypatch.chdir(ROOT)
    exec(example(MODEL, "python"), {})
    assert capsys.readouterr().out.split()[0] in ("feasible", "optimal")


def test_the_example_for_researchers_runs(monkeypatch, capsys):
    monkeypatch.chdir(ROOT)
    exec(example((ROOT / "docs/how-to/research.md").read_text(), "python"), {})
    yours, gap, ours = map(float, capsys.readouterr().out.split())
    assert yours * (1 - gap) <= ours <= yours * (1 + 1e-4)


def test_the_diagnosis_shown_is_the_one_given():
    narrowed = {"links": [{"source": "harbour", "target": "exchange", "bandwidth_gbps": 9}]}
    plan = planned(changed(json.loads(example(MODEL, "json")), narrowed))
    assert plan.to_dict()["diagnosis"] == json.loads(example(DIAGNOSIS, "json"))
