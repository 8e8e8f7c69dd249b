import codecs
import json
import re
import unicodedata
from contextlib import suppress

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from solver.model.errors import InputError
from tests.app.formats.topology.sources import (
    CSV,
    FOLDER,
    GML,
    GRAPHML,
    NODE_LINK,
    SNDLIB,
    SNDLIB_XML,
    SOURCES,
    imported,
)
from tests.samples import mast_and_hub


@pytest.mark.parametrize("kind", SOURCES)
def test_every_format_is_recognised_and_gives_the_same_network(kind):
    snapshot, _ = imported(SOURCES[kind])
    assert snapshot["nodes"] == [
        {"id": "Zürich", "latitude": 47.38, "longitude": 8.54},
        {"id": "Bern", "latitude": 46.95, "longitude": 7.45},
        {"id": "Genève", "latitude": 46.2, "longitude": 6.14},
    ]
    # 95.3 km and 130.3 km, at 5 µs a km.
    assert snapshot["links"] == [
        {"source": "Zürich", "target": "Bern", "bandwidth_gbps": 10, "delay_ms": pytest.approx(0.4763, abs=1e-3)},
        {"source": "Bern", "target": "Genève", "bandwidth_gbps": 2.5, "delay_ms": pytest.approx(0.6516, abs=1e-3)},
    ]
    assert imported(SOURCES[kind], format=kind)[0] == snapshot


SAVED = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16, big-endian": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "Windows-1252": lambda text: text.encode("cp1252"),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "empty lines": lambda text: ("\n \n" + text.replace("\n", "\n\n")).encode(),
    "decomposed accents": lambda text: unicodedata.normalize("NFD", text).encode(),
}


@pytest.mark.parametrize("way", SAVED)
def test_a_file_as_people_save_it_equals_the_clean_one(way):
    for text in SOURCES.values():
        assert imported(SAVED[way](text))[0] == imported(text)[0]
    assert imported({name: SAVED[way](text) for name, text in FOLDER.items()})[0] == imported(FOLDER)[0]


def test_a_spreadsheet_of_links_equals_the_clean_table():
    saved = "Backbone 2026;;\n\nFrom; To ;Capacity (Mb/s);Delay [µs];Owner\n"
    saved += "Zürich;Bern;10.000;476,5;us\n;;\nBern;Genève;2.500;650;us\n"
    snapshot, notes = imported(saved)
    assert snapshot == imported("source,target,bandwidth_gbps,delay_ms\nZürich,Bern,10,0.4765\nBern,Genève,2.5,0.65")[0]
    assert 'Converted "Capacity (Mb/s)" to Gb/s' in notes
    assert 'Left out the columns "Owner"' in notes


def test_another_code_page_is_read_when_declared_or_given():
    polish = SNDLIB_XML.replace("Genève", "Łódź").replace("ISO-8859-1", "ISO-8859-2").encode("iso-8859-2")
    assert imported(polish)[0]["nodes"][2]["id"] == "Łódź"
    table = CSV.replace("Genève", "Łódź").encode("cp1250")
    assert imported(table, encoding="cp1250")[0]["nodes"][2]["id"] == "Łódź"
    with pytest.raises(InputError, match=r"line 3: .* encoding is unclear"):
        imported(table)


def test_a_folder_of_the_paper_is_a_whole_problem():
    assert imported(FOLDER)[0] == {
        "nodes": [],
        "links": [
            {"source": "1", "target": "2", "bandwidth_gbps": 100},
            {"source": "2", "target": "3", "bandwidth_gbps": 40, "directed": True},
        ],
        "traffic_types": [{"id": "t1", "max_latency_ms": 1}, {"id": "t2", "max_latency_ms": 2.5}],
        "ingresses": [{"node": "1", "capacity_gbps": 50, "traffic_gbps": {"t1": 25, "t2": 20}}],
        "compute": {"levels_gbps": [30, 60], "budget_gbps": 120, "unit_cost": 0.1},
        "cost_weight": 0.1,
    }


@pytest.mark.parametrize("text", [SNDLIB, SNDLIB_XML])
def test_sndlib_demands_enter_at_their_source(text):
    [ingress] = imported(text)[0]["ingresses"]
    assert (ingress["node"], ingress["traffic_gbps"]) == ("Zürich", {"traffic": 1.5})


def test_a_snapshot_passes_through_and_options_overrule_it():
    source = json.dumps(mast_and_hub())
    assert imported(source)[0] == mast_and_hub()
    changed, _ = imported(source, budget="60", sla="video=2")
    assert (changed["compute"]["budget_gbps"], changed["traffic_types"][0]["max_latency_ms"]) == (60, 2)


@pytest.mark.parametrize("kind", [nx.MultiGraph, nx.MultiDiGraph])
def test_whatever_networkx_writes_is_read(kind):
    graph = kind()
    graph.add_edge('Città "A"', "B & C", bandwidth=1e-05, delay=2)
    graph.add_edge('Città "A"', "B & C", bandwidth=2e-05, delay=2)
    texts = "\n".join(nx.generate_gml(graph)), "\n".join(nx.generate_graphml(graph))
    link = {"source": 'Città "A"', "target": "B & C", "bandwidth_gbps": 3e-05, "delay_ms": 2}
    for text in *texts, *(json.dumps(nx.node_link_data(graph, edges=name)) for name in ("links", "edges")):
        [read] = imported(text)[0]["links"]
        assert sorted(member["bandwidth_gbps"] for member in read.pop("members")) == [1e-05, 2e-05]
        assert read == link | ({"directed": True} if graph.is_directed() else {})


def test_d3_links_name_nodes_by_their_place():
    source = '{"nodes": [{"name": "a"}, {"name": "b"}], "links": [{"source": 1, "target": 0, "bw": 4, "delay": NaN}]}'
    assert imported(source)[0]["links"] == [{"source": "b", "target": "a", "bandwidth_gbps": 4}]


def test_graphml_defaults_and_a_links_own_direction_hold():
    source = GRAPHML.replace('LinkSpeedRaw" attr.type="double"/>', 'LinkSpeedRaw"><default>1e9</default></key>')
    source = source.replace("</graph>", '<edge source="2" target="0" directed="true"/></graph>')
    link = imported(source)[0]["links"][2]
    assert (link["source"], link["bandwidth_gbps"], link["directed"]) == ("Genève", 1, True)


@pytest.mark.parametrize("pixels", ["[100.5, 470.25]", "[200.5, 20.25]"])
def test_a_drawing_gives_no_coordinates_or_delays(pixels):
    snapshot, notes = imported(NODE_LINK.replace("[8.54, 47.38]", pixels))
    assert not snapshot["nodes"]
    assert not any("delay_ms" in link for link in snapshot["links"])
    assert "they are a drawing's" in notes


def test_xml_expands_no_entity_and_opens_no_file(tmp_path):
    (tmp_path / "names.dtd").write_text('<!ENTITY city "Elsewhere">')
    doctypes = '[<!ENTITY city "Elsewhere">]', f'SYSTEM "{(tmp_path / "names.dtd").as_uri()}"'
    for doctype in doctypes:
        source = GRAPHML.replace("<graphml ", f"<!DOCTYPE graphml {doctype}>\n<graphml ").replace("Bern", "&city;")
        with pytest.raises(InputError, match=r"line \d+: .*entities are never expanded"):
            imported(source)


REFUSED = [
    ("hello\nworld", 'source: this is not GraphML, GML, JSON, SNDlib or another known format: it starts with "hello"'),
    ("source,tagret\na,b", 'line 1: the header has no column "target"'),
    (GRAPHML[:-30], "invalid XML"),
    (GRAPHML.replace('target="2"', 'target="7"'), 'line 12: a link names the unknown node "7"'),
    (GRAPHML.replace('node id="2"', 'node id="1"'), 'line 10: the node id "1" is also used at line 9'),
    (GRAPHML.replace("46.95", "146.95"), 'line 9, "Latitude": "146.95" should be from -90 to 90'),
    (GRAPHML.replace("<graph ", "<a>" * 40 + "<graph "), "nested more than 32 levels"),
    (GML[:-3], "line 2: this [ is never closed"),
    (GML.replace('"Bern"', "Bern West"), "line 5: expected a key"),
    (GML.replace("10000000000.0", "fast"), 'line 7, "LinkSpeedRaw": "fast" is not a number'),
    (NODE_LINK.replace('"2.5 Gb/s"', "-1"), 'edges[1], "bandwidth": -1 should be from 0'),
    (NODE_LINK.replace('"2.5 Gb/s"', "2.5e9"), "has no unit, and is too large to be Gb/s. Give the unit"),
    (NODE_LINK.replace("Gb/s", "GB/s"), "could mean bytes or bits"),
    (NODE_LINK.replace('"source": 0, ', ""), 'edges[0]: needs "source"'),
    ('{"edges": []}', "has no nodes"),
    ('{"links": [], "compute": {}, "cost_wieght": 1}', 'Did you mean "cost_weight"?'),
    (SNDLIB.replace("10000.00", "0.00"), 'line 12: the link from "Zürich" to "Bern" has no bandwidth (1 of 2 links'),
    (SNDLIB.replace("( Zürich Bern ) 1 ", "( Basel Bern ) 1 "), 'line 16: a demand starts at "Basel"'),
    (SNDLIB.replace("( Bern Genève )", "( Bern )"), "line 13: "),
    (SNDLIB[: SNDLIB.index("  L2")], "line 11: this section is never closed"),
    ('source,target,bandwidth\na,b,"1,250"', 'line 2, column "bandwidth": "1,250" could have decimals or thousands'),
    (CSV.replace("Genève", '"Genève\nairport"'), 'line 3, column "target": "Genève\\nairport" holds the control'),
    ("// exported\n" + NODE_LINK, "line 1, column 1: JSON has no comments"),
    (CSV.replace("2.5,46.95", "2.5,45"), 'another row puts "Bern" elsewhere'),
    ({"graph.txt": FOLDER["graph.txt"]}, "found no netw.txt or comp.txt"),
    (FOLDER | {"netw.txt": FOLDER["netw.txt"].replace("25 20", "25")}, "netw.txt: line 10: should hold a rate for"),
    (
        FOLDER | {"netw.txt": FOLDER["netw.txt"].replace("\n1\n", "\n9\n")},
        'netw.txt: ingresses[0].node: unknown node "9"',
    ),
    (FOLDER | {"comp.txt": "2\n30 60\n"}, "comp.txt: the file ends before the budget"),
]


@pytest.mark.parametrize(("source", "message"), REFUSED, ids=[message for _, message in REFUSED])
def test_a_bad_file_is_refused_with_the_place_and_the_cause(source, message):
    with pytest.raises(InputError, match=re.escape(message)):
        imported(source)


@settings(max_examples=300, derandomize=True, deadline=None, database=None)
@given(st.sampled_from(list(SOURCES.values())), st.data())
def test_a_damaged_file_is_read_or_refused_but_never_crashes(text, data):
    start = data.draw(st.integers(0, len(text)))
    patch = data.draw(st.sampled_from(["", "\n", '"', "-", "0", "1e999", "[", "]", "(", ")", "<", ",", "{}", "null"]))
    with suppress(InputError):
        snapshot, _ = imported(text[:start] + patch + text[start + data.draw(st.integers(0, 12)) :])
        assert snapshot["compute"]["levels_gbps"]
