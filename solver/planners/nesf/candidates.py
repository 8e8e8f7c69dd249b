"""NESF's Algorithms 1 and 2, which choose the nodes that may process each ingress's traffic."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from solver.planners.nesf.scope import Scope
from solver.problem.clock import Clock
from solver.problem.network import Network


class Candidates:
    """The candidate hosts of each ingress, the paper's Q_k, as NESF adds to them."""

    def __init__(self, network: Network, scopes: list[Scope]) -> None:
        self.network, self.scopes = network, scopes
        self.top: list[float] = network.top.tolist()
        self.spare: list[float] = (network.top[network.ingress_node] - network.by_ingress(network.demand)).tolist()
        """S^e: what an ingress has left after hosting its own traffic."""
        self.hosts = [[scope.source] if self.top[scope.source] > 0 else [] for scope in scopes]
        """The candidates of each ingress."""
        self.lent = False
        """Whether some ingress has another among its candidates."""
        self._ingress_at = {scope.source: ingress for ingress, scope in enumerate(scopes)}
        self._booked: dict[int, list[int]] = defaultdict(list)

    def share_between_ingresses(self) -> bool:
        """Algorithm 1: give each overloaded ingress the nearby ingresses that have enough spare compute for it.

        Returns True if every overloaded ingress got at least one.
        """
        covered = True
        for ingress, scope in enumerate(self.scopes):
            if self.spare[ingress] <= 0:
                helpers = [
                    node
                    for node in scope.hops
                    if node in self._ingress_at and self.spare[self._ingress_at[node]] + self.spare[ingress] > 0
                ]
                self.hosts[ingress] += helpers
                self.lent = self.lent or bool(helpers)
                covered = covered and bool(helpers)
        return covered

    def explore(self, depth: int, skip_ratio: float, clock: Clock) -> Iterator[bool]:
        """Algorithm 2: add one candidate at a time, and yield whenever the candidates may have enough compute.

        The value is the paper's `skip`. It is True if compute is still tight, so that a worse plan should not end the
        search.
        """
        searching = self._by_priority()
        neighbours: dict[int, list[tuple[int, int]]] = defaultdict(list)
        for rank, ingress in enumerate(searching):
            for node, hops in self.scopes[ingress].hops.items():
                neighbours[node].append((rank, hops))
        ranked, waiting = list(searching), set(searching)
        most_nodes = np.floor(self.network.budget / self.network.level_table.min())
        opened = {node for hosts in self.hosts for node in hosts}
        overall, radius = list(self.spare), [1] * len(self.scopes)
        target = searching[0]
        while len(opened) < most_nodes and searching and not clock.expired():
            able = self._able(target, radius[target])
            if not able:
                radius[target] += 1
                if radius[target] > depth:
                    searching.remove(target)
                    waiting.remove(target)
                    target = min(searching, key=overall.__getitem__, default=target)
                continue
            node = min(able, key=lambda node: (-self._left(node), [*neighbours[node], (len(ranked), 0)]))
            opened.add(node)
            others = [ranked[rank] for rank, _ in neighbours[node] if ranked[rank] in waiting]
            for ingress in self._book(node, target, others):
                rivals = (self.spare[other] for other in self._booked[node] if other != ingress)
                overall[ingress] += self.top[node] + sum(min(spare, 0.0) for spare in rivals)
            target = min(searching, key=overall.__getitem__)
            if overall[target] > 0:
                yield overall[target] <= skip_ratio * self.top[node]

    def _by_priority(self) -> list[int]:
        """The ingresses in the paper's order K^s: by rising spare compute, then by falling rate of the loosest type."""
        network = self.network
        tolerant = network.by_ingress(network.rate * (network.flow_type == np.argmax(network.sla)))
        return sorted(range(len(self.scopes)), key=lambda ingress: (self.spare[ingress], -tolerant[ingress]))

    def _left(self, node: int) -> float:
        """The compute that a node has left after the ingresses that booked it: the paper's S^l."""
        return self.top[node] + sum(self.spare[ingress] for ingress in self._booked[node])

    def _able(self, ingress: int, radius: int) -> list[int]:
        """The paper's set B: the nodes at `radius` hops that can cover the ingress, or that nobody has booked yet."""
        return [
            node
            for node, hops in self.scopes[ingress].hops.items()
            if hops == radius and self.top[node] and node not in self._ingress_at and node not in self.hosts[ingress]
            if not self._booked[node] or self._left(node) + self.spare[ingress] > 0
        ]

    def _book(self, node: int, target: int, others: list[int]) -> list[int]:
        """Give the node to the target, and to the others while it has room for their mean rate. Return who got it."""
        takers, room = [target], self.top[node]
        for ingress in others:
            mean_rate = float(self.network.demand[self.network.flows_of(ingress)].mean())
            if ingress != target and node not in self.hosts[ingress] and room > mean_rate:
                takers.append(ingress)
                room -= mean_rate
        for ingress in takers:
            self.hosts[ingress].append(node)
            self._booked[node].append(ingress)
        return takers
