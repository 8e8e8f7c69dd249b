"""The manual's examples of the model, diagnosis, growth and the Python API say what the solver does."""

import json
import re
from pathlib import Path
from typing import get_args

import pytest

from solver import Snapshot, Study
from solver.model.horizon import Horizon
from solver.model.plan import Reason, Status
from tests.manual import blocks
from tests.solver.judging import changed, planned

ROOT = Path(__file__).parents[2]
MODEL, FIELDS = "reference/model.md", "reference/fields.md"
DIAGNOSIS, GROWTH, RESEARCH = "how-to/when-there-is-no-plan.md", "how-to/decide-what-to-build.md", "how-to/research.md"


def text_of(page):
    return (ROOT / "docs" / page).read_text()


def example(page, language, containing=""):
    return next(block for block in blocks(text_of(page), language) if containing in block)


def test_every_status_and_reason_is_explained():
    explained = set(re.findall(r"^- `(\w+)`: ", text_of(FIELDS), re.MULTILINE))
    assert {*get_args(Status), *get_args(Reason)} - explained == set()


def test_the_worked_example_has_the_figures_of_its_plan():
    plan, page = planned(json.loads(example(MODEL, "json"))), text_of(MODEL)
    assert f"| The flow's latency | | {plan.flows[0].latency_ms:.2f} |" in page
    assert f"{plan.total_latency_ms:.2f} + 0.2 × {plan.cost:.1f} = {plan.objective:.2f}" in page


def test_the_study_shown_fits_the_example_network():
    study = Study.model_validate_json(example(GROWTH, "json", '"upgrades"'))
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
    exec(example(RESEARCH, "python", "allocate("), {})
    yours, gap, ours = map(float, capsys.readouterr().out.split())
    assert yours * (1 - gap) <= ours <= yours * (1 + 1e-4)


def test_the_diagnosis_shown_is_the_one_given():
    narrowed = {"links": [{"source": "harbour", "target": "exchange", "bandwidth_gbps": 9}]}
    plan = planned(changed(json.loads(example(MODEL, "json")), narrowed))
    assert plan.to_dict()["diagnosis"] == json.loads(example(DIAGNOSIS, "json", '"reason"'))
