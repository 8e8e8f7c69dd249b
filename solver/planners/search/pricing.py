"""Finds hosts and paths that the search lacks, as column generation does: by shortest paths at its present prices.

Each link and host is priced by what a flow would pay there: latency, money, the delay to others, and any overload.
"""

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
    """The numbers that steer a *query*: one shortest-path search for one piece.

    Each query draws at random from the tuples, so that queries at the same prices find different routes.
    """

    hosts: int = 3
    """A query gives a path to this many of the cheapest hosts, and to the piece's own host."""
    portions: tuple[float, ...] = 1.0, 1.0, 1.0, 0.5, 0.1
    """The share of the piece for which a route is sought. The piece's whole flow is one more option."""
    others_stay: tuple[bool, ...] = True, True, False
    """Whether the other flows keep their loads. If not, they are taken to make room, and to share a host's cost."""
    noise: tuple[float, ...] = 0.0, 0.0, 0.3, 1.0
    """The spread of the logarithm of a random factor on each link's price."""
    latency_factors: tuple[float, ...] = 1.0, 1.0, 0.03, 30.0
    """A factor on what latency costs, since the cheapest route may be too slow, or a slow one quick enough."""
    overload: float = 10.0
    """A piece that does not fit at all costs this many times its SLA and its dearest host."""


TUNING = PricingTuning()


class FinalPrices(NamedTuple):
    """The placement and the weights with which an annealing run ended, from which `Pricing` prices new routes."""

    placement: Placement
    flow_weight: Floats
    """By flow: its weight μ, which is what a unit of its latency adds to the objective."""
    arc_weight: Floats
    """Σ μ·size of the pieces on each arc."""
    arc_overload_factor: Floats
    """By arc: the factor by which the run raised the price of overloading it. At least 1."""


class _PricingQuery(NamedTuple):
    """The random terms of one search for routes: for which piece, at what rate, and at what weight on latency."""

    piece: PlacedPiece
    rate: float
    weight: float
    others_stay: bool
    penalty: float
    """The price of a link or a host on which the rate does not fit at all."""


class Pricing:
    """Proposes new routes for flows, at the prices with which an annealing run ended."""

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
        """Yields the routes of one query for one of a flow's pieces.

        Any that is too slow even when idle is left out.
        """
        network, links = self.network, self.graph.of_flow(flow)
        source, query = int(network.flow_node[flow]), self._draw(flow)
        if flow not in self._idle_latency:
            self._idle_latency[flow] = links.loaded_latency_from(source, 0.0)
        hosts = self._hosts[self._idle_latency[flow][self._hosts] < network.flow_sla[flow]]
        if flow in network.pins:
            hosts = hosts[np.isin(hosts, list(network.pins[flow]))]
        noise = self.random.lognormal(0.0, self.random.choice(TUNING.noise), len(network.tail))
        tree = links.cheapest_from(source, self._arc_prices(query) * noise)
        cheapest = hosts[np.argsort(tree.distance[hosts] + self._host_prices(query, hosts), kind="stable")]
        for node in dict.fromkeys([*cheapest[: TUNING.hosts].tolist(), query.piece.node]):
            yield from self._if_quick_enough(flow, node, tree.path(node))

    def routes_to(self, host: int, flows: Ints) -> Iterator[PlacedPiece]:
        """Yields a route to this host for each of these flows. One query serves all flows of a type, to save time."""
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

    def _draw(self, flow: int) -> _PricingQuery:
        network, random = self.network, self.random
        piece = self._pieces[random.integers(*np.searchsorted(self.prices.placement.flow, [flow, flow + 1]))]
        share = random.choice([1.0, *(portion * piece.share for portion in TUNING.portions)])
        weight = float(self.prices.flow_weight[flow] * random.choice(TUNING.latency_factors))
        penalty = TUNING.overload * float(weight * network.flow_sla[flow] + self._paid.max())
        return _PricingQuery(
            piece, float(share * network.rate[flow]), weight, bool(random.choice(TUNING.others_stay)), penalty
        )

    def _arc_prices(self, query: _PricingQuery) -> Floats:
        """By arc: what the query's traffic would pay there in latency, tolls, delay to others and overload."""
        network, flow = self.network, query.piece.flow
        others = self._arc_load * query.others_stay
        others[list(query.piece.path)] -= query.others_stay * query.piece.share * network.rate[flow]
        least = network.minimum_headroom[flow]
        before = queue_delay(1.0, np.maximum(network.bandwidth - others, least))
        headroom = np.maximum(network.bandwidth - others - query.rate, least)
        overload = others + query.rate - np.minimum(network.restricted.limit, network.bandwidth - least)
        price = query.weight * link_delay(network.flow_size[flow], headroom, network.delay)
        price += transit_cost(network.restricted.toll, np.full_like(others, query.rate)) * network.cost_weight
        price += query.others_stay * self.prices.arc_weight * (queue_delay(1.0, headroom) - before)
        prices: Floats = price + query.penalty * _overload_penalty(overload, query.rate) * (
            1 + np.log(self.prices.arc_overload_factor)
        )
        return prices

    def _host_prices(self, query: _PricingQuery, hosts: Ints) -> Floats:
        """By host: what the query's traffic would pay there, at the host's best level for it."""
        network, flow, placement = self.network, query.piece.flow, self.prices.placement
        work, size = network.flow_work[flow], network.processing_size[flow]
        own = compute_for(work, query.piece.share * network.rate[flow]) * (hosts == query.piece.node)
        others = (self._node_load[hosts] - own)[:, None] if query.others_stay else np.zeros((len(hosts), 1))
        demand = compute_for(work, query.rate)
        level, least = network.level_table[hosts], headroom_for(size, network.flow_sla[flow])
        overload = others + demand - np.minimum(network.restricted.node_limit * level, level - least)
        price = query.weight * queue_delay(size, np.maximum(level - others - demand, least))
        over_budget = np.where(level > network.budget, 1.0, 0.0)
        price += query.penalty * (_overload_penalty(overload, demand) + over_budget)
        if query.others_stay:
            shared = others > 1e-9 * demand
            price += np.maximum(network.price[hosts] - self._paid[hosts, None] * shared, 0.0)
            spent = placement.level.sum() - placement.level[query.piece.node] - placement.level[hosts, None] * shared
            price += query.penalty * _overload_penalty(
                spent + np.minimum(level, network.top.max()) - network.budget, demand
            )
        else:
            price += network.price[hosts] * np.minimum(demand / level, 1.0)
        prices: Floats = np.where(np.isfinite(level), price, np.inf).min(axis=1, initial=np.inf)
        return prices


def _overload_penalty(overload: Floats, load: float) -> Floats:
    """0 for a load that fits. Otherwise it goes from 1/2 for the least overload to 1 if none of the load fits."""
    return np.where(overload > 0, (1 + np.minimum(overload / load, 1.0)) / 2, 0.0)
