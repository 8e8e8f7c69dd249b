"""Links and sites as inventories and map tools write them."""

import json

import pytest

from solver.model.errors import InputError
from tests.app.formats.topology.sources import imported

LINKS = "source,target,bandwidth\n700114,700129,10G\n700129,880045,10G\n"
TOWN = "source,target,bandwidth\nharbour,campus,10G\n"
HARBOUR = {"id": "harbour", "latitude": 45.4, "longitude": 9.1}


def link_of(source, **options):
    [link] = imported(source, **options)[0]["links"]
    return link


def graph(**link):
    return json.dumps({"links": [{"source": "a", "target": "b", "bandwidth": 1} | link]})


def feature(geometry, **properties):
    return {"type": "Feature", "properties": properties, "geometry": geometry}


def point(*coordinates):
    return {"type": "Point", "coordinates": coordinates}


def layer(*features, crs=None):
    declared = {"crs": {"type": "name", "properties": {"name": crs}}} if crs else {}
    return json.dumps({"type": "FeatureCollection", **declared, "features": features})


@pytest.mark.parametrize(
    "titles",
    [
        "Node A,Node Z",
        "A,Z",
        "A-End Site,Z-End Site",
        "a_location,z_location",
        "LocA,LocZ",
        "A CLLI,Z CLLI",
        "Endpoint A,Endpoint B",
        "Source NE,Sink NE",
        "From Site,To Site",
        "Near End,Far End",
        "Site 1,Site 2",
        "Device A,Device Z",
    ],
)
def test_a_links_ends_are_two_columns_that_differ_in_their_side(titles):
    assert link_of(f"{titles},speed\nx,y,10G") == {"source": "x", "target": "y", "bandwidth_gbps": 10}


def test_the_ends_are_sites_rather_than_towns_and_have_their_places():
    table = "A City,A Site,A Lat,A Lon,Z City,Z Site,Z Lat,Z Lon,speed\nRome,x,41.9,12.5,Rome,y,41.8,12.4,1"
    snapshot, notes = imported(table)
    assert snapshot["nodes"][1] == {"id": "y", "latitude": 41.8, "longitude": 12.4}
    assert 'ends from "A Site" and "Z Site"' in notes


def test_a_first_row_of_nodes_a_and_b_is_no_header():
    with pytest.raises(InputError, match="start it with the header"):
        imported("a,b,10\nb,c,10", default_bandwidth="1")


@pytest.mark.parametrize(
    ("text", "gbps"),
    [
        ("10x10G", 100),
        ("2 × 100GE", 200),
        ("2\N{NO-BREAK SPACE}x 40G", 80),
        ("4*25 Gb/s", 100),
        ("10G x 3", 30),
        ("2X2,5G", 5),
        ("3x155Mbps", 0.465),
        ("LAG (2x10GigE)", 20),
        ("2 x 100GBASE-LR4", 200),
        ("4x10", 40),
        ("2x10GE + 1G", 21),
        ("100G (4x25G)", 100),
        ("1e+2", 100),
    ],
)
def test_a_bundle_has_its_count_times_its_speed(text, gbps):
    assert link_of(f"source;target;bandwidth\na;b;{text}")["bandwidth_gbps"] == gbps
    assert link_of(graph(bandwidth=text))["bandwidth_gbps"] == gbps


def test_a_bundles_speed_takes_the_unit_of_its_column():
    assert link_of("source,target,Capacity (Mb/s)\na,b,2x100")["bandwidth_gbps"] == 0.2


@pytest.mark.parametrize(
    ("title", "value"),
    [("rtt_ms", 3), ("RTT (us)", 3000), ("ping", "3 ms"), ("Round-trip time", 3), ("avg_rtt_ms", 3)],
)
def test_a_round_trip_is_halved_and_the_user_is_told(title, value):
    for source in f"source,target,bandwidth,{title}\na,b,1,{value}", graph(**{title: value}):
        snapshot, notes = imported(source)
        assert snapshot["links"][0]["delay_ms"] == 1.5
        assert f'Halved "{title}"' in notes


def test_a_one_way_delay_wins_over_a_round_trip():
    links = imported("source,target,bandwidth,rtt,delay\na,b,1,800,100\nb,c,1,800,", delay_unit="us")[0]["links"]
    assert [link["delay_ms"] for link in links] == [0.1, 0.4]
    assert link_of(graph(rtt_ms=8, delay_ms=1))["delay_ms"] == 1


@pytest.mark.parametrize(
    ("title", "text", "price"),
    [
        ("unit_cost", "€0.05", 0.05),
        ("unit_cost", "0,05 €", 0.05),
        ("unit_cost", "$1,200", 1200),
        ("unit_cost", "1.200 €", 1200),
        ("unit_cost", "USD 0.125/h", 0.125),
        ("Unit cost (EUR/h)", "2.5", 2.5),
        ("unit_cost (k€)", "1.5", 1500),
        ("unit_cost_gbp", "£3", 3),
    ],
)
def test_a_price_may_name_its_currency(title, text, price):
    assert link_of(f'source,target,bandwidth,{title}\na,b,1,"{text}"')["unit_cost"] == price
    assert link_of(graph(**{title: text}))["unit_cost"] == price
    nodes = f'node,{title.replace("unit", "fixed").replace("Unit", "Fixed")}\nharbour,"{text}"'
    assert imported(TOWN, nodes=nodes)[0]["nodes"] == [{"id": "harbour", "fixed_cost": price}]


@pytest.mark.parametrize(
    ("rows", "others", "message"),
    [
        ("a,b,1,€1\nb,c,1,$2", {}, r'line 3, column "unit_cost": "\$2" is in another currency'),
        ("a,b,1,€1", {"nodes": "node,fixed_cost (GBP)\na,3"}, "nodes.csv: .* is in another currency"),
        ("a,b,1,€1", {"cost_unit": "USD/h"}, "--cost-unit: .* is in another currency"),
        ("a,b,1,€1/h\nb,c,1,€700 per month", {}, "is by the month, but other prices are by the hour"),
        ("a,b,1,€1.125", {}, "could have decimals or thousands"),
        ("a,b,1,€1/GB", {}, '"€1/GB" is not a number'),
    ],
)
def test_prices_that_cannot_be_compared_are_refused(rows, others, message):
    with pytest.raises(InputError, match=message):
        imported(f"source,target,bandwidth,unit_cost\n{rows}", **others)


def test_a_table_of_sites_is_keyed_by_the_column_that_holds_the_ids():
    table = "Register of masts\nid,NAME,LICENCE,LAT,LON\n1,Roof,700114.0,-34.9,138.6\n2,Exchange,880045.0,-34.8,138.5"
    snapshot, notes = imported(LINKS, nodes=table)
    assert snapshot["nodes"][0] == {"id": "700114", "name": "Roof", "latitude": -34.9, "longitude": 138.6}
    assert 'ids under "LICENCE"' in notes


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("ref_no,fixed_cost\n700114,1\n700192,2", 'line 3: unknown node "700192". Did you mean "700129"'),
        ("owner,fixed_cost\nTowerCo,1", "no column holds the nodes' ids"),
        ("mine,parent,fixed_cost\n700114,700129,1", '"mine" and "parent" both hold'),
        (layer(feature(point(514000, 5034000), name="700114"), crs="EPSG:32632"), "crs is EPSG:32632.*EPSG:4326"),
        (layer(feature(point(514000, 5034000), name="700114")), r"features\[0\]: the coordinates .* not in degrees"),
        (layer(feature(point(-34.9, 138.6), name="700114")), "longitude first"),
        ("// Our sites\n" + layer(), "JSON has no comments"),
        (layer(feature(point(9), name="700114")), r"features\[0\]: its geometry is not valid"),
        (layer(feature(None, name="700114", fixed_cost="dear")), r'features\[0\], property "fixed_cost"'),
    ],
)
def test_a_table_of_sites_that_is_unclear_is_refused(table, message):
    with pytest.raises(InputError, match=message):
        imported(LINKS, nodes=table)


SQUARE = [[9.0, 45.3], [9.2, 45.3], [9.2, 45.5], [9.0, 45.5], [9.0, 45.3]]
CABLE = feature({"type": "LineString", "coordinates": SQUARE[:2]}, name="duct")
MAPS = {
    "a point with a height": layer(feature(point(9.1, 45.4, 120), name="harbour"), crs="urn:ogc:def:crs:OGC:1.3:CRS84"),
    "an id among the properties": layer(feature(point(9.1, 45.4), fid=1, STANDORT="harbour")),
    "the feature's own id": layer(feature(point(9.1, 45.4)) | {"id": "harbour"}),
    "several points": layer(feature({"type": "MultiPoint", "coordinates": [[9.1, 45.4]]}, name="harbour")),
    "an area": layer(feature({"type": "Polygon", "coordinates": [SQUARE]}, name="harbour")),
    "cables beside the sites": layer(CABLE, feature(point(9.1, 45.4), name="harbour")),
    "Web Mercator": layer(feature(point(1013007.366, 5684716.003), name="harbour"), crs="urn:ogc:def:crs:EPSG::3857"),
    "a grid, with degrees as properties": layer(feature(point(507826, 5027392), name="harbour", lat=45.4, lon=9.1)),
    "a feature on each line": "\n".join(map(json.dumps, [feature(point(9.1, 45.4), name="harbour"), CABLE])),
    "Esri's JSON": json.dumps({"features": [{"attributes": {"SITE": "harbour"}, "geometry": {"x": 9.1, "y": 45.4}}]}),
    "degrees and minutes": "site;lat;lon\nharbour;45°24'0\"N;E 9 06",
    "CSV with X and Y": "X,Y,name\n9.1,45.4,harbour",
    "CSV with well-known text": "WKT,name\nPOINT (9.1 45.4),harbour",
}


@pytest.mark.parametrize("name", MAPS)
def test_sites_are_placed_from_a_map(name):
    assert imported(TOWN, nodes=MAPS[name])[0]["nodes"] == [pytest.approx(HARBOUR, abs=1e-4)]


def test_south_and_west_are_negative():
    [node] = imported(TOWN, nodes="site,lat,lon\nharbour,33.5 S,-0°30'")[0]["nodes"]
    assert (node["latitude"], node["longitude"]) == (-33.5, -0.5)


@pytest.mark.parametrize("source", [MAPS["an area"], "site,lat,lon\nharbour,45.4,9.1"])
def test_sites_in_place_of_links_are_named_as_such(source):
    with pytest.raises(InputError, match=r"a table of sites, with no links.*generate --sites"):
        imported(source)


@pytest.mark.parametrize(
    ("title", "price"),
    [("unit_cost", "0.05 €/Mbps"), ("unit_cost", "$0.05/Mbps/month"), ("Unit cost (€/Mbps)", "0.05")],
)
def test_a_price_by_the_megabit_is_converted(title, price):
    assert link_of(f"source,target,bandwidth,{title}\na,b,10G,{price}\n")["unit_cost"] == 50


@pytest.mark.parametrize("price", ["0.05 €/GB", "5c", "5 per km"])
def test_a_price_in_an_unknown_unit_is_refused(price):
    with pytest.raises(InputError, match="no unit of a price"):
        link_of(f"source,target,bandwidth,unit_cost\na,b,10G,{price}\n")


def test_a_register_may_have_more_sites_than_the_network():
    register = "code,X,Y\nquarry,9.3,45.6\nharbour,9.1,45.4\ncampus,9.2,45.5\n"
    snapshot, notes = imported(TOWN, nodes=register)
    assert HARBOUR in snapshot["nodes"]
    assert 'left out 1 site that the network does not have: "quarry"' in str(notes)
    with pytest.raises(InputError, match="unknown node"):
        imported(TOWN, nodes=register.replace("campus", "campsu"))
