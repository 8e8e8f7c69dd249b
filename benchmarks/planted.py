"""Networks that are known to have a plan: the plan is drawn first, and the network is built tightly around it.

Nothing here comes from `solver`, so that the planner cannot agree with it by sharing a mistake.
"""

import math
from collections import defaultdict
from dataclasses import dataclass, field
from itertools import combinations, pairwise
from random import Random
from typing import Any, NamedTuple

Document = dict[str, Any]
Hop = tuple[str, str]

_SPARE_SHARES = 0.02, 0.05, 0.1, 0.3, 1.0
"""What a radio, a link or a host has beyond its load, as a share of that."""
_SLA_SLACKS = 1.01, 1.05, 1.2, 2.0


class Planted(NamedTuple):
    """A generated snapshot with the valid plan that it was built around, both as JSON documents."""

    snapshot: Document
    plan: Document

    @property
    def objective(self) -> float:
        return float(self.plan["objective"])


@dataclass
class _Piece:
    path: list[str]
    share: float
    headroom: float = 0.0


@dataclass
class _Flow:
    ingress: str
    kind: Document
    rate: float
    pieces: list[_Piece] = field(default_factory=list)
    headroom: float = 0.0

    def hops(self, piece: _Piece) -> list[Hop]:
        return list(pairwise(piece.path[::-1] if self.kind.get("direction") == "downlink" else piece.path))

    def demand(self, piece: _Piece) -> float:
        return float(self.kind.get("compute_factor", 1) * self.rate * piece.share)


def small(seed: int) -> Planted:
    """Plant a network of two to eight nodes and up to six flows, at rates from kb/s to Tb/s.

    An odd seed uses the operator's whole model, and an even one only the paper's.
    """
    return _PlantedNetwork(Random(seed), whole_model=seed % 2 == 1).planted()


def inside_large(seed: int, nodes: int = 1000, ingresses: int = 40) -> Planted:
    """Plant the same network as `small`, joined by two links to a large and roomy one with its own traffic and hosts.

    No path into the large network meets an SLA of the small one, so the small one gets no easier.
    """
    random = Random(seed)
    site = _PlantedNetwork(random, whole_model=seed % 2 == 1)
    site.surround(nodes, ingresses)
    return site.planted()


class _PlantedNetwork:
    """Draws one small network and its plan."""

    def __init__(self, random: Random, *, whole_model: bool) -> None:
        self.random, self.whole_model = random, whole_model
        self.names = [f"n{index}" for index in range(random.randint(2, 8))]
        self.scale, self.spread = self._between(1e-3, 100), random.choice([2, 2, 30, 1000])
        self.spare_shares = random.choice([_SPARE_SHARES, *([share] for share in _SPARE_SHARES)])
        self.message_size = random.choice([0.0008, 0.012, 1.0])
        self.caps = self._some(0.25, links=[0.5, 0.8, 0.95], nodes=[0.6, 0.9])
        self.kinds = [self._kind(name) for name in "uvw"[: random.randint(1, 3)]]
        tree = [(random.choice(self.names[:index]), name) for index, name in enumerate(self.names) if index]
        chords = [ends for ends in combinations(self.names, 2) if ends not in tree]
        self.pairs = tree + random.sample(chords, min(len(chords), random.randint(1, 6)))
        self.flows = self._flows()
        self.links = {ends: self._link(ends) for ends in self.pairs}
        self.level: dict[str, float] = {}
        self.nodes = {name: self._node(name) for name in self.names}
        self.radios = {name: self._radio(name) for name in dict.fromkeys(flow.ingress for flow in self.flows)}
        self._set_rules()
        self.budget_slack = random.choice([1, 1.1, 2, 100, *([math.inf] * 4 if whole_model else [])])
        self.cost_to_latency = None if whole_model and random.random() < 0.5 else self._between(0.01, 100)

    def surround(self, count: int, ingresses: int) -> None:
        """Add a ring of `count` nodes with chords, in which each flow has room at its own ingress."""
        random, names = self.random, [f"m{index}" for index in range(count)]
        rate, kind = self.scale * self._between(0.1, 10), {"id": "other"}
        wait = self.message_size / rate
        chords = {
            (names[index], names[(index + random.randint(2, 20)) % count])
            for index in range(count)
            if random.random() < 0.5
        }
        for ends in [*pairwise([*names, names[0]]), *sorted(chords)]:
            self.links[ends] = {"bandwidth_gbps": 10 * rate, "delay_ms": random.uniform(0, wait)}
        too_far = max(each["max_latency_ms"] for each in self.kinds)
        for name in random.sample(self.names, 2):
            self.links[name, random.choice(names)] = {"bandwidth_gbps": 10 * rate, "delay_ms": too_far}
        levels = [rate * factor for factor in (2, 4, 8)]
        self.nodes |= {name: {"levels_gbps": levels if random.random() < 0.3 else []} for name in names}
        for name in random.sample(names, ingresses):
            own = rate * random.uniform(0.3, 1)
            self.flows.append(_Flow(name, kind, own, [_Piece([name], 1.0, levels[0] - own)], rate))
            self.nodes[name], self.level[name], self.radios[name] = {"levels_gbps": levels}, levels[0], own + rate
        self.kinds.append(kind | {"max_latency_ms": 6 * wait})

    def planted(self) -> Planted:
        latencies, load = [self._latency(flow) for flow in self.flows], self._loads()
        total = sum(self._slowest(kind["id"]) for kind in self.kinds)
        cost = sum(load[hop] * self._link_at(hop).get("unit_cost", 0) for hop in load)
        for name, level in self.level.items():
            cost += self.nodes[name].get("fixed_cost", 0) + level * self.nodes[name].get("unit_cost", 0.1)
        weight = None if self.cost_to_latency is None else self.cost_to_latency * total / cost
        weight = weight and min(weight, 1e12)
        budget = sum(self.level.values()) * self.budget_slack
        snapshot = {
            "nodes": [{"id": name} | node for name, node in self.nodes.items()],
            "links": [{"source": source, "target": target} | link for (source, target), link in self.links.items()],
            "traffic_types": self.kinds,
            "ingresses": [
                {"node": name, "capacity_gbps": capacity}
                | {"traffic_gbps": {flow.kind["id"]: flow.rate for flow in self.flows if flow.ingress == name}}
                for name, capacity in self.radios.items()
            ],
            "compute": {"levels_gbps": [], "unit_cost": 0.1} | ({"budget_gbps": budget} if budget < math.inf else {}),
            "message_size_mbit": self.message_size,
        }
        snapshot |= ({"max_utilisation": self.caps} if self.caps else {}) | ({"cost_weight": weight} if weight else {})
        plan = {
            "status": "feasible",
            "objective": total + weight * cost if weight else cost,
            "total_latency_ms": total,
            "cost": cost,
            "nodes": [{"id": name, "capacity_gbps": level} for name, level in self.level.items()],
            "flows": list(map(_reported, self.flows, latencies)),
        }
        return Planted(snapshot, plan)

    def _between(self, low: float, high: float) -> float:
        return math.exp(self.random.uniform(math.log(low), math.log(high)))

    def _some(self, odds: float, **fields: list[Any]) -> Document:
        """Draw optional fields, each with the chance `odds`. A network in the paper's model gets none."""
        drawn = [name for name in fields if self.whole_model and self.random.random() < odds]
        return {name: self.random.choice(fields[name]) for name in drawn}

    def _kind(self, name: str) -> Document:
        return {"id": name} | self._some(
            0.5,
            message_size_mbit=[0.0008, 0.012, 0.1, 1.0],
            percentile=[90, 99, 99.999],
            compute_factor=[0.1, 0.5, 2, 8],
            direction=["downlink"],
        )

    def _flows(self) -> list[_Flow]:
        random = self.random
        entries = random.sample(self.names, min(len(self.names), random.randint(1, 3)))
        pairs = [(name, kind) for name in entries for kind in self.kinds]
        sites = [name for name in self.names if name not in entries or random.random() < 0.3] or self.names
        sites = random.sample(sites, random.randint(1, len(sites)))
        flows = []
        for name, kind in random.sample(pairs, min(len(pairs), random.randint(1, 6))):
            hosts = random.sample(sites, min(len(sites), random.choice([1, 1, 1, 1, 2, 2, 3])))
            parts = [random.uniform(0.2, 1) for _ in hosts]
            pieces = [
                _Piece(self._path([name], host), part / sum(parts)) for host, part in zip(hosts, parts, strict=True)
            ]
            flows.append(_Flow(name, kind, self.scale * self._between(1 / self.spread, min(self.spread, 10)), pieces))
        self.kinds = [kind for kind in self.kinds if any(flow.kind is kind for flow in flows)]
        return flows

    def _path(self, start: list[str], host: str) -> list[str]:
        """Draw a simple path that has the given start and ends at the host. It is empty if there is none."""
        if start[-1] == host:
            return start
        onward = [end for ends in self.pairs if start[-1] in ends for end in ends if end not in start]
        return next(
            filter(None, (self._path([*start, end], host) for end in self.random.sample(onward, len(onward)))), []
        )

    def _loads(self) -> dict[Hop, float]:
        load: dict[Hop, float] = defaultdict(float)
        for flow in self.flows:
            for piece in flow.pieces:
                for hop in flow.hops(piece):
                    load[hop] += flow.rate * piece.share
        return load

    def _spare(self, load: float) -> float:
        return load * self.random.choice(self.spare_shares)

    def _link(self, ends: Hop) -> Document:
        """Draw a link that just fits its load. One that the plan leaves idle may be thin or wide."""
        random, loads = self.random, self._loads()
        load = max(loads[ends], loads[ends[::-1]]) or random.choice(self.flows).rate * self._between(0.02, 1.5)
        bandwidth = max(load + self._spare(load), 1.01 * load / self.caps.get("links", 1))
        delay = random.choice([0, 0, 0.1, 1, 10]) * self.message_size / self.scale
        link = {"bandwidth_gbps": bandwidth, "delay_ms": delay} | self._some(0.4, unit_cost=[0.002, 0.02, 0.2])
        return link | ({"directed": True} if not loads[ends[::-1]] and random.random() < 0.1 else {})

    def _link_at(self, hop: Hop) -> Document:
        return self.links.get(hop) or self.links[hop[::-1]]

    def _node(self, name: str) -> Document:
        """Draw a node that just fits its pieces. One that the plan leaves off may be no host, or a host of any size."""
        random = self.random
        here = [(flow, piece) for flow in self.flows for piece in flow.pieces if piece.path[-1] == name]
        node: Document = {"levels_gbps": [], "unit_cost": random.choice([0.02, 0.1, 0.1, 0.5])}
        node |= self._some(0.3, fixed_cost=[self.scale * factor for factor in (0.01, 0.1, 1)])
        if here:
            load = sum(flow.demand(piece) for flow, piece in here)
            level = self.level[name] = max(load + self._spare(load), 1.01 * load / self.caps.get("nodes", 1))
            for _, piece in here:
                piece.headroom = (level - load) / len(here)
            node["levels_gbps"] = [level, *(level * factor for factor in (0.5, 3) if random.random() < 0.25)]
        elif random.random() < 0.25:
            node["levels_gbps"] = [random.choice(self.flows).rate * self._between(0.01, 30)]
        crossed = any(name in piece.path[1:-1] for flow in self.flows for piece in flow.pieces)
        return node | ({"transit": False} if not crossed and random.random() < 0.1 else {})

    def _radio(self, name: str) -> float:
        own = [flow for flow in self.flows if flow.ingress == name]
        traffic = sum(flow.rate for flow in own)
        spare = self._spare(traffic)
        for flow in own:
            flow.headroom = spare / len(own)
        return traffic + spare

    def _set_rules(self) -> None:
        """Set each SLA a little above the planted latency, and restrict the hosts of some types."""
        for kind in self.kinds:
            kind["max_latency_ms"] = self._slowest(kind["id"]) * self.random.choice(_SLA_SLACKS)
            used = {piece.path[-1] for flow in self.flows if flow.kind is kind for piece in flow.pieces}
            kind |= self._some(0.2, hosts=[sorted(used | {self.random.choice(self.names)})])

    def _slowest(self, kind: str) -> float:
        return max(self._latency(flow) for flow in self.flows if flow.kind["id"] == kind)

    def _latency(self, flow: _Flow) -> float:
        kind, load = flow.kind, self._loads()
        size: float = kind.get("message_size_mbit", self.message_size)
        size *= -math.log(1 - kind["percentile"] / 100) if "percentile" in kind else 1

        def outsourcing(piece: _Piece) -> float:
            links = [(self._link_at(hop), load[hop]) for hop in flow.hops(piece)]
            on_links = sum(size / (link["bandwidth_gbps"] - carried) + link["delay_ms"] for link, carried in links)
            return float(on_links + kind.get("compute_factor", 1) * size / piece.headroom)

        return size / flow.headroom + max(map(outsourcing, flow.pieces))


def _reported(flow: _Flow, latency: float) -> Document:
    return {
        "ingress": flow.ingress,
        "traffic_type": flow.kind["id"],
        "rate_gbps": flow.rate,
        "slice_gbps": flow.rate + flow.headroom,
        "latency_ms": latency,
        "pieces": [
            {"node": piece.path[-1], "share": piece.share, "path": piece.path}
            | {"compute_gbps": flow.demand(piece) + piece.headroom}
            for piece in flow.pieces
        ],
    }
