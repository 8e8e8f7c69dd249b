import csv
import json
import os
import re
import signal
import subprocess

import pytest

from solver import Plan, Snapshot, verify
from solver.model.change import apply_change
from tests.command import SLICEPLAN, sliceplan, write_json
from tests.samples import harbour, mast_and_hub

HEADER = "time,ingress,traffic_type,rate_gbps\n"


def trace(*rates):
    return HEADER + "".join(f"2026-03-02T{hour:02}:00:00Z,mast,video,{rate}\n" for hour, rate in enumerate(rates))


@pytest.fixture
def snapshot_file(tmp_path):
    return write_json(tmp_path / "snapshot.json", mast_and_hub())


def test_json_is_one_valid_plan_a_slot_with_its_time(snapshot_file):
    result = sliceplan("replay", snapshot_file, "-", "--json", stdin=trace(20, 20, 35))
    plans = [json.loads(line) for line in result.stdout.splitlines()]
    assert result.exit_code == 0
    assert [plan["time"] for plan in plans] == [f"2026-03-02T0{hour}:00:00Z" for hour in range(3)]
    for rate, plan in zip((20, 20, 35), plans, strict=True):
        change = {"ingresses": [{"node": "mast", "traffic_gbps": {"video": rate}}]}
        assert verify(apply_change(Snapshot.model_validate(mast_and_hub()), change), Plan.model_validate(plan))
    assert "3 valid" in result.stderr


def test_a_slot_with_no_plan_is_in_breach_and_the_last_plan_stays(snapshot_file, tmp_path):
    result = sliceplan("replay", snapshot_file, "-", "--plot", tmp_path / "day.svg", stdin=trace(20, 60, 20))
    assert result.exit_code == 3
    assert "2 valid, 1 infeasible" in result.stdout
    assert "1 slot after planning: 2026-03-02T01:00:00Z" in result.stdout
    assert "no plan was found for every flow's highest rate at once" in result.stdout
    assert "SLA in breach" in (tmp_path / "day.svg").read_text()


@pytest.mark.parametrize(
    ("flags", "text", "message"),
    [
        ([], trace(20).replace("video", "vidoe"), 'Did you mean "video"?'),
        ([], trace(20, -1), "line 3"),
        ([], HEADER, "no rows"),
        (["--learning-slots", 2], trace(20, 20), "--learning-slots: leaves no slot to count"),
        (["--totals", "/"], trace(20), "cannot be written"),
        (["--network", "n"], trace(20), "--url and --network go together"),
        (["--url", "localhost", "--network", "n"], trace(20), "--url: should be the service's address"),
    ],
)
def test_bad_input_is_refused_before_any_slot(snapshot_file, flags, text, message):
    result = sliceplan("replay", snapshot_file, "-", *flags, stdin=text)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr


def test_the_totals_are_written_although_nobody_reads_the_summary(snapshot_file, tmp_path):
    command = [SLICEPLAN, "replay", snapshot_file, "-", "-q", "--totals", tmp_path / "totals.csv"]
    unbuffered = os.environ | {"PYTHONUNBUFFERED": "1"}
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, env=unbuffered) as process:
        process.stdout.close()
        process.stdin.write(trace(20, 21))
    assert "\ntotal," in (tmp_path / "totals.csv").read_text()


def test_ctrl_c_sums_up_the_slots_so_far(snapshot_file, tmp_path):
    (tmp_path / "day.csv").write_text(trace(20, 21))
    command = [SLICEPLAN, "replay", snapshot_file, tmp_path / "day.csv", "--json", "--interval", "600"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        assert json.loads(process.stdout.readline())["replan"] == "cold"
        process.send_signal(signal.SIGINT)
        rest, summary = process.communicate(timeout=60)
    assert (process.returncode, rest) == (130, "")
    assert "1 slot, from" in summary


def test_the_summary_has_the_cost_in_its_unit_and_the_traffic_that_is_lost(tmp_path):
    snapshot = harbour(units={"cost": "$^$/h"})
    snapshot["nodes"].append({"id": "mast", "up": False})
    snapshot["ingresses"].append({"node": "mast", "capacity_gbps": 5, "traffic_gbps": {}})
    files = write_json(tmp_path / "snapshot.json", snapshot), "-", "--plot", tmp_path / "day.svg"
    result = sliceplan("replay", *files, "--time-limit", 1, stdin=trace(0, 3))
    assert result.exit_code == 0, result.stderr
    assert "8.400 $^$/h in every slot" in result.stdout
    assert "up to 3.000 Gb/s at ingresses that are down, in 1 slot" in result.stdout
    assert "traffic lost" in (tmp_path / "day.svg").read_text()


def test_the_summary_and_the_plot_set_the_cost_beside_the_baseline(tmp_path):
    """The hub needs 30 Gb/s for a rate of 20 and 50 for one of 45, at 0.08 each. Transit adds 0.01 for each Gb/s."""
    snapshot = mast_and_hub()
    snapshot["links"][0]["unit_cost"] = 0.01
    files = write_json(tmp_path / "snapshot.json", snapshot), "-", "--plot", tmp_path / "day.svg"
    result = sliceplan("replay", *files, "--replan", "cold", stdin=trace(20, 20, 45, 20, 20))
    lines = dict(re.findall(r"^  (\w+(?: \w+)?)  +(.+)$", result.stdout, re.MULTILINE))
    assert lines["Cost"].startswith("mean 2.970")
    assert lines["Sized once"] == "mean 4.250, from 4.200 to 4.450, for one plan that holds each flow's highest rate"
    assert lines["Baseline"].startswith("mean 4.250")
    assert lines["Saving"].startswith("No fair saving: replanning cost 30.1% less than the baseline, but breached")
    assert "Totals for 5 h, in cost units × h" in result.stdout
    assert re.search(r"All types +14.85 +21.25 +6.40 +30.1% +25.00% +0.00%", result.stdout)
    assert lines["Breaches"] == "video: 25.00% of flows (1 of 4)"
    assert lines["Flows moved"] == "none"
    assert lines["Slices changed"] == "mean 25.0% a slot, at most 50.0%"
    plot = (tmp_path / "day.svg").read_text()
    assert all(
        text in plot for text in ("No fair saving", "baseline: mean 4.25", "sized once: mean 4.25", "25.00% of video")
    )
    assert "slices changed" in plot


def test_learning_slots_are_left_out_of_the_summary_and_the_files(tmp_path):
    """Only the first slot needs 50 Gb/s. The others need 30, at 0.08 a day each."""
    snapshot = mast_and_hub(units={"cost": "EUR/day"}, traffic_types=[{"id": "=video", "max_latency_ms": 3}])
    snapshot["ingresses"][0]["traffic_gbps"] = {}
    files = "--totals", tmp_path / "totals.csv", "--report", tmp_path / "report.json"
    flags = "--json", "-q", "--replan", "cold", "--learning-slots", 1
    text = trace(45, 20, 20, 20).replace("video", "=video")
    result = sliceplan("replay", write_json(tmp_path / "snapshot.json", snapshot), "-", *files, *flags, stdin=text)
    assert len([json.loads(line) for line in result.stdout.splitlines()]) == 4
    assert "after 1 for learning" in result.stderr
    assert "Totals for 3 h, in EUR" in result.stderr
    video, total = csv.DictReader((tmp_path / "totals.csv").read_text().splitlines())
    assert (video["traffic_type"], video["flows"], total["row"], total["unit"]) == ("'=video", "3", "total", "EUR")
    assert (total["cost"], total["baseline_cost"], total["saved"]) == ("0.3", "0.3", "0")
    report = json.loads((tmp_path / "report.json").read_text())
    assert (report["trace_slots"], len(report["slots"]), report["saving"]) == (4, 3, pytest.approx(0))


def test_a_breach_risk_has_peaks_forecast_that_narrow_as_the_traffic_proves_steady(tmp_path):
    snapshot = mast_and_hub(traffic_types=[{"id": "video", "max_latency_ms": 3, "breach_risk": 0.05}])
    file, rates = write_json(tmp_path / "snapshot.json", snapshot), [10 + slot % 3 / 10 for slot in range(12)]
    result = sliceplan("replay", file, "-", "--json", "--algorithm", "greedy", stdin=trace(*rates))
    flows = [json.loads(line)["flows"][0] for line in result.stdout.splitlines()]
    assert [flow["rate_gbps"] for flow in flows] == rates
    assert max(rates) < flows[-1]["reserved_gbps"] < 15 < 20 < flows[0]["reserved_gbps"]
    assert "0.00% of flows (0 of 11), for a breach risk of 5%" in result.stderr
    alone = sliceplan("plan", file, "--json", "--algorithm", "greedy")
    assert "no headroom is kept for a rise in video: a breach_risk needs a history" in alone.stderr
    assert "peak_gbps" not in alone.stdout
