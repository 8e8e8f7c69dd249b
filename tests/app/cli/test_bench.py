import json

import pytest

from tests.command import sliceplan, write_json
from tests.samples import decided, harbour, mast_and_hub, ring

pytestmark = pytest.mark.slow


@pytest.fixture
def folder(tmp_path):
    write_json(tmp_path / "one|link.json", mast_and_hub())
    write_json(tmp_path / "cut-off.json", mast_and_hub(links=[]))
    write_json(tmp_path / "notes.json", {"about": "not a snapshot"})
    return tmp_path


def test_every_algorithm_stands_side_by_side_for_each_snapshot_of_a_folder(folder):
    result = sliceplan("bench", folder, "--markdown")
    rows = [[cell.strip() for cell in line.split(" | ")] for line in result.stdout.replace("|\n", "| \n").splitlines()]
    header = next(row for row in rows if "Bound" in row)
    cut_off, one_link = (dict(zip(header, row, strict=True)) for row in rows[rows.index(header) + 2 :][:2])
    assert result.exit_code == 0
    assert header[4:-1] == ["auto", "nesf", "exact", "greedy", "greedy-fair"]
    assert one_link["| Network"] == "| one\\|link"
    assert one_link["auto"].startswith("0.40583 (")
    assert cut_off["nesf"] == "infeasible"
    assert "skipped" in result.stderr
    assert "notes.json" in result.stderr


def test_auto_runs_again_with_a_tenth_of_the_time_that_nesf_took(tmp_path):
    result = sliceplan("bench", write_json(tmp_path / "ring.json", ring()), "--algorithms", "auto,nesf", "--json")
    auto, nesf, sprint = map(json.loads, result.stdout.splitlines())
    assert [run["algorithm"] for run in (auto, nesf, sprint)] == ["auto", "nesf", "auto"]
    assert sprint["time_limit_s"] == pytest.approx(max(0.1, nesf["solve_seconds"] / 10))
    assert auto["lower_bound"] <= auto["objective"] <= nesf["objective"] * (1 + 1e-6)
    assert 0 < auto["match_nesf_seconds"] <= auto["solve_seconds"]
    assert 20 < nesf["peak_mib"] < 20_000


def test_a_folder_with_no_snapshot_is_refused(tmp_path):
    result = sliceplan("bench", tmp_path)
    assert result.exit_code == 2
    assert "no snapshot was found" in result.stderr


def test_a_priced_network_has_its_cost_by_sites_and_transit():
    result = sliceplan("bench", "-", "--algorithms", "auto", stdin=json.dumps(harbour()))
    assert "8.200 + 0.2000 EUR/h" in result.stdout


@pytest.fixture
def mine(folder):
    (folder / "mine").mkdir()
    write_json(folder / "mine/one|link.json", decided({"mast video": {"mast hub": 1}}, hub=40))
    return folder / "mine"


def test_anothers_decisions_stand_beside_our_algorithms(folder, mine):
    result = sliceplan("bench", folder, "--algorithms", "exact", "--decisions", f"mine={mine}")
    rows = [line.split() for line in result.stdout.splitlines()]
    assert result.exit_code == 0
    assert ["Network", "Nodes", "Flows", "Bound", "exact", "mine"] in rows
    # The level of 40 saves 0.05 ms and costs 0.08 more.
    assert ["one|link", "mine", "0.43583", "0.40583", "+7.39%", "6.9%"] in rows
    assert ["cut-off", "mine", "missing:", "no", "decisions", "-", "-", "-"] in rows


def test_one_snapshot_takes_its_decisions_as_a_file(folder, mine):
    flags = "--algorithms", "greedy", "--decisions", f"mine={mine / 'one|link.json'}", "--json"
    _, record = map(json.loads, sliceplan("bench", folder / "one|link.json", *flags).stdout.splitlines())
    assert (record["algorithm"], record["objective"]) == ("mine", pytest.approx(0.435833, abs=1e-6))


@pytest.mark.parametrize(
    ("flag", "words"),
    [
        ("{}", "should be NAME=FOLDER"),
        ("auto={}", "already names an algorithm"),
        ("mine={}/absent", "is no folder"),
        ("mine={}/..", 'cut-off.json: ingresses: unknown field "ingresses"'),
    ],
)
def test_decisions_that_cannot_be_used_are_refused_before_any_solve(folder, mine, flag, words):
    result = sliceplan("bench", folder, "--decisions", flag.format(mine))
    assert (result.exit_code, result.stdout) == (2, "")
    assert words in result.stderr


def test_the_times_are_plotted_even_if_a_network_has_no_plan(folder):
    result = sliceplan("bench", folder, "--algorithms", "greedy,nesf", "--plot", folder / "times.svg")
    assert result.exit_code == 0
    assert all(name in (folder / "times.svg").read_text() for name in ("cut-off", "one|link", "greedy", "nesf"))


def test_a_plot_of_an_unknown_kind_is_refused_before_any_solve(folder):
    result = sliceplan("bench", folder, "--plot", folder / "times.txt")
    assert (result.exit_code, result.stdout) == (2, "")
    assert "--plot" in result.stderr
