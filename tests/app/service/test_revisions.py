"""A report is merged and judged on excerpts. It must come out as if the whole had been."""

import json
import re
from copy import deepcopy
from itertools import pairwise
from random import Random

import pytest

from app.records.networks import SnapshotFigures
from app.service import revisions
from app.service.results import deliver
from app.store import keys
from app.store.connection import pack, unpack
from app.store.networks import snapshot_document, stored_snapshot
from app.store.split_snapshot import SplitSnapshot
from app.studies.generate import generate_with_witness
from app.studies.recipe import Recipe
from solver import Plan, Snapshot
from solver.model.change import merge_change
from solver.model.clocks import Clocks
from solver.model.errors import InputError, parse
from solver.model.partial import Change
from solver.verifier import meets_sla
from tests.samples import mast_and_hub, mast_rate
from tests.witness import witness_plan

ODD_NAME = 'é\\"},{"id":"\n],"links":[{"source":"\u2028\\'
RISKS = ["id", "source", '"risks":[', ODD_NAME, *(f"duct{number}" for number in range(12))]


def planned_network(seed):
    """Few hosts, so that flows share links. Some names look like the JSON around them."""
    random = Random(seed)
    snapshot, witness = generate_with_witness(Recipe(nodes=60, ingresses=14, types=2, host_share=0.4, seed=seed))
    document, plan = snapshot.to_dict(), witness_plan(snapshot, witness)
    flow = plan.flows[0]
    pinned = [piece.node for piece in flow.pieces]
    document["pins"] = [{"ingress": flow.ingress, "traffic_type": flow.traffic_type, "nodes": [*pinned, "n59"]}]
    document["traffic_types"][0]["hosts"] = [f"n{node}" for node in range(60)]
    if seed % 2:
        document["nodes"] = [node for node in document["nodes"] if node.get("levels_gbps")]
        if not document["nodes"]:
            del document["nodes"]
    for part in random.sample(document["links"], 20) + document.get("nodes", [])[:4]:
        part["risks"] = random.sample(RISKS, 2)
    texts = json.dumps(document), plan.to_json()
    for number in random.sample(range(60), 20):
        texts = [text.replace(f'"n{number}"', json.dumps(f"{number}{ODD_NAME}")) for text in texts]
    return json.loads(texts[0]), Plan.model_validate_json(texts[1])


def trouble_and_cure(random, document, plan):
    flow = random.choice(plan.flows)
    path = random.choice(flow.pieces).path
    node, link = random.choice(path), random.choice(document["links"])
    ends = {"source": link["target"], "target": link["source"]}

    risk = random.choice([*RISKS, "unknown"])

    def rate(gbps, kind=flow.traffic_type):
        return {"ingresses": [{"node": flow.ingress, "traffic_gbps": {kind: gbps}}]}

    return random.choice(
        [
            (rate(flow.rate_gbps * random.choice([0, 0.5, 1.001, 1.05, 3])), rate(flow.rate_gbps)),
            [{"ingresses": [{"node": flow.ingress, "capacity_gbps": gbps}]} for gbps in (1, 1000)],
            (rate(None), rate(flow.rate_gbps)),
            (rate(1, "unknown"), {"ingresses": [{"node": flow.ingress, "capacity_gbps": None}]}),
            *([{"nodes": [{"id": node, field: value}]} for value in (False, None)] for field in ("up", "transit")),
            [{"links": [ends | {"up": up}]} for up in (False, True)],
            [{"links": [ends | {"bandwidth_gbps": factor * link["bandwidth_gbps"]}]} for factor in (0.1, 1)],
            *[[{"risks": [{"id": risk, "up": up}]} for up in (False, None)]] * 2,
            [{"links": [ends | {"risks": risks}]} for risks in ([risk], None)],
            [{"compute": {"budget_gbps": gbps}} for gbps in (1, None)],
            ({"nodes": [{"id": "unknown", "up": False}]}, {"links": [ends | {"target": ends["source"]}]}),
        ]
    )


@pytest.mark.parametrize("seed", range(4))
def test_a_run_of_reports_comes_out_as_with_the_whole_snapshot(by_hand, monkeypatch, seed):
    monkeypatch.setattr("app.store.paged_list._PAGE_ENTRIES", 512 if seed < 2 else 3)
    random, (document, plan) = Random(seed), planned_network(seed)
    by_hand.post("snapshot", document)
    deliver(by_hand.take(), plan, None)
    snapshot, clocks, cures, verdicts = Snapshot.model_validate(document), Clocks(), [], set()
    for step in range(80):
        if len(cures) > random.randrange(3):
            change = cures.pop(random.randrange(len(cures)))
        else:
            change, cure = trouble_and_cure(random, document, plan)
            cures.append(cure)
            if random.random() < 0.7:
                change = change | {"observed_at": f"2026-03-01T10:{random.randrange(60):02}:00Z"}
        if step == 40:
            by_hand.store.redis.delete(keys.outline("net"))  # As after a restore.
        try:
            snapshot, skipped = merge_change(snapshot, parse(Change, change), advanced := deepcopy(clocks))
        except InputError as refusal:
            with pytest.raises(InputError, match=f"^{re.escape(str(refusal))}$"):
                by_hand.post("telemetry", change)
            continue
        clocks = advanced
        assert by_hand.post("telemetry", change).skipped == skipped
        network = by_hand.network()
        assert json.loads(unpack(snapshot_document(by_hand.store, "net"))) == snapshot.to_dict()
        assert json.loads(unpack(by_hand.store.redis.hget(keys.snapshot("net"), "clocks"))) == {"": None} | clocks.tree
        assert (
            network.snapshot.model_dump(exclude={"revision", "received_at"})
            == SnapshotFigures.of(snapshot).model_dump()
        )
        assert network.lost_gbps == sum(snapshot.lost_rates().values())
        assert network.plan_meets_sla == meets_sla(snapshot, plan), change
        verdicts.add(network.plan_meets_sla)
    assert verdicts == {True, False}


def test_a_rate_can_break_a_neighbour_only_together_with_that_ones_other_neighbour(by_hand):
    """Along a line, a shares a link with b, and b with c. Only b's SLA is tight."""
    paths = {"a": "apq", "b": "bpqr", "c": "cqr"}
    hops = sorted({hop for path in paths.values() for hop in pairwise(path)})
    snapshot = mast_and_hub(
        nodes=[],
        links=[{"source": source, "target": target, "bandwidth_gbps": 4} for source, target in hops],
        traffic_types=[{"id": name, "max_latency_ms": 2 if name == "b" else 100} for name in paths],
        ingresses=[{"node": name, "capacity_gbps": 11, "traffic_gbps": {name: 1}} for name in paths],
    )
    flows = [
        {"ingress": name, "traffic_type": name, "rate_gbps": 1, "slice_gbps": 11, "latency_ms": 0}
        | {"pieces": [{"node": path[-1], "share": 1, "compute_gbps": 11, "path": list(path)}]}
        for name, path in paths.items()
    ]
    by_hand.post("snapshot", snapshot)
    nodes = [{"id": name, "capacity_gbps": 30} for name in "qr"]
    deliver(by_hand.take(), Plan.model_validate({"status": "feasible", "nodes": nodes, "flows": flows}), None)
    # b takes 0.2 + 1/3 + 1/(3 − a) + 1/2 ms, and would take 1/6 less without c.
    for rate, holds in (1.9, True), (2, False), (1.9, True):
        by_hand.post("telemetry", {"ingresses": [{"node": "a", "traffic_gbps": {"a": rate}}]})
        assert by_hand.network().plan_meets_sla == holds


def test_a_rate_is_judged_with_all_the_flows_of_its_pool(by_hand):
    """a and b share nothing but a pool of 6 Gb/s. a's part has no headroom, and b's radio leaves the pool 0.5 ms."""
    snapshot = mast_and_hub(
        nodes=[],
        links=[{"source": cell, "target": "h", "bandwidth_gbps": 1e9} for cell in "ab"],
        traffic_types=[{"id": "video", "max_latency_ms": 1, "pooled": True}],
        ingresses=[{"node": cell, "capacity_gbps": 1000, "traffic_gbps": {"video": 1}} for cell in "ab"],
    )
    flows = [
        {"ingress": cell, "traffic_type": "video", "rate_gbps": 1, "slice_gbps": radio, "latency_ms": 0}
        | {"pieces": [{"node": "h", "share": 1, "compute_gbps": part, "path": [cell, "h"]}]}
        for cell, radio, part in (("a", 1000, 1), ("b", 3, 5))
    ]
    nodes = [{"id": "h", "capacity_gbps": 30, "pools": [{"traffic_type": "video", "compute_gbps": 6}]}]
    by_hand.post("snapshot", snapshot)
    deliver(by_hand.take(), Plan.model_validate({"status": "feasible", "nodes": nodes, "flows": flows}), None)
    for rate, holds in (2.9, True), (3.1, False), (2.9, True):
        by_hand.post("telemetry", {"ingresses": [{"node": "a", "traffic_gbps": {"video": rate}}]})
        assert by_hand.network().plan_meets_sla == holds


def test_a_report_reads_neither_the_whole_snapshot_nor_the_whole_plan(by_hand, monkeypatch):
    by_hand.plan("snapshot", mast_and_hub())
    monkeypatch.delattr(SplitSnapshot, "whole")
    monkeypatch.delattr("app.store.plans.unpack_plan")
    outage = {"links": [{"source": "hub", "target": "mast", "up": False}]}
    for change, holds in (mast_rate(21), True), ({"nodes": [{"id": "hub", "name": "Hub"}]}, True), (outage, False):
        by_hand.post("telemetry", change)
        assert by_hand.network().plan_meets_sla == holds


def with_a_peak(by_hand):
    """Its plan reserves 28 Gb/s, and holds up to 29."""
    ingress = {"node": "mast", "capacity_gbps": 50, "traffic_gbps": {"video": 20}, "peak_gbps": {"video": 28}}
    by_hand.post("snapshot", mast_and_hub(ingresses=[ingress]))
    return by_hand.solve(by_hand.take())


def test_rates_within_the_reserves_are_not_verified(by_hand, monkeypatch):
    with_a_peak(by_hand)()
    monkeypatch.delattr(revisions, "meets_sla")
    for gbps in 27, 0, 28:
        by_hand.post("telemetry", mast_rate(gbps, links=[{"source": "hub", "target": "mast", "up": True}]))
        assert by_hand.network().plan_meets_sla


@pytest.mark.parametrize("while_planning", [False, True])
@pytest.mark.parametrize(
    "change",
    [
        {"links": [{"source": "mast", "target": "hub", "bandwidth_gbps": 25}]},
        {"traffic_types": [{"id": "video", "max_latency_ms": 0.2}]},
    ],
)
def test_reserves_say_nothing_once_more_than_rates_has_changed(by_hand, change, while_planning):
    steps = [with_a_peak(by_hand), lambda: by_hand.post("telemetry", change)]
    for step in reversed(steps) if while_planning else steps:
        step()
    for gbps, holds in (19, True), (28, False):
        by_hand.post("telemetry", mast_rate(gbps))
        assert by_hand.network().plan_meets_sla == holds


def test_a_partial_plan_holds_once_what_it_turned_away_is_gone(by_hand):
    by_hand.plan(
        "snapshot",
        mast_and_hub(ingresses=[{"node": "mast", "capacity_gbps": 15, "traffic_gbps": {"video": 20}}]),
        shed=True,
    )
    for change, holds in ({}, False), (mast_rate(10), True):
        by_hand.post("telemetry", change)
        assert by_hand.network().plan_meets_sla == holds


def test_a_report_does_not_build_on_a_verdict_for_an_older_snapshot(by_hand, monkeypatch):
    """One report comes between a plan's check and its publication, and another straight after."""
    by_hand.post("snapshot", mast_and_hub())
    held = by_hand.take()
    delivery, settle = by_hand.solve(held), type(held).settle

    def settle_between_reports(claim, step):
        by_hand.post("telemetry", mast_rate(45))
        settle(claim, step)
        by_hand.post("telemetry", {})

    monkeypatch.setattr(type(held), "settle", settle_between_reports)
    delivery()
    assert (by_hand.network().plan.version, by_hand.network().plan_meets_sla) == (1, False)


def test_a_report_of_rates_writes_no_topology(by_hand):
    by_hand.post("snapshot", mast_and_hub())
    link = {"source": "hub", "target": "mast"}
    by_hand.post("telemetry", {"links": [link | {"up": True}]})

    def written(change):
        stored = stored_snapshot(by_hand.store, "net")
        return set(revisions.revision_from_change(stored.split(), stored.clocks(), parse(Change, change)).documents)

    assert written(mast_rate(21, links=[link | {"up": True}])) == {"traffic", "clocks"}
    assert written({"links": [link | {"up": False}]}) == {"traffic", "clocks", "links", "links:0"}


@pytest.mark.parametrize("seed", [0, 1])
def test_a_snapshot_stored_in_one_piece_is_served_and_split_by_the_next_report(by_hand, api, seed):
    redis, key, snapshot = by_hand.store.redis, keys.snapshot("net"), Snapshot.model_validate(planned_network(seed)[0])
    by_hand.post("snapshot", snapshot.to_dict())
    redis.hdel(key, *(set(redis.hkeys(key)) - {b"clocks"}))
    redis.hset(key, "snapshot", pack(snapshot.to_json()))  # This is how formats 1 to 4 have it.
    assert api.get("/v1/networks/net/snapshot").text == snapshot.to_json()
    by_hand.post("telemetry", {})
    assert (redis.hexists(key, "snapshot"), redis.hexists(key, "traffic")) == (False, True)
    assert api.read("/v1/networks/net/snapshot") == snapshot.to_dict()


def test_a_smaller_snapshot_leaves_nothing_of_a_larger_one(by_hand, monkeypatch):
    monkeypatch.setattr("app.store.paged_list._PAGE_ENTRIES", 3)
    by_hand.post("snapshot", planned_network(0)[0])
    for name in "net", "fresh":
        by_hand.post("snapshot", mast_and_hub(), name)
    assert stored_snapshot(by_hand.store, "net") == stored_snapshot(by_hand.store, "fresh")
