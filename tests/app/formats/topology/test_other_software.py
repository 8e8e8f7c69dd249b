"""Files as other software writes them. The nodes are Aldmoor, Brinwick, Corvale and Dunmere, here by their initials."""

import json
import re
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from solver.model.errors import InputError
from tests.app.formats.field import field_text
from tests.app.formats.topology.sources import imported

DEFAULT = {"default_bandwidth": "7"}

GEXF = """<gexf xmlns="http://gexf.net/1.3" version="1.3"><graph defaultedgetype="directed" mode="static">
<attributes class="edge"><attribute id="0" title="Capacity (Mb/s)" type="double"><default>500</default></attribute>
</attributes>
<nodes><node id="0" label="Aldmoor"/><node id="1" label="Brinwick"/><node id="2" label="Corvale"/></nodes>
<edges><edge id="0" source="0" target="1" type="undirected">
<attvalues><attvalue for="0" value="2500"/></attvalues></edge>
<edge id="1" source="1" target="2"/></edges></graph></gexf>"""
GEPHI_JSON = """{"options": {"type": "mixed"},
"nodes": [{"key": "0", "attributes": {"label": "Aldmoor"}}, {"key": "1", "attributes": {"label": "Brinwick"}},
          {"key": "2", "attributes": {"label": "Corvale"}}],
"edges": [{"key": "0", "source": "0", "target": "1", "undirected": true, "attributes": {"bandwidth": 2.5}},
          {"key": "1", "source": "1", "target": "2", "attributes": {"bandwidth": 0.5}}]}"""
FNSS = """<topology linkdefault="undirected">
<property name="capacity_unit" type="string">MBps</property><property name="distance_unit" type="string">m</property>
<node id="Aldmoor" id.type="string"/><node id="Brinwick" id.type="string"/>
<link><from type="string">Aldmoor</from><to type="string">Brinwick</to>
<property name="capacity" type="int">125</property><property name="length" type="float">4000.0</property></link>
</topology>"""
YED_GML = """Creator "yFiles" Version "2.20" graph [ hierarchic 1 directed 1
node [ id 0 label "Aldmoor" gid 3 ] node [ id 1 label "Brinwick" gid 3 ] node [ id 2 label "Corvale" ]
node [ id 3 label "North" isGroup 1 ]
edge [ source 0 target 1 label "10G" graphics [ fill "#000000" ] ]
edge [ source 2 target 1 label "40 Gb/s" graphics [ sourceArrow "standard" ] ] ]"""
IGRAPH_GML = """graph [ directed 0 node [ id 0 name "Aldmoor" lat NaN ] node [ id 1 name "Brinwick" ]
edge [ source 0 target 1 bandwidthmbps 400 delayus 250 ] ]"""
NETBOX_EXPORT = """ID,Label,Termination A,Termination B,Device A,Device B,Status,Type,Length
1,,xe-0,xe-0,Aldmoor,Brinwick,Connected,Singlemode Fiber,600 m
2,,xe-1,xe-1,Brinwick,Aldmoor,Connected,Singlemode Fiber,600 m
3,,xe-2,xe-0,Brinwick,Corvale,Planned,Singlemode Fiber,2 Miles
4,,PSU0,Outlet 1,Corvale,pdu,Connected,Power,3 ft
5,,xe-1,Termination Z,Corvale,,Connected,Singlemode Fiber,
"""
NETBOX_API = json.dumps(
    {
        "next": None,
        "results": [
            {
                "a_terminations": [{"object_type": "dcim.interface", "object": {"device": {"name": "Aldmoor"}}}],
                "b_terminations": [{"object_type": "dcim.interface", "object": {"device": {"name": "Brinwick"}}}],
                "status": {"value": "connected"},
                "length": 600,
                "length_unit": {"value": "m", "label": "Meters"},
            }
        ],
    }
)
IETF_XML = """<data><networks xmlns="urn:ietf:params:xml:ns:yang:ietf-network">
<network><network-id>optical</network-id><node><node-id>roadm</node-id></node></network>
<network><network-id>packet</network-id><node><node-id>Aldmoor</node-id></node>
<link><link-id>1</link-id><source><source-node>Aldmoor</source-node></source>
<destination><dest-node>Brinwick</dest-node></destination><te><oper-status>down</oper-status></te>
<l2-link-attributes><rate>1000000</rate><delay>40</delay></l2-link-attributes></link>
<link><link-id>2</link-id><source><source-node>Aldmoor</source-node></source></link>
</network></networks></data>"""
ONE_LINK = (
    '{"nodes": [{"id": "Aldmoor"}, {"id": "Brinwick"}], "links": [{"source": "Aldmoor", "target": "Brinwick", %s}]}'
)

READINGS = {
    "pyNTM": (field_text("pyntm-model.csv"), {}, "A-B 100, B-C 40"),
    "pyNTM, with commas": (field_text("pyntm-model.csv", "\t", ",", "TABLE", "TABLE,,,"), {}, "A-B 100, B-C 40"),
    "SNDlib, both ways": (field_text("sndlib-both-ways.txt"), DEFAULT, "A-B 10, B-C 2.5, C-A 7"),
    "SNDlib, parallel": (field_text("sndlib-parallel.txt"), {}, "A-B 20, B-C 2.5, C-A 2.5"),
    "SNDlib, bit/s": (field_text("sndlib-bits.xml"), {}, "A-B 10, B-C 2.5"),
    "SNDlib, bytes": (field_text("sndlib-bits.xml", "BITSPER", "BYTESPER"), {}, "A-B 80, B-C 20"),
    "mostly both ways": (field_text("links-mostly-both-ways.csv"), {}, "A-B 10, B-C 40, C-A 10, B-D 25, C-D 100"),
    "one link both ways": ("from,to,bw\nA,B,10\nB,A,10\nB,C,4\nC,D,1", {}, "A-B 10, B-C 4, C-D 1"),
    "parallel, both ways": ("from,to,bw\nA,B,10\nB,A,10\nA,B,4\nB,A,4", {}, "A-B 14"),
    "two-way rows add up": ("from,to,bw,directed\nA,B,10,no\nB,A,10,no", {}, "A-B 20"),
    "yEd, plain lines": (field_text("yed-plain-lines.graphml"), {}, "A-B 10, B-C 40"),
    "yEd, arrows": (field_text("yed-arrows.graphml"), {}, "A>B 10, B>C 40, C>A 25"),
    "yEd, two heads": (field_text("yed-arrows.graphml", '"none"', '"delta"'), {}, "A-B 10, B-C 40, C-A 25"),
    "yEd, backwards": (field_text("yed-plain-lines.graphml", 'source="none"', 'source="delta"'), {}, "B>A 10, C>B 40"),
    "yEd, group": (field_text("yed-group.graphml"), {}, "A>B 10, B>C 40, C>A 25"),
    "yEd, GML": (YED_GML, {}, "A-B 10, B>C 40"),
    "nested graph": (field_text("nested-graph.graphml"), {}, "A-B 10, B>C 40, C>A 25"),
    "OSMnx": (field_text("osmnx-streets.graphml"), DEFAULT, "9-9 7 0.0042, 9-9 7 0.007302"),
    "OSMnx, CSV": ("u,v,key,osmid,length\nA,B,0,77,840\nB,A,0,77,840", DEFAULT, "A-B 7 0.0042"),
    "plain length": (field_text("plain-length.graphml"), {}, "A-B 10 4.2, B-C 40 7.302"),
    "--length-unit": (field_text("plain-length.graphml"), {"length_unit": "m"}, "A-B 10 0.0042, B-C 40 0.007302"),
    "--delay-unit": ("from,to,bw,delay\nA,B,1,2500\nB,C,1,3ms", {"delay_unit": "us"}, "A-B 1 2.5, B-C 1 3"),
    "column of units": (field_text("links-length-unit.csv"), {}, "A-B 10 0.004, B-C 40 0.00762, C-D 100 0.06"),
    "unit in a title": ("Links in US, in Mb/s. Lengths (m)\nfrom,to,bw,length\nA,B,100,800", {}, "A-B 0.1 0.004"),
    "no unit in a title": ("10 Gb/s links in US (m)\nfrom,to,bw,delay\nA,B,100,8", {}, "A-B 100 8"),
    "unit in a description": (
        field_text("plain-length.graphml", '"length" attr.type="double"/>', '"length"><desc>in metres</desc></key>'),
        {},
        "A-B 10 0.0042, B-C 40 0.007302",
    ),
    "pyNTM, retyped": (field_text("pyntm-model.csv", "INTERFACES_TABLE", "Interfaces Table"), {}, "A-B 100, B-C 40"),
    "unit beside": ("from,to,speed,unit,delay,unit\nA,B,100,Mbps,40,microseconds", {}, "A-B 0.1 0.04"),
    "unit of a link": (ONE_LINK % '"capacity": 100, "capacity_unit": "Mbps"', {"unit": "Gb/s"}, "A-B 0.1"),
    "value and unit": (ONE_LINK % '"bandwidth": {"value": 100, "unit": "Mb/s"}', {}, "A-B 0.1"),
    "FNSS, GraphML": (field_text("fnss-units.graphml"), {}, "A-B 1 0.25, B-C 2.5 0.04"),
    "FNSS, XML": (FNSS, {}, "A-B 1 0.02"),
    "NetBox, import": (field_text("netbox-cables.csv"), DEFAULT, "a-b 7 0.003, b-c 7 0.07"),
    "NetBox, export": (NETBOX_EXPORT, DEFAULT, "A-B 14 0.003, B-C 7 0.016093 down"),
    "NetBox, API": (NETBOX_API, DEFAULT, "A-B 7 0.003"),
    "LinkDelay": (field_text("prefixed-key-1.graphml"), {}, "A-B 10 2, B-C 40 0.5"),
    "GML block": (field_text("nested.gml"), {}, "A-B 10 1.5, B-C 40 0.25"),
    "JSON object": (field_text("nested.json"), {}, "A-B 100, B-C 40"),
    "outer value wins": (ONE_LINK % '"bw": 1, "backup": {"bw_gbps": 2}, "qos": {"delay": "low"}', {}, "A-B 1"),
    "Gephi, CSV": (field_text("gephi-edges.csv", "Directed,1", "Undirected,1"), {}, "A>B 10, B-C 40, C>A 25"),
    "Gephi, GEXF": (GEXF, {}, "A-B 2.5, B>C 0.5"),
    "Gephi, JSON": (GEPHI_JSON, {}, "A-B 2.5, B>C 0.5"),
    "NetworkX 1": (field_text("networkx-1.json"), {}, "A-B 10, C-B 40"),
    "gibibits": (field_text("links-binary-prefix.csv"), {}, "A-B 10.7374, B-C 40"),
    "igraph, GraphML": (field_text("igraph-gaps.graphml"), DEFAULT, "A-B 7 0.2, B-C 40"),
    "igraph, GML": (IGRAPH_GML, {}, "A-B 0.4 0.25"),
    "R's NA": ('"","from","to","bw","delay"\n"1","A","B",NA,NA', DEFAULT, "A-B 7"),
    "RFC 8345": (field_text("ietf-network.json"), {}, "A-B 10 0.25, B-C 100 1.2"),
    "RFC 8345, hex": (
        field_text("ietf-network.json", '"1250000000"', '"0x1.2a05f2p+30"'),
        {},
        "A-B 10 0.25, B-C 100 1.2",
    ),
    "RFC 8345, XML": (IETF_XML, {}, "A>B 1 0.04 down"),
    "spaces": (field_text("links-spaces.txt"), {}, "A-B 10 0.2, B-C 40 0.35, C-D 100 1"),
    "aligned": ('# from  to   bw (Mb/s) delay\n  A \t B    100   - \n# spare\n"B 2" A 50 1', {}, "A-B 0.1, B-A 0.05 1"),
}


def summary(link):
    words = [link["source"][0] + (">" if link.get("directed") else "-") + link["target"][0]]
    words += [f"{link[name]:g}" for name in ("bandwidth_gbps", "delay_ms") if name in link]
    return " ".join(words + ["down"] * ("up" in link))


@pytest.mark.parametrize("name", READINGS)
def test_the_links_are_read_as_their_writer_meant_them(name):
    text, options, links = READINGS[name]
    snapshot, _ = imported(text, **options)
    assert ", ".join(map(summary, snapshot["links"])) == links
    ends = {link[end] for link in snapshot["links"] for end in ("source", "target")}
    assert {node["id"] for node in snapshot["nodes"]} <= ends


SITES = field_text("three-sites.csv")
MATRIX = {"Aldmoor": {"traffic": 6.5}, "Brinwick": {"traffic": 1.5}}


@pytest.mark.parametrize(
    ("source", "traffic", "options", "rates"),
    [
        (field_text("pyntm-model.csv"), None, {}, {"Aldmoor": {"traffic": 15}, "Corvale": {"traffic": 7}}),
        (field_text("pyntm-model.csv").partition("Aldmoor\tCorvale")[0], None, {}, {}),
        (field_text("sndlib-bits.xml"), None, {}, {"Aldmoor": {"traffic": 0.75}}),
        (field_text("sndlib-parallel.txt"), None, {"traffic_unit": "kb/s"}, {"Aldmoor": {"traffic": 0.0008}}),
        (SITES, field_text("demand-matrix.csv"), {}, MATRIX),
        (
            SITES,
            "Mb/s;Aldmoor;Corvale;Total\nAldmoor;-;6500;6500\nBrinwick;1500;;1500\nTotal;1500;6500;8000",
            {},
            MATRIX,
        ),
        (SITES, "src,dst,demand\nAldmoor,Brinwick,3.25\nAldmoor,Corvale,3.25\nBrinwick,Aldmoor,1.5", {}, MATRIX),
        (SITES, "Corvale,,Aldmoor\n6.5,Aldmoor,0\n1,Brinwick,0.5", {}, MATRIX),
        (SITES, "Aldmoor video,Time\n1,10:00\n2,10:10\n3,Total", {}, {"Aldmoor": {"video": 2}}),
        (SITES, field_text("grafana-wide.csv"), {}, {"Aldmoor": {"video": 14}, "Brinwick": {"control": 2.5}}),
        (
            SITES,
            field_text("flows-bare.csv"),
            {"traffic_unit": "Mb/s"},
            {"Aldmoor": {"video": 12}, "Brinwick": {"control": 0.45}},
        ),
    ],
)
def test_the_traffic_is_read_in_any_layout_and_unit(source, traffic, options, rates):
    snapshot, _ = imported(source, traffic, **options)
    assert {ingress["node"]: ingress["traffic_gbps"] for ingress in snapshot["ingresses"]} == rates


@pytest.mark.parametrize(
    ("source", "note"),
    [
        (field_text("prefixed-key-2.graphml"), '"LinkFwdCap" was not read. To use it, rename it to "bandwidth"'),
        (ONE_LINK % '"bw": 1, "stats": {"rtt_p99": 4}', '"stats.rtt_p99" was not read. To use it, rename it to "rtt"'),
        (ONE_LINK % '"bw": 1, "capacity": 4', '"capacity" was not read'),
        ("from,to,a,b,c,d,OneWay\nA,B,,,,,yes", '"OneWay" was not read. To use it, rename it to "directed"'),
        (field_text("links-mostly-both-ways.csv"), 'one way only, unlike the rest, as from "Corvale" to "Dunmere"'),
        (NETBOX_EXPORT, "left out 1 cable with no device at one end"),
        (NETBOX_API.replace("null", '"?offset=50"'), "one page of several"),
        (IETF_XML, 'links end at "Brinwick", which the network'),
        (IETF_XML, 'read the network "packet", and left out "optical"'),
    ],
)
def test_what_may_matter_but_was_not_read_gets_a_warning(source, note):
    assert re.search(f"warning: .*{re.escape(note)}", imported(source, **DEFAULT)[1])


PLACED = "from,to,bw,length,from_lat,from_lon,to_lat,to_lon\nA,B,1,840,45.1012,9.2011,45.1079,9.2043"


@pytest.mark.parametrize(
    ("source", "traffic", "message"),
    [
        (SITES, field_text("flows-bare.csv"), 'line 2, column "rate": 12000 has no unit.*--traffic-unit'),
        (SITES, field_text("demand-matrix.csv", "2.5", "25000"), 'line 2, column "Brinwick".*--traffic-unit'),
        (SITES, field_text("demand-matrix.csv", ",Corvale", ",Corvail"), 'Did you mean "Corvale"'),
        ("from,to,bw,delay\nA,B,1,2500", None, "too large to be ms.*--delay-unit"),
        (ONE_LINK % '"bw": 1, "latency": 2500', None, "too large to be ms.*--delay-unit"),
        (ONE_LINK % '"bw": 1, "length": 84000', None, "too large to be km.*--length-unit"),
        (PLACED, None, "times the distance between.*--length-unit"),
        (field_text("sndlib-bits.xml", "BITSPERSEC", ""), None, "too large to be Mb/s.*--unit"),
        (field_text("pyntm-model.csv", "\t100", "\t100000"), None, 'line 3, column "capacity".*--unit'),
        (field_text("links-length-unit.csv", "ft", "rods"), None, 'line 3.*unknown unit "rods"'),
        (field_text("links-spaces.txt", "40 ", ""), None, "line 3: has fewer cells"),
        ("termination_a_type,termination_a_id\ndcim.interface,8", None, "names no devices"),
    ],
)
def test_what_is_absurd_or_unclear_is_asked_about(source, traffic, message):
    with pytest.raises(InputError, match=message):
        imported(source, traffic)


@settings(max_examples=600, derandomize=True, deadline=None, database=None)
@given(st.sampled_from([text for text, *_ in READINGS.values()]), st.data())
def test_a_damaged_file_is_read_or_refused_but_never_crashes(text, data):
    start = data.draw(st.integers(0, len(text)))
    patch = data.draw(st.sampled_from(["", "\n", '"', "-", "0", "1e999", "[]", " ", "\t", "<a/>", ",", "{}", "null"]))
    with suppress(InputError):
        snapshot, _ = imported(text[:start] + patch + text[start + data.draw(st.integers(0, 12)) :], **DEFAULT)
        assert snapshot["compute"]["levels_gbps"]


def test_topohubs_routing_statistics_are_not_taken_for_a_bandwidth():
    assert "warning" not in imported("source,target,bw,ecmp_bwd\na,b,10,3")[1]
