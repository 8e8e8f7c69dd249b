"""The search for the paths that take a piece round a failure."""

import heapq
import math
from collections.abc import Collection, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from solver.allocation.failure_evaluation import FailureEvaluation
from solver.problem.arrays import Floats
from solver.problem.equations import path_delay, queue_delay, queue_delays
from solver.problem.network import Path


class Detour(NamedTuple):
    """A host that a piece can reach after a failure, and the path there."""

    host: int
    path: Path
    overlap: int
    """How many of the other failures that the path should avoid do cut it."""


class Detours:
    """Finds detours by Dijkstra's search from a piece's ingress, and yields each host as it is reached."""

    def __init__(self, evaluation: FailureEvaluation) -> None:
        network = self.network = evaluation.network
        self.evaluation = evaluation
        self._spare, self._bandwidth = evaluation.spare.tolist(), network.bandwidth.tolist()
        self._delay: list[float] = network.delay.tolist()
        self._transit = network.transit.tolist()
        self._onward: dict[tuple[bool, int], list[tuple[int, int, set[int]]]] = {}

    def exist(self, piece: int, failure: int) -> bool:
        """True if the piece could reach some host in time after the failure, with idle links and the most radio."""
        return any(self._search(piece, failure, (), self._bandwidth, {}, self._most_allowed))

    def around(self, piece: int, failure: int, others: Collection[int], more: dict[int, float]) -> Iterator[Detour]:
        """Yields a path to each host that the piece can reach in time after `failure`, with `more` load on the arcs.

        Paths that meet the fewest of the failures in `others` come first, and then the quickest. The search goes only
        as far as the caller reads.
        """
        return self._search(piece, failure, others, self._spare, more, self.evaluation.allowed)

    def latency(self, piece: int, path: Path, more: dict[int, float]) -> float:
        """The time that the piece takes on this path, with `more` load on the arcs."""
        rate, queueing, delay = float(self.evaluation.rate[piece]), 0.0, 0.0
        for arc in path:
            if (room := self._spare[arc] - more.get(arc, 0.0) - rate) <= 0:
                return math.inf
            queueing, delay = queueing + queue_delay(1.0, room), delay + self._delay[arc]
        return path_delay(float(self.evaluation.size[piece]), queueing, delay)

    @cached_property
    def _most_allowed(self) -> Floats:
        """The time that each piece would have with all the radio that other flows could spare, reserves aside."""
        network, evaluation = self.network, self.evaluation
        others = network.by_ingress(network.minimum_headroom)[network.flow_ingress] - network.minimum_headroom
        least = queue_delays(network.flow_size, network.radio_slack[network.flow_ingress] - others)
        return np.maximum((network.flow_sla - least)[evaluation.placement.flow], evaluation.allowed)

    def _search(
        self,
        piece: int,
        failure: int,
        others: Collection[int],
        spare: list[float],
        more: dict[int, float],
        time: Floats,
    ) -> Iterator[Detour]:
        network, evaluation, delay = self.network, self.evaluation, self._delay
        flow = int(evaluation.placement.flow[piece])
        kind, source = int(network.flow_type[flow]), int(network.flow_node[flow])
        rate, size, allowed = (float(each[piece]) for each in (evaluation.rate, evaluation.size, time))
        downlink, settled = bool(network.downlink[kind]), set()
        queue: list[tuple[int, float, int, Path]] = [(0, 0.0, source, ())]
        while queue:
            overlap, latency, node, path = heapq.heappop(queue)
            if node in settled:
                continue
            settled.add(node)
            if network.may_host(flow, node):
                yield Detour(node, path, overlap)
            if node != source and not self._transit[node]:
                continue
            for arc, far, met in self._onward.get((downlink, node)) or self._list_onward(kind, node):
                if far not in settled and failure not in met and (room := spare[arc] - more.get(arc, 0.0) - rate) > 0:
                    later = latency + path_delay(size, queue_delay(1.0, room), delay[arc])
                    if later < allowed:
                        heapq.heappush(queue, (overlap + len(met.intersection(others)), later, far, (*path, arc)))

    def _list_onward(self, kind: int, node: int) -> list[tuple[int, int, set[int]]]:
        """Each arc that leads on from a node, with its far end and the failures that a path first meets on it."""
        network, adjacency = self.network, self.network.adjacency(kind)
        arcs = adjacency.leaving(node)
        failures, ends = network.failures, zip(arcs.tolist(), adjacency.far[arcs].tolist(), strict=True)
        onward = [(arc, far, set(failures.of_arc[arc]).difference(failures.of_node[node])) for arc, far in ends]
        self._onward[bool(network.downlink[kind]), node] = onward
        return onward
