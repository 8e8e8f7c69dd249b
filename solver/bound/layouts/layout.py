"""Layouts, which are plans with some decisions still open, and how to branch on the next decision.

Hosts other than ingresses have no names at first, so plans that differ only by like nodes are met once, not many times.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeVar

import numpy as np

from solver.allocation.placement import PlacedPiece, Placement
from solver.problem.arrays import Floats
from solver.problem.graph import Graph
from solver.problem.network import Path

ANYWHERE = -1
Item = TypeVar("Item")


class LayoutHost(NamedTuple):
    """A host in a layout, whose node and level may still be open."""

    nodes: frozenset[int]
    """The nodes that this host may still turn out to be."""
    level: float | None = None


class PartialPiece(NamedTuple):
    """A piece, with its path so far. With the host ANYWHERE, it stands for one or more further pieces of its flow."""

    flow: int
    host: int
    path: Path = ()


@dataclass(frozen=True)
class Layout:
    """A partly decided plan: one node of the branch-and-bound tree."""

    totals: tuple[float, float]
    """The least and the most that the levels add up to."""
    hosts: tuple[LayoutHost, ...]
    """The ingresses come first. A host with no piece is off, unless it gets one later."""
    pieces: tuple[PartialPiece, ...]
    """The pieces of one flow are adjacent, in the order of their hosts."""


class LayoutBranching:
    """Makes the root layout, and the children of any layout."""

    def __init__(self, graph: Graph, totals: tuple[float, float], importance: Floats) -> None:
        """Flows are decided in the order of their `importance`, the highest first."""
        network = self.network = graph.network
        hosts, flows = set(np.flatnonzero(graph.useful_top).tolist()), range(network.flow_count)
        homes = sorted(hosts & set(network.ingress_node.tolist()))
        self.others = frozenset(hosts - set(homes))
        self.allowed = [frozenset(node for node in hosts if network.may_host(flow, node)) for flow in flows]
        pieces = tuple(PartialPiece(flow, ANYWHERE) for flow in np.argsort(-importance, kind="stable").tolist())
        self.first = Layout(totals, tuple(LayoutHost(frozenset([node])) for node in homes), pieces)

    def nodes_for(self, layout: Layout, position: int) -> frozenset[int]:
        """The nodes on which the piece at this position may end up."""
        flow, host, _ = layout.pieces[position]
        if host != ANYWHERE:
            return layout.hosts[host].nodes
        later = layout.hosts[self._first_host(layout, position) :]
        return self.others.union(*(each.nodes for each in later)) & self.allowed[flow]

    def next(self, layout: Layout) -> list[Layout] | None:
        """The layouts that follow from the next open decision, or None if nothing is open.

        The order is: which pieces share a host, the levels, which nodes the hosts are, and the paths.
        """
        used = list(dict.fromkeys(piece.host for piece in layout.pieces))
        if ANYWHERE in used:
            return list(self._hosts(layout, [piece.host for piece in layout.pieces].index(ANYWHERE)))
        for host in used:
            if layout.hosts[host].level is None:
                return list(self._levels(layout, host))
        for host in used:
            if len(layout.hosts[host].nodes) > 1:
                return list(self._names(layout, host))
        if len({layout.hosts[host].nodes for host in used}) < len(used):
            return []
        for position, piece in enumerate(layout.pieces):
            if self.network.nodes_on(piece.flow, piece.path)[-1] not in layout.hosts[piece.host].nodes:
                return list(self._arcs(layout, position))
        return None

    def placement(self, layout: Layout) -> Placement:
        """The placement of a layout that has nothing open."""
        level = np.zeros(self.network.node_count)
        for host in layout.hosts:
            level[min(host.nodes)] = host.level or 0.0
        pieces = (PlacedPiece(flow, min(layout.hosts[host].nodes), path) for flow, host, path in layout.pieces)
        return Placement.of(pieces, level)

    def _first_host(self, layout: Layout, position: int) -> int:
        before = layout.pieces[position - 1]
        return before.host + 1 if position and before.flow == layout.pieces[position].flow else 0

    def _hosts(self, layout: Layout, position: int) -> Iterator[Layout]:
        """A flow's next piece goes to a known host or a new one, and is its last or not."""
        rest = layout.pieces[position]
        may_add = len(layout.hosts) < len(self.first.hosts) + len(self.others)
        choices = (*layout.hosts, LayoutHost(self.others)) if may_add else layout.hosts
        for host in range(self._first_host(layout, position), len(choices)):
            if nodes := choices[host].nodes & self.allowed[rest.flow]:
                hosts = _with(layout.hosts, host, LayoutHost(nodes))
                for more in (), (rest,):
                    pieces = _with(layout.pieces, position, PartialPiece(rest.flow, host), *more)
                    yield Layout(layout.totals, hosts, pieces)

    def _levels(self, layout: Layout, host: int) -> Iterator[Layout]:
        ladders, nodes = self.network.levels, layout.hosts[host].nodes
        for level in sorted({level for node in nodes for level in ladders[node]}):
            own = LayoutHost(frozenset(node for node in nodes if level in ladders[node]), level)
            yield replace(layout, hosts=_with(layout.hosts, host, own))

    def _names(self, layout: Layout, host: int) -> Iterator[Layout]:
        for node in sorted(layout.hosts[host].nodes):
            hosts = tuple(each._replace(nodes=each.nodes - {node}) for each in layout.hosts)
            hosts = _with(hosts, host, hosts[host]._replace(nodes=frozenset([node])))
            if all(each.nodes for each in hosts):
                yield replace(layout, hosts=hosts)

    def _arcs(self, layout: Layout, position: int) -> Iterator[Layout]:
        network, piece = self.network, layout.pieces[position]
        adjacency, passed = network.adjacency(network.flow_type[piece.flow]), network.nodes_on(piece.flow, piece.path)
        for arc in adjacency.leaving(passed[-1]).tolist():
            far = int(adjacency.far[arc])
            if far not in passed and (network.transit[far] or far in layout.hosts[piece.host].nodes):
                yield replace(layout, pieces=_with(layout.pieces, position, piece._replace(path=(*piece.path, arc))))


def _with(items: tuple[Item, ...], position: int, *new: Item) -> tuple[Item, ...]:
    """A copy with `new` in place of the item at this position, or after the last item."""
    return *items[:position], *new, *items[position + 1 :]
