"""The optimum of a tiny snapshot, by trying every placement, path and level. It shares no code with `solver`."""

import math
from collections import defaultdict
from itertools import combinations, pairwise, product
from random import Random

import clarabel
import networkx as nx
import numpy as np
from scipy import sparse


def tiny(seed):
    """Three or four nodes and two flows, tight enough that splits, detours and levels all matter."""
    random = Random(seed)
    pairs = random.choice([["ab", "ac", "bc"], ["ab", "ac", "bd", "cd"], ["ab", "bc", "bd"]])
    names = sorted(set("".join(pairs)))
    nodes = [{"id": name, "unit_cost": random.choice([0.05, 0.1, 0.2])} for name in names]
    if len(names) == 4 or random.random() < 0.3:
        random.choice(nodes)["levels_gbps"] = []
    random.choice(nodes)["transit"] = random.random() < 0.6
    traffic = defaultdict(dict)
    for node, kind in ("a", "video"), random.choice([("a", "control"), ("b", "control"), ("c", "video")]):
        traffic[node][kind] = random.randint(6, 34)
    return {
        "nodes": nodes,
        "links": [
            {"source": source, "target": target, "bandwidth_gbps": random.choice([15, 25, 40, 100])}
            | {"delay_ms": random.choice([0, 0, 0.1]), "directed": random.random() < 0.15}
            for source, target in pairs
        ],
        "traffic_types": [
            {"id": "video", "max_latency_ms": random.choice([0.6, 3])},
            {"id": "control", "max_latency_ms": random.choice([0.5, 1])},
        ],
        "ingresses": [
            {"node": node, "capacity_gbps": sum(rates.values()) + random.randint(6, 20), "traffic_gbps": rates}
            for node, rates in traffic.items()
        ],
        "pins": [{"ingress": "a", "traffic_type": "video", "nodes": names[1:]}] * (random.random() < 0.2),
        "compute": {"levels_gbps": [18, 30], "budget_gbps": random.choice([66, 200]), "unit_cost": 0.1},
        "cost_weight": random.choice([0.005, 0.1, 0.5]),
    }


def optimum(document):
    """Infinite if there is no plan."""
    nodes = {node["id"]: document["compute"] | node for node in document["nodes"]}
    graph = nx.DiGraph()
    for link in document["links"]:
        graph.add_edge(link["source"], link["target"], **link)
        if not link["directed"]:
            graph.add_edge(link["target"], link["source"], **link)
    pins = {(pin["ingress"], pin["traffic_type"]): pin["nodes"] for pin in document["pins"]}
    rates = {
        (entry["node"], kind): rate for entry in document["ingresses"] for kind, rate in entry["traffic_gbps"].items()
    }

    def ways(flow):
        paths = {
            host: [
                path
                for path in nx.all_simple_paths(graph, flow[0], host)
                if all(nodes[name].get("transit", True) for name in path[1:-1])
            ]
            for host in pins.get(flow, nodes)
        }
        subsets = (hosts for count in range(len(paths)) for hosts in combinations(paths, count + 1))
        return [way for hosts in subsets for way in product(*map(paths.get, hosts))]

    best = math.inf
    for placement in product(*map(ways, rates)):
        pieces = [(flow, path) for flow, paths in zip(rates, placement, strict=True) for path in paths]
        hosts = sorted({path[-1] for _, path in pieces})
        for sizes in product(*(nodes[host]["levels_gbps"] for host in hosts)):
            level = dict(zip(hosts, sizes, strict=True))
            cost = document["cost_weight"] * sum(size * nodes[host]["unit_cost"] for host, size in level.items())
            if cost < best and sum(rates.values()) < sum(sizes) <= document["compute"]["budget_gbps"]:
                best = min(best, cost + _least_latency(document, graph, rates, pieces, level))
    return best


def _least_latency(document, graph, rates, pieces, level):
    """The model's equations as a cone program. A vector is an affine expression, whose entry 0 is its constant."""
    unit = iter(np.eye(50))
    one, nothing, cones = next(unit), np.zeros(50), []

    def queue(headroom):
        latency = next(unit)
        cones.extend([latency + headroom, latency - headroom, 2 * one])
        return latency

    def total(terms):
        return sum(terms, nothing)

    radio = {flow: next(unit) for flow in rates}
    slowest = {kind: next(unit) for _, kind in rates}
    pieces = [(flow, path, next(unit), next(unit)) for flow, path in pieces]
    load = defaultdict(lambda: nothing)
    for _, path, rate, _ in pieces:
        for hop in pairwise(path):
            load[hop] = load[hop] + rate
    on_link = {
        hop: queue(graph.edges[hop]["bandwidth_gbps"] * one - carried) + graph.edges[hop]["delay_ms"] * one
        for hop, carried in load.items()
    }
    on_air = {flow: queue(radio[flow] - rate * one) for flow, rate in rates.items()}
    zero = [total(rate for owner, _, rate, _ in pieces if owner == flow) - rates[flow] * one for flow in rates]
    positive = [rate for _, _, rate, _ in pieces]
    for flow, path, rate, compute in pieces:
        positive += [slowest[flow[1]] - on_air[flow] - queue(compute - rate) - total(map(on_link.get, pairwise(path)))]
    for host, size in level.items():
        positive += [size * one - total(compute for _, path, _, compute in pieces if path[-1] == host)]
    for entry in document["ingresses"]:
        positive += [entry["capacity_gbps"] * one - total(radio[flow] for flow in rates if flow[0] == entry["node"])]
    sla = {kind["id"]: kind["max_latency_ms"] for kind in document["traffic_types"]}
    positive += [sla[kind] * one - latency for kind, latency in slowest.items()]

    rows = np.array(zero + positive + cones)
    used = np.flatnonzero(rows.any(axis=0))[1:]
    kinds = [clarabel.ZeroConeT(len(zero)), clarabel.NonnegativeConeT(len(positive))]
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    result = clarabel.DefaultSolver(
        sparse.csc_matrix((len(used), len(used))),
        total(slowest.values())[used],
        sparse.csc_matrix(-rows[:, used]),
        rows[:, 0],
        kinds + [clarabel.SecondOrderConeT(3)] * (len(cones) // 3),
        settings,
    ).solve()
    return result.obj_val if str(result.status) in ("Solved", "AlmostSolved") else math.inf
