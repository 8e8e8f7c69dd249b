import json
import logging
import re
import signal
import subprocess

import pytest

from app.studies.generate import generate
from app.studies.recipe import Recipe
from solver import Plan, Snapshot, verify
from solver.model.change import apply_change
from tests.command import SLICEPLAN, sliceplan, write_json
from tests.faulty_worker import Fault, faulty_solve
from tests.samples import harbour, mast_and_hub, pinned, ring, tower, two_masts


def plan(snapshot, *flags):
    return sliceplan("plan", "-", *flags, stdin=json.dumps(snapshot))


def rows(text):
    return [line.split() for line in text.splitlines()]


def test_what_a_solve_drops_is_a_table_and_a_warning_even_when_quiet(monkeypatch):
    monkeypatch.setattr("app.cli.plan.solve", faulty_solve)
    monkeypatch.setattr(logging.root, "handlers", [])  # Those of pytest.
    result = plan(mast_and_hub(), "--seed", Fault.DROP.value, "--algorithm", "greedy", "--quiet")
    assert ["greedy", "scip", "as", r"\x1b", "asked"] in rows(result.stdout.partition("Dropped during")[2])
    assert (result.exit_code, set(result.stderr.splitlines())) == (0, {r"warning: scip: as \x1b asked"})
    assert "Dropped" not in plan(mast_and_hub()).stdout


def test_json_is_a_valid_plan_alone_on_standard_output():
    result = plan(ring(), "--json", "--algorithm", "nesf", "--seed", 3, "--time-limit", 60)
    printed = Plan.model_validate_json(result.stdout)
    assert (result.exit_code, printed.algorithm) == (0, "nesf")
    assert verify(Snapshot.model_validate(ring()), printed)
    assert "nesf at " in result.stderr


def test_tables_show_the_decisions_and_the_weight_range():
    result = plan(mast_and_hub(), "--quiet")
    assert (result.exit_code, result.stderr) == (0, "")
    assert "0.40583" in result.stdout
    assert "below a cost weight of 0.00167, cost above 1.88" in result.stdout
    assert ["hub", "30", "20.00", "67%"] in rows(result.stdout)
    assert ["mast", "video", "20.00", "50.00", "0.1658", "30.00", "mast", ">", "hub"] in rows(result.stdout)


def test_tables_show_money_vcpus_percentiles_and_the_direction_of_traffic():
    text = plan(harbour(), "--quiet", "--all").stdout
    for words in "8.400 EUR/h: 8.200 for sites and 0.2000 for transit", "4.25 Gb/s (17 vCPUs) on 2 sites\n":
        assert words in text
    assert ["exchange", "0.25", "1", "0.2000", "80%"] in rows(text)
    assert ["exchange", "site", "0.2500", "7.000", "83%"] in rows(text)
    assert ["cloud", ">", "exchange", "transit", "2.000", "0.2000", "2%"] in rows(text)
    assert re.search(r"control .* percentile 99.9 +uplink\n  video .* percentile 95 +downlink", text)
    assert "harbour < exchange < cloud" in text
    assert re.search(r"video .* cloud +0\.24 \+ 8\.0 .* -\n", text)
    assert re.search(r"control .* exchange .* cloud is too far for the SLA", text)


def test_a_cheapest_plan_leads_with_its_cost_its_gap_and_its_slas():
    result = plan(harbour())
    assert [row[0] for row in rows(result.stdout)[:4]] == ["Optimal", "Cost", "Gap", "SLAs"]
    assert "none: no plan is cheaper" in result.stdout
    assert "the best plan so far costs " in result.stderr
    assert not re.search("objective|sum of each|weight|construct|cold", result.output, re.IGNORECASE)


def test_a_breach_risk_that_keeps_no_headroom_is_told_unless_a_margin_or_a_peak_keeps_some():
    snapshot = mast_and_hub(traffic_types=[{"id": "video", "max_latency_ms": 3, "breach_risk": 0.05}])
    flags = "--quiet", "--algorithm", "greedy"
    [note] = plan(snapshot, *flags).stderr.splitlines()
    assert "no headroom is kept for a rise in video" in note
    assert "--traffic-margin" in note
    assert plan(snapshot, *flags, "--traffic-margin", 0.1).stderr == ""
    snapshot["ingresses"][0]["peak_gbps"] = {"video": 22}
    assert plan(snapshot, *flags).stderr == ""


def test_lost_traffic_leads_the_tables_and_is_told_beside_json():
    snapshot = apply_change(Snapshot.model_validate(two_masts()), tower(up=False)).to_dict()
    as_tables, as_json = plan(snapshot, "--quiet"), plan(snapshot, "--quiet", "--json")
    assert (as_tables.exit_code, "traffic is lost" in as_tables.stdout.splitlines()[0]) == (0, True)
    assert ["tower", "video", "5.000"] in rows(as_tables.stdout)
    for text in as_tables.stdout, as_json.stderr:
        assert "5.000 Gb/s, 25.0% of the traffic, at 1 ingress that is down" in text


def test_peaks_that_do_not_fit_are_listed_and_exported():
    peaks = [
        {"node": "mast", "peak_gbps": {"video": 18}},
        {"node": "tower", "capacity_gbps": 10, "peak_gbps": {"video": 12}},
    ]
    snapshot = apply_change(Snapshot.model_validate(two_masts()), {"ingresses": peaks}).to_dict()
    text = plan(snapshot, "--quiet").stdout
    assert "1 of 2 peaks did not fit" in text
    assert [row[:2] + row[3:4] for row in rows(text) if "12.00" in row] == [["tower", "video", "12.00"]]
    assert plan(snapshot, "--quiet", "--format", "csv").stdout.splitlines()[1].endswith(",18")


def test_long_tables_are_cut_unless_all_rows_are_asked_for():
    names = [f"site{number}" for number in range(45)]
    snapshot = mast_and_hub(
        nodes=[{"id": name} for name in names],
        links=[],
        ingresses=[{"node": name, "capacity_gbps": 50, "traffic_gbps": {"video": 20}} for name in names],
        compute={"levels_gbps": [30], "budget_gbps": 2000, "unit_cost": 0.1},
    )
    cut, whole = plan(snapshot).stdout, plan(snapshot, "--all").stdout
    assert "the 40 fullest of 45" in cut
    assert whole.index("site9 ") < whole.index("site10 ")
    assert [sum(row[1:3] == ["video", "20.00"] for row in rows(text)) for text in (cut, whole)] == [40, 45]


def test_no_plan_exits_with_3_and_names_the_cause():
    snapshot = mast_and_hub(links=[])
    as_tables, as_json = plan(snapshot), plan(snapshot, "--json")
    assert (as_tables.exit_code, as_json.exit_code) == (3, 3)
    assert "Cause: unreachable" in as_tables.stdout
    assert json.loads(as_json.stdout)["diagnosis"]["reason"] == "unreachable"


def test_an_export_format_prints_the_plan_or_else_only_the_cause():
    header, row = plan(mast_and_hub(), "--format", "csv").stdout.splitlines()
    assert dict(zip(header.split(","), row.split(","), strict=True))["node"] == "hub"
    cut_off = plan(mast_and_hub(links=[]), "--format", "3gpp")
    assert (cut_off.exit_code, cut_off.stdout) == (3, "")
    assert "infeasible: " in cut_off.stderr


def test_a_snapshot_with_no_traffic_has_an_empty_plan():
    result = plan(mast_and_hub(ingresses=[]))
    assert result.exit_code == 0
    assert "in 0 flows" in result.stdout


def test_a_mistyped_end_of_a_link_is_pointed_out():
    result = plan(mast_and_hub(links=[{"source": "mast", "target": "Hub", "bandwidth_gbps": 100}]), "--quiet")
    assert (result.exit_code, 'warning: "Hub", "hub" are different nodes' in result.stderr) == (0, True)


def test_ids_cannot_act_on_the_terminal():
    result = plan(json.loads(json.dumps(mast_and_hub()).replace("hub", "\\u001b[2J[bold]hub")))
    assert "\x1b" not in result.output
    assert "\\x1b[2J[bold]hub" in result.stdout


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--time-limit", 0], "--time-limit: should be greater than 0"),
        (["--time-limit", "nan"], "--time-limit: should be a finite number"),
        (["--algorithm", "best"], "'best' is not one of"),
        (["--replan", "levels"], "Give one with --previous"),
        (["--json", "--format", "csv"], "Choose one"),
        (["--previous", "-"], "only one file"),
    ],
)
def test_a_bad_flag_exits_with_2(flags, message):
    result = plan(mast_and_hub(), *flags)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr


def test_ctrl_c_prints_the_best_plan_so_far(tmp_path):
    snapshot = generate(Recipe(nodes=150, ingresses=12))
    command = [SLICEPLAN, "plan", write_json(tmp_path / "big.json", snapshot.to_dict()), "--json", "--time-limit", "60"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        assert any("objective" in line for line in process.stderr)
        process.send_signal(signal.SIGINT)
        printed = Plan.model_validate_json(process.communicate(timeout=60)[0])
    assert (process.returncode, printed.stopped_by) == (0, "cancel")
    assert verify(snapshot, printed)


def test_steps_that_overbook_are_listed_when_two_flows_swap_full_sites(tmp_path):
    previous = write_json(tmp_path / "plan.json", json.loads(plan(pinned(chat="hub", web="depot"), "--json").stdout))
    assert "overbook" not in plan(pinned(chat="hub", web="depot"), "--previous", previous).stdout
    told = plan(pinned(chat="depot", web="hub"), "--previous", previous).stdout.partition("Steps that overbook: ")[2]
    assert told.startswith("2 of ")
    assert [row[:4] for row in rows(told)[3:]] == [["mast", "chat", "depot", verb] for verb in ("raise", "move")]


def test_a_peak_that_does_not_fit_is_in_the_headline_with_its_fix(tmp_path):
    snapshot = mast_and_hub(compute={"levels_gbps": [30, 50], "budget_gbps": 30, "unit_cost": 0.1})
    snapshot["ingresses"][0]["peak_gbps"] = {"video": 40}
    result = sliceplan("plan", write_json(tmp_path / "snapshot.json", snapshot))
    assert result.exit_code == 0
    assert "Some peaks do not fit" in result.stdout.splitlines()[0]
    assert '{"compute": {"budget_gbps": 50.0}}' in result.stdout


def test_a_share_may_be_a_percentage():
    flags = "--algorithm", "greedy", "--json", "--traffic-margin"
    assert json.loads(plan(mast_and_hub(), *flags, "7%").stdout)["traffic_margin"] == 0.07
    for text in "a tenth", "nan", "-5%", "sNaN", "1e9999999%":
        refused = plan(mast_and_hub(), *flags, text)
        assert (refused.exit_code, "--traffic-margin" in refused.stderr) == (2, True)
