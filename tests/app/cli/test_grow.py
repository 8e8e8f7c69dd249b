"""`sliceplan grow`."""

import csv
import io
import signal
import subprocess
from pathlib import Path

import pytest

from app.cli.schedule_report import schedule_report
from app.formats.documents import read_json, read_snapshot
from app.formats.prices import read_price_list
from solver import PurchaseSchedule, Runway, Snapshot, Study
from solver.model.growth import Purchase
from solver.model.horizon import Horizon
from tests.command import SLICEPLAN, sliceplan, write_json
from tests.samples import harbour

EXAMPLES = Path(__file__).parents[3] / "examples"
CARRIER = {"id": "=carrier", "ingresses": "all", "capacity_gbps": 9, "cost": 6000}
STUDY = {"periods": [{"id": "2027"}, {"id": "2028", "growth": {"video": 3}}], "upgrades": [CARRIER]}
PRICES = "upgrade,kind,where,gbps,price\n=carrier,radio,harbour,9,€6000\n"


@pytest.fixture
def grow(tmp_path, monkeypatch):
    """Runs the command in a folder with `study.json` and `prices.csv`, on a cell whose radio runs out first."""
    monkeypatch.chdir(tmp_path)
    write_json(tmp_path / "study.json", STUDY)
    (tmp_path / "prices.csv").write_text(PRICES)

    def run(*arguments, **fields):
        write_json(tmp_path / "network.json", harbour(**fields))
        return sliceplan("grow", "network.json", "--time-limit", 10, "-q", *arguments)

    return run


def words(text):
    return " ".join(text.split())


def test_the_runway_says_what_runs_out_and_when(grow):
    result = grow("--growth", "30%", "--plot", "runway.svg")
    assert result.exit_code == 0
    assert "periods at 30% a period" in result.stdout
    assert "radio harbour 5" in words(result.stdout)
    assert "radio harbour" in Path("runway.svg").read_text()


def test_a_schedule_shows_its_purchases_and_what_it_assumed(grow):
    result = grow("study.json", "--plot", "schedule.svg")
    assert result.exit_code == 0
    assert "2028 =carrier 1 radio 6,000 needed harbour" in words(result.stdout)
    assert "2 periods of 8,760 hours, no discount" in result.stdout
    assert "1 needed" in Path("schedule.svg").read_text()


def test_a_price_list_takes_its_periods_from_flags(grow):
    flags = "--growth 0% --growth video=70% --periods 2 --first-period 2030 --discount-rate 25% --hours 100 --json"
    result = grow("prices.csv", *flags.split())
    periods = PurchaseSchedule.model_validate_json(result.stdout).periods
    assert [(each.id, each.discount, each.purchase_cost) for each in periods] == [("2030", 1, 0), ("2031", 0.8, 6000)]
    assert "2 periods of 100 hours, discounted by 25% a period" in result.stderr


def test_the_csv_adds_up_to_the_total_and_keeps_names_as_text(grow):
    arguments = "study.json", "--prices", "prices.csv", "--discount-rate", "0.1"
    rows = list(csv.DictReader(io.StringIO(grow(*arguments, "--format", "csv").stdout)))
    total = PurchaseSchedule.model_validate_json(grow(*arguments, "--json").stdout).total_cost
    assert [(row["upgrade"], row["kind"]) for row in rows] == [("", "running"), ("'=carrier", "radio"), ("", "running")]
    assert sum(float(row["discounted_cost"]) for row in rows) == pytest.approx(total)


def test_a_period_with_no_plan_exits_with_3_and_says_what_is_not_on_offer(grow):
    write_json(Path("study.json"), STUDY | {"upgrades": []})
    result = grow("study.json")
    assert result.exit_code == 3
    assert "for period 2028" in result.stdout.splitlines()[0]
    assert "Cause: radio_capacity" in result.stdout
    assert "up to period 2027" in result.stdout


def test_flows_that_stay_exposed_and_peaks_that_stay_short_are_warned_of(grow):
    write_json(Path("study.json"), {"periods": [{"id": "2027"}]})
    control, video = harbour()["traffic_types"]
    ingress = harbour()["ingresses"][0] | {"peak_gbps": {"video": 6}}
    result = grow("study.json", traffic_types=[control | {"protected": True}, video], ingresses=[ingress])
    assert "In period 2027, one failure can still cut 1 protected flow, at harbour." in result.stdout
    assert "not fit, at harbour." in result.stdout


def test_many_like_purchases_share_a_row_and_untried_ones_stand_apart(grow):
    schedule = PurchaseSchedule.model_validate_json(grow("study.json", "--json").stdout)
    schedule.periods[1].purchases = [
        Purchase(upgrade="carrier", ingress=f"c{cell}", cost=10, why="needed", basis="tried" if cell else "untried")
        for cell in range(201)
    ]
    horizon = Horizon(Snapshot.model_validate(harbour()), Study.model_validate(STUDY))
    text = words(schedule_report(horizon, schedule, all_rows=False))
    assert "carrier 1 radio 10 untried c0 carrier 200 radios 2,000 needed c1, c2," in text
    assert "1 purchase is untried" in text
    assert schedule_report(horizon, schedule, all_rows=True).count("carrier") == 201


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("prices.csv", "as in --growth 30%"),
        ("prices.csv --growth 1.3", '--growth: "1.3" should be a percentage'),
        ("prices.csv --growth vidoe=30%", 'Did you mean "video"?'),
        ("prices.csv --growth 30% --periods 21", "--periods: should be from 1 to 20"),
        ("prices.csv --growth 900% --periods 20", "more than a million times"),
        ("prices.csv --prices prices.csv", "Give one price list only"),
        ("study.json --growth 30%", "study.json has periods of its own"),
        ("study.json --discount-rate 8", "as in 8% or 0.08"),
        ("study.json --hours 0", "--hours: "),
        ("study.json --json --format csv", "Choose one"),
        ("--periods 3", "--periods: is for a schedule"),
        ("--growth 0%", "above 0"),
        ("--time-limit 0", "--time-limit: "),
    ],
)
def test_flags_that_do_not_fit_are_refused(grow, arguments, message):
    result = grow(*arguments.split())
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr


def test_an_error_names_the_file_at_fault(grow):
    assert grow("study.json", cost_weight=1).stderr.startswith("error: network.json: cost_weight: ")
    assert grow(ingresses=[]).stderr.startswith("error: network.json: ")
    Path("prices.csv").write_text(PRICES.replace("harbour", "harbor"))
    assert 'error: prices.csv: line 2, column "where"' in grow("study.json", "--prices", "prices.csv").stderr
    write_json(Path("study.json"), STUDY | {"upgrades": [CARRIER | {"ingresses": ["harbor"]}]})
    assert grow("study.json").stderr.startswith("error: study.json: upgrades[0].ingresses[0]: unknown ingress")


def test_a_price_list_may_name_a_link_that_a_later_period_adds(grow):
    spur = {"links": [{"source": "harbour", "target": "cloud", "bandwidth_gbps": 0, "delay_ms": 9}]}
    write_json(Path("study.json"), {"periods": [{"id": "2027"}, {"id": "2028", "change": spur}]})
    Path("prices.csv").write_text("id,links,gbps,cost\nfibre,harbour-cloud,10,1e6\n")
    assert grow("study.json", "--prices", "prices.csv").exit_code == 0


def test_the_example_price_list_has_the_upgrades_of_the_example_study():
    snapshot = read_snapshot((EXAMPLES / "operator.json").read_bytes())
    study = Study.model_validate(read_json((EXAMPLES / "operator.study.json").read_bytes()))
    assert read_price_list((EXAMPLES / "operator-prices.csv").read_bytes(), snapshot) == study.upgrades


@pytest.mark.slow
def test_ctrl_c_prints_the_best_answer_so_far():
    command = [SLICEPLAN, "grow", EXAMPLES / "operator.json", "--json", "--time-limit", "300"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        assert any(line.startswith("[") for line in process.stderr)
        process.send_signal(signal.SIGINT)
        printed = Runway.model_validate_json(process.communicate(timeout=60)[0])
    assert (process.returncode, printed.stopped_by) == (130, "cancel")
