"""What each detour lacks in bandwidth, time, compute and budget. Flows that one failure cuts must all fit at once."""

import math
from collections import defaultdict
from typing import NamedTuple

from solver.diagnosis.exposure.detours import ExposureGroup, PossibleDetour
from solver.diagnosis.exposure.room import FlowCut, RoomForBackups
from solver.problem.equations import headroom_for, path_delay, queue_delay

_SPARE_BANDWIDTH = 0.25
"""A link that is widened gets at least this share of its load to spare."""
_SPARE_COMPUTE = 0.1
"""A longer SLA lets the flows that a host takes over be processed with this share of its top level as headroom."""
_MARGIN = 1.05
"""The factor on a new level or SLA, to allow for how the detours slow each other."""


class DetourNeeds(NamedTuple):
    """The higher values that a detour needs, in the network's units. What need not change is empty or None."""

    bandwidths: dict[int, float]
    sla: float | None
    level: float | None
    """A new level for the detour's host, above its top one."""
    budget: float | None


class CureSizing:
    """Sizes the cures of all exposed flows together, since the flows that one failure cuts may share a detour."""

    def __init__(self, room: RoomForBackups, groups: list[ExposureGroup], usual_level: float) -> None:
        """A new site is sized for all flows that lack one. Their latency is reckoned as if it had the `usual_level`."""
        self._room, self._search, self._usual_level = room, room.search, usual_level
        network, detours = room.search.network, [(each, each.detour) for each in groups if each.detour]
        self._added: dict[tuple[int, int], float] = defaultdict(float)
        self._arrivals: dict[tuple[int, int], int] = defaultdict(int)
        for group, detour in detours:
            for cut in group.cuts:
                self._arrivals[cut.failure, detour.host] += len(cut.pieces)
                rate = room.rate(cut)
                for arc in detour.path:
                    self._added[cut.failure, arc] += rate

        self._on_links: dict[int, tuple[dict[int, float], float | None]] = {}
        compute: dict[tuple[int, int], float] = defaultdict(float)
        pools: dict[tuple[int, int, int], float] = defaultdict(float)
        for group, detour in detours:
            bandwidths, sla, headroom = self._timed(group.cuts, detour)
            self._on_links[id(group)] = bandwidths, sla
            for cut in group.cuts:
                more = headroom * len(cut.pieces)
                if network.flow_pooled[cut.flow]:
                    pool = cut.failure, detour.host, int(network.flow_type[cut.flow])
                    more = max(0.0, headroom - pools[pool])
                    pools[pool] += more
                compute[cut.failure, detour.host] += room.demand(cut) + more

        self._levels: dict[int, float] = {}
        level, top = room.placement.level, self._search.top
        at_new_sites: dict[int, float] = defaultdict(float)
        for (failure, host), more in compute.items():
            at_new_sites[failure] += 0.0 if top[host] else more
        for (failure, host), more in compute.items():
            need = room.need(failure, host) + more if top[host] else at_new_sites[failure]
            enough = next((step for step in network.levels[host] if step >= need), need * _MARGIN)
            self._levels[host] = max(self._levels.get(host, float(level[host])), enough)
        raised = (self._paid_for(host) - level[host] for host in self._levels if top[host])
        self._total = float(level.sum() + sum(raised))

    def needs(self, group: ExposureGroup) -> DetourNeeds:
        """What the detour of this group of failures needs."""
        assert group.detour, "only a detour has needs"
        host, budget = group.detour.host, self._search.network.budget
        level, total = self._levels[host], self._total + (0.0 if self._search.top[host] else self._paid_for(host))
        is_short = level > self._room.placement.level[host] and total > budget * (1 + 1e-9)
        return DetourNeeds(
            *self._on_links[id(group)],
            level if level > self._search.top[host] else None,
            total if is_short else None,
        )

    def _paid_for(self, host: int) -> float:
        """The budget that a host's level takes, with a margin for a new level, which will be rounded up."""
        return self._levels[host] * (_MARGIN if self._levels[host] > self._search.top[host] else 1.0)

    def _timed(self, cuts: list[FlowCut], detour: PossibleDetour) -> tuple[dict[int, float], float | None, float]:
        """The bandwidths and the SLA that a detour needs, and the headroom on its host with those.

        Of the time that idle links and an idle host would leave, the load on the links may take half.
        """
        room, search, network, flow = self._room, self._search, self._search.network, cuts[0].flow
        size, processing_size = float(network.flow_size[flow]), float(network.processing_size[flow])
        top, allowed = search.top[detour.host] or self._usual_level, room.allowed(cuts[0])
        spare = {
            arc: min(room.spare(cut.failure, arc) - self._added[cut.failure, arc] for cut in cuts)
            for arc in detour.path
        }
        link, idle = detour.new_link, search.idle(int(network.flow_type[flow]))
        first = path_delay(size, 1 / (link.bandwidth - float(network.rate[flow])), link.delay) if link else 0.0
        slack = allowed - first - sum(idle[arc] for arc in spare) - queue_delay(processing_size, top)
        added = {
            arc: queue_delay(size, left) - queue_delay(size, search.bandwidth[arc]) if left > 0 else math.inf
            for arc, left in spare.items()
        }
        each = slack / 2 / len(added) if 0 < slack < 2 * sum(added.values()) else math.inf
        bandwidths = {}
        for arc, left in spare.items():
            if left <= room.least_spare[arc] or added[arc] > each:
                load, own = search.bandwidth[arc] - left, 1 / (1 / search.bandwidth[arc] + each / size)
                spare[arc] = max(own, _SPARE_BANDWIDTH * load, (1 + _SPARE_BANDWIDTH) * room.least_spare[arc])
                bandwidths[arc] = load + spare[arc]
        latency = first + sum(path_delay(size, 1 / left, search.delay[arc]) for arc, left in spare.items())
        if slack > 0:
            return bandwidths, None, headroom_for(processing_size, allowed - latency)
        headroom = _SPARE_COMPUTE * top / max(self._arrivals[cut.failure, detour.host] for cut in cuts)
        longer = latency + queue_delay(processing_size, headroom) - allowed
        sla = float((network.sla + network.fixed_latency)[network.flow_type[flow]])
        return bandwidths, (sla + longer) * _MARGIN, headroom
