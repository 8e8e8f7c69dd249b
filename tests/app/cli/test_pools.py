"""Pools in a plan's tables and in its CSV."""

import csv
import re

import pytest

from app.cli.report import report
from app.formats.export import export
from solver import Options, Snapshot, solve
from tests.samples import town


@pytest.fixture(scope="module")
def planned():
    """Video is pooled, and control is not."""
    document = town()
    for kind in document["traffic_types"]:
        kind["pooled"] = kind["id"] == "video"
    snapshot = Snapshot.model_validate(document)
    return snapshot, solve(snapshot, Options(time_limit_s=2))


def test_the_tables_give_each_pool_and_no_part_of_one(planned):
    text = report(*planned)
    for (node, kind), size in planned[1].pools().items():
        assert float(re.search(rf"^ +{node} +{kind} +\d +([\d.]+) ", text, re.MULTILINE)[1]) == pytest.approx(
            size, 1e-3
        )
    assert re.search(r"video .* \d\S* +pool ", text)
    assert not re.search(r"control .* \d\S* +pool ", text)


def test_the_csv_has_the_pool_beside_each_of_its_parts(planned):
    rows = list(csv.DictReader(export("csv", *planned).splitlines()))
    assert {row["traffic_type"] for row in rows if row["pool_gbps"]} == {"video"}
    for row in (row for row in rows if row["pool_gbps"]):
        parts = [other["compute_gbps"] for other in rows if other["pool_gbps"] and other["node"] == row["node"]]
        assert float(row["pool_gbps"]) == pytest.approx(sum(map(float, parts)))
