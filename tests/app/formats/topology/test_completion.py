import json
import re

import pytest

from solver import Options, Snapshot, solve
from solver.model.errors import InputError
from tests.app.formats.topology.sources import CSV, SNDLIB, imported
from tests.samples import ring

TRAFFIC = "ingress,traffic_type,rate_gbps\nZürich,video,3\nZürich,voice,0.5\nGenève,video,1\n"


def has_plan(snapshot):
    found = []
    stop_at_first = {"on_progress": lambda news: found.append(news.plan), "should_stop": lambda: any(found)}
    return solve(Snapshot.model_validate(snapshot), Options(time_limit_s=60), **stop_at_first).usable


def test_with_no_traffic_the_snapshot_waits_and_every_default_is_reported():
    snapshot, notes = imported(CSV)
    assert snapshot["ingresses"] == []
    for flag in (
        "--hosts",
        "--levels",
        "--budget",
        "--unit-cost",
        "--cost-weight",
        "--message-size",
        "waits for telemetry",
    ):
        assert flag in notes


def test_what_is_given_is_used_and_not_reported_as_assumed():
    given = {"levels": "4,8", "budget": "16", "unit_cost": 0.5, "cost_weight": 0, "radio_capacity": "6000Mb/s"}
    given |= {"percentile": "mean", "direction": "uplink", "pooled": "no"}
    snapshot, notes = imported(CSV, TRAFFIC, sla="video=20,voice=9000us", hosts="Bern", message_size="1", **given)
    assert snapshot["compute"] == {"levels_gbps": [4, 8], "budget_gbps": 16, "unit_cost": 0.5}
    assert snapshot["cost_weight"] == 0
    assert snapshot["traffic_types"] == [
        {"id": kind, "max_latency_ms": sla, "direction": "uplink", "pooled": False}
        for kind, sla in (("video", 20), ("voice", 9))
    ]
    assert snapshot["ingresses"] == [
        {"node": "Zürich", "capacity_gbps": 6, "traffic_gbps": {"video": 3, "voice": 0.5}},
        {"node": "Genève", "capacity_gbps": 6, "traffic_gbps": {"video": 1}},
    ]
    assert [node.get("levels_gbps") for node in snapshot["nodes"]] == [[], None, []]
    assert "Assumed" not in notes


@pytest.mark.parametrize("size", ["0.012", "1500B", "1.5 kB", "12kb", "12 kbit", "1500 bytes"])
def test_the_message_size_decides_whether_a_busy_radio_has_a_plan(size):
    busy = {"traffic": "ingress,rate_gbps\nBern,3.3", "radio_capacity": "4", "sla": "traffic=1"}
    snapshot, notes = imported(CSV, **busy)
    assert "Assumed messages of 1 Mbit (125 kB)" in notes
    assert not has_plan(snapshot)
    snapshot, notes = imported(CSV, message_size=size, **busy)
    assert (snapshot["message_size_mbit"], "Assumed messages" in notes) == (0.012, False)
    assert has_plan(snapshot)


def test_slice_identifiers_can_be_given():
    snapshot, _ = imported(CSV, TRAFFIC, snssai="video=1-00000A, voice=2")
    assert [kind["snssai"] for kind in snapshot["traffic_types"]] == [{"sst": 1, "sd": "00000A"}, {"sst": 2}]
    for text, message in ("video=256", "SST up to 255"), ("video=1-A", "six hex"), ("vidoe=1", 'Did you mean "video"'):
        with pytest.raises(InputError, match=message):
            imported(CSV, TRAFFIC, snssai=text)


def test_compute_in_cycles_is_converted_by_the_papers_factor_or_another():
    snapshot, notes = imported(CSV, levels="7125,9500 GHz", budget="71.25e12 cycles/s")
    assert (snapshot["compute"]["levels_gbps"], snapshot["compute"]["budget_gbps"]) == ([30, 40], 300)
    assert "1900 CPU cycles a byte" in notes
    assert imported(CSV, levels="100GHz", cycles_per_byte=400)[0]["compute"]["levels_gbps"] == [2]


def test_a_traffic_table_may_give_slas_and_radio_capacities():
    table = "Site;Slice;Rate (Mb/s);SLA (ms);Capacity (Gb/s)\nBern;video;1500,5;20;4\nBern;voice;20;5;\n"
    snapshot, _ = imported(SNDLIB, table)
    assert snapshot["ingresses"] == [
        {"node": "Bern", "capacity_gbps": 4, "traffic_gbps": {"video": 1.5005, "voice": 0.02}}
    ]
    assert [kind["max_latency_ms"] for kind in snapshot["traffic_types"]] == [20, 5]


def test_a_trace_gives_each_flows_peak():
    trace = "time,ingress,traffic_type,rate_gbps\n00:00,Bern,video,1\n00:10,Bern,video,3\n00:20,Bern,video,2\n"
    assert imported(CSV, trace)[0]["ingresses"][0]["traffic_gbps"] == {"video": 3}


@pytest.mark.parametrize("traffic", [TRAFFIC, TRAFFIC.replace(",3", ",3000"), "ingress,rate_mbps\nBern,2"])
def test_the_defaults_can_carry_the_given_traffic(traffic):
    assert has_plan(imported(CSV, traffic)[0])


@pytest.mark.parametrize(
    "options",
    [{}, {"hosts": "Genève"}, {"sla": "fast=0.5,slow=40"}, {"levels": "1", "budget": "2"}, {"radio_capacity": "0.1"}],
    ids=str,
)
def test_sample_traffic_can_be_carried_whatever_else_is_given(options):
    snapshot, _ = imported(CSV, sample_traffic=3, **options)
    assert [all(ingress["traffic_gbps"].values()) for ingress in snapshot["ingresses"]] == [True] * 3
    assert has_plan(snapshot)


def test_the_default_levels_grow_when_few_hosts_must_process_all_the_traffic():
    star = "source,target,bandwidth_gbps\n" + "".join(f"hub,m{mast},100\n" for mast in range(12))
    traffic = "ingress,rate_gbps\n" + "".join(f"m{mast},40\n" for mast in range(12))
    assert has_plan(imported(star, traffic, hosts="hub")[0])
    assert has_plan(imported(star, sample_traffic=12, hosts="hub")[0])


def test_one_thin_link_does_not_starve_the_other_ingresses():
    links = "source,target,bandwidth_gbps\na,b,100\nb,c,100\nc,a,100\nc,far,0.5"
    snapshot, _ = imported(links, sample_traffic=4, hosts="a,b,c")
    totals = {ingress["node"]: sum(ingress["traffic_gbps"].values()) for ingress in snapshot["ingresses"]}
    assert totals.pop("far") < 0.5
    assert min(totals.values()) > 10 * 0.5


def test_sample_traffic_follows_its_seed():
    first, again, other = (imported(CSV, sample_traffic=2, seed=seed)[0] for seed in (1, 1, 2))
    assert first == again != other


def test_sample_traffic_avoids_nodes_that_are_down_or_reach_no_host():
    nodes = [{"id": "a", "up": False}, {"id": "island", "levels_gbps": []}]
    snapshot, _ = imported(json.dumps(ring(nodes=nodes)), sample_traffic=5)
    assert [ingress["node"] for ingress in snapshot["ingresses"]] == list("bcdef")


@pytest.mark.parametrize(
    ("traffic", "options", "message"),
    [
        (TRAFFIC.replace("Genève", "Geneve"), {}, 'traffic.csv: line 4, column "ingress": unknown node "Geneve". Did'),
        (TRAFFIC + "Genève,video,2", {}, 'line 5, column "rate_gbps": is a second rate'),
        (TRAFFIC, {"sample_traffic": 1}, "Leave one of them out"),
        (None, {"sample_traffic": 4}, "only 3 nodes can be an ingress"),
        (None, {"sample_traffic": 3, "sla": "fast=0.1", "hosts": "Bern"}, "found no traffic that fits"),
        (None, {"hosts": "Berne"}, 'unknown node "Berne". Did you mean "Bern"?'),
        (None, {"levels": "30,fast"}, 'levels: "fast" is not a number'),
        (None, {"default_bandwidth": "0"}, "default_bandwidth: "),
        (None, {"sla": "video"}, "as in video=3"),
    ],
)
def test_traffic_and_options_that_do_not_fit_are_refused(traffic, options, message):
    with pytest.raises(InputError, match=re.escape(message)):
        imported(CSV, traffic, **options)
