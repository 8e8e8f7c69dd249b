import json
from pathlib import Path
from random import Random

import networkx as nx
import pytest

from app.formats.topology.entry import File
from app.formats.topology.options import ImportOptions
from app.studies.generate.sites import MADE_UP, network_for_sites
from solver import Options, solve, verify
from solver.model.errors import InputError

EXAMPLE = (Path(__file__).parents[3] / "examples/sites.csv").read_text()
RANDOM = Random(1)
SHAPES = {
    "one site": [(48, 11)],
    "two sites": [(48, 11), (48.1, 11)],
    "in one place": [(48, 11)] * 60,
    "in a line": [(48, 11 + step / 50) for step in range(90)],
    "in towns far apart": [(RANDOM.gauss(40 + 4 * (site % 4), 0.02), RANDOM.gauss(9, 0.02)) for site in range(90)],
    "across the date line": [(RANDOM.gauss(-17, 0.1), (-1) ** site * RANDOM.uniform(179.8, 180)) for site in range(40)],
    "all over the world": [(RANDOM.uniform(-85, 85), RANDOM.uniform(-180, 180)) for _ in range(30)],
}


def made(text, traffic=None, **options):
    notes = []
    traffic_file = traffic and File("traffic.csv", traffic.encode())
    snapshot = network_for_sites(File("sites.csv", text.encode()), ImportOptions(**options), traffic_file, notes.append)
    return snapshot, notes


def table(places, mbps=700):
    rows = (f"s{site},{north:.5f},{east:.5f},{mbps},10\n" for site, (north, east) in enumerate(places))
    return "site,lat,lon,video_mbps,urllc_mbps\n" + "".join(rows)


def graph_of(snapshot):
    graph = nx.Graph((link.source, link.target, {"capacity": link.bandwidth_gbps}) for link in snapshot.links)
    graph.add_nodes_from(snapshot.node_ids())
    return graph


def hosts_of(snapshot):
    return {node.id for node in snapshot.nodes if node.levels_gbps}


@pytest.mark.parametrize("shape", SHAPES)
def test_any_sites_are_joined_by_few_links_of_standard_speeds(shape):
    snapshot, notes = made(table(SHAPES[shape]))
    graph = graph_of(snapshot)
    assert (len(graph), nx.is_connected(graph), notes[0]) == (len(SHAPES[shape]), True, MADE_UP)
    assert len(snapshot.links) <= 1.7 * len(graph)
    assert {link.bandwidth_gbps for link in snapshot.links} <= {10, 25, 100, 400}
    # Only a spur hangs on a single link.
    assert all(min(graph.degree[end] for end in bridge) == 1 for bridge in nx.bridges(graph))


@pytest.mark.slow
@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(("mbps", "options"), [(1, {}), (700, {"sla": "urllc=2"}), (90_000, {"compute_factor": "3"})])
def test_the_network_has_a_plan(shape, mbps, options):
    snapshot, _ = made(table(SHAPES[shape], mbps), **options)
    plan = solve(snapshot, Options(time_limit_s=1))
    assert len(plan.flows) == 2 * len(SHAPES[shape])
    assert verify(snapshot, plan).valid


@pytest.mark.slow
def test_thousands_of_sites_in_towns_have_a_plan():
    random = Random(2)
    towns = [(random.uniform(46, 52), random.uniform(8, 17)) for _ in range(30)]
    places = [(random.gauss(north, 0.05), random.gauss(east, 0.07)) for north, east in random.choices(towns, k=2000)]
    snapshot, _ = made(table(places))
    assert verify(snapshot, solve(snapshot, Options(time_limit_s=10))).valid


def test_a_delay_is_that_of_fibre_along_roads():
    assert made(table([(48, 11), (49, 11)]))[0].links[0].delay_ms == pytest.approx(111.2 * 1.5 * 0.005, rel=1e-3)
    assert max(link.delay_ms for link in made(table(SHAPES["across the date line"]))[0].links) < 0.5


def test_a_ring_carries_its_load_when_it_is_cut():
    cells = "".join(f"c{site},48.0{site},11.1,,4\n" for site in range(5))
    snapshot, _ = made(f"site,lat,lon,role,load_gbps\nhub,48.02,11,hub,\n{cells}")
    assert [link.bandwidth_gbps for link in snapshot.links] == [100] * 6
    assert snapshot.max_utilisation.links == 0.75


def test_the_largest_town_gets_a_core_site():
    assert any(node.id.startswith("graz") and "core" in (node.name or "") for node in made(EXAMPLE)[0].nodes)


def test_the_seed_decides_the_network():
    assert made(EXAMPLE)[0] == made(EXAMPLE)[0] != made(EXAMPLE, seed=1)[0]


def test_what_the_table_says_is_kept_and_what_is_made_up_says_so():
    text = "site,lat,lon,role,load,levels,fixed_cost\n" + (
        'a,48,11,macro,1,,\nb,48.1,11,,2,,\nh,48,11.1,Aggregation,,"8,16",€7\nd,48.3,11.4,data center,,,\n'
    )
    snapshot, _ = made(text)
    hub = snapshot.nodes[2]
    assert (hosts_of(snapshot), hub.levels_gbps, hub.fixed_cost, hub.name) == ({"h", "d"}, [8, 16], 7, None)
    example, _ = made(EXAMPLE)
    assert {node.id for node in example.nodes if "made-up" in (node.name or "")} == hosts_of(example)
    assert {node.name for node in example.nodes} == {None, "made-up hub", "made-up core site"}
    assert hosts_of(made(EXAMPLE, hosts="graz-1")[0]) == {"graz-1"}
    assert hosts_of(made("site,lat,lon,levels\na,48,11,0\nb,48.1,11,", hosts="a")[0]) == {"a"}


def test_only_what_is_made_up_and_used_is_reported():
    text = "site,lat,lon,role,video,levels,fixed_cost\na,48,11,,1,,\nh,48,11.1,hub,,8,7\nd,48.3,11.4,core,,,3\n"
    given = {"sla": "video=20", "percentile": "99", "message_size": "1500B", "radio_capacity": "5", "unit_cost": 1}
    assumed = [note for note in made(text, assume="pools", **given)[1] if note.startswith(("Assumed", "Made up"))]
    assert [note.partition(". ")[0] for note in assumed] == [
        'Assumed the preset embb for "video": downlink',
        'Assumed one pool of compute at each site for "video"',
        'Made up compute levels at "d"',
        "Assumed that you want the cheapest plan that meets every SLA.",
    ]
    assert any(note.startswith('Assumed a compute slice for each flow of "video"') for note in made(text, **given)[1])
    notes = made(text, direction="uplink", type_hosts="video=h", cheapest=True, pooled="no", **given)[1]
    assert [note for note in notes if note.startswith(("Assumed", "Made up"))] == []


POINT = {"type": "Feature", "geometry": {"type": "Point", "coordinates": [11, 48]}}


@pytest.mark.parametrize(
    ("text", "rates"),
    [
        ("Site ID;Lat;Lon;Height (m);Load (Mb/s)\na;48,1;11,1;30;250", {"traffic": 0.25}),
        (
            "site,lat,lon,avg_traffic_mbps,peak_traffic_mbps,backhaul_mbps,prb_load\na,48,11,1,9,99,5",
            {"traffic": 0.009},
        ),
        ("site,lat,lon,video,CCTV (Mbit/s)\na,48,11,2,40", {"video": 2, "cctv": 0.04}),
        ("site,lat,lon,total_gbps,video_gbps,iot_gbps\na,48,11,3,2,1", {"video": 2, "iot": 1}),
        ("site,lat,lon,load_gbps,urllc_gbps\na,48,11,3,1", {"urllc": 1, "traffic": 2}),
        ("site,lat,lon,traffic_type,rate_gbps\na,48,11,video,2\na,48,11,iot,1", {"video": 2, "iot": 1}),
        ("site,lat,lon,sector,load_gbps\na,48,11,1,0.3\na,48,11,2,0.3", {"traffic": 0.6}),
        ("site,cell,lat,lon,load_gbps\na,a1,48,11,0.3\na,a2,48,11,0.1", {"traffic": 0.4}),
        (json.dumps(POINT | {"properties": {"name": "a", "load_mbps": 1250.5}}), {"traffic": 1.2505}),
    ],
)
def test_loads_are_read_in_total_or_by_type(text, rates):
    assert [(own.node, own.traffic_gbps) for own in made(text)[0].ingresses] == [("a", rates)]


@pytest.mark.parametrize("title", ["traffic_gb", "Daily traffic (GB)", "load_pct", "Load (Erlang)", "cpu_load"])
def test_what_is_no_rate_is_not_taken_for_a_load(title):
    snapshot, notes = made(f"site,lat,lon,video_mbps,{title}\na,48,11,100,40")
    assert snapshot.flow_rates() == {("a", "video"): 0.1}
    assert any(note.startswith(f'warning: did not read "{title}"') for note in notes)


def test_a_site_that_is_down_is_no_hub_and_cuts_no_ring():
    snapshot, _ = made("site,lat,lon,up\na,48,11,\nb,48.1,11,false\nc,48.2,11,\nd,48.1,11.1,")
    assert (graph_of(snapshot).degree["b"], "b" in hosts_of(snapshot)) == (1, False)


def test_types_start_from_the_presets_that_their_names_suggest():
    snapshot, notes = made("site,lat,lon,control,ul_mbps,video\na,48,11,1,1,1", sla="video=3")
    kinds = {kind.id: (kind.max_latency_ms, kind.fixed_latency_ms, kind.direction) for kind in snapshot.traffic_types}
    assert kinds == {"control": (10, 1, "uplink"), "ul": (300, 4, "uplink"), "video": (3, 0, "downlink")}
    assert any(note.startswith('Assumed the preset urllc for "control"') for note in notes)


def test_sites_with_no_loads_take_those_of_a_file_or_get_made_up_ones():
    sites = "lat,lon\n48,11\n48.1,11"
    assert made(sites, "ingress,rate_gbps\nsite-2,3")[0].flow_rates() == {("site-2", "traffic"): 3}
    snapshot, notes = made(sites)
    assert len(snapshot.flow_rates()) == 2
    assert any(note.startswith("warning: found no column of loads") for note in notes)


def test_a_site_with_no_name_or_no_load_is_kept_and_mentioned():
    snapshot, notes = made("name,lat,lon,load_gbps\na,48,11,\n,48.1,11,2")
    assert (snapshot.node_ids(), snapshot.flow_rates()) == ({"a", "site-2"}, {("site-2", "traffic"): 2})
    assert 'Found no load at 1 cell: "a".' in notes


def test_hubs_that_are_too_far_for_an_sla_get_a_warning():
    _, notes = made("site,lat,lon,role,urllc\na,30,11,,0.1\nh,48,11,hub,")
    assert any("too far from an edge cloud" in note for note in notes)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("site,load_gbps\na,1", "the sites have no coordinates"),
        ("site,lat,lon\na,48,11\nb,,", 'line 3: "b" has no coordinates'),
        ("site,lat,lon\na,48,11\na,49,11", '"a" is also at line 2'),
        ("site,lat,lon,load\na,48,11,90000", "--traffic-unit Mb/s"),
        ("site,lat,lon,load_mbps,traffic_mbps\na,48,11,1,2", "could both be the load"),
        pytest.param(table([(48, 11)] * 5001), "above the limit of 5,000", marks=pytest.mark.slow, id="too many"),
    ],
)
def test_a_table_that_is_unclear_is_refused(text, message):
    with pytest.raises(InputError, match=f"sites.csv: .*{message}"):
        made(text)


@pytest.mark.parametrize(
    "text",
    [
        "Site Name,Site Latitude,Site Longitude,Load (Mbps)\na,48.1,11.5,300\n",
        "Standort;Breitengrad;Längengrad;Last (Mbit/s)\na;48,1;11,5;300\n",
        'site,coordinates,load_mbps\na,"48.1, 11.5",300\n',
        "site,lat,lon,Traffic (GB/day)\na,48.1,11.5,3240\n",
        "site,lat,lon,load_2026_mbps\na,48.1,11.5,300\n",
        "site,lat,lon,sector,band,load_mbps\na,48.1,11.5,1,L8,100\na,48.1,11.5,1,L18,100\na,48.1,11.5,2,L8,100\n",
        "site,lat,lon,PCI,load_mbps\na,48.1,11.5,7,150\na,48.1,11.5,8,150\n",
    ],
)
def test_a_site_is_read_as_planners_write_it(text):
    snapshot, _ = made(text)
    assert [(node.id, node.latitude, node.longitude) for node in snapshot.nodes] == [("a", 48.1, 11.5)]
    assert snapshot.ingresses[0].traffic_gbps == {"traffic": pytest.approx(0.3)}


@pytest.mark.parametrize(
    ("titles", "loads", "refusal"),
    [("load_2025_mbps,load_2026_mbps", "100,300", "could both be the load"), ("load", "300", "--traffic-unit Mb/s")],
)
def test_unclear_loads_are_refused(titles, loads, refusal):
    with pytest.raises(InputError, match=refusal):
        made(f"site,lat,lon,{titles}\na,48.1,11.5,{loads}\n")


@pytest.mark.parametrize(
    ("traffic", "radio_gbps"),
    [(None, 0.2), ("ingress,rate_gbps\na,0.1", 0.2), ("ingress,rate_gbps,capacity_gbps\na,0.1,3", 3)],
)
def test_a_radio_keeps_its_capacity_wherever_the_loads_come_from(traffic, radio_gbps):
    snapshot, _ = made("site,lat,lon,role,Cell Capacity (Mbps)\na,48,11,cell,200\nb,48.1,11,hub,", traffic)
    [ingress] = snapshot.ingresses
    assert ingress.capacity_gbps == radio_gbps
    assert sum(ingress.traffic_gbps.values()) == 0.1


@pytest.mark.parametrize("title", ["Cell capacity", "Air capacity (Mbps)"])
def test_every_column_left_out_is_named_and_a_capacity_gets_a_hint(title):
    _, notes = made(f"site,lat,lon,load_mbps,Vendor,Owner,Town,{title}\na,48,11,100,x,y,z,1200")
    assert f'Left out the nodes\' columns "Vendor", "Owner", "Town", "{title}".' in notes
    assert any(note.startswith(f'warning: "{title}" was not read. If it is the radio') for note in notes)


def test_the_snapshot_takes_the_unit_of_the_sites_prices():
    assert made("site,lat,lon,role,Fixed cost (EUR/month)\na,48,11,hub,900")[0].units.cost == "EUR/month"
