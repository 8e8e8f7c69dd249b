"""The period that prices are for reaches the snapshot, and from there a growth study."""

import json
import re
from pathlib import Path

import pytest

from app.cli.grow_study import StudyFlags, load_horizon
from app.cli.schedule_report import _assumptions
from app.formats.cost_periods import COST_PERIODS
from solver import Snapshot
from tests.app.formats.topology.sources import imported
from tests.samples import harbour

LINKS = "source,target,bandwidth\nmast,hub,10G\n"
PRICES = "upgrade,kind,where,gbps,price\ncarrier,radio,harbour,9,€6000\n"


@pytest.mark.parametrize(
    ("title", "price", "unit"),
    [
        ("Fixed cost (EUR/month)", "900", "EUR/month"),
        ("Fixed cost (k€ per year)", "9", "EUR/year"),
        ("fixed_cost", "£5/h", "£/h"),
        ("fixed_cost", "$5", "$"),
        ("fixed_cost_per_week", "5", "cost units/week"),
        ("fixed_cost", "5", None),
    ],
)
def test_a_snapshot_takes_the_unit_that_its_prices_state(title, price, unit):
    document, notes = imported(LINKS, nodes=f"node,{title}\nhub,{price}")
    assert document.get("units", {}).get("cost") == unit
    assert ("Took the unit of cost" in notes) == bool(unit)


@pytest.mark.parametrize(("unit", "is_doubted"), [("€ per month", False), ("EUR", True)])
def test_a_given_unit_stays_with_a_warning_if_it_lacks_the_period(unit, is_doubted):
    document, notes = imported(LINKS, nodes="node,fixed_cost\nhub,€9/month", cost_unit=unit)
    assert document["units"]["cost"] == unit
    assert ("warning: the prices are by the month" in notes) == is_doubted


def horizon_of(tmp_path, unit, text, growth=(), hours=None):
    (path := tmp_path / "study").write_text(text)
    snapshot = Snapshot.model_validate(harbour(units={"cost": unit}))
    return load_horizon(snapshot, path, path, None, StudyFlags(list(growth), None, None, hours, None))


@pytest.mark.parametrize(
    ("unit", "hours", "length"),
    [
        ("EUR/month", None, "12 months"),
        ("EUR a day", None, "365 days"),
        ("cost units/year", None, "1 year"),
        ("EUR/h", None, "8,760 hours"),
        ("EUR", None, "8,760 hours"),
        ("EUR/month", 3, "3 months"),
    ],
)
def test_a_price_lists_period_is_a_year_in_the_unit_of_the_costs(tmp_path, capsys, unit, hours, length):
    horizon = horizon_of(tmp_path, unit, PRICES, ["10%"], hours)
    assert _assumptions(horizon) == f"5 periods of {length}, no discount"
    assert "warning" not in capsys.readouterr().err


@pytest.mark.parametrize(
    ("unit", "fields", "cure"),
    [
        ("EUR/month", {}, "set --hours to 12."),
        ("EUR/day", {"hours": 8760}, "set --hours to 365."),
        ("EUR/fortnight", {}, "Give the right number with --hours."),
    ],
)
def test_a_json_study_keeps_its_8760_hours_and_is_told_what_to_use(tmp_path, capsys, unit, fields, cure):
    assert horizon_of(tmp_path, unit, json.dumps({"periods": [{"id": "1"}]} | fields)).study.hours == 8760
    assert cure in capsys.readouterr().err


def test_the_page_knows_the_same_periods():
    source = (Path(__file__).parents[3] / "app/web/source/src/growth/costPeriod.ts").read_text()
    rows = [json.loads(row) for row in re.findall(r'^  (\[".*\]),$', source, re.MULTILINE)]
    assert rows == [[period.name, period.in_a_year, list(period.short_names)] for period in COST_PERIODS]
