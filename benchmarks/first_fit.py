"""A first fit that shows a generated network to have a plan.

It calls no planner, so a change to the solver never changes a benchmark's networks. It knows only what generated
networks use: no pins, lists of hosts, directed links or outages.
"""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

from app.studies.generate.witness import Demand
from solver import Snapshot
from solver.problem.equations import compute_for, headroom_for, path_delay, queue_delay, queue_size

_PROCESSING_SHARE = 0.45
"""The part of its SLA that a flow spends in its compute slice. Its links and its radio slice share the rest."""

Hop = tuple[str, str]
Path = tuple[str, ...]


def unserved_ingresses(snapshot: Snapshot) -> list[str]:
    """List the ingresses that a first fit cannot serve. If there are none, a plan exists, peaks included."""
    fit = _FirstFit(snapshot)
    paths = {demand: fit.place(demand) for demand in sorted(_demands(snapshot), key=lambda demand: demand.sla_ms)}
    if fit.is_over_budget():
        return [ingress.node for ingress in snapshot.ingresses]
    radio_gbps = [0.0] * len(snapshot.ingresses)
    for demand, path in paths.items():
        radio_gbps[demand.ingress] += fit.radio_slice(demand, path) if path else math.inf
    return [
        entry.node for entry, gbps in zip(snapshot.ingresses, radio_gbps, strict=True) if gbps > entry.capacity_gbps
    ]


def _demands(snapshot: Snapshot) -> Iterator[Demand]:
    rates = snapshot.flow_rates() | snapshot.peak_rates()
    for kind in snapshot.traffic_types:
        size = queue_size(snapshot.message_size(kind), kind.percentile)
        for number, ingress in enumerate(snapshot.ingresses):
            if rate := rates.get((ingress.node, kind.id)):
                yield Demand(
                    number,
                    kind.id,
                    rate,
                    kind.max_latency_ms,
                    size,
                    kind.compute_factor,
                    downlink=kind.direction == "downlink",
                    processing_share=_PROCESSING_SHARE,
                )


class _FirstFit:
    """Each flow goes whole to the nearest site that has room for it, over links that have room."""

    def __init__(self, snapshot: Snapshot) -> None:
        self.snapshot, caps = snapshot, snapshot.max_utilisation
        self.link_cap, self.node_cap = (caps and caps.links) or 1.0, (caps and caps.nodes) or 1.0
        self.links = {hop: link for link in snapshot.links for hop in link.directions}
        self.neighbours: dict[str, list[str]] = defaultdict(list)
        for source, target in self.links:
            self.neighbours[source].append(target)
        self.dead_ends = {node.id for node in snapshot.nodes if not node.transit}
        self.levels = dict.fromkeys(snapshot.node_ids(), snapshot.compute.levels_gbps)
        self.levels |= {node.id: node.levels_gbps for node in snapshot.nodes if node.levels_gbps is not None}
        self.load_gbps: dict[Hop, float] = defaultdict(float)
        self.work_gbps: dict[str, float] = defaultdict(float)
        self.headroom_gbps: dict[str, float] = defaultdict(float)

    def place(self, demand: Demand) -> Path | None:
        """Book a flow on its nearest site with room, and return the path. None if no site is left for it."""
        work, headroom = compute_for(demand.work, demand.rate_gbps), demand.compute_headroom_gbps
        for path in self._nearest_first(demand):
            if self._needed(path[-1], work, headroom) <= max(self.levels[path[-1]], default=0):
                self.work_gbps[path[-1]] += work
                self.headroom_gbps[path[-1]] += headroom
                for hop in _hops(demand, path):
                    self.load_gbps[hop] += demand.rate_gbps
                return path
        return None

    def radio_slice(self, demand: Demand, path: Path) -> float:
        """The radio slice that a flow needs to meet its SLA, once all flows have been placed."""
        left_ms = (1 - _PROCESSING_SHARE) * demand.sla_ms - sum(self._delay(demand, hop) for hop in _hops(demand, path))
        return demand.rate_gbps + headroom_for(demand.size, left_ms) if left_ms > 0 else math.inf

    def is_over_budget(self) -> bool:
        budget, hosts = self.snapshot.compute.budget_gbps, [node for node, work in self.work_gbps.items() if work]
        on = (min(level for level in self.levels[node] if level >= self._needed(node) - 1e-9) for node in hosts)
        return budget is not None and sum(on) > budget

    def _needed(self, node: str, more_work: float = 0.0, more_headroom: float = 0.0) -> float:
        work = self.work_gbps[node] + more_work
        return max(work / self.node_cap, work + self.headroom_gbps[node] + more_headroom)

    def _delay(self, demand: Demand, hop: Hop, more_gbps: float = 0.0) -> float:
        link = self.links[hop]
        spare = link.bandwidth_gbps - self.load_gbps[hop] - more_gbps
        return path_delay(demand.size, queue_delay(1.0, spare), link.delay_ms)

    def _nearest_first(self, demand: Demand) -> Iterator[Path]:
        queue: list[tuple[float, Path]] = [(0.0, (self.snapshot.ingresses[demand.ingress].node,))]
        reached = set()
        while queue:
            delay, path = heapq.heappop(queue)
            if (node := path[-1]) in reached:
                continue
            reached.add(node)
            yield path
            if node in self.dead_ends and len(path) > 1:
                continue
            for neighbour in self.neighbours[node]:
                hop = (neighbour, node) if demand.downlink else (node, neighbour)
                if self.load_gbps[hop] + demand.rate_gbps < self.link_cap * self.links[hop].bandwidth_gbps:
                    heapq.heappush(queue, (delay + self._delay(demand, hop, demand.rate_gbps), (*path, neighbour)))


def _hops(demand: Demand, path: Path) -> Iterator[Hop]:
    return pairwise(path[::-1] if demand.downlink else path)
