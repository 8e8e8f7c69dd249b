import json

import pytest

from solver.model.errors import InputError
from tests.app.formats.topology.sources import GML, imported
from tests.samples import mast_and_hub

HEADER = "source,target,bandwidth_gbps,delay_ms\n"


def test_a_link_from_a_node_to_itself_is_left_out():
    snapshot, notes = imported(HEADER + "b,c,1,0\nc,c,1,0")
    assert snapshot["links"] == [{"source": "b", "target": "c", "bandwidth_gbps": 1}]
    assert "Left out 1 link from a node to itself" in notes


def test_a_table_that_lists_every_link_both_ways_is_not_doubled():
    snapshot, notes = imported(HEADER + "a,b,10,\nb,a,10,\nb,c,4,\nc,b,1,")
    assert snapshot["links"] == [
        {"source": "a", "target": "b", "bandwidth_gbps": 10},
        {"source": "b", "target": "c", "bandwidth_gbps": 4, "directed": True},
        {"source": "c", "target": "b", "bandwidth_gbps": 1, "directed": True},
    ]
    assert "each row is one direction" in notes


def test_repeated_labels_stay_apart_even_from_a_label_that_looks_like_the_cure():
    source = GML.replace("Z&#252;rich", "Bern").replace("Genève", "Bern-1")
    snapshot, notes = imported(source)
    assert [(node["id"], node.get("name")) for node in snapshot["nodes"]] == [
        ("Bern-0", "Bern"),
        ("Bern-1-1", "Bern"),
        ("Bern-1", None),
    ]
    assert "Kept 2 nodes with a repeated label apart" in notes


def test_ids_that_mean_something_are_kept_beside_their_labels():
    source = '{"nodes": [{"id": "zrh", "label": "Zürich"}, {"id": "spare"}], "links": []}'
    snapshot, notes = imported(source)
    assert snapshot["nodes"] == [{"id": "zrh", "name": "Zürich"}, {"id": "spare"}]
    assert 'in 2 parts. No link joins the largest to "spare"' in notes


def test_a_snapshots_own_settings_pass_through():
    nodes = [{"id": "a", "levels_gbps": [], "transit": False}, {"id": "b", "levels_gbps": [5, 8], "unit_cost": 2.5}]
    as_text = [{"id": "a", "levels_gbps": "0", "transit": "no"}, {"id": "b", "levels_gbps": "5, 8", "unit_cost": "2.5"}]
    for written in nodes, as_text:
        snapshot, _ = imported(json.dumps({"nodes": written, "links": []}))
        assert (snapshot["nodes"], snapshot["compute"]["budget_gbps"]) == (nodes, 8)


def test_a_link_that_is_down_stays_down_and_adds_nothing_to_a_parallel_one():
    snapshot, _ = imported("source,target,bandwidth_gbps,up\na,b,1,no\na,b,2,\na,b,4,FALSE\nb,c,8,0")
    assert [(link["bandwidth_gbps"], link.get("up")) for link in snapshot["links"]] == [(2, None), (8, False)]


def test_a_mistyped_end_of_a_link_in_a_snapshot_is_pointed_out():
    links = [{"source": "mast", "target": "Hub", "bandwidth_gbps": 100}]
    assert 'warning: "Hub", "hub" are different nodes' in imported(json.dumps(mast_and_hub(links=links)))[1]


def test_names_that_look_like_one_mistyped_are_pointed_out():
    _, notes = imported(HEADER + "a,Köln,1,\nKOLN.,b,1,\nr1-1,r11,1,", "ingress,type,rate\na,video,1\nb,Video,1")
    assert [note for note in notes.split("\n") if note.startswith("warning")] == [
        'warning: "Köln", "KOLN." are different nodes. If they are one, spell it one way.',
        'warning: "video", "Video" are different traffic types. If they are one, spell it one way.',
    ]


def test_a_missing_bandwidth_is_asked_for_and_never_invented():
    source = HEADER + "a,b,10,\nb,c,,"
    with pytest.raises(InputError, match=r'line 3: the link from "b" to "c" has no bandwidth.*--default-bandwidth'):
        imported(source)
    snapshot, notes = imported(source, default_bandwidth="622 Mb/s")
    assert [link["bandwidth_gbps"] for link in snapshot["links"]] == [10, 0.622]
    assert "Gave 1 of 2 links the default bandwidth of 0.622 Gb/s" in notes


def test_the_unit_option_holds_only_for_bare_bandwidths():
    source = "source,target,bandwidth\na,b,10000\nb,c,40G"
    with pytest.raises(InputError, match=r"line 2.*--unit"):
        imported(source)
    assert [link["bandwidth_gbps"] for link in imported(source, unit="Mb/s")[0]["links"]] == [10, 40]
    assert imported(HEADER + "a,b,10,", unit="Mb/s")[0]["links"][0]["bandwidth_gbps"] == 10


def test_a_given_delay_wins_over_a_length():
    source = "source,target,bandwidth_gbps,delay_ms,length (mi)\na,b,1,2,100\nb,c,1,,100\nc,d,1,,"
    snapshot, notes = imported(source)
    assert [link.get("delay_ms") for link in snapshot["links"]] == [2, 0.804672, None]
    assert "Assumed no delay on 1 link" in notes
    assert [link.get("delay_ms") for link in imported(source, delay_per_km=0)[0]["links"]] == [2, None, None]
