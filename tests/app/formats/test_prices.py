"""Price lists, as planners keep them."""

import pytest

from app.formats.prices import read_price_list
from solver import Snapshot
from solver.model.errors import InputError

NETWORK = Snapshot.model_validate(
    {
        "nodes": [{"id": "dc-north", "levels_gbps": [8]}, {"id": "hub", "levels_gbps": [2]}],
        "links": [
            {"source": source, "target": target, "bandwidth_gbps": gbps}
            for source, target, gbps in [("c1", "hub", 10), ("c2", "hub", 10), ("hub", "dc-north", 10), ("c1", "c2", 0)]
        ],
        "traffic_types": [{"id": "video", "max_latency_ms": 50}],
        "ingresses": [{"node": cell, "capacity_gbps": 2, "traffic_gbps": {"video": 1}} for cell in ("c1", "c2")],
        "compute": {"levels_gbps": [], "unit_cost": 1},
        "units": {"cost": "EUR/h"},
    }
)
HEADER = "upgrade,kind,where,gbps,cost\n"
UPGRADES = [
    {"id": "25G", "cost": 5000, "links": "all", "bandwidth_gbps": 25},
    {"id": "fibre", "cost": 18000, "links": [["c1", "c2"]], "bandwidth_gbps": 10},
    {"id": "rack", "cost": 24000, "nodes": ["dc-north", "hub"], "levels_gbps": [32, 48]},
    {"id": "carrier", "cost": 6000, "ingresses": ["c1", "c2"], "capacity_gbps": 2.5},
]
LAYOUTS = {
    "by kind": HEADER
    + "25G,link,all,25,5000\nfibre,link,c1 - c2,10,18000\nrack,node,dc-north; hub,32 48,24000\n"
    + 'carrier,radio,"c1, c2",2.5,6000\n',
    "the fields of the JSON": "id,cost,links,bandwidth_gbps,nodes,levels_gbps,ingresses,capacity_gbps\n"
    '25G,5000,all,25,,,,\nfibre,18000,"[[""c1"", ""c2""]]",10,,,,\n'
    'rack,24000,,,"[""dc-north"", ""hub""]","[32,48]",,\ncarrier,6000,-,-,-,-,c1|c2,2.5\n',
    "a row a place": "Item,From,To,Node,Cell,Capacity (Mb/s),Price (k€)\n25G,all,,,,25000,5\nfibre,c1,c2,,,10G,18\n"
    "rack,,,dc-north,,32/48 Gb/s,24\nrack,,,hub,,32/48 Gb/s,24\ncarrier,,,,c1,2500,6\ncarrier,,,,c2,2500,6\n",
    "a German sheet": "Preisliste 2027;;;;\n\nName;Type;Site;Capacity;Unit price\nTransport;;;;\n"
    "25G;Fibre;All links;25;5.000\n"
    "fibre;Fibre;c1–c2;10;18.000 €\nrack;Server;dc-north, hub;32, 48;24.000,-\ncarrier;RAN;c1, c2;2,5;6 000\n"
    "Total;;;;53.000\n",
}


def read(text, snapshot=NETWORK):
    return [upgrade.to_dict() for upgrade in read_price_list(text.encode(), snapshot)]


@pytest.mark.parametrize("snapshot", [NETWORK, None], ids=["checked", "alone"])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_upgrades(layout, snapshot):
    assert read(LAYOUTS[layout], snapshot) == UPGRADES


@pytest.mark.parametrize(
    "price",
    ['"€12,500"', '"12,500"', "EUR 12500.00", "12.500 €", '"12.500,00"', "12'500", "12.5k", "€12.5k", "1.25E+04"],
)
def test_a_price_may_have_a_currency_and_grouped_thousands(price):
    assert read(f"{HEADER}x,link,all,25,{price}")[0]["cost"] == 12500


def test_decimals_in_one_price_do_not_turn_the_thousands_of_another_into_decimals():
    assert [each["cost"] for each in read(f"{HEADER}x,link,all,25,12.500 €\ny,link,all,40,2.5k")] == [12500, 2500]


@pytest.mark.parametrize(("title", "cost"), [("Price list (k€)", 5000), ("Distances in m", 5), ("Valid in May", 5)])
def test_only_a_title_about_money_scales_the_prices(title, cost):
    assert read(f"{title}\n{HEADER}x,link,all,25,5")[0]["cost"] == cost


def test_a_title_may_give_the_units():
    [upgrade] = read(f"Prices in thousands of EUR and sizes in Mb/s\n{HEADER}x,link,all,2500,12.5")
    assert (upgrade["cost"], upgrade["bandwidth_gbps"]) == (12500, 2.5)


@pytest.mark.parametrize("cell", ["dc-north-hub", "hub-dc-north", "hub > dc-north", "hub to dc-north", "hub dc-north"])
def test_the_snapshot_settles_where_a_link_is_split(cell):
    assert read(f"{HEADER}x,link,{cell},25,1")[0]["links"] == [["hub", "dc-north"]]


def test_one_name_at_two_prices_makes_two_upgrades():
    upgrades = read(f"{HEADER}x,radio,c1,4,100\nx,radio,c2,4,250")
    assert [(each["id"], each["ingresses"]) for each in upgrades] == [("x (100)", ["c1"]), ("x (250)", ["c2"])]


def test_a_dearer_place_is_an_exception_to_all():
    upgrades = read(f"{HEADER}x,link,all,25,100\nx,link,hub-c2,25,250")
    assert [each["links"] for each in upgrades] == [[["c1", "hub"], ["hub", "dc-north"]], [["c2", "hub"]]]


def test_all_nodes_are_those_with_an_edge_cloud():
    assert read(f"{HEADER}x,node,all,64,1")[0]["nodes"] == ["dc-north", "hub"]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("x,node,dc-nrth,32,1", 'line 2, column "where": unknown node "dc-nrth". Did you mean "dc-north"?'),
        ("x,link,c1-dc-north,25,1", 'there is no link between "c1" and "dc-north"'),
        ("x,link,hub,25,1", "does not show the two ends of a link"),
        ("x,radio,hub,4,1", 'unknown ingress "hub"'),
        ("x,tower,c1,4,1", 'column "kind": should be link, node or radio, not "tower"'),
        ("x,radio,all links,4,1", "another kind of upgrade"),
        ("x,radio,,4,1", 'column "where": is empty'),
        ("x,radio,c1,+2,1", "is an increase"),
        ("x,radio,c1,100 MHz,1", 'unknown unit "MHz"'),
        ("x,link,all,25000,1", "too large to be Gb/s"),
        ('x,node,hub,"4,8",1', "could be one level or two. Write 4.8 or 4 8."),
        ('x,node,hub,"8,16, 24",1', "may or may not part two levels"),
        ("x,node,hub,4-8,1", "is not a list of levels"),
        ("x,radio,c1,4,", 'column "cost": is empty'),
        ("x,radio,c1,4,500/month", "is not a price"),
        ("x,radio,c1,4,-€500", "is not a price"),
        ("x,radio,c1,4,12.500", "could have decimals or thousands"),
        ("x,radio,c1,4,€5\ny,radio,c1,6,£7", 'line 3, column "cost": "£7" is in another currency'),
        ("x,radio,c1,4,$5", 'another currency than the snapshot\'s costs, which are in "EUR"'),
        ("x,link,c1-hub,25,5\nx,link,hub-c1,25,6", 'line 3: "x" for "c1 - hub" has another price on line 2'),
    ],
)
def test_a_row_that_is_wrong_or_unclear_is_refused(rows, message):
    with pytest.raises(InputError) as refusal:
        read(HEADER + rows)
    assert message in str(refusal.value)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"{HEADER}x,link,hub-dc-north,25,1", "does not show the two ends"),
        (f"{HEADER}x,node,all,32,1", "Name the places"),
        (f"{HEADER}x,radio,all,4,1\nx,radio,c1,4,2", "line 3 has a higher price"),
        ("id,node,capacity,cost\nx,c1,4,1", "Add a column kind"),
        ("id,links,gbps,cost,unit price\nx,all,25,10,5", "could both be the price"),
        ("id,links,gbps,price per month\nx,all,25,10", 'no column "cost"'),
        ("id,links,nodes,gbps,cost\nx,all,hub,25,10", "a row of its own"),
    ],
)
def test_nothing_is_guessed_without_a_snapshot(text, message):
    with pytest.raises(InputError, match=message):
        read(text, None)
