"""A file past a limit is refused before it is parsed. Each here has a fault at its start, which parsing would meet."""

import json

import pytest

from app.formats.topology.tally import TOO_MANY_LINKS, SizeTally
from solver.model.errors import InputError
from solver.model.snapshot import MAX_LINKS, MAX_NODES
from tests.app.formats.topology.sources import imported

FORMATS = {
    "table": ("source,target,bandwidth\nx,y,fast\n", "{},{},1\n", ""),
    "NetBox": ("side_a_device,side_b_device,bandwidth\nx,y,fast\n", "{},{},1\n", ""),
    "pyNTM": ("INTERFACES_TABLE\nnode_object_name,remote_node_object_name,capacity\nx,y,fast\n", "{},{},1\n", ""),
    "GraphML": ("<graphml>&bad;<graph>", '<edge source="{}" target="{}"/>\n', "</graph></graphml>"),
    "FNSS": ('<topology linkdefault="undirected">&bad;', "<link><from>{}</from><to>{}</to></link>\n", "</topology>"),
    "SNDlib XML": ("<network>&bad;", "<link><source>{}</source><target>{}</target></link>\n", "</network>"),
    "SNDlib": ("?SNDlib\nbad\nLINKS (\n", "L ( {} {} ) 1\n", ")\n"),
    "GML": ("graph [ 1 ", "edge [ source {} target {} ]\n", "]"),
    "node-link": ('{"bad": 1, "bad": 2, "links": [', '{{"source": {}, "target": {}}},', "{}]}"),
    "RFC 8345": (
        '{"bad": 1, "bad": 2, "network": [{"link": [',
        '{{"source": {{"source-node": {}}}, "destination": {{"dest-node": {}}}}},',
        "{}]}]}",
    ),
}


def pairs(count, nodes):
    return ((index % nodes, (index + 1 + index // nodes) % nodes) for index in range(count))


@pytest.mark.slow
@pytest.mark.parametrize("name", FORMATS)
@pytest.mark.parametrize(("count", "nodes", "what"), [(MAX_LINKS + 1, 1_000, "links"), (MAX_NODES + 1, 10**6, "nodes")])
def test_too_large_a_network_is_refused_before_it_is_parsed(name, count, nodes, what):
    start, link, end = FORMATS[name]
    with pytest.raises(InputError, match=f"more {what} than the limit"):
        imported(start + "".join(link.format(*ends) for ends in pairs(count, nodes)) + end)


@pytest.mark.slow
def test_a_link_that_is_listed_both_ways_counts_once():
    tally = SizeTally()
    assert not any(tally.add_link(*ends) for pair in pairs(MAX_LINKS - 1, 1_000) for ends in (pair, pair[::-1]))
    assert [tally.add_link("a", "b"), tally.add_link("a", "c")] == [None, TOO_MANY_LINKS]


@pytest.mark.slow
def test_demands_are_not_counted_as_links():
    demands = [{"source": source, "target": target} for source, target in pairs(MAX_LINKS + 1, 1_000)]
    source = json.dumps({"links": [{"source": 0, "target": 1, "bandwidth": 1}], "flows": demands})
    assert len(imported(source)[0]["links"]) == 1


@pytest.mark.slow
@pytest.mark.parametrize(
    "table",
    [
        lambda: "node,latitude\nx,north\n" + "".join(f"{number},1\n" for number in range(MAX_NODES)),
        lambda: '{"features": [' + '{"geometry": null},' * (MAX_NODES + 1),
    ],
)
def test_too_long_a_table_of_sites_is_refused_before_its_cells_are_read(table):
    with pytest.raises(InputError, match="than the limit of 50,000"):
        imported("source,target,bandwidth\nx,y,1", nodes=table())
