"""Percentiles, sizes, directions, prices and caps, from flags, columns and attributes."""

import json
import re
from random import Random

import pytest

from app.formats.topology.option_values import values_in
from app.formats.topology.options import ImportOptions
from app.formats.topology.presets import PRESETS
from solver import Snapshot
from solver.model.errors import InputError
from tests.app.formats.topology.sources import CSV, GML, imported
from tests.app.formats.topology.test_completion import TRAFFIC, has_plan

EVERYTHING = {
    "sla": "video=20, voice=5",
    "percentile": "99, voice=mean",
    "message_size": "1500B, video=0.5",
    "compute_factor": "voice=4",
    "direction": "video=Downlink",
    "priority": "video=-1,voice=2",
    "protected": "voice=Yes",
    "breach_risk": "0.5%, voice=none",
    "type_hosts": "video=Bern,Genève",
    "fixed_latency": "500us, video=4",
    "split": "voice=no",
    "dedicated": "voice=yes",
    "queue": "voice=0,video=7",
    "dscp": "voice=46",
    "levels": "4,8",
    "budget": "none",
    "unit_cost": 1,
    "fixed_cost": 2.5,
    "link_cost": 0.25,
    "max_link_utilisation": "80%",
    "max_node_utilisation": "0.9",
    "cheapest": True,
    "cost_unit": "EUR/h",
    "gbps_per_vcpu": 0.25,
}


def test_each_flag_sets_its_field():
    snapshot, _ = imported(CSV, TRAFFIC, **EVERYTHING)
    video = {"percentile": 99, "message_size_mbit": 0.5, "direction": "downlink", "hosts": ["Bern", "Genève"]}
    video |= {"fixed_latency_ms": 4, "queue": 7}
    voice = {"fixed_latency_ms": 0.5, "split": False, "dedicated": True, "queue": 0, "dscp": 46}
    assert snapshot["traffic_types"] == [
        {"id": "video", "max_latency_ms": 20, "priority": -1, "breach_risk": 0.005, **video},
        {"id": "voice", "max_latency_ms": 5, "priority": 2, "compute_factor": 4, "protected": True, **voice},
    ]
    assert snapshot["compute"] == {"levels_gbps": [4, 8], "unit_cost": 1, "fixed_cost": 2.5}
    assert [link["unit_cost"] for link in snapshot["links"]] == [0.25, 0.25]
    assert snapshot["max_utilisation"] == {"links": 0.8, "nodes": 0.9}
    assert snapshot["units"] == {"cost": "EUR/h", "gbps_per_vcpu": 0.25}
    assert (snapshot["message_size_mbit"], "cost_weight" in snapshot) == (0.012, False)


def test_an_operators_snapshot_passes_through_and_a_flag_changes_only_its_field():
    snapshot, _ = imported(CSV, TRAFFIC, **EVERYTHING)
    assert imported(json.dumps(snapshot))[0] == snapshot
    snapshot["traffic_types"][0]["snssai"] = {"sst": 1}
    assert imported(json.dumps(snapshot), snssai="video=1")[0] == snapshot


def test_a_snapshot_can_lose_its_budget_and_weight():
    snapshot, _ = imported(json.dumps(imported(CSV, TRAFFIC)[0]), budget="None", cheapest=True)
    assert ("budget_gbps" in snapshot["compute"], "cost_weight" in snapshot) == (False, False)


@pytest.mark.parametrize("options", [{}, EVERYTHING, {"preset": "video=xr", "hosts": "Bern", "radio_capacity": "9"}])
def test_the_values_that_were_used_give_the_same_problem_when_they_are_typed(options):
    snapshot = Snapshot.model_validate(imported(CSV, TRAFFIC, **options)[0])
    values = values_in(snapshot, ImportOptions())
    assert {"levels", "budget", "sla", "message_size", "unit_cost"} <= values.keys()
    assert values_in(Snapshot.model_validate(imported(CSV, TRAFFIC, **values)[0]), ImportOptions()) == values


def test_prices_come_from_columns_and_attributes_before_the_flag():
    table = "source,target,bw,Unit cost,cost\na,b,1,0.5,10\na,b,1,0.75,10\nb,c,1,0,10\nc,d,1,,10"
    assert [link["unit_cost"] for link in imported(table, link_cost=2)[0]["links"]] == [0.5, 0.75, 0, 0, 2]
    snapshot, _ = imported(GML.replace('"Bern"', '"Bern" fixed_cost 3').replace('"M"', '"M" unit_cost 0.5'))
    assert (snapshot["nodes"][1]["fixed_cost"], snapshot["links"][1]["unit_cost"]) == (3, 0.5)


@pytest.mark.parametrize("source", [CSV, GML, json.dumps(imported(CSV)[0])], ids=["table", "labels", "snapshot"])
def test_a_table_of_nodes_gives_their_levels_and_prices(source):
    snapshot, _ = imported(source, nodes="Site;Levels (Gb/s);Fixed cost;unit_cost\nBern;8 16;9,5;0,5\nGenève;0;;")
    settings = [{k: v for k, v in node.items() if not k.endswith("tude")} for node in snapshot["nodes"]]
    assert settings == [
        {"id": "Zürich"},
        {"id": "Bern", "levels_gbps": [8, 16], "fixed_cost": 9.5, "unit_cost": 0.5},
        {"id": "Genève", "levels_gbps": []},
    ]


@pytest.mark.parametrize("source", [CSV, json.dumps(imported(CSV)[0])], ids=["table", "snapshot"])
@pytest.mark.parametrize(
    "nodes",
    [
        "node,address,sid\nZürich,,\nBern,10.0.0.2,16002\nGenève,2001:DB8::3,16003",
        "Site;Loopback;Node SID\nBern;10.0.0.2/32;16.002\nGenève;2001:db8:0::3/128;16003,0",
    ],
)
def test_a_table_of_nodes_gives_their_routers(source, nodes):
    assert routers(imported(source, nodes=nodes)[0]) == [(None, None), ("10.0.0.2", 16002), ("2001:db8::3", 16003)]


def routers(snapshot):
    return [(node.get("address"), node.get("sid")) for node in snapshot["nodes"]]


def test_a_graph_gives_its_routers():
    snapshot, _ = imported(GML.replace('"Bern"', '"Bern" address "10.0.0.2" sid 16002'))
    assert routers(snapshot) == [(None, None), ("10.0.0.2", 16002), (None, None)]


def test_street_addresses_and_sid_indexes_are_left_out_with_a_warning():
    snapshot, notes = imported(CSV, nodes="node,address,sid\nBern,Marktgasse 1,20\nGenève,Rue du Rhône 2,3")
    assert routers(snapshot) == [(None, None)] * 3
    assert '"Marktgasse 1" at line 2 is not an IP address' in notes
    assert '"3" at line 3 is not an MPLS label' in notes


def test_gephis_table_of_nodes_names_and_places_them():
    snapshot, _ = imported("Source,Target,bw\n0,1,10", nodes="Id,Label,lat,lon\n0,Zürich,47.38,8.54\n1,Bern,46.95,7.45")
    delay = pytest.approx(0.4763, abs=1e-3)
    assert snapshot["links"] == [{"source": "Zürich", "target": "Bern", "bandwidth_gbps": 10, "delay_ms": delay}]


def test_a_preset_gives_3gpps_figures_and_says_what_it_assumes():
    snapshot, notes = imported(CSV, TRAFFIC, preset="voice=URLLC, video=xr", sla="video=30")
    assert [
        (kind["id"], kind["max_latency_ms"], kind["percentile"], kind["message_size_mbit"] * 1e6 / 8, kind["direction"])
        for kind in snapshot["traffic_types"]
    ] == [("voice", 10, 99.99, pytest.approx(255), "uplink"), ("video", 30, 99.99, pytest.approx(17_000), "downlink")]
    assert "It follows 5QI 82 of 3GPP TS 23.501; sliceplan assumes its direction." in notes
    assert [kind["fixed_latency_ms"] for kind in snapshot["traffic_types"]] == [1, 4]
    assert "Assumed messages" not in notes
    assert 'warning: no traffic has the type "embb"' in imported(CSV, TRAFFIC, preset="embb")[1]


def test_a_fixed_latency_comes_from_a_flag_before_the_traffics_table_and_from_that_before_a_preset():
    traffic = "ingress,type,rate,Fixed latency (us)\nBern,a,1,500\nBern,b,1,0\nBern,c,1,\nBern,d,1,500"
    snapshot, _ = imported(CSV, traffic, preset="a=xr,b=xr,c=xr,d=xr", fixed_latency="d=2")
    assert [kind.get("fixed_latency_ms", 0) for kind in snapshot["traffic_types"]] == [0.5, 0, 4, 2]


@pytest.mark.parametrize("options", [{}, {"sla": "video=41,voice=41"}], ids=["assumed", "given"])
@pytest.mark.parametrize(("traffic", "samples"), [(TRAFFIC, None), (None, 3)], ids=["own", "sample"])
def test_the_defaults_allow_for_a_fixed_latency_and_for_whole_flows(traffic, samples, options):
    assert has_plan(imported(CSV, traffic, sample_traffic=samples, fixed_latency="40", split="no", **options)[0])


@pytest.mark.parametrize("seed", range(8))
def test_sample_traffic_has_a_plan_whatever_the_types_and_caps(seed):
    random = Random(seed)
    choices = {
        "compute_factor": "xr=6,urllc=0.5",
        "type_hosts": "xr=Bern",
        "max_link_utilisation": "0.2",
        "max_node_utilisation": "0.3",
        "hosts": "Bern,Zürich",
        "message_size": "embb=20",
        "cheapest": True,
    }
    options = {name: value for name, value in choices.items() if random.random() < 0.6}
    snapshot, _ = imported(CSV, sample_traffic=3, preset=",".join(PRESETS), seed=seed, **options)
    assert has_plan(snapshot)


def test_downlink_samples_need_a_path_from_the_host():
    links = "source,target,bw,directed\nhub,a,10,yes\nb,hub,10,yes"
    for direction, places in ("uplink", ["b", "hub"]), ("downlink", ["a", "hub"]):
        snapshot, _ = imported(links, sample_traffic=2, hosts="hub", direction=direction)
        assert [ingress["node"] for ingress in snapshot["ingresses"]] == places


def test_the_default_levels_and_radios_allow_for_work_percentiles_and_caps():
    options = {"compute_factor": "8", "percentile": "99.999", "max_node_utilisation": "0.5", "sla": "video=9,voice=9"}
    assert has_plan(imported(CSV, TRAFFIC, **options)[0])


def test_an_sla_for_a_type_that_the_traffic_lacks_is_called_misspelt():
    warning = 'warning: --sla adds a new traffic type, "vidoe". Is it misspelt? Did you mean "video"?'
    assert warning in imported(CSV, TRAFFIC, sla="vidoe=9,voice=9")[1]
    for traffic, options in (TRAFFIC, {}), (None, {"sample_traffic": 2}):
        assert "misspelt" not in str(imported(CSV, traffic, sla="video=9,voice=9", **options)[1])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"percentile": "50"}, '"50" should be from 90 to 99.9999 or mean'),
        ({"percentile": "vidoe=99"}, '--percentile: unknown traffic type "vidoe". Did you mean "video"?'),
        ({"direction": "downlnk"}, 'Did you mean "downlink"?'),
        ({"preset": "urlc"}, 'Did you mean "urllc"?'),
        ({"breach_risk": "1"}, "from 0.001 to 0.2 or a percentage such as 1%"),
        ({"protected": "voice"}, "voice=yes"),
        ({"preset": "voice=urllc", "sla": "voice=1"}, "leaves nothing of its SLA of 1 ms. Raise --sla, or lower"),
        ({"queue": "8"}, "from 0 to 7"),
        ({"dscp": "voice=EF"}, "from 0 to 63"),
        ({"priority": "1.5"}, "whole number"),
        ({"message_size": "1,2"}, "should name a new type"),
        ({"message_size": "3 ms"}, 'unknown unit "ms"'),
        ({"type_hosts": "Bern"}, "should follow a type"),
        ({"type_hosts": "video=Berne"}, 'Did you mean "Bern"?'),
        ({"max_link_utilisation": "80"}, "a percentage such as 80%"),
        ({"cheapest": True, "cost_weight": 1}, "the cheapest plan has none"),
        ({"nodes": "node,fixed_cost\nBerne,1"}, 'nodes.csv: line 2: unknown node "Berne". Did you mean "Bern"?'),
        ({"nodes": "node,fixed_cost\nBern,1\nBern,2"}, "is also at line 2"),
    ],
)
def test_a_bad_value_is_refused_with_the_cure(options, message):
    with pytest.raises(InputError, match=re.escape(message)):
        imported(CSV, TRAFFIC, **options)
