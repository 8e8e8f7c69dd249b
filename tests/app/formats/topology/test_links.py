"""Bundles, parallel links and their waypoints."""

import json
from itertools import permutations

import pytest

from solver import Options, Snapshot, solve
from solver.model.change import apply_change
from solver.model.errors import InputError, parse
from tests.app.formats.field import field_text
from tests.app.formats.topology.sources import imported

HEADER = "source,target,bandwidth_gbps,delay_ms,srlg,up,directed\n"
FIBRES = HEADER + "cell,hub,10,0.1,north\ncell,hub,10,0.1,south"


def planned(links, **options):
    snapshot, _ = imported(links, field_text("one-flow.csv"), hosts="hub", sla="control=5", **options)
    return solve(Snapshot.model_validate(snapshot), Options(algorithm="greedy"))


def summary(link):
    words = [link["source"] + (" > " if link.get("directed") else " - ") + link["target"]]
    words += [f"{link[name]:g}" for name in ("bandwidth_gbps", "delay_ms") if name in link]
    return " ".join(words + link.get("risks", []) + ["down"] * ("up" in link))


def test_a_fibre_beside_a_satellite_link_carries_the_flow():
    [flow] = planned(field_text("parallel-slow-link.csv")).flows
    assert flow.pieces[0].path == ["cell", "hub"]
    assert flow.link_latency_ms == pytest.approx(0.1 + 1 / 9.5)


def test_two_diverse_fibres_back_each_other():
    [flow] = planned(FIBRES, protected="yes").flows
    [piece] = flow.pieces
    paths = sorted([piece.path, *(backup.path for backup in piece.backups)])
    assert paths == [["cell", "cell~hub~2", "hub"], ["cell", "hub"]]
    assert [failure.node for failure in flow.exposed_to] == ["hub"]


def test_a_link_through_a_waypoint_is_as_quick_and_as_dear_as_it_would_be_alone():
    header, slow = "source,target,bandwidth_gbps,delay_ms,up,unit_cost\n", "cell,hub,2,1,yes,"
    alone, beside = (planned(header + rows, link_cost=3) for rows in (slow, slow + "\ncell,hub,10,0.1,no,"))
    assert beside.flows[0].pieces[0].path == ["cell", "cell~hub~2", "hub"]
    assert beside.flows[0].link_latency_ms == pytest.approx(alone.flows[0].link_latency_ms, rel=1e-3)
    assert beside.transit_cost == alone.transit_cost == 1.5


SECOND = "a~b~2 - b 10000"
LINKS = {
    "a bundle": ("a,b,10,1,x\nb,a,2.5,1,x\nb,c,1", "a - b 12.5 1 x, b - c 1"),
    "a dead member": ("a,b,10,1,,no\na,b,4,1", "a - b 4 1"),
    "a dead bundle": ("a,b,10,1,,no\na,b,4,1,,no", "a - b 14 1 down"),
    "the quicker is down": ("a,b,10,2\na,b,4,1,,no", f"a - b 4 1 down, a - a~b~2 10 2, {SECOND}"),
    "the slower is down": ("a,b,10,2,,no\na,b,4,1", f"a - b 4 1, a - a~b~2 10 2 down, {SECOND}"),
    "a bundle beside a link": ("a,b,5,2\na,b,4,1\na,b,5,2", f"a - b 4 1, a - a~b~2 10 2, {SECOND}"),
    "each direction a row": (
        "a,b,10,1,x\na,b,10,1,y\nb,a,10,1,y\nb,a,10,1,x",
        f"a - b 10 1 x, a - a~b~2 10 1 y, {SECOND}",
    ),
    "risks on one direction": (
        "a,b,10,1,x\na,b,10,1,y\nb,a,10,1\nb,a,10,1",
        f"a - b 10 1 x, a - a~b~2 10 1 y, {SECOND}",
    ),
    "two ducts, from either end": ("a,b,10,1,x\nb,a,10,1,y", f"a - b 10 1 x, a - a~b~2 10 1 y, {SECOND}"),
    "each direction its own risk": ("a,b,1,1,w\nb,a,1,1,x\nb,c,1,1,y\nc,b,1,1,z", "a - b 1 1 w x, b - c 1 1 y z"),
    "directions pair by risk": (
        "a,b,10,1,x,,yes\na,b,10,2,y,,yes\nb,a,10,4,x,,yes\nb,a,10,3,y,,yes",
        f"a > b 10 1 x, b > a 10 4 x, a > a~b~2 10 2 y, a~b~2 > a 10 3 y, {SECOND}",
    ),
    "one-way beside two-way": ("a,b,4,1\nb,a,10,2,,,yes", "a - b 4 1, a~b~2 > a 10 2, b > a~b~2 10000"),
    "a name that is taken": (
        "a,b,10,1\na,b,10,2\nb,a~b~2,1",
        "a - b 10 1, a - a~b~2~1 10 2, a~b~2~1 - b 10000, b - a~b~2 1",
    ),
}


@pytest.mark.parametrize("name", LINKS)
def test_only_a_true_bundle_is_merged(name):
    rows, links = LINKS[name]
    assert ", ".join(map(summary, imported(HEADER + rows)[0]["links"])) == links


def test_a_status_of_down_thins_a_bundle_whose_members_keep_their_names():
    rows = [("a", "b", 10, "C1", "Up"), ("a", "b", 10, "C2", "Down")]
    titles = "source", "target", "bw", "Circuit ID", "Status"
    table = "\n".join(",".join(map(str, row)) for row in (titles, *rows))
    for source in table, json.dumps({"links": [dict(zip(titles, row, strict=True)) for row in rows]}):
        snapshot, notes = imported(source)
        members = [{"id": "C1", "bandwidth_gbps": 10}, {"id": "C2", "bandwidth_gbps": 10, "up": False}]
        assert snapshot["links"] == [{"source": "a", "target": "b", "bandwidth_gbps": 10, "members": members}]
        assert ("Merged 1 parallel link" in notes, "Lowered the bandwidth of 1 bundle" in notes) == (True, True)


def test_the_order_of_the_rows_changes_nothing_even_where_two_pairs_want_one_name():
    rows, results = ["a~b,c,1,1,x", "a~b,c,1,1,y", "a,b~c,1,1\na,b~c,2,3"], set()
    for order in permutations(rows):
        snapshot, _ = imported(HEADER + "\n".join(order))
        results.add(tuple(sorted(map(json.dumps, snapshot["links"] + snapshot["nodes"]))))
    assert (len(results), [node["id"] for node in snapshot["nodes"]]) == (1, ["a~b~c~2", "a~b~c~2~1"])


def test_a_waypoint_lies_beside_its_link_also_across_the_date_line_and_its_id_fits():
    one, other = "x" * 128, "y" * 128
    nodes = f"node,lat,lon\n{one},0,179\n{other},0,-177"
    snapshot, notes = imported(HEADER + "".join(f"{one},{other},1,{ms}\n" for ms in (1, 2, 3)), nodes=nodes)
    assert [(node["latitude"], node["longitude"]) for node in snapshot["nodes"][2:]] == [(0.6, -179), (-0.6, -179)]
    assert "Kept 2 parallel links apart" in notes


def test_no_default_makes_a_waypoint_a_host_or_an_ingress():
    snapshot, notes = imported(FIBRES, levels="4,8", sample_traffic=2)
    assert snapshot["nodes"] == [{"id": "cell~hub~2", "waypoint": True, "levels_gbps": []}]
    assert (snapshot["compute"]["budget_gbps"], "compute at 2 of 2 nodes" in notes) == (16, True)
    assert imported(FIBRES)[0]["compute"]["levels_gbps"] == [3, 4, 5]
    for options, message in ({"sample_traffic": 3}, "only 2 nodes"), ({"hosts": "cell~hub~2"}, "unknown node"):
        with pytest.raises(InputError, match=message):
            imported(json.dumps(snapshot), **options)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"nodes": [{"id": "cell~hub~2", "levels_gbps": None}]}, "is a waypoint, which has no edge cloud"),
        ({"ingresses": [{"node": "cell~hub~2", "capacity_gbps": 1, "traffic_gbps": {}}]}, "where no traffic enters"),
        ({"links": [{"source": "cell", "target": "hub", "adjacency_sids": {"x": 99}}]}, "not one of its ends"),
        ({"links": [{"source": "cell", "target": "hub", "members": [{"id": 1, "bandwidth_gbps": 1}] * 2}]}, "same id"),
    ],
)
def test_a_change_that_makes_no_sense_of_a_parallel_link_is_refused(change, message):
    with pytest.raises(InputError, match=message):
        apply_change(Snapshot.model_validate(imported(FIBRES)[0]), change)


def test_a_snapshot_with_a_second_link_is_told_of_waypoints():
    snapshot, _ = imported(HEADER + "a,b,1")
    with pytest.raises(InputError, match=r'duplicate of links\[0\].*"waypoint": true'):
        parse(Snapshot, snapshot | {"links": snapshot["links"] * 2})


def test_no_fix_puts_compute_on_a_waypoint():
    rows, traffic = "cell,hub,0.1,0.1,x\ncell,hub,10,0.2,y", field_text("one-flow.csv")
    snapshot, _ = imported(HEADER + rows, traffic, hosts="hub", levels="0.1", sla="control=5")
    snapshot = Snapshot.model_validate(snapshot)
    fixes = solve(snapshot, Options(algorithm="greedy")).diagnosis.fixes
    raised = {node["id"] for fix in fixes for node in fix.change.get("nodes", ())}
    assert raised
    assert raised <= {"cell", "hub"}


@pytest.mark.parametrize("table", ["source,target,bandwidth\na,b,10GB", "source,target,Bandwidth (GB)\na,b,10"])
def test_a_links_speed_may_be_written_with_a_capital_b(table):
    assert imported(table)[0]["links"][0]["bandwidth_gbps"] == 10
