"""Units and figures that a file states in a less usual place, and cables that are listed more than once."""

import json

import pytest

from solver.model.errors import InputError
from tests.app.formats.field import field_text
from tests.app.formats.topology.sources import imported
from tests.app.formats.topology.test_other_software import DEFAULT, FNSS, GEXF, ONE_LINK, summary


def graphml(edge, head="", within=""):
    nodes = '<node id="A"/><node id="B"/>'
    return f'<graphml>{head}<graph>{within}{nodes}<edge source="A" target="B">{edge}</edge></graph></graphml>'


def node_link(link, graph):
    return json.dumps(json.loads(ONE_LINK % link) | {"graph": graph})


def drawn(*labels):
    return graphml('<data key="d1">' + "".join(f"<EdgeLabel>{label}</EdgeLabel>" for label in labels) + "</data>")


def ietf(**figures):
    link = {"source": {"source-node": "A"}, "destination": {"dest-node": "B"}, **figures}
    return json.dumps({"ietf-network:networks": {"network": [{"link": [link]}]}})


BARE = '<data key="bw">100</data>'
GML = "graph [ %s node [ id 0 ] node [ id 1 ] edge [ source 0 target 1 %s ] ]"
SNDLIB = "?SNDlib\n%s\nNODES (\nA\nB\n)\nLINKS (\nL ( A B ) 10 0 0 0 ( )\n)"
SITES = """ID,Device A,Device B,Site A,Site B,Status,Type
1,a1,b1,A,B,Connected,SMF
2,b2,a2,B,A,Connected,SMF
3,b1,c1,B,C,Planned,SMF
4,a1,pdu,A,C,Connected,Power"""
OLD_API = {"termination_a": {"device": {"name": "A"}}, "termination_b": {"device": {"name": "B"}}}

READINGS = {
    "a unit column to the left": ("from,to,unit,capacity\nA,B,Mbps,100", "A-B 0.1"),
    "a unit column beyond another": ("from,to,capacity,delay_ms,UoM\nA,B,100,2,Mbps", "A-B 0.1 2"),
    "m is for the length": ("unit,from,to,capacity,length\nm,A,B,100,800", "A-B 100 0.004"),
    "a link's unit": (ONE_LINK % '"bw": 100, "delay": 2, "unit": "Mbps"', "A-B 0.1 2"),
    "a graph's unit": (node_link('"bw": 100', {"units": "Mbps"}), "A-B 0.1"),
    "a title": ("Capacities in MBit/s, delays in seconds\nfrom,to,bw,delay\nA,B,100,0.002", "A-B 0.1 2"),
    "a comment": ("# capacity: mbps, delay: us\nfrom,to,bw,delay\nA,B,100,40", "A-B 0.1 0.04"),
    "a footnote": ("from,to,bw\nA,B,100\n# capacities in Mb/s", "A-B 0.1"),
    "no unit in a title": ("Region: us, 100 Mbps access\nfrom,to,bw,delay\nA,B,100,40", "A-B 100 40"),
    "a graph's description": (graphml(BARE, within="<desc>Capacities in Mb/s</desc>"), "A-B 0.1"),
    "a key's description": (graphml(BARE, '<key id="bw"><desc>Link capacity, Mbps</desc></key>'), "A-B 0.1"),
    "an XML comment": (graphml(BARE, "<!-- all rates: kbit/s -->"), "A-B 0.0001"),
    "GML's comment": (GML % ('comment "capacities in Mbps"', "bw 100"), "0-1 0.1"),
    "GML's #": (GML % ("\n# capacities in Mbps\n", "bw 100"), "0-1 0.1"),
    "GEXF's description": (
        GEXF.replace(" (Mb/s)", "").replace("<graph ", "<meta><description>In Mbps</description></meta><graph "),
        "A-B 2.5, B>C 0.5",
    ),
    "SNDlib's comment": (SNDLIB % "# capacities in Gbit/s", "A-B 10"),
    "FNSS's MB": (FNSS.replace("MBps", "MB"), "A-B 1 0.02"),
    "igraph's length_m": (GML % ("", "bw 1 lengthm 800"), "0-1 1 0.004"),
    "NetworkX's defaults": (node_link('"bw": 1', {"edge_default": {"delay": 3, "bw": 9}}), "A-B 1 3"),
    "longer names": ("from,to,max_bandwidth_mbps,one_way_delay_us\nA,B,100,30", "A-B 0.1 0.03"),
    "up and down": ("from,to,bw,up\nA,B,1,Up\nB,C,1,down", "A-B 1, B-C 1 down"),
    "a label of two figures": (drawn("10 Gbps, 2 ms"), "A-B 10 2"),
    "several labels": (drawn("trunk", "2,5G", "40 km"), "A-B 2.5 0.2"),
    "a label of words": (drawn("5G backhaul", "2x10G planned", "&lt;2 ms"), "A-B 7"),
    "a bundle as a label": (drawn("2x10G"), "A-B 20"),
    "Gephi's label": (graphml('<data key="e">10G</data>', '<key id="e" attr.name="Edge Label"/>'), "A-B 10"),
    "a column of labels": ("Source,Target,Label,bw\nA,B,100 Mbps,\nB,C,10G,4\nC,D,spare,", "A-B 0.1, B-C 4, C-D 7"),
    "points between tabs": ("from\tto\tbw\tdelay\nA\tB\t2.125\t1.250", "A-B 2.125 1.25"),
    "NetBox's sites": (SITES, "A-B 14, B-C 7 down"),
    "a cable from each end": ("Device A,Port A,Device B,Port B\nA,e0,B,e1\nB,e1,A,e0\nB,e2,A,e3", "A-B 14"),
    "devices both ways": ("Device A,Device B\nA,B\nB,A", "A-B 7"),
    "namesakes": ("side_a_site,side_a_device,side_b_site,side_b_device\nA,r1,B,r1\nB,r1,B,sw", "A-B 7, B-s 7"),
    "NetBox before 3.3": (json.dumps({"results": [OLD_API, OLD_API]}), "A-B 14"),
    "a draft of RFC 8795": (
        ietf(te={"state": {"te-link-attributes": {"max-link-bandwidth": "125000000", "te-delay-metric": 40}}}),
        "A>B 1 0.04",
    ),
}


@pytest.mark.parametrize("name", READINGS)
def test_a_figure_is_read_wherever_it_is_stated(name):
    text, links = READINGS[name]
    assert ", ".join(map(summary, imported(text, **DEFAULT)[0]["links"])) == links


@pytest.mark.parametrize("name", ["a footnote", "a graph's description", "SNDlib's comment"])
def test_a_flag_overrules_prose(name):
    assert imported(READINGS[name][0], unit="Tb/s")[0]["links"][0]["bandwidth_gbps"] in (10_000, 100_000)


@pytest.mark.parametrize(
    ("source", "options", "note"),
    [
        (node_link('"bw": 1', {"delay_ms": 2}), {}, 'the graph\'s own "delay_ms" was not read'),
        ("from,to,bw,delay\nA,B,1,0.00025", {}, "every delay is below a microsecond"),
        ("from,to,bw,delay,length_km\nA,B,1,0.002,400", {}, "the delays are far less than light takes"),
        ("from,to,bw,Type\nA,B,1,Directed\nB,C,1,fibre", {}, '"Type" was not read'),
        (SNDLIB % "META (\nunit = MBITPERSEC\n)", {"unit": "Gb/s"}, "--unit overrules the source's own unit"),
        (SITES.replace("Planned", "Verbunden"), DEFAULT, 'took the status "Verbunden" as down'),
        ('Device A,Device B\n"a1,a2",b', DEFAULT, 'made one node of "a1,a2"'),
    ],
)
def test_what_is_doubtful_gets_a_warning(source, options, note):
    assert f"warning: {note}" in imported(source, **options)[1]


def test_what_is_sound_gets_no_warning():
    model = field_text("pyntm-model.csv", "capacity", "capacity\trsvp_enabled\tpercent_reservable_bandwidth")
    for source in model, "from,to,bw,delay,length_km\nA,B,1,0.0005,0.1":
        assert "warning" not in imported(source)[1]


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("from;to;capacity_mbps\nA;B;1.000\nB;C;10.000", "could have decimals or thousands"),
        ("from\tto\tcapacity_mbps\nA\tB\t1.000\nB\tC\t100", "could have decimals or thousands"),
        ("from;to;bw;length_km\nA;B;1;1.250", "could have decimals or thousands"),
        ("Capacities in MB/s\nfrom,to,bw\nA,B,100", "could mean bytes or bits"),
        ("ID,Label,Termination A,Termination B,Status\n1,,e0,e1,Connected", "names no devices"),
    ],
)
def test_what_is_unclear_is_asked_about(source, message):
    with pytest.raises(InputError, match=message):
        imported(source)


def test_igraphs_own_ids_name_the_nodes():
    nodes = "".join(f'<node id="n{n}"><data key="v_id">{name}</data></node>' for n, name in enumerate("AB"))
    source = f'<graphml><key id="v_id" attr.name="id"/><graph>{nodes}<edge source="n0" target="n1"/></graph></graphml>'
    assert summary(imported(source, **DEFAULT)[0]["links"][0]) == "A-B 7"


def test_the_plane_of_a_random_fnss_topology_is_not_the_globe():
    place = '<property name="latitude">400.5</property><property name="longitude">2.5</property>'
    source = FNSS.replace('"Aldmoor" id.type="string"/>', f'"Aldmoor">{place}</node>')
    source = source.replace("<node ", '<property name="type">waxman_2</property><node ', 1)
    assert imported(source)[0]["links"] == imported(FNSS)[0]["links"]


@pytest.mark.parametrize(
    "traffic",
    ["ingress,unit,type,rate\nA,Mbps,v,200", "date,ingress,type,rate\n2026-01-01,A,v,0.1\n2026-01-02,A,v,0.2"],
)
def test_traffic_may_have_a_column_of_units_or_of_days(traffic):
    assert imported("from,to,bw\nA,B,10", traffic)[0]["ingresses"][0]["traffic_gbps"] == {"v": 0.2}
