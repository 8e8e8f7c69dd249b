"""A quick, greedy placement of flows, by which an import sizes its default SLAs and its sample traffic.

When the placement succeeds, it proves that the network has a plan.
"""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from typing import NamedTuple

from app.formats.topology.host_paths import Hop, PathsToHosts, Predecessors
from app.formats.topology.traffic import Rates
from solver.model.snapshot import MaxUtilisation, Snapshot, TrafficType
from solver.problem.equations import compute_for, headroom_for, queue_size

RADIO_SHARE = 0.4
"""The part of its SLA that a flow spends in its radio slice."""
PROCESSING_SHARE = 0.3
"""The part of its SLA that a flow spends in its compute slice. The rest is for links."""

LINK_USE = 0.7
"""How full a link may get. Its queue's delay is reckoned at this load, however empty it is."""

_THOROUGH_STEPS = 3_000_000
"""The steps of path search that all placements of one network may take before the search is cut short."""
_NEARBY_STEPS = 10
"""After that, a flow searches only this many steps, and then tries the shortest path to its nearest host."""
_MAX_STEPS = 15_000_000
"""After this many steps not even that path is tried, so that distant hosts cannot make the time quadratic."""


class TrialPlacement(NamedTuple):
    """How a greedy placement of all flows turned out."""

    latency_ms: dict[str, float]
    """By traffic type: the latency of its slowest flow, or its SLA if that is more."""
    unplaced: set[str]
    """The ingresses with a flow that found no room."""


def size_of(kind: TrafficType, default_mbit: float) -> float:
    """A type's message size times the factor of its percentile. A queue's delay is this over its headroom."""
    return queue_size(kind.message_size_mbit or default_mbit, kind.percentile)


class NearestHostPlacer:
    """Puts each flow, whole, on the nearest host that has room. The snapshot's own traffic and SLAs play no part."""

    def __init__(self, snapshot: Snapshot, link_use: float = LINK_USE) -> None:
        listed = {node.id: node for node in snapshot.nodes}
        live = sorted(name for name in snapshot.node_ids() if name not in listed or listed[name].up)
        caps = snapshot.max_utilisation or MaxUtilisation()
        self._budget_gbps = math.inf if snapshot.compute.budget_gbps is None else snapshot.compute.budget_gbps
        self._node_use, link_use = caps.nodes or 1.0, min(link_use, caps.links or 1.0)
        self._levels = dict.fromkeys(live, snapshot.compute.levels_gbps)
        self._levels |= {n.id: n.levels_gbps for n in snapshot.nodes if n.up and n.levels_gbps is not None}
        self._places = set(live) - snapshot.waypoints()
        self._kinds = {kind.id: kind for kind in snapshot.traffic_types}
        self._sizes = {kind.id: size_of(kind, snapshot.message_size_mbit) for kind in snapshot.traffic_types}
        links = [link for link in snapshot.links if link.up and link.bandwidth_gbps]
        links = [link for link in links if link.source in self._levels and link.target in self._levels]
        closed = {node.id for node in snapshot.nodes if not node.transit}
        hosts = frozenset(name for name, levels in self._levels.items() if any(levels))
        self._hosts = {k.id: hosts if k.hosts is None else hosts.intersection(k.hosts) for k in snapshot.traffic_types}
        needs = {k.id: (self._hosts[k.id], self._sizes[k.id], k.direction == "downlink") for k in self._kinds.values()}
        shared = {need: PathsToHosts(links, closed, need[0], link_use, *need[1:]) for need in set(needs.values())}
        self._finders = {kind: shared[need] for kind, need in needs.items()}

    @property
    def was_cut_short(self) -> bool:
        """Whether the search for hosts ran out of steps, so that a failure to place a flow proves little."""
        return self._steps >= _THOROUGH_STEPS

    def near_hosts(self) -> list[str]:
        """The real nodes that have a path to a host of every type, or are one."""
        return sorted(self._places.intersection(*(finder.towards_hosts for finder in self._finders.values())))

    def fit(self, rates: Rates, sla_ms: Mapping[str, float], firm: Collection[str]) -> TrialPlacement:
        """Place these flows, the tightest SLA first.

        `sla_ms` leaves out the fixed latencies. The types in `firm` must keep their SLA, and the others may exceed it.
        """
        booked: dict[str, float] = defaultdict(float)
        load: dict[Hop, float] = defaultdict(float)
        spent_gbps, reached, unplaced = 0.0, dict(sla_ms), set[str]()
        flows = sorted((sla_ms[kind], kind, node, rate) for node, own in rates.items() for kind, rate in own.items())
        for sla, kind, ingress, rate in flows:
            slice_gbps = max(rate + headroom_for(self._sizes[kind], PROCESSING_SHARE * sla), rate / self._node_use)
            need = compute_for(self._kinds[kind].compute_factor, slice_gbps)
            queueing_ms = (RADIO_SHARE + PROCESSING_SHARE) * sla
            paths = self._paths(kind, ingress, rate, load, sla - queueing_ms if kind in firm else math.inf)
            for links_ms, host, before in paths:
                if host not in self._hosts[kind] or booked[host] + need > max(self._levels[host]):
                    continue
                extra_gbps = self._level(host, booked[host] + need) - self._level(host, booked[host])
                if spent_gbps + extra_gbps <= self._budget_gbps:
                    spent_gbps += extra_gbps
                    booked[host] += need
                    reached[kind] = max(reached[kind], queueing_ms + links_ms)
                    for hop in self._finders[kind].loaded_by(before, host):
                        load[hop] += rate
                    break
            else:
                unplaced.add(ingress)
        return TrialPlacement(reached, unplaced)

    @property
    def _steps(self) -> int:
        return sum(finder.steps for finder in set(self._finders.values()))

    def _level(self, host: str, need_gbps: float) -> float:
        """The host's lowest level that holds `need_gbps`, or 0 if nothing is needed."""
        return min(level for level in (0.0, *self._levels[host]) if level >= need_gbps)

    def _paths(
        self, kind: str, ingress: str, rate: float, load: Mapping[Hop, float], most_ms: float
    ) -> Iterator[tuple[float, str, Predecessors]]:
        finder, steps_left = self._finders[kind], max(_THOROUGH_STEPS - self._steps, _NEARBY_STEPS)
        yield from finder.nearest_first(ingress, rate, load, most_ms, steps_left)
        if _THOROUGH_STEPS <= self._steps < _MAX_STEPS:
            yield from finder.straight_to_host(ingress, rate, load, most_ms)
