import csv
import json

import pytest

from tests.command import sliceplan
from tests.samples import harbour, mast_and_hub
from tests.solver.failover.networks import two_sites

pytestmark = pytest.mark.slow


def sweep(*arguments):
    return sliceplan("sweep", "-", *arguments, stdin=json.dumps(mast_and_hub()))


def rows_of(result):
    return list(csv.DictReader(result.stdout.splitlines()))


def test_each_row_is_one_algorithm_at_one_value(tmp_path):
    result = sweep("C", "--values", "0.4,1,2", "--algorithms", "nesf,auto", "--jobs", 2, "--plot", tmp_path / "c.png")
    rows = rows_of(result)
    assert result.exit_code == 0
    assert [(row["value"], row["algorithm"], row["planned"]) for row in rows] == [
        (value, algorithm, planned)
        for value, planned in [("0.4", "0"), ("1", "1"), ("2", "1")]
        for algorithm in ("nesf", "auto")
    ]
    assert rows[1]["objective"] == ""
    assert float(rows[3]["objective"]) == pytest.approx(0.405833, rel=1e-4)
    assert float(rows[5]["objective"]) == pytest.approx(0.405833 - 1 / 30 + 1 / 80, rel=1e-4)
    assert "[6/6]" in result.stderr
    assert (tmp_path / "c.png").read_bytes().startswith(b"\x89PNG")


def test_noisy_instances_give_an_interval():
    [row] = rows_of(sweep("lambda", "--values", 1, "--instances", 3, "--noise", 0.5))
    assert (row["instances"], row["planned"]) == ("3", "3")
    assert 0 < float(row["objective_ci95"]) < 0.05


def test_the_weight_runs_from_w_l_to_w_u_and_trades_cost_for_latency(tmp_path):
    rows = rows_of(sweep("w", "--jobs", 2, "--plot", tmp_path / "w.svg"))
    assert (rows[0]["value"], rows[-1]["value"]) == ("0.00167", "1.88")
    assert (float(rows[0]["cost"]), float(rows[-1]["cost"])) == (4.0, 2.4)
    assert float(rows[0]["total_latency_ms"]) < float(rows[-1]["total_latency_ms"])
    assert "w = 0.00167" in (tmp_path / "w.svg").read_text()


def test_a_sweep_with_no_plan_anywhere_exits_with_3():
    assert sweep("P", "--values", 0.01).exit_code == 3


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["bandwith"], 'Did you mean "bandwidth"?'),
        (["D4"], "there is no level 4"),
        (["tau", "--values", "0,1"], "with sla at 0, traffic_types[0].max_latency_ms"),
        (["B", "--algorithms", "auto,nsef"], 'Did you mean "nesf"?'),
        (["B", "--noise", "inf"], "--noise"),
        (["B", "--plot", "plot.doc"], "should end in one of .png"),
    ],
)
def test_a_bad_request_is_refused_before_any_solve(arguments, message):
    result = sweep(*arguments)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr


def test_dearer_transit_moves_video_to_the_edge(tmp_path):
    flags = "--values", "1,40", "--plot", tmp_path / "transit.svg"
    result = sliceplan("sweep", "-", "transit", *flags, stdin=json.dumps(harbour()))
    costs = [
        (float(row["compute_cost"]), float(row["transit_cost"])) for row in csv.DictReader(result.stdout.splitlines())
    ]
    assert costs == [(8.2, 0.2), (14.5, 0)]
    assert "Cost of transit (EUR/h)" in (tmp_path / "transit.svg").read_text()


@pytest.mark.parametrize(("parameter", "words"), [("budget", "has no budget to vary"), ("weight", "Give --values")])
def test_what_a_snapshot_lacks_is_not_varied(parameter, words):
    result = sliceplan("sweep", "-", parameter, stdin=json.dumps(harbour()))
    assert (result.exit_code, words in result.stderr) == (2, True)


def test_a_budget_that_is_cheaper_for_want_of_a_standby_shows_its_exposed_flows():
    document = two_sites(compute={"levels_gbps": [10, 40], "unit_cost": 1, "budget_gbps": 50})
    rows = rows_of(sliceplan("sweep", "-", "budget", "--values", "0.9,1", stdin=json.dumps(document)))
    assert [(row["cost"], row["exposed_flows"]) for row in rows] == [("40", "1"), ("60", "0")]
