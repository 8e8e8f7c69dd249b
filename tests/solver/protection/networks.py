"""Networks with protected types."""

from itertools import pairwise, product
from random import Random


def ring(cells=4, rate=1.0, **control):
    """Cells on a ring through two gateways. Each of two data centres hangs on both, and `west` is the cheaper."""
    names = ["gate-a", *(f"cell{number}" for number in range(cells)), "gate-b"]
    ends = [*pairwise(names), *product(("west", "east"), ("gate-a", "gate-b"))]
    return {
        "nodes": [
            {"id": "west", "levels_gbps": [4, 8, 16], "transit": False},
            {"id": "east", "levels_gbps": [4, 8, 16], "transit": False, "unit_cost": 1.1},
        ],
        "links": [{"source": source, "target": target, "bandwidth_gbps": 20} for source, target in ends],
        "traffic_types": [
            {"id": "control", "max_latency_ms": 2, "protected": True, "priority": 1, **control},
            {"id": "video", "max_latency_ms": 20, "direction": "downlink"},
        ],
        "ingresses": [
            {"node": name, "capacity_gbps": 5, "traffic_gbps": {"control": rate, "video": 0.5}} for name in names[1:-1]
        ],
        "compute": {"levels_gbps": [], "unit_cost": 1, "fixed_cost": 1},
        "message_size_mbit": 0.1,
    }


def exposure(plan):
    """For each exposed flow, its failures: a node or a risk as its id, and a link as its sorted ends."""
    return {
        (flow.ingress, flow.traffic_type): {
            each.node or each.risk or tuple(sorted(each.link)) for each in flow.exposed_to
        }
        for flow in plan.flows
        if flow.exposed_to
    }


def backups(plan):
    return {
        (flow.ingress, flow.traffic_type, piece.node): [backup.path for backup in piece.backups]
        for flow in plan.flows
        for piece in flow.pieces
        if piece.backups
    }


def tiny(seed):
    """Five nodes and two flows, each with a radio of its own. Some hosts carry transit, and some are an ingress."""
    random = Random(seed)
    pairs = random.choice(["ac ad bc bd ce de", "ab bc cd de ea", "ab ac bd cd ce", "ac ad ae bc bd be"]).split()
    hosts = random.sample("cde", 2) + random.sample("abcde", 1)
    return {
        "nodes": [
            {"id": name, "levels_gbps": [3, 5, 9] * (name in hosts), "transit": random.random() < 0.7}
            | {"unit_cost": random.choice([1, 1.3, 2]), "fixed_cost": random.choice([0, 2, 6])}
            for name in "abcde"
        ],
        "links": [
            {"source": source, "target": target, "bandwidth_gbps": random.choice([6, 30])}
            | {"unit_cost": random.choice([0, 0, 0.2]), "delay_ms": random.choice([0, 0.3])}
            for source, target in pairs
        ],
        "traffic_types": [
            {"id": name, "max_latency_ms": random.choice([3, 8]), "compute_factor": random.choice([1, 1.3])}
            | {"protected": name == "a" or random.random() < 0.6, "direction": random.choice(["uplink", "downlink"])}
            for name in "ab"
        ],
        "ingresses": [
            {"node": name, "capacity_gbps": 8, "traffic_gbps": {name: random.randint(8, 28) / 10}} for name in "ab"
        ],
        "compute": {"levels_gbps": [], "unit_cost": 1},
    }


def tiny_with_risks(seed):
    """A `tiny` network in which two links share a duct, and a node shares its power with another node or a link."""
    document, random = tiny(seed), Random(f"risks {seed}")
    nodes, links = document["nodes"], document["links"]
    for risk, members in (
        ("duct", random.sample(links, 2)),
        ("power", [random.choice(nodes), random.choice(nodes + links)]),
    ):
        for member in members:
            member["risks"] = sorted({*member.get("risks", ()), risk})
    return document
