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


def tiny_in_whole_model(seed):
    """`tiny`, with each of an operator's fields drawn at random. Half have no cost weight."""
    document, random = tiny(seed), Random(f"whole {seed}")

    def some(odds, **fields):
        return {name: random.choice(values) for name, values in fields.items() if random.random() < odds}

    names = [node["id"] for node in document["nodes"]]
    for kind in document["traffic_types"]:
        kind |= some(0.5, message_size_mbit=[0.012, 0.2, 1.5], compute_factor=[0.3, 0.7, 1.4], direction=["downlink"])
        kind |= some(0.2, hosts=[random.sample(names, len(names) - 1)]) | some(0.4, percentile=[90, 99, 99.999])
        kind["max_latency_ms"] *= 3 if "percentile" in kind else 1
    for node in document["nodes"]:
        node |= some(0.3, fixed_cost=[0, 0.5, 4])
    for link in document["links"]:
        link |= some(0.5, unit_cost=[0.005, 0.03, 0.2])
    document["compute"] |= some(0.4, fixed_cost=[0.3, 2])
    document["max_utilisation"] = some(0.4, links=[0.5, 0.8, 1], nodes=[0.6, 0.85])
    if random.random() < 0.5:
        del document["compute"]["budget_gbps"]
    if random.random() < 0.5:
        del document["cost_weight"]
    return document


def tiny_and_whole(seed):
    """`tiny_in_whole_model`, with fixed latencies, and with smaller flows that mostly may not be split."""
    document, random = tiny_in_whole_model(seed), Random(f"unsplit {seed}")
    for kind in document["traffic_types"]:
        kind |= {"split": random.random() < 0.25, "fixed_latency_ms": random.choice([0, 0.2, 1.5])}
        kind["max_latency_ms"] += 0.9 * kind["fixed_latency_ms"]
    for entry in document["ingresses"]:
        entry["traffic_gbps"] = {kind: 0.7 * rate for kind, rate in entry["traffic_gbps"].items()}
    return document


def tiny_and_pooled(seed):
    """`tiny_and_whole`, with three smaller flows, of which two or all are of one pooled type."""
    document, random = tiny_and_whole(seed), Random(f"pooled {seed}")
    video, control = document["traffic_types"]
    video |= {"pooled": True, "split": False if seed % 4 else video["split"]}
    control |= {"pooled": random.random() < 0.5, "split": False}
    flows = [("a", "video"), ("b", "video"), random.choice([("c", "video"), ("a", "control"), ("c", "control")])]
    traffic = defaultdict(dict)
    for node, kind in flows[: 2 if video["split"] else 3]:
        traffic[node][kind] = random.randint(2, 14)
    document["ingresses"] = [
        {"node": node, "capacity_gbps": sum(rates.values()) + random.randint(6, 20), "traffic_gbps": rates}
        for node, rates in traffic.items()
    ]
    return document


def optimum(document):
    """Infinite if there is no plan."""
    model, best = _Model(document), math.inf
    for placement in product(*map(model.ways, model.rates)):
        pieces = [(flow, path) for flow, paths in zip(model.rates, placement, strict=True) for path in paths]
        hosts = sorted({path[-1] for _, path in pieces})
        for sizes in product(*(model.nodes[host]["levels_gbps"] for host in hosts)):
            level = dict(zip(hosts, sizes, strict=True))
            cost = model.cost_weight * sum(model.node_cost(host, size) for host, size in level.items())
            if cost < best and model.demand < sum(sizes) <= document["compute"].get("budget_gbps", math.inf):
                best = min(best, cost + _least_latency_and_tolls(model, pieces, level))
    return best


class _Model:
    """A snapshot with its defaults filled in. A flow is (ingress, type)."""

    def __init__(self, document):
        self.nodes = {node["id"]: document["compute"] | node for node in document["nodes"]}
        self.graph = nx.DiGraph()
        self.graph.add_nodes_from(self.nodes)
        for link in document["links"]:
            self.graph.add_edge(link["source"], link["target"], **link)
            if not link["directed"]:
                self.graph.add_edge(link["target"], link["source"], **link)
        self.kinds = {kind["id"]: kind for kind in document["traffic_types"]}
        self.radios = {entry["node"]: entry["capacity_gbps"] for entry in document["ingresses"]}
        self.rates = {
            (entry["node"], kind): rate
            for entry in document["ingresses"]
            for kind, rate in entry["traffic_gbps"].items()
        }
        self.pins = {(pin["ingress"], pin["traffic_type"]): pin["nodes"] for pin in document["pins"]}
        self.caps = document.get("max_utilisation", {})
        self.message_size = document.get("message_size_mbit", 1)
        self.latency_weight, self.cost_weight = int("cost_weight" in document), document.get("cost_weight", 1)
        self.demand = sum(self.work(flow) * rate for flow, rate in self.rates.items())

    def size(self, flow):
        kind = self.kinds[flow[1]]
        factor = -math.log(1 - kind["percentile"] / 100) if "percentile" in kind else 1
        return factor * kind.get("message_size_mbit", self.message_size)

    def work(self, flow):
        return self.kinds[flow[1]].get("compute_factor", 1)

    def queue(self, flow, path):
        return path[-1], flow[1] if self.kinds[flow[1]].get("pooled") else flow

    def is_downlink(self, flow):
        return self.kinds[flow[1]].get("direction") == "downlink"

    def node_cost(self, host, level):
        return self.nodes[host].get("fixed_cost", 0) + level * self.nodes[host]["unit_cost"]

    def hops(self, flow, path):
        return list(pairwise(path[::-1] if self.is_downlink(flow) else path))

    def ways(self, flow):
        """Each set of hosts, with each choice of one path to every one of them."""
        graph = self.graph.reverse() if self.is_downlink(flow) else self.graph
        paths = {
            host: [
                path
                for path in nx.all_simple_paths(graph, flow[0], host)
                if all(self.nodes[name].get("transit", True) for name in path[1:-1])
            ]
            for host in self.pins.get(flow, self.nodes)
            if host in self.kinds[flow[1]].get("hosts", self.nodes)
        }
        most = len(paths) if self.kinds[flow[1]].get("split", True) else 1
        subsets = (hosts for count in range(most) for hosts in combinations(paths, count + 1))
        return [way for hosts in subsets for way in product(*map(paths.get, hosts))]


def _least_latency_and_tolls(model, pieces, level):
    """The model's equations as a cone program. A vector is an affine expression, whose entry 0 is its constant."""
    unit = iter(np.eye(50))
    one, nothing, cones = next(unit), np.zeros(50), []
    rates, links = model.rates, model.graph.edges

    def queue(headroom):
        """The delay for a size of 1."""
        latency = next(unit)
        cones.extend([latency + headroom, latency - headroom, 2 * one])
        return latency

    def total(terms):
        return sum(terms, nothing)

    radio = {flow: next(unit) for flow in rates}
    slowest = {kind: next(unit) for _, kind in rates}
    pieces = [(flow, path, next(unit), next(unit)) for flow, path in pieces]
    load = defaultdict(lambda: nothing)
    for flow, path, rate, _ in pieces:
        for hop in model.hops(flow, path):
            load[hop] = load[hop] + rate
    on_link = {hop: queue(links[hop]["bandwidth_gbps"] * one - carried) for hop, carried in load.items()}
    on_air = {flow: queue(radio[flow] - rate * one) for flow, rate in rates.items()}
    zero = [total(rate for owner, _, rate, _ in pieces if owner == flow) - rates[flow] * one for flow in rates]
    positive = [rate for _, _, rate, _ in pieces]
    spare = defaultdict(lambda: nothing)
    for flow, path, rate, compute in pieces:
        spare[model.queue(flow, path)] = spare[model.queue(flow, path)] + compute - model.work(flow) * rate
    for flow, path, _, _ in pieces:
        hops, work = model.hops(flow, path), model.work(flow)
        queueing = on_air[flow] + work * queue(spare[model.queue(flow, path)]) + total(map(on_link.get, hops))
        delay = model.kinds[flow[1]].get("fixed_latency_ms", 0) + sum(links[hop]["delay_ms"] for hop in hops)
        positive += [slowest[flow[1]] - model.size(flow) * queueing - delay * one]
    for host, size in level.items():
        here = [(model.work(flow) * rate, compute) for flow, path, rate, compute in pieces if path[-1] == host]
        positive += [size * one - total(compute for _, compute in here)]
        positive += [model.caps.get("nodes", 1) * size * one - total(busy for busy, _ in here)]
    positive += [model.caps.get("links", 1) * links[hop]["bandwidth_gbps"] * one - load[hop] for hop in load]
    for node, capacity in model.radios.items():
        positive += [capacity * one - total(radio[flow] for flow in rates if flow[0] == node)]
    positive += [model.kinds[kind]["max_latency_ms"] * one - latency for kind, latency in slowest.items()]
    tolls = total(links[hop].get("unit_cost", 0) * carried for hop, carried in load.items())

    rows = np.array(zero + positive + cones)
    used = np.flatnonzero(rows.any(axis=0))[1:]
    kinds = [clarabel.ZeroConeT(len(zero)), clarabel.NonnegativeConeT(len(positive))]
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    result = clarabel.DefaultSolver(
        sparse.csc_matrix((len(used), len(used))),
        (model.latency_weight * total(slowest.values()) + model.cost_weight * tolls)[used],
        sparse.csc_matrix(-rows[:, used]),
        rows[:, 0],
        kinds + [clarabel.SecondOrderConeT(3)] * (len(cones) // 3),
        settings,
    ).solve()
    return result.obj_val if str(result.status) in ("Solved", "AlmostSolved") else math.inf
