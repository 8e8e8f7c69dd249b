import json

import networkx as nx
import pytest

from solver import Options, Snapshot, solve
from solver.model.errors import InputError
from tests.app.formats.field import field_text
from tests.app.formats.topology.sources import imported


def risks_of(source, **options):
    return [link.get("risks", []) for link in imported(source, default_bandwidth="1", **options)[0]["links"]]


def test_a_backup_leaves_the_duct_of_its_primary():
    files = field_text("shared-risk.csv"), field_text("one-flow.csv")
    snapshot, notes = imported(*files, hosts="east,west,north", protected="control=yes", sla="control=5")
    [flow] = solve(Snapshot.model_validate(snapshot), Options(algorithm="greedy")).flows
    [piece] = flow.pieces
    assert (piece.node in ("east", "west"), [own.node for own in piece.backups]) == (True, ["north"])
    assert not flow.exposed_to
    assert 'Read the shared risks of 3 links from "srlg".\nFound 2 risks: "duct-1", "duct-2".' in notes
    assert "Left out" not in notes


CELLS = {
    "b;a, c | a\nd": "a|b|c|d",
    "D1 D2": "D1|D2",
    "D1/D2 + east-bridge and Mill  Lane": "D1|D2|Mill Lane|east-bridge",
    "duct 1, A7/12": "A7/12|duct 1",
    "['x', 'y']": "x|y",
    "(101, 102)": "101|102",
    "101,102": "101|102",
    "101 102": "101|102",
    "1,2": "1|2",
    "7.0;007;0": "0|7",
    "7,00": "7",
    "1,001": "1001",
    "2.345": "2345",
    "\N{FULLWIDTH DIGIT FOUR}": "4",
    "1,234.00": "1234",
    "12\N{NO-BREAK SPACE}345": "12345",
    "1.01E+02": "101",
    "10.1.2": "10.1.2",
    "x, n/a": "x",
} | dict.fromkeys(["", "-", "–", "N/A", "n.a.", "None", "no", "NaN", "[]", "unknown", "?", "#REF!", "#DIV/0!"], "")


def test_a_cell_is_read_as_people_and_spreadsheets_write_it():
    rows = "".join(f'hub,n{row},"{cell}"\n' for row, cell in enumerate(CELLS))
    assert dict(zip(CELLS, map("|".join, risks_of("source,target,srlg\n" + rows)), strict=True)) == CELLS


def test_columns_add_up_and_duct_1_is_not_power_feed_1():
    links = "source,target,SRLG 1,SRLG 2,Duct ID,ducts,Shared Risk Group (SRG),product\na,b,1,2,1,mill-7,PF9,x"
    nodes = "node,Power feed A,Power feed B,risks\na,1,PF9,\nb,,,mill-7"
    snapshot, notes = imported(links, nodes=nodes, default_bandwidth="1")
    assert snapshot["links"][0]["risks"] == ["1", "2", "PF9", "duct-1", "mill-7"]
    assert [node["risks"] for node in snapshot["nodes"]] == [["PF9", "power-feed-1"], ["mill-7"]]
    assert ("shared risks of 2 nodes" in notes, 'as "duct-1"' in notes, "warning" in notes) == (True, True, False)
    again, _ = imported(json.dumps(snapshot), nodes="node,srlg\nb,5")
    assert [node["risks"] for node in again["nodes"]] == [["PF9", "power-feed-1"], ["5"]]


def test_every_graph_format_gives_the_risks_of_links_and_nodes():
    graph, texts = nx.Graph(), []
    for listed, one in ("101, 102", 103), ([101, 102], [103]):
        graph.add_node("a", power_feed=1.0)
        graph.add_edge("a", "b", srlgs=listed, duct="mill")
        graph.add_edge("b", "c", srlg=one)
        texts += ["\n".join(nx.generate_gml(graph)), json.dumps(nx.node_link_data(graph, edges="links"))]
        if one == 103:
            texts += ["\n".join(nx.generate_graphml(graph)), "\n".join(nx.generate_gexf(graph))]
    for text in texts:
        snapshot, notes = imported(text, default_bandwidth="1")
        assert [link["risks"] for link in snapshot["links"]] == [["101", "102", "mill"], ["103"]]
        assert (snapshot["nodes"], "warning" in notes) == ([{"id": "a", "risks": ["power-feed-1"]}], False)


def test_netbox_gives_risks_in_custom_fields():
    ends = {f"termination_{side}": {"device": {"name": side}} for side in "ab"}
    fields = {"duct": {"id": 4, "name": "mill", "url": "/4"}, "srlgs": [{"id": 9, "name": "river"}], "trench": None}
    assert risks_of(json.dumps([ends | {"custom_fields": fields}])) == [["mill", "river"]]
    assert risks_of("Device A,Device B,cf_srlg\na,b,river") == [["river"]]


def test_rfc_8795_gives_the_srlgs_of_attributes_sources_and_templates_of_both_directions():
    def link(source, target, te):
        return {"source": {"source-node": source}, "destination": {"dest-node": target}, "ietf-te-topology:te": te}

    def srlgs(*values):
        return {"te-srlgs": {"value": values}}

    forth = {"te-link-attributes": srlgs(1, 2) | {"te-nsrlgs": {"id": [9]}}, "information-source-entry": [srlgs(3)]}
    links = [link("a", "b", forth), link("b", "a", {"te-link-template": ["city"]})]
    templates = {
        "link-template": [{"name": name, "te-link-attributes": srlgs(len(name))} for name in ("city", "other")]
    }
    document = {"ietf-network:networks": {"network": [{"link": links}], "te": {"templates": templates}}}
    assert risks_of(json.dumps(document)) == [["1", "2", "3", "4"]]
    xml = """<network><link><link-id>1</link-id><source><source-node>a</source-node></source>
    <destination><dest-node>b</dest-node></destination>
    <te><te-link-attributes><te-srlgs><value>41</value></te-srlgs></te-link-attributes></te></link></network>"""
    assert risks_of(xml) == [["41"]]


@pytest.mark.parametrize(
    ("table", "warning"),
    [
        ("duct\na,b,Duct 1\nb,c,duct-1", '"Duct 1", "duct-1" are different risks'),
        ("risk\na,b,high", '"high" under "risk" names no risk'),
        ('srlg\na,b,"1,234"', 'read "1,234" as several risks'),
        ("srlg\na,b,4.29E+09", "may have rounded"),
        ("fibre duct route\na,b,1", 'rename it to "risks"'),
    ],
)
def test_what_could_hide_a_shared_risk_gets_a_warning(table, warning):
    notes = imported("source,target," + table, default_bandwidth="1")[1]
    assert any(note.startswith("warning") and warning in note for note in notes.split("\n"))


@pytest.mark.parametrize(
    ("cell", "message"),
    [("x" * 129, 'line 2, column "srlg": needs an id'), (";".join(map(str, range(257))), "line 2: has more risks")],
)
def test_risks_past_a_limit_are_refused_with_their_line(cell, message):
    with pytest.raises(InputError, match=message):
        risks_of(f"source,target,srlg\na,b,{cell}")


def test_a_default_that_gives_every_link_many_risks_is_refused_past_the_limit(monkeypatch):
    monkeypatch.setattr("app.formats.topology.risks.MAX_VALUES", 5)
    links = [{"source": "hub", "target": name} for name in "abc"]
    document = {"graph": {"edge_default": {"srlg": "1;2"}}, "links": links}
    assert risks_of(json.dumps(document | {"links": links[:2]})) == [["1", "2"]] * 2
    with pytest.raises(InputError, match=r"links\[2\].*limit of 5 values"):
        risks_of(json.dumps(document))
