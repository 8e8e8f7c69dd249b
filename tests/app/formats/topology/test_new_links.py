"""`import --links`, which replaces a snapshot's links and keeps all else."""

import json

import pytest

from app.formats.topology.entry import File, import_network
from app.formats.topology.options import ImportOptions
from solver.model.errors import InputError

SNAPSHOT = {
    "nodes": [
        {"id": "mast-1", "levels_gbps": [], "name": "Harbour", "latitude": 48.0, "longitude": 16.0},
        {"id": "mast-2", "levels_gbps": []},
        {"id": "mast-1~hub~2", "levels_gbps": [], "waypoint": True},
    ],
    "links": [
        {"source": "mast-1", "target": "hub", "bandwidth_gbps": 1, "risks": ["duct"]},
        {"source": "mast-1", "target": "mast-1~hub~2", "bandwidth_gbps": 1},
        {"source": "mast-1~hub~2", "target": "hub", "bandwidth_gbps": 1000},
        {"source": "mast-2", "target": "hub", "bandwidth_gbps": 1},
        {"source": "hub", "target": "cloud", "bandwidth_gbps": 1},
    ],
    "traffic_types": [{"id": "video", "max_latency_ms": 20, "pooled": True}],
    "ingresses": [
        {"node": "mast-1", "capacity_gbps": 2, "traffic_gbps": {"video": 0.5}, "peak_gbps": {"video": 0.7}},
        {"node": "mast-2", "capacity_gbps": 3, "traffic_gbps": {"video": 0.2}},
    ],
    "compute": {"levels_gbps": [4, 8], "unit_cost": 100},
    "units": {"cost": "EUR/month"},
    "pins": [{"ingress": "mast-1", "traffic_type": "video", "nodes": ["hub"]}],
}
LINKS = "source,target,bandwidth\nmast-1,hub,10G\nmast-2,hub,10G\nhub,cloud,100G\n"


def relinked(links, nodes=None, source=None):
    notes, files = [], [File("old.json", (source or json.dumps(SNAPSHOT)).encode())]
    nodes_file = nodes and File("nodes.csv", nodes.encode())
    snapshot = import_network(files, ImportOptions(), None, notes.append, nodes_file, File("new.csv", links.encode()))
    return snapshot.to_dict(), "\n".join(notes)


def test_only_the_links_and_waypoints_change():
    document, notes = relinked(LINKS)
    assert [link["bandwidth_gbps"] for link in document["links"]] == [10, 10, 100]
    assert document == SNAPSHOT | {"nodes": SNAPSHOT["nodes"][:2], "links": document["links"]}
    assert "warning: the old links had shared risks" in notes


def test_parallel_links_get_waypoints_of_their_own():
    document, _ = relinked("source,target,bandwidth,delay\nmast-1,hub,1,1\nmast-2,hub,1,1\nmast-2,hub,1,9\n")
    assert [node["id"] for node in document["nodes"] if node.get("waypoint")] == ["hub~mast-2~2"]


def test_a_new_node_has_no_compute_and_is_not_taken_for_a_slip():
    document, notes = relinked(LINKS + "mast-1,mast-3,10G\nmast-3,hub,10G\n")
    assert document["nodes"][-1] == {"id": "mast-3", "levels_gbps": []}
    assert 'Added 1 node with no compute: "mast-3"' in notes
    assert "Did you mean" not in notes


def test_a_table_of_nodes_can_equip_and_place_a_new_node():
    document, notes = relinked(LINKS + "mast-1,pop,10G\n", "node,levels_gbps,latitude,longitude\npop,16,49,16")
    assert document["nodes"][-1]["levels_gbps"] == [16]
    assert document["links"][-1]["delay_ms"] == pytest.approx(111.2 * 0.005, rel=1e-3)
    assert "no compute" not in notes


def test_a_node_may_be_called_by_its_name():
    assert relinked(LINKS.replace("mast-1", "Harbour"))[0] == relinked(LINKS)[0]


@pytest.mark.parametrize(
    ("links", "warning"),
    [
        (LINKS + "mast-1,HUB,1G\nmast-2,HUB,1G", '"HUB", at line 5 of the links, is a new node. Did you mean "hub"?'),
        (LINKS + "mast-1,cluod,1G", 'Did you mean "cloud"?'),
        (LINKS.replace("hub,cloud,100G", ""), 'warning: no link reaches 1 node: "cloud".'),
    ],
)
def test_a_likely_slip_gets_a_warning(links, warning):
    assert warning in relinked(links)[1]


@pytest.mark.parametrize(
    ("links", "source", "message"),
    [
        (LINKS.replace("mast-2,hub,10G", ""), None, 'new.csv: no link reaches 1 node with traffic: "mast-2". Add'),
        (LINKS.replace("mast-2", "msat-2"), None, 'If "msat-2" at line 3 means "mast-2", correct it.'),
        ("source,target,bandwidth,unit_cost\nmast-1,hub,1,€2/h", None, "is by the month, but other prices are by the"),
        (LINKS, LINKS, "--links replaces the links of a snapshot"),
    ],
)
def test_a_table_that_does_not_fit_is_refused(links, source, message):
    with pytest.raises(InputError) as refusal:
        relinked(links, source=source)
    assert message in str(refusal.value)


def test_a_cap_that_the_new_links_inherit_is_told():
    capped = json.dumps(SNAPSHOT | {"max_utilisation": {"links": 0.75}})
    assert "a link may be 75% full" in relinked(LINKS, source=capped)[1]
    assert "% full" not in relinked(LINKS)[1]
