"""Finds hosts and paths that the search lacks, as column generation does: by shortest paths at its present prices."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from solver.allocation.evaluation import Evaluation
from solver.allocation.placement import PlacedPiece, Placement
from solver.problem.arrays import Floats, Ints
from solver.problem.equations import compute_for, headroom_for, link_delay, queue_delay, transit_cost
from solver.problem.graph import Graph
from solver.problem.network import Path


@dataclass(frozen=True)
class PricingTuning:
    """Each look draws from the tuples, so that looks at the same prices do not all end alike."""

    hosts: int = 3
    """One look gives a path to so many of the cheapest hosts, and to the piece's own."""
    portions: tuple[float, ...] = 1.0, 1.0, 1.0, 0.5, 0.1
    """The share of a piece that looks for a way. One time in as many, its whole flow does."""
    others_stay: tuple[bool, ...] = True, True, False
    """Or else they are taken to make room, and to share what a host costs."""
    noise: tuple[float, ...] = 0.0, 0.0, 0.3, 1.0
    """The spread of the logarithm of a random factor on each link's price."""
    haste: tuple[float, ...] = 1.0, 1.0, 0.03, 30.0
    """A factor on what latency costs, as the cheapest way may be too slow, or a slow one quick enough."""
    overload: float = 10.0
    """A piece that does not fit at all costs this many times its SLA and its dearest host."""


TUNING = PricingTuning()


class FinalPrices(NamedTuple):
    """Where a run ended."""

    placement: Placement
    flow_weight: Floats
    """μ"""
    arc_weight: Floats
    """Σ μ·size of the pieces on each arc."""
    arc_stiffness: Floats
    """How much dearer the run made an overload there. At least 1."""


class _Look(NamedTuple):
    piece: PlacedPiece
    rate: float
    weight: float
    others_stay: bool
    penalty: float
    """For not fitting."""


class Pricing:
    def __init__(self, graph: Graph, prices: FinalPrices, random: np.random.Generator) -> None:
        self.graph, self.network, self.prices, self.random = graph, graph.network, prices, random
        placement = prices.placement
        self._pieces = placement.pieces
        evaluation = Evaluation(self.network, placement)
        self._arc_load, self._node_load = evaluation.arc_load, evaluation.node_load
        self._paid = self.network.cost_at(placement.level) * self.network.cost_weight
        self._hosts = np.flatnonzero(graph.useful_top)
        self._idle_latency: dict[int, Floats] = {}

    def routes(self, flow: int) -> Iterator[PlacedPiece]:
        """One look for one of a flow's pieces, over the whole network. No route is too slow even when idle."""
        network, links = self.network, self.graph.of_flow(flow)
        source, look = int(network.flow_node[flow]), self._draw(flow)
        if flow not in self._idle_latency:
            self._idle_latency[flow] = links.loaded_latency_from(source, 0.0)
        hosts = self._hosts[self._idle_latency[flow][self._hosts] < network.flow_sla[flow]]
        if flow in network.pins:
            hosts = hosts[np.isin(hosts, list(network.pins[flow]))]
        noise = self.random.lognormal(0.0, self.random.choice(TUNING.noise), len(network.tail))
        tree = links.cheapest_from(source, self._arc_prices(look) * noise)
        cheapest = hosts[np.argsort(tree.distance[hosts] + self._host_prices(look, hosts), kind="stable")]
        for node in dict.fromkeys([*cheapest[: TUNING.hosts].tolist(), look.piece.node]):
            yield from self._if_quick_enough(flow, node, tree.path(node))

    def routes_to(self, host: int, flows: Ints) -> Iterator[PlacedPiece]:
        """For many flows at once: all of a type go by one of their looks."""
        network = self.network
        flows = flows[[network.may_host(flow, host) for flow in flows.tolist()]]
        for kind in np.unique(network.flow_type[flows]):
            own = flows[network.flow_type[flows] == kind]
            prices = self._arc_prices(self._draw(int(self.random.choice(own))))
            tree = self.graph.of_type[kind].cheapest_to(host, prices)
            for flow in own.tolist():
                yield from self._if_quick_enough(flow, host, tree.path(int(network.flow_node[flow])))

    def _if_quick_enough(self, flow: int, node: int, path: Path | None) -> Iterator[PlacedPiece]:
        if path is not None and self.graph.of_flow(flow).idle_latency[list(path)].sum() < self.network.flow_sla[flow]:
            yield PlacedPiece(flow, node, path)

    def _draw(self, flow: int) -> _Look:
        network, random = self.network, self.random
        piece = self._pieces[random.integers(*np.searchsorted(self.prices.placement.flow, [flow, flow + 1]))]
        share = random.choice([1.0, *(portion * piece.share for portion in TUNING.portions)])
        weight = float(self.prices.flow_weight[flow] * random.choice(TUNING.haste))
        penalty = TUNING.overload * float(weight * network.flow_sla[flow] + self._paid.max())
        return _Look(piece, float(share * network.rate[flow]), weight, bool(random.choice(TUNING.others_stay)), penalty)

    def _arc_prices(self, look: _Look) -> Floats:
        network, flow = self.network, look.piece.flow
        others = self._arc_load * look.others_stay
        others[list(look.piece.path)] -= look.others_stay * look.piece.share * network.rate[flow]
        least = network.urgency[flow]
        before = queue_delay(1.0, np.maximum(network.bandwidth - others, least))
        headroom = np.maximum(network.bandwidth - others - look.rate, least)
        overload = others + look.rate - np.minimum(network.restricted.limit, network.bandwidth - least)
        price = look.weight * link_delay(network.flow_size[flow], headroom, network.delay)
        price += transit_cost(network.restricted.toll, np.full_like(others, look.rate)) * network.cost_weight
        price += look.others_stay * self.prices.arc_weight * (queue_delay(1.0, headroom) - before)
        prices: Floats = price + look.penalty * _misfit(overload, look.rate) * (1 + np.log(self.prices.arc_stiffness))
        return prices

    def _host_prices(self, look: _Look, hosts: Ints) -> Floats:
        """At the best of each host's levels."""
        network, flow, placement = self.network, look.piece.flow, self.prices.placement
        work, size = network.flow_work[flow], network.processing_size[flow]
        own = compute_for(work, look.piece.share * network.rate[flow]) * (hosts == look.piece.node)
        others, demand = (self._node_load[hosts] - own)[:, None] * look.others_stay, compute_for(work, look.rate)
        level, least = network.level_table[hosts], headroom_for(size, network.flow_sla[flow])
        overload = others + demand - np.minimum(network.restricted.node_limit * level, level - least)
        price = look.weight * queue_delay(size, np.maximum(level - others - demand, least))
        price += look.penalty * (_misfit(overload, demand) + (level > network.budget))
        if look.others_stay:
            shared = others > 1e-9 * demand
            price += np.maximum(network.price[hosts] - self._paid[hosts, None] * shared, 0.0)
            spent = placement.level.sum() - placement.level[look.piece.node] - placement.level[hosts, None] * shared
            price += look.penalty * _misfit(spent + np.minimum(level, network.top.max()) - network.budget, demand)
        else:
            price += network.price[hosts] * np.minimum(demand / level, 1.0)
        prices: Floats = np.where(np.isfinite(level), price, np.inf).min(axis=1, initial=np.inf)
        return prices


def _misfit(overload: Floats, load: float) -> Floats:
    """From 0 for a load that fits, by a jump, to 1 for one of which nothing does."""
    return np.where(overload > 0, (1 + np.minimum(overload / load, 1.0)) / 2, 0.0)
