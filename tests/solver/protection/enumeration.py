"""Every plan of a `tiny` network that divides no flow, with all its backups, found with no code of `solver`."""

import math
from collections import Counter
from itertools import pairwise, permutations, product

import networkx as nx

_MOST_PATHS = 4
"""A piece has its primary and up to three backups."""


class Covers:
    """A flow's *cover* gives its path for None, and for each failure that cuts that. Where it has none, it is None."""

    def __init__(self, document):
        self.nodes = {node["id"]: node for node in document["nodes"]}
        self.graph = nx.Graph([(link["source"], link["target"], link) for link in document["links"]])
        self.kinds = {kind["id"]: kind for kind in document["traffic_types"]}
        self.rates = {entry["node"]: entry["traffic_gbps"][entry["node"]] for entry in document["ingresses"]}
        self._covers = {flow: self._covers_of(flow) for flow in self.rates}

    def cheapest(self, exposed):
        """Of the plans that expose no flow to more than this. Infinite if there is none."""
        options = (
            [cover for cover in covers if self._lost(flow, cover) <= exposed.get((flow, flow), set())]
            for flow, covers in self._covers.items()
        )
        return min(map(self._cost, product(*options)), default=math.inf)

    def has_one_that_covers_more(self, exposed):
        """Whether some plan exposes fewer flows, or as many to fewer failures."""
        counts = len(exposed), sum(map(len, exposed.values()))
        options = ([(cover, len(self._lost(flow, cover))) for cover in own] for flow, own in self._covers.items())
        return any(
            (sum(map(bool, lost)), sum(lost)) < counts and self._cost(covers) < math.inf
            for covers, lost in (zip(*chosen, strict=True) for chosen in product(*options))
        )

    def _takers(self, path):
        """The failures that take some part of a path."""
        parts = [*(self.nodes[name] for name in path), *(self.graph.edges[hop] for hop in pairwise(path))]
        risks = (risk for part in parts for risk in part.get("risks", ()))
        return {*path, *(tuple(sorted(hop)) for hop in pairwise(path)), *risks}

    def _lost(self, flow, cover):
        """A flow is not exposed to what takes its ingress."""
        lost = {failure for failure, path in cover.items() if not path} - self._takers([flow])
        return lost if self.kinds[flow]["protected"] else set()

    def _covers_of(self, flow):
        takers = {
            tuple(path): self._takers(path)
            for host in self.nodes
            for path in nx.all_simple_paths(self.graph, flow, host)
            if self.nodes[host]["levels_gbps"] and all(self.nodes[name]["transit"] for name in path[1:-1])
        }
        found = set()
        for count in range(_MOST_PATHS if self.kinds[flow]["protected"] else 1):
            for paths in permutations(takers, count + 1):
                after = {
                    cut: next((path for path in paths if cut not in takers[path]), None) for cut in takers[paths[0]]
                }
                found.add(frozenset((after | {None: paths[0]}).items()))
        return list(map(dict, found))

    def _hops(self, flow, path):
        return list(pairwise(path[::-1] if self.kinds[flow]["direction"] == "downlink" else path))

    def _needs(self, routes):
        load, need = Counter(), Counter()
        for flow, path in routes.items():
            load.update(dict.fromkeys(self._hops(flow, path), self.rates[flow]))
        for flow, path in routes.items():
            kind, rate = self.kinds[flow], self.rates[flow]
            left = kind["max_latency_ms"] - 1 / (8 - rate)
            for hop in self._hops(flow, path):
                spare = self.graph.edges[hop]["bandwidth_gbps"] - load[hop]
                left -= 1 / spare + self.graph.edges[hop]["delay_ms"] if spare > 0 else math.inf
            need[path[-1]] += kind["compute_factor"] * (rate + 1 / left) if left > 0 else math.inf
        return need

    def _cost(self, covers):
        chosen, most = dict(zip(self.rates, covers, strict=True)), Counter()
        for failure in {failure for cover in covers for failure in cover}:
            most |= self._needs({flow: path for flow, own in chosen.items() if (path := own.get(failure, own[None]))})
        hops = ((flow, hop) for flow, own in chosen.items() for hop in pairwise(own[None]))
        total = sum(self.rates[flow] * self.graph.edges[hop]["unit_cost"] for flow, hop in hops)
        for name, need in most.items():
            level = min((level for level in self.nodes[name]["levels_gbps"] if level >= need), default=math.inf)
            total += self.nodes[name]["fixed_cost"] + self.nodes[name]["unit_cost"] * level
        return total
