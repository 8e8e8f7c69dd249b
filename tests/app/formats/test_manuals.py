"""The page on files: its examples are read as it says, and it names every column of the exports."""

import json
from pathlib import Path

from app.formats import purchases
from app.formats.flow_table import COLUMNS
from app.formats.prices import read_price_list
from app.formats.topology.entry import File
from app.formats.trace import read_trace
from app.studies.generate.sites import network_for_sites
from solver import Snapshot
from tests.app.formats.topology.sources import imported
from tests.manual import blocks

ROOT = Path(__file__).parents[3]
PAGE = (ROOT / "docs/reference/files.md").read_text()


def examples(heading):
    section = PAGE.partition(f"\n## {heading}\n")[2].partition("\n## ")[0]
    return blocks(section, "csv")


def test_the_tables_of_links_nodes_and_traffic_make_a_snapshot_that_the_traces_fit():
    [links], [nodes], [traffic] = map(examples, ("Tables of links", "Tables of nodes", "Traffic"))
    document, notes = imported(links, traffic, nodes)
    assert "warning" not in notes
    snapshot = Snapshot.model_validate(document)
    in_rows, in_columns, by_type = (read_trace(text.encode(), snapshot) for text in examples("Traces"))
    assert [slot.rates for slot in in_rows] == [{"mast": {"video": 1.5}}, {"mast": {"video": 1.8}}]
    assert [slot.rates for slot in in_columns] == [{"mast": {"video": 1.5, "control": 0.05}}]
    assert by_type == in_columns


def test_the_table_of_sites_makes_a_snapshot():
    [sites] = examples("Tables of sites")
    snapshot = network_for_sites(File("sites.csv", sites.encode()))
    assert snapshot.flow_rates() == {("harbour", "video"): 0.55, ("harbour", "control"): 0.008}


def test_shared_risks_and_parallel_links_come_out_as_the_page_says():
    [risks], [parallel] = map(examples, ("Shared risks", "Parallel links"))
    assert [link["risks"] for link in imported(risks)[0]["links"]] == [["101", "102", "duct-7"], ["101"]]
    for link in imported(parallel)[0]["links"]:
        row = f"| `{link['source']}` – `{link['target']}` | {link['bandwidth_gbps']:g} | {link.get('delay_ms', 0):g} |"
        assert row in PAGE


def test_the_counters_give_the_rates_that_the_page_works_out():
    [counters] = examples("Counters")
    slots = read_trace(counters.encode(), traffic_type="video")
    assert [slot.rates["mast"]["video"] for slot in slots] == [0.002, 0.003]


def test_the_price_list_fits_the_operators_network():
    [prices] = examples("Price lists")
    snapshot = Snapshot.model_validate(json.loads((ROOT / "examples/operator.json").read_text()))
    assert [upgrade.cost for upgrade in read_price_list(prices.encode(), snapshot)] == [
        4500,
        12000,
        38000,
        22000,
        31000,
    ]


def test_every_column_of_the_exports_is_documented():
    columns = (*COLUMNS, *purchases.PURCHASE_COLUMNS, *purchases.LIMIT_COLUMNS)
    assert [column for column in columns if f"`{column}`" not in PAGE] == []
