import csv
import io
import json

import pytest

from tests.command import sliceplan
from tests.solver.failover.networks import down, two_sites
from tests.solver.judging import changed
from tests.solver.protection.networks import ring

SPUR = {
    "links": [{"source": "farm", "target": "cell0", "bandwidth_gbps": 20}],
    "ingresses": [{"node": "farm", "capacity_gbps": 5, "traffic_gbps": {"control": 0.1}}],
    "pins": [{"ingress": name, "traffic_type": "video", "nodes": ["west"]} for name in ("cell0", "cell1")],
    "nodes": [{"id": "east", "unit_cost": 3}],
}


def printed(*flags):
    return sliceplan("plan", "-", "--time-limit", 120, *flags, stdin=json.dumps(changed(ring(2), SPUR))).stdout


def test_the_tables_show_exposed_flows_standby_nodes_and_backups():
    text = " ".join(printed().split())
    assert "of 3 protected flows, 2 can survive any single failure, and 1 can be cut" in text
    assert "Cut by the failure of farm control 0.1000 node cell0, link cell0 - farm" in text
    assert "Unavoidable Cause 1 farm proven The failure cuts it off from every host." in text
    assert 'Cure 1 farm Add a second link from "farm", such as 20 Gb/s to "gate-a"' in text
    assert "no plan with the same protection" in text
    assert "Pieces that it serves east 4 3 none" in text
    assert "cell0 control west 1 cell0 > gate-a > east" in text


def test_the_csv_has_backups_and_exposure_and_its_costs_include_the_standby():
    rows = list(csv.DictReader(io.StringIO(printed("--format", "csv"))))
    assert rows[0]["backups"].startswith("cell0 > gate-a > east | cell0 > cell1 > gate-b > ")
    assert {row["exposed_to"] for row in rows} == {"", "node cell0 | link cell0 - farm"}
    assert {(row["unavoidable"], row["exposure_reasons"]) for row in rows} == {("", ""), ("proven", "unreachable")}
    assert (rows[-1]["ingress"], rows[-1]["node"], rows[-1]["compute_cost"]) == ("", "east", "13")
    assert sum(float(row["compute_cost"]) for row in rows) == pytest.approx(18)


def test_generate_protects_the_types_with_the_tightest_slas():
    kinds = json.loads(sliceplan("generate", "--topology", "operator", "--cells", 20, "--protected", 2).stdout)
    assert [kind["id"] for kind in kinds["traffic_types"] if kind.get("protected")] == ["control", "xr"]


def test_a_plan_that_is_cheaper_for_protecting_less_says_so_under_its_cost(tmp_path):
    (previous := tmp_path / "plan.json").write_text(
        sliceplan("plan", "-", "--json", stdin=json.dumps(two_sites())).stdout
    )
    later = json.dumps(changed(two_sites(), down("far")))
    text = " ".join(sliceplan("plan", "-", "--previous", previous, stdin=later).stdout.split())
    assert "Cost 40.00 The lower cost is no plain saving, as protection is lost: 1 flow is newly exposed" in text
    assert "warning: The lower cost" in sliceplan("plan", "-", "--previous", previous, "--json", stdin=later).stderr
