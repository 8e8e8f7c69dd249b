"""Proofs that no plan covers a flow against a failure.

Each takes the flow as if it were alone: it has its whole radio, idle links, and every host at its top level. To be
covered, it must meet its SLA without the nodes and links that the failure takes. If it cannot do that even alone, every
plan leaves it exposed.
"""

import math
from collections import defaultdict, deque

import numpy as np

from solver.diagnosis.exposure.search import BackupRoute, BackupSearch
from solver.model.plan import ExposureReason
from solver.problem.equations import headroom_for, path_delay, queue_delay

_LENIENCE = 1 + 1e-5
"""The factor on every limit, so that nothing is ruled out that the verifier's tolerance would let pass."""


class ExposureProver:
    """Seeks proofs that one flow is exposed in every plan, by giving it the network to itself."""

    def __init__(self, search: BackupSearch, flow: int) -> None:
        network = search.network
        self.search, self.flow, self.kind = search, flow, int(network.flow_type[flow])
        self.rate, self.demand = float(network.rate[flow]), float(network.demand[flow])
        self.size, self.processing_size = float(network.flow_size[flow]), float(network.processing_size[flow])
        fixed, radio = float(network.fixed_latency[self.kind]), float(network.radio[network.flow_ingress[flow]])
        sla = (float(network.sla[self.kind]) + fixed) * _LENIENCE - fixed
        self.allowed = sla - queue_delay(self.size, radio * _LENIENCE - self.rate)
        """The most time that the flow can have for its path and its processing."""

    def proof(self, failure: int) -> ExposureReason | None:
        """Why every plan leaves the flow exposed to this failure, if that can be shown."""
        reason = self._obstacle(failure, any_host=False)
        if reason and self.flow in self.search.network.pins and not self._obstacle(failure, any_host=True):
            return "pins"
        if reason and next(self.search.hosts_left(self.flow, failure), None) is None:
            return "single_host"
        return reason

    def whole_route(self, failure: int, *, any_host: bool = False) -> BackupRoute | None:
        """A route that avoids the failure and takes all of the flow within its SLA, if there is one.

        With `any_host`, pins and the type's hosts are ignored.
        """
        bandwidth, delay = self.search.bandwidth, self.search.delay

        def latency(arc: int) -> float:
            spare = bandwidth[arc] - self.rate
            return path_delay(self.size, 1 / spare, delay[arc]) if spare > 0 else math.inf

        routes = self.search.to_hosts(self.flow, failure, latency, self.allowed, any_host=any_host)
        return next((route for route in routes if self._room(route) >= self.demand), None)

    def is_beyond_budget(self) -> bool:
        """True if the budget is too small for a standby, so that every plan exposes the flow to the failure of a host.

        The hosts that the flow uses must hold it without the largest of them. With two hosts, each must hold all of it.
        """
        network = self.search.network
        if network.budget == math.inf or network.may_host(self.flow, int(network.flow_node[self.flow])):
            return False
        levels = network.level_table[sorted(network.pins[self.flow]) if self.flow in network.pins else slice(None)]
        holding = np.sort(np.where(levels * _LENIENCE > self.demand, levels, np.inf).min(axis=1))
        least = float(holding[:2].sum()) if len(holding) > 1 else math.inf
        if not network.flow_whole[self.flow] and len(lowest := np.sort(levels[:, 0]).cumsum()[2:]):
            others = 2 + np.arange(len(lowest))
            least = min(least, float(np.maximum(lowest, self.demand * (others + 1) / others).min()))
        return network.budget * _LENIENCE < least < math.inf

    def _obstacle(self, failure: int, *, any_host: bool) -> ExposureReason | None:
        """What keeps the flow from meeting its SLA after this failure, even alone. None if no obstacle is proven."""
        search = self.search
        if not next(search.to_hosts(self.flow, failure, any_host=any_host), None):
            return "unreachable"
        if self.whole_route(failure, any_host=any_host):
            return None
        near = search.to_hosts(self.flow, failure, within=self.allowed, any_host=any_host)
        if not (rooms := {route.host: room for route in near if (room := self._room(route)) > 0}):
            return "latency"
        if search.network.flow_whole[self.flow]:
            return "compute_capacity" if max(rooms.values()) < self.demand else "link_capacity"
        if sum(rooms.values()) < self.demand:
            return "compute_capacity"
        return None if self._passes_divided(failure, rooms) else "link_capacity"

    def _room(self, route: BackupRoute) -> float:
        """The most demand that the route's host can take in the time that the route leaves."""
        return self.search.top[route.host] * _LENIENCE - headroom_for(
            self.processing_size, self.allowed - route.latency
        )

    def _passes_divided(self, failure: int, rooms: dict[int, float]) -> bool:
        """Whether a maximum flow takes the rate to these hosts. A link keeps the headroom that the SLA needs of it."""
        search, network = self.search, self.search.network
        ingress, cut = int(network.flow_node[self.flow]), search.taken_by(failure).arcs
        headroom, work = headroom_for(self.size, self.allowed), float(network.work[self.kind])
        sink, opened = -1, set()
        residual: dict[int, dict[int, float]] = defaultdict(lambda: defaultdict(float))
        for host, room in rooms.items():
            residual[host][sink] = room / work
        missing = self.rate / _LENIENCE
        while missing > 0:
            came, queue = {ingress: ingress}, deque([ingress])
            while queue and sink not in came:
                node = queue.popleft()
                if node not in opened and (node == ingress or search.transit[node]):
                    opened.add(node)
                    for arc, far in search.leaving(self.kind, node):
                        residual[node][far] += 0.0 if arc in cut else max(0.0, search.bandwidth[arc] - headroom)
                onward = [far for far, room in residual[node].items() if room > 0 and far not in came]
                came |= dict.fromkeys(onward, node)
                queue += onward
            if sink not in came:
                return False
            hops = [(came[sink], sink)]
            while (node := hops[-1][0]) != ingress:
                hops.append((came[node], node))
            sent = min(residual[near][far] for near, far in hops)
            for near, far in hops:
                residual[near][far] -= sent
                residual[far][near] += sent
            missing -= sent
        return True
