"""Finds paths from an ingress to the hosts of one traffic type, over links that stay well below their bandwidth."""

import heapq
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from solver.model.snapshot import Link
from solver.problem.equations import queue_delay

Hop = tuple[str, str]
Predecessors = Mapping[str, str]
"""Each node's predecessor on its path. The ingress is its own."""


class LinkFromIngress(NamedTuple):
    """A link that leads away from an ingress, whichever way its traffic goes, with its delay when it is fullest."""

    slowest_ms: float
    end: str
    room_gbps: float


class PathsToHosts:
    """Finds paths to `hosts` for messages of one `size`. `steps` counts the work that has been spent on them.

    The nodes in `closed` forward no traffic. A link may be filled to the share `use`. `down` is true for downlink
    traffic.
    """

    def __init__(
        self, links: list[Link], closed: Collection[str], hosts: Collection[str], use: float, size: float, down: bool
    ) -> None:
        self._closed, self._hosts, self._down = closed, hosts, down
        self.steps = 0
        self._from: dict[str, list[LinkFromIngress]] = defaultdict(list)
        for link in links:
            slowest_ms = link.delay_ms + queue_delay(size, (1 - use) * link.bandwidth_gbps)
            for start, end in map(self._loaded, link.directions):
                self._from[start].append(LinkFromIngress(slowest_ms, end, use * link.bandwidth_gbps))
        # Drop each link into a dead end that is no host: a node whose only way on is straight back.
        exits = {node: len(steps) > 1 or steps[0].end for node, steps in self._from.items()}
        for node, steps in self._from.items():
            steps[:] = sorted(step for step in steps if step.end in hosts or exits.get(step.end, node) != node)

    def loaded_by(self, before: Predecessors, host: str) -> Iterator[Hop]:
        """The link directions that traffic to or from this host loads."""
        path = [host]
        while before[path[-1]] != path[-1]:
            path.append(before[path[-1]])
        return map(self._loaded, pairwise(reversed(path)))

    def nearest_first(
        self, ingress: str, rate: float, load: Mapping[Hop, float], most_ms: float, most_steps: int
    ) -> Iterator[tuple[float, str, Predecessors]]:
        """Each node within `most_ms`, the nearest first, with its latency and the predecessors that give its path.

        This is Dijkstra's search over the links that have room for `rate`. It queues a node's links one at a time, so
        that a hub with thousands of links costs no more than another node.
        """
        before: dict[str, str] = {ingress: ingress}
        queue: list[tuple[float, str, str, float, int]] = []

        def offer(node: str, latency: float, index: int) -> None:
            if index < len(steps := self._from.get(node, ())):
                heapq.heappush(queue, (latency + steps[index].slowest_ms, steps[index].end, node, latency, index))

        yield 0.0, ingress, before
        offer(ingress, 0.0, 0)
        last_step = self.steps + most_steps
        while queue and queue[0][0] <= most_ms and self.steps < last_step:
            latency, node, previous, so_far, index = heapq.heappop(queue)
            self.steps += 1
            offer(previous, so_far, index + 1)
            if node not in before and self._has_room(previous, self._from[previous][index], rate, load):
                before[node] = previous
                yield latency, node, before
                if node not in self._closed:
                    offer(node, latency, 0)

    def straight_to_host(
        self, ingress: str, rate: float, load: Mapping[Hop, float], most_ms: float
    ) -> Iterator[tuple[float, str, Predecessors]]:
        """Like `nearest_first`, but with no search: only the nearest host, and only if the shortest path has room."""
        node, latency, before = ingress, 0.0, {ingress: ingress}
        while step := self.towards_hosts.get(node):
            self.steps += 1
            if latency + step.slowest_ms > most_ms or not self._has_room(node, step, rate, load):
                return
            before[step.end] = node
            node, latency = step.end, latency + step.slowest_ms
        yield latency, node, before

    @cached_property
    def towards_hosts(self) -> dict[str, LinkFromIngress | None]:
        """For each node that can reach a host, its first step to the nearest one. A host has none."""
        into: dict[str, list[tuple[str, LinkFromIngress]]] = defaultdict(list)
        for start, steps in self._from.items():
            for step in steps:
                into[step.end].append((start, step))
        found: dict[str, LinkFromIngress | None] = dict.fromkeys(self._hosts)
        queue = [(step.slowest_ms, start, step) for host in self._hosts for start, step in into[host]]
        heapq.heapify(queue)
        while queue:
            latency, node, first = heapq.heappop(queue)
            if node not in found:
                found[node] = first
                for start, step in into[node] if node not in self._closed else ():
                    heapq.heappush(queue, (latency + step.slowest_ms, start, step))
        return found

    def _has_room(self, start: str, step: LinkFromIngress, rate: float, load: Mapping[Hop, float]) -> bool:
        return load.get(self._loaded((start, step.end)), 0.0) + rate <= step.room_gbps

    def _loaded(self, hop: Hop) -> Hop:
        return (hop[1], hop[0]) if self._down else hop
