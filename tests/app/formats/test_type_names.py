"""A table of traffic may name the network's types in its own way, in a column or in its titles."""

import json

import pytest

from app.formats.trace import read_trace
from solver import Snapshot
from solver.model.errors import InputError
from tests.app.formats.topology.sources import imported

TIME = "2026-03-02 16:00"
RATES = {"mast": {"mbb": 0.4, "private_5g": 0.05}}


def network(*kinds):
    return {
        "links": [{"source": "mast", "target": "hub", "bandwidth_gbps": 10}],
        "traffic_types": [{"id": kind, "max_latency_ms": 20} for kind in kinds or RATES["mast"]],
        "ingresses": [{"node": node, "capacity_gbps": 2, "traffic_gbps": {}} for node in ("mast", "hub")],
        "compute": {"levels_gbps": [4], "unit_cost": 1},
    }


def read(text, *kinds, **options):
    notes = []
    slots = read_trace(text.encode(), Snapshot.model_validate(network(*kinds)), report=notes.append, **options)
    return slots[0].rates, "\n".join(notes)


TRACES = [
    f"time,site,traffic_type,rate\n{TIME},mast,MBB,0.4\n{TIME},mast,Private 5G,0.05",
    f"Timestamp,Site ID,Service,Throughput (Mbps)\n{TIME},mast,MBB,400\n{TIME},mast,Private-5G,50",
    f"Timestamp,Site ID,MBB (Mbps),Private 5G (Mbps)\n{TIME},mast,400,50\n{TIME},hub,,",
    f"time,site,mbb_mbps,private_5g_mbps\n{TIME},mast,400,50",
    f"time,site,sector,MBB traffic (Mb/s),Private 5G traffic (Mb/s)\n{TIME},mast,1,300,50\n{TIME},mast,2,100,",
    f"time,site,MBB (MB),Private 5G (MB)\n{TIME},mast,45000,5625\n2026-03-02 16:15,mast,900,90",
]


@pytest.mark.parametrize("text", [*TRACES, f"time,mast - MBB,mast - Private 5G\n{TIME},0.4,0.05"])
def test_a_trace_finds_the_snapshots_types(text):
    rates, notes = read(text)
    assert rates == RATES
    assert "warning" not in notes
    assert "no count" not in notes


@pytest.mark.parametrize("text", TRACES)
def test_traffic_for_a_snapshot_finds_its_types_and_adds_none(text):
    document, _ = imported(json.dumps(network()), text)
    assert {ingress["node"]: ingress["traffic_gbps"] for ingress in document["ingresses"]} == RATES
    assert len(document["traffic_types"]) == 2


def test_another_spelling_is_reported_and_refused_if_two_types_share_it():
    assert 'Read "MBB" as the traffic type "mbb".' in read(TRACES[0])[1]
    with pytest.raises(InputError, match='unknown traffic type "MBB"'):
        read(TRACES[0], "mbb", "Mbb", "private_5g")


def test_a_column_for_an_unknown_type_gets_a_warning_and_two_for_one_type_are_refused():
    rates, notes = read(f"time,site,MBB (Mbps),IoT (Mbps),Total (Mbps),Private 5G (%)\n{TIME},mast,400,1,401,7")
    assert rates == {"mast": {"mbb": 0.4}}
    assert [note for note in notes.split("\n") if "warning" in note] == [
        'warning: "IoT (Mbps)" was not read, as the network has no such traffic type.'
    ]
    with pytest.raises(InputError, match='could both be "mbb"'):
        read(f"time,site,MBB mean (Mbps),MBB peak (Mbps)\n{TIME},mast,400,500")


def test_a_chosen_column_is_the_only_one_read():
    assert read(TRACES[2], column="MBB (Mbps)", traffic_type="MBB")[0] == {"mast": {"mbb": 0.4}}


def test_a_service_that_names_an_exporter_is_no_traffic_type():
    text = f"time,site,job,service,rate\n{TIME},mast,ran,ran-exporter,0.4"
    assert read(text, "mbb")[0] == {"mast": {"mbb": 0.4}}
    assert imported(json.dumps(network()), text)[0]["ingresses"][0]["traffic_gbps"] == {"traffic": 0.4}
