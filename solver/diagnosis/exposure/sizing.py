"""What each detour lacks in bandwidth, time, compute and budget. Flows that one failure cuts must all fit at once."""

import math
from collections import defaultdict
from typing import NamedTuple

from solver.diagnosis.exposure.detours import Finding, PossibleDetour
from solver.diagnosis.exposure.room import Cut, RoomForBackups
from solver.problem.equations import headroom_for, path_delay, queue_delay

_SPARE_BANDWIDTH = 0.25
"""A link that is widened gets at least this share of its load to spare."""
_SPARE_COMPUTE = 0.1
"""A longer SLA lets the flows that a host takes over be processed with this share of its top level as headroom."""
_MARGIN = 1.05
"""On a new level or SLA, for what the detours do to each other."""


class Needs(NamedTuple):
    """In the network's units. What need not change is empty or None."""

    bandwidths: dict[int, float]
    sla: float | None
    level: float | None
    """Of the detour's host, above its top level."""
    budget: float | None


class CureSizing:
    def __init__(self, room: RoomForBackups, findings: list[Finding], usual_level: float) -> None:
        """One new site is sized for all flows that lack one. For their latency, it counts as of the usual level."""
        self._room, self._ways, self._usual_level = room, room.ways, usual_level
        network, detours = room.ways.network, [(each, each.detour) for each in findings if each.detour]
        self._added: dict[tuple[int, int], float] = defaultdict(float)
        self._arrivals: dict[tuple[int, int], int] = defaultdict(int)
        for finding, detour in detours:
            for cut in finding.cuts:
                self._arrivals[cut.failure, detour.host] += len(cut.pieces)
                rate = room.rate(cut)
                for arc in detour.path:
                    self._added[cut.failure, arc] += rate

        self._on_links: dict[int, tuple[dict[int, float], float | None]] = {}
        compute: dict[tuple[int, int], float] = defaultdict(float)
        pools: dict[tuple[int, int, int], float] = defaultdict(float)
        for finding, detour in detours:
            bandwidths, sla, headroom = self._timed(finding.cuts, detour)
            self._on_links[id(finding)] = bandwidths, sla
            for cut in finding.cuts:
                more = headroom * len(cut.pieces)
                if network.flow_pooled[cut.flow]:
                    pool = cut.failure, detour.host, int(network.flow_type[cut.flow])
                    more = max(0.0, headroom - pools[pool])
                    pools[pool] += more
                compute[cut.failure, detour.host] += room.demand(cut) + more

        self._levels: dict[int, float] = {}
        level, top = room.placement.level, self._ways.top
        at_new_sites: dict[int, float] = defaultdict(float)
        for (failure, host), more in compute.items():
            at_new_sites[failure] += 0.0 if top[host] else more
        for (failure, host), more in compute.items():
            need = room.need(failure, host) + more if top[host] else at_new_sites[failure]
            enough = next((step for step in network.levels[host] if step >= need), need * _MARGIN)
            self._levels[host] = max(self._levels.get(host, float(level[host])), enough)
        raised = (self._paid_for(host) - level[host] for host in self._levels if top[host])
        self._total = float(level.sum() + sum(raised))

    def needs(self, finding: Finding) -> Needs:
        assert finding.detour, "only a detour has needs"
        host, budget = finding.detour.host, self._ways.network.budget
        level, total = self._levels[host], self._total + (0.0 if self._ways.top[host] else self._paid_for(host))
        is_short = level > self._room.placement.level[host] and total > budget * (1 + 1e-9)
        return Needs(
            *self._on_links[id(finding)],
            level if level > self._ways.top[host] else None,
            total if is_short else None,
        )

    def _paid_for(self, host: int) -> float:
        """A new level will be rounded up."""
        return self._levels[host] * (_MARGIN if self._levels[host] > self._ways.top[host] else 1.0)

    def _timed(self, cuts: list[Cut], detour: PossibleDetour) -> tuple[dict[int, float], float | None, float]:
        """The bandwidths and the SLA that a detour needs, and the headroom on its host with those.

        Of the time that idle links and an idle host would leave, the load on the links may take half.
        """
        room, ways, network, flow = self._room, self._ways, self._ways.network, cuts[0].flow
        size, processing_size = float(network.flow_size[flow]), float(network.processing_size[flow])
        top, allowed = ways.top[detour.host] or self._usual_level, room.allowed(cuts[0])
        spare = {
            arc: min(room.spare(cut.failure, arc) - self._added[cut.failure, arc] for cut in cuts)
            for arc in detour.path
        }
        link, idle = detour.new_link, ways.idle(int(network.flow_type[flow]))
        first = path_delay(size, 1 / (link.bandwidth - float(network.rate[flow])), link.delay) if link else 0.0
        slack = allowed - first - sum(idle[arc] for arc in spare) - queue_delay(processing_size, top)
        added = {
            arc: queue_delay(size, left) - queue_delay(size, ways.bandwidth[arc]) if left > 0 else math.inf
            for arc, left in spare.items()
        }
        each = slack / 2 / len(added) if 0 < slack < 2 * sum(added.values()) else math.inf
        bandwidths = {}
        for arc, left in spare.items():
            if left <= room.least_spare[arc] or added[arc] > each:
                load, own = ways.bandwidth[arc] - left, 1 / (1 / ways.bandwidth[arc] + each / size)
                spare[arc] = max(own, _SPARE_BANDWIDTH * load, (1 + _SPARE_BANDWIDTH) * room.least_spare[arc])
                bandwidths[arc] = load + spare[arc]
        latency = first + sum(path_delay(size, 1 / left, ways.delay[arc]) for arc, left in spare.items())
        if slack > 0:
            return bandwidths, None, headroom_for(processing_size, allowed - latency)
        headroom = _SPARE_COMPUTE * top / max(self._arrivals[cut.failure, detour.host] for cut in cuts)
        longer = latency + queue_delay(processing_size, headroom) - allowed
        sla = float((network.sla + network.fixed_latency)[network.flow_type[flow]])
        return bandwidths, (sla + longer) * _MARGIN, headroom
