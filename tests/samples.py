"""Small snapshots as JSON data, for tests to change as they need."""

import json
from copy import deepcopy
from pathlib import Path

from app.api.examples import EXAMPLES


def mast_and_hub(**fields):
    """One flow, one link and one host. Its best plan has the hub at 30 Gb/s and an objective of 0.405833."""
    return {
        "nodes": [{"id": "hub", "unit_cost": 0.08}, {"id": "mast", "levels_gbps": []}],
        "links": [{"source": "mast", "target": "hub", "bandwidth_gbps": 100, "delay_ms": 0.02}],
        "traffic_types": [{"id": "video", "max_latency_ms": 3}],
        "ingresses": [{"node": "mast", "capacity_gbps": 50, "traffic_gbps": {"video": 20}}],
        "compute": {"levels_gbps": [30, 40, 50], "budget_gbps": 300, "unit_cost": 0.1},
        "cost_weight": 0.1,
    } | fields


def ring(**fields):
    """Six nodes in a ring with one chord, and two ingresses that cannot host all their own traffic."""
    pairs = ["ab", "bc", "cd", "de", "ef", "fa", "be"]
    return {
        "links": [{"source": source, "target": target, "bandwidth_gbps": 80} for source, target in pairs],
        "traffic_types": [{"id": "control", "max_latency_ms": 1}, {"id": "video", "max_latency_ms": 2.5}],
        "ingresses": [
            {"node": "a", "capacity_gbps": 60, "traffic_gbps": {"control": 18, "video": 28}},
            {"node": "d", "capacity_gbps": 55, "traffic_gbps": {"control": 12, "video": 31}},
        ],
        "compute": {"levels_gbps": [20, 30, 40], "budget_gbps": 200, "unit_cost": 0.1},
        "cost_weight": 0.1,
    } | fields


def mast_rate(gbps, **fields):
    """A change to `mast_and_hub`. Its best plan holds up to 29 Gb/s, and no plan does from 50."""
    return {"ingresses": [{"node": "mast", "traffic_gbps": {"video": gbps}}], **fields}


def harbour(**fields):
    """The API's example, with no weight and no budget. Its cheapest plan has control at the exchange for 7 EUR/h, and
    downlink video in the cloud for 1.2, behind 0.2 of transit."""
    return deepcopy(EXAMPLES["Snapshot"]) | fields


def two_masts(**fields):
    """`mast_and_hub`, with a quarter of the traffic at a second mast."""
    rates = {"mast": 15, "tower": 5}
    return (
        mast_and_hub(
            nodes=[{"id": name, "levels_gbps": []} for name in rates],
            links=[{"source": name, "target": "hub", "bandwidth_gbps": 100} for name in rates],
            ingresses=[
                {"node": name, "capacity_gbps": 50, "traffic_gbps": {"video": rate}} for name, rate in rates.items()
            ],
        )
        | fields
    )


def tower(up):
    """A change to `two_masts`."""
    return {"nodes": [{"id": "tower", "up": up}]}


def hard_case(name):
    """A small network whose plan is easily missed."""
    return json.loads((Path(__file__).parent / f"solver/missed/{name}.json").read_text())


def decided(flows, **levels):
    """Decisions from `{"mast video": {"mast hub": 1}}`: by flow, the share on each path. Levels are given by node."""
    entries = [
        dict(zip(["ingress", "traffic_type"], flow.split(), strict=True))
        | {"pieces": [{"node": path.split()[-1], "share": share, "path": path.split()} for path, share in ways.items()]}
        for flow, ways in flows.items()
    ]
    nodes = [{"id": name, "capacity_gbps": level} for name, level in levels.items()]
    return {"flows": entries} | ({"nodes": nodes} if nodes else {})


def town():
    """The tutorial's network, with each flow at its highest rate of the day."""
    links = [
        ("harbour", "exchange", 10, 0.05, 0),
        ("harbour", "stadium", 10, 0.05, 0),
        ("stadium", "campus", 10, 0.05, 0),
        ("exchange", "campus", 40, 0.1, 0),
        ("exchange", "cloud", 100, 8, 0.1),
        ("campus", "cloud", 100, 9, 0.1),
    ]
    fields = "source", "target", "bandwidth_gbps", "delay_ms", "unit_cost"
    return {
        "nodes": [
            {"id": "harbour", "levels_gbps": []},
            {"id": "stadium", "levels_gbps": []},
            {"id": "exchange", "fixed_cost": 2},
            {"id": "campus", "fixed_cost": 3},
            {"id": "cloud", "levels_gbps": [1, 2, 4, 6, 8], "unit_cost": 0.3},
        ],
        "links": [dict(zip(fields, link, strict=True)) for link in links],
        "traffic_types": [
            {"id": "control", "max_latency_ms": 2, "percentile": 99.9, "message_size_mbit": 0.002, "compute_factor": 4},
            {
                "id": "video",
                "max_latency_ms": 50,
                "percentile": 95,
                "message_size_mbit": 0.012,
                "direction": "downlink",
            },
        ],
        "ingresses": [
            {"node": "harbour", "capacity_gbps": 5, "traffic_gbps": {"control": 0.2, "video": 1.5}},
            {"node": "stadium", "capacity_gbps": 5, "traffic_gbps": {"control": 0.15, "video": 3.2}},
        ],
        "compute": {"levels_gbps": [1, 2, 4], "unit_cost": 1},
    }


def pinned(**hosts):
    """Each type has a flow that fills the site it is pinned to, `hub` or `depot`. So two that swap must overbook."""
    return mast_and_hub(
        links=[{"source": "mast", "target": site, "bandwidth_gbps": 100} for site in ("hub", "depot")],
        traffic_types=[{"id": kind, "max_latency_ms": 3} for kind in hosts],
        ingresses=[{"node": "mast", "capacity_gbps": 50, "traffic_gbps": dict.fromkeys(hosts, 20)}],
        compute={"levels_gbps": [30], "unit_cost": 0.1},
        pins=[{"ingress": "mast", "traffic_type": kind, "nodes": [site]} for kind, site in hosts.items()],
    )


def busy_link(**control):
    """Small, urgent messages and large ones on a link of 1 Gb/s that is 60% full, behind one of 100 Gb/s."""
    return {
        "nodes": [{"id": name, "levels_gbps": []} for name in ("mast", "hub")],
        "links": [
            {"source": "mast", "target": "hub", "bandwidth_gbps": 1},
            {"source": "hub", "target": "core", "bandwidth_gbps": 100},
        ],
        "traffic_types": [
            {"id": "control", "max_latency_ms": 1, "percentile": 99, "message_size_mbit": 0.002} | control,
            {"id": "video", "max_latency_ms": 50, "message_size_mbit": 0.5},
        ],
        "ingresses": [{"node": "mast", "capacity_gbps": 2, "traffic_gbps": {"control": 0.002, "video": 0.6}}],
        "compute": {"levels_gbps": [1], "unit_cost": 1},
    }


def three_hosts(**video):
    """A mast with a link to each of three sites. Its cheapest plan has `near` at 10 Gb/s, for a cost of 10."""
    costs = {"near": 1, "far": 2, "third": 3}
    return {
        "nodes": [
            {"id": "mast", "levels_gbps": []},
            *({"id": name, "unit_cost": cost} for name, cost in costs.items()),
        ],
        "links": [{"source": "mast", "target": name, "bandwidth_gbps": 100} for name in costs],
        "traffic_types": [{"id": "video", "max_latency_ms": 2} | video],
        "ingresses": [{"node": "mast", "capacity_gbps": 60, "traffic_gbps": {"video": 5}}],
        "compute": {"levels_gbps": [10, 40], "unit_cost": 1},
    }


STORIES = {
    "maintenance": {"nodes": [{"id": "near", "up": False}]},
    "match": {"ingresses": [{"node": "mast", "peak_gbps": {"video": 30}}]},
    "tariff": {"nodes": [{"id": "far", "unit_cost": 0.5}]},
}
"""Changes to `three_hosts`. Their cheapest plans cost 20 on `far`, 40 on `near`, and 5 on `far`."""


def at(time, day=2):
    """As in `at("02:00")`."""
    return f"2026-03-{day:02}T{time}:00Z"


def event(name, start="02:00", end="04:00", **fields):
    """One of `STORIES`, unless a `change` is given."""
    return {"id": name, "start": at(start), "end": at(end), "change": STORIES.get(name)} | fields
