"""Tiny networks with risks and every kind of shortage, and what any plan can cover there, found without `solver`."""

import math
from itertools import combinations, pairwise
from random import Random

import networkx as nx

_SHAPES = "ac ad bc bd ce de", "ab bc cd de ea", "ab ac bd cd ce", "ac ad ae bc bd be", "ab bc bd ce de", "ac bc cd ce"
_SHARES = [step / 10 for step in range(1, 10)]


def short_of_something(seed):
    """Five nodes and two flows. The flow at `a` is protected, and its type is named after it."""
    random = Random(seed)
    hosts = random.sample("bcde", random.choice([1, 2, 3, 3]))

    def risks(chance):
        return {"risks": [random.choice(["duct", "power"])]} if random.random() < chance else {}

    def rule():
        return {"hosts": random.sample(hosts, min(2, len(hosts)))} if random.random() < 0.2 else {}

    return {
        "nodes": [
            {"id": name, "levels_gbps": random.choice([[2], [3, 5], [4, 9]]) * (name in hosts)}
            | {"transit": random.random() < 0.85, **risks(0.15)}
            for name in "abcde"
        ],
        "links": [
            {"source": source, "target": target, "bandwidth_gbps": random.choice([1.5, 3, 30, 30])}
            | {"delay_ms": random.choice([0, 0, 0.3, 4]), **risks(0.3)}
            for source, target in random.choice(_SHAPES).split()
        ],
        "traffic_types": [
            {"id": name, "max_latency_ms": random.choice([3, 8]), "split": random.random() < 0.5, **rule()}
            | {"protected": name == "a" or random.random() < 0.5, "direction": random.choice(["uplink", "downlink"])}
            for name in "ab"
        ],
        "ingresses": [
            {"node": name, "capacity_gbps": 8, "traffic_gbps": {name: random.randint(8, 28) / 10}} for name in "ab"
        ],
        "compute": {"levels_gbps": [], "unit_cost": 1, "budget_gbps": random.choice([6, 9, 30, 30])},
        "message_size_mbit": 0.3,
    }


class Enumeration:
    """The flow of one ingress, whole or in two pieces, with no other traffic."""

    def __init__(self, document, ingress):
        self.nodes = {node["id"]: node for node in document["nodes"]}
        self.graph = nx.Graph([(link["source"], link["target"], link) for link in document["links"]])
        self.kind = next(kind for kind in document["traffic_types"] if kind["id"] == ingress)
        self.rate = next(each["traffic_gbps"][ingress] for each in document["ingresses"] if each["node"] == ingress)
        self.budget, self.size = document["compute"]["budget_gbps"], document["message_size_mbit"]
        self.paths = [
            path
            for host in self.kind.get("hosts", self.nodes)
            for path in ([[host]] if host == ingress else nx.all_simple_paths(self.graph, ingress, host))
            if self.nodes[host]["levels_gbps"] and all(self.nodes[name]["transit"] for name in path[1:-1])
        ]

    def survives(self, failure):
        """Whether it can meet its SLA without what this failure takes."""
        return any(self._levels([path for path in self.paths if not self._cuts(failure, path)]))

    def survives_its_hosts(self):
        """Whether the budget allows levels at which it meets its SLA, and does so after the loss of any host."""

        def holds(levels, without):
            options = self._levels([path for path in self.paths if without not in path[1:]])
            return any(all(levels.get(name, 0) >= level for name, level in own.items()) for own in options)

        choices = [{}]
        for name in {path[-1] for path in self.paths}:
            choices += [own | {name: level} for own in choices for level in self.nodes[name]["levels_gbps"]]
        return any(
            sum(own.values()) <= self.budget and all(holds(own, name) for name in [None, *own]) for own in choices
        )

    def _cuts(self, failure, path):
        hops = list(pairwise(path))
        parts = [self.nodes[name] for name in path] + [self.graph.edges[hop] for hop in hops]
        is_shared = any(failure.risk in part.get("risks", ()) for part in parts)
        return failure.node in path or sorted(failure.link or ()) in map(sorted, hops) or is_shared

    def _levels(self, paths):
        """The compute that each valid choice needs, by host."""
        choices = [[(path, 1.0)] for path in paths]
        if self.kind["split"]:
            choices += [
                [(one, share), (other, 1 - share)] for one, other in combinations(paths, 2) for share in _SHARES
            ]
        for pieces in choices:
            needs = {}
            for path, share in pieces:
                left = self.kind["max_latency_ms"] - self.size / (8 - self.rate)
                for hop in pairwise(path):
                    link = self.graph.edges[hop]
                    spare = link["bandwidth_gbps"] - sum(
                        part * self.rate for way, part in pieces if hop in pairwise(way)
                    )
                    left -= self.size / spare + link["delay_ms"] if spare > 0 else math.inf
                need = share * self.rate + self.size / left if left > 0 else math.inf
                needs[path[-1]] = needs.get(path[-1], 0) + need
            if all(need <= self.nodes[name]["levels_gbps"][-1] for name, need in needs.items()):
                yield needs
