import json

import pytest

from app.api.examples import EXAMPLES
from tests.command import sliceplan, write_json
from tests.samples import harbour, mast_and_hub

LATENCY = 1 / 30 + 1 / 80 + 0.02 + 1 / 10
PLAN = {
    "status": "feasible",
    "objective": LATENCY + 0.24,
    "total_latency_ms": LATENCY,
    "cost": 2.4,
    "nodes": [{"id": "hub", "capacity_gbps": 30}],
    "flows": [
        {
            "ingress": "mast",
            "traffic_type": "video",
            "rate_gbps": 20,
            "slice_gbps": 50,
            "latency_ms": LATENCY,
            "pieces": [{"node": "hub", "share": 1, "compute_gbps": 30, "path": ["mast", "hub"]}],
        }
    ],
}


@pytest.fixture
def verify_at(tmp_path):
    def run(rate, *flags):
        ingress = {"node": "mast", "capacity_gbps": 50, "traffic_gbps": {"video": rate}}
        snapshot = write_json(tmp_path / "snapshot.json", mast_and_hub(ingresses=[ingress]))
        return sliceplan("verify", snapshot, "-", *flags, stdin=json.dumps(PLAN))

    return run


def test_a_valid_plan_is_confirmed_with_its_objective(verify_at):
    result = verify_at(20)
    assert (result.exit_code, result.stdout) == (0, "The plan is valid. Its objective is 0.405833.\n")


def test_with_no_weight_the_cost_is_told_and_so_is_lost_traffic(tmp_path):
    snapshot = harbour()
    snapshot["nodes"].append({"id": "pier", "up": False})
    snapshot["ingresses"].append({"node": "pier", "capacity_gbps": 5, "traffic_gbps": {"video": 2.05}})
    arguments = "verify", write_json(tmp_path / "snapshot.json", snapshot), "-"
    as_text, as_json = (sliceplan(*arguments, *flags, stdin=json.dumps(EXAMPLES["Plan"])) for flags in ([], ["--json"]))
    assert as_text.stdout.splitlines() == [
        "The plan is valid. Its cost is 8.400 EUR/h.",
        "Lost, whatever the plan: 2.050 Gb/s, 50.0% of the traffic, at 1 ingress that is down.",
    ]
    assert json.loads(as_json.stdout)["lost_gbps"] == 2.05


def test_a_broken_sla_is_named_and_exits_with_1(verify_at):
    result = verify_at(29.9)
    assert result.exit_code == 1
    assert "breaks the SLA of 3 ms" in result.stdout
    assert "still meet" not in result.stdout


def test_stale_figures_are_told_apart_from_a_broken_sla(verify_at):
    assert "still meet every SLA" in verify_at(21).stdout
    verdict = json.loads(verify_at(21, "--json").stdout)
    assert (verdict["valid"], verdict["meets_sla"]) == (False, True)


@pytest.mark.parametrize(
    ("files", "message"),
    [
        (["-", "-"], "only one file can be read from standard input"),
        (["missing.json", "-"], "missing.json: cannot be read: No such file"),
        ([".", "-"], ".: cannot be read: Is a directory"),
        (["/dev/zero", "-"], "larger than the limit of 32 MiB"),
        (["-", "missing.json"], 'standard input: status: unknown field "status"'),
    ],
)
def test_a_bad_file_is_named_and_exits_with_2(files, message):
    result = sliceplan("verify", *files, stdin=json.dumps(PLAN))
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr
