"""What a pull makes of the series of bundles and parallel links."""

import json

import pytest

from solver import Snapshot
from solver.model.change import apply_change
from tests.app.formats.topology.sources import imported
from tests.command import sliceplan, write_json
from tests.peers import flow, source, vector

LINKS = """source,target,bandwidth_gbps,delay_ms,circuit
cell,hub,10,0.1,fibre
cell,hub,2,1,radio
hub,core,10,1,x1
hub,core,10,1,x2
hub,core,40,1,x3
core,far,5,1,
"""
DOCUMENT, _ = imported(LINKS, "ingress,traffic_type,rate_gbps\ncell,video,0.5", hosts="hub", sla="video=9")
QUERY = {"query": "link_up", "source_label": "a", "target_label": "b", "member_label": "circuit"}
WHOLE = {"cell hub": 10, "cell cell~hub~2": 2, "cell~hub~2 hub": 2000, "hub core": 60, "core far": 5}


def answer(series):
    """Each of `series` is its two ends, its circuit and its value."""
    rows = (each.split() for each in series.split(", "))
    links = vector(*(({"a": a, "b": b, "circuit": circuit}, int(value)) for a, b, circuit, value in rows))
    return lambda request: links if request.parameters["query"] == "link_up" else vector(flow("cell", "video", 0.5))


def differences(links):
    now = {f"{link['source']} {link['target']}": link.get("up", True) and link["bandwidth_gbps"] for link in links}
    return {name: gbps for name, gbps in now.items() if gbps != WHOLE[name]}


STORIES = {
    "a member dies and returns": [
        ("hub core x1 0, hub core x3 1, core hub x1 1", {"hub core": 50}, ""),
        ("hub core x3 0", {"hub core": 10}, ""),
        ("hub core x2 0", {"hub core": 0}, ""),
        ("hub core x1 1, hub core x2 1, hub core x3 1", {}, ""),
    ],
    "series that name no member": [
        ("hub core p 0, hub core q 1, hub core r 1, core hub s 1, core hub t 0, core hub u 1", {"hub core": 20}, ""),
        ("hub core lag 1", {"hub core": 20}, ""),
        ("hub core p 1, hub core q 1, hub core r 1", {}, ""),
        ("hub core lag 0", {"hub core": 0}, "Give a series for each member"),
    ],
    "replicas repeat a series": [
        (", ".join(["hub core p 0, hub core q 1, hub core r 1"] * 2), {"hub core": 20}, ""),
    ],
    "parallel links": [
        ("hub cell radio 0, cell hub fibre 1", {"cell cell~hub~2": 0}, ""),
        ("cell hub radio 1, cell hub other 0", {"cell hub": 0}, ""),
        ("cell hub p 1, cell hub q 0", {"cell hub": 0}, "does not say which it is"),
        ("cell hub p 1", {"cell hub": 0}, "does not say which it is"),
        ("cell hub p 1, cell hub q 1", {}, "no series says which it is"),
        ("cell hub p 1, cell cell~hub~2 q 0", {"cell cell~hub~2": 0}, ""),
    ],
    "a link that lists no members": [("core far p 0, core far q 1", {"core far": 0}, 'list its "members"')],
}


@pytest.mark.parametrize("name", STORIES)
def test_each_series_acts_on_its_own_circuit(name, peer, tmp_path):
    snapshot = Snapshot.model_validate(DOCUMENT)
    for series, expected, note in STORIES[name]:
        peer.answer, file = answer(series), write_json(tmp_path / "snapshot.json", snapshot.to_dict())
        result = sliceplan("pull", file, "-", stdin=json.dumps(source(peer.url, links=QUERY)))
        snapshot = apply_change(snapshot, json.loads(result.stdout))
        assert differences(snapshot.to_dict()["links"]) == expected, series
        assert note in result.stderr if note else not result.stderr


def test_the_service_finds_a_parallel_link_by_its_real_ends(service, peer):
    net = f"/v1/networks/{service.planned(DOCUMENT)}"
    peer.answer = answer("cell hub radio 0, hub core x3 0")
    change = service.post(f"{net}/source/preview", json=source(peer.url, links=QUERY)).json()["change"]
    assert service.post(f"{net}/telemetry", json=change).is_success
    assert differences(service.read(f"{net}/snapshot")["links"]) == {"cell cell~hub~2": 0, "hub core": 20}
    marked = service.post(f"{net}/telemetry", json={"nodes": [{"id": "cell", "waypoint": True}]})
    assert (marked.status_code, "where no traffic enters" in marked.text) == (422, True)
    service.delete(net)
