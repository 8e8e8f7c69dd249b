"""One annealing run: sets up the compiled state, drives it under the clock, and reads its placements."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np

from solver.bound.pooled import Pooled
from solver.clock import Clock
from solver.graph import Graph
from solver.network import Floats, Ints, most_by, total_by
from solver.placement import Piece, Placement, Solution
from solver.search import compiled
from solver.search import state as layout
from solver.search.anneal import MOVES_PER_FLOW
from solver.search.routes import Menu, Routes, add_to_menus, spans
from solver.search.state import JOURNAL_SIZE, NONE, State

_MOVES_BETWEEN_CHECKS = 15_000
_MOST_SLOTS = JOURNAL_SIZE // 8
_MEMORY_EPOCHS = 30
"""A run with more epochs remembers weights for longer, which keeps it from chasing one slow flow after another."""
_LEAST_WEIGHT, _EXACT_FLOOR = 0.25, 0.02
"""Of a flow's usual weight, so that one with latency to spare still prefers short paths. It biases the objective, so a
run that confirms its moves has less."""
_HOT = np.array([0.11, 1.0, 5.0])
"""The temperature, in stakes; the curves' give; and the price of overloads, in what headroom is worth."""
_COLD = np.array([0.003, 0.1, 300.0])


@dataclass(frozen=True)
class Schedule:
    """How one run goes."""

    moves_per_flow: int
    heat: float = 1.0
    """How far back up the cooling curve it starts: 0 is its end, and 1 its usual start."""
    strictness: float = 1.0
    """Scales the price of overloads. Raised while no plan is valid."""
    move_price: float = 0.0
    """For traffic that leaves the previous plan's routes, as a share of what its placement is worth."""
    total: float | None = None
    """A total of levels to steer towards. Single moves cannot see what a step in the total does to all flows."""
    confirm: bool = False
    """Whether each move that the cost curves accept must also pass on the true objective, at a cost of O(flows)."""
    opening_bonus: float = 0.0
    """For each node that is on, in stakes, and only while it is hot. Nodes close more easily than they open."""


class Annealer:
    def __init__(
        self, graph: Graph, pooled: Pooled, menus: list[Menu], known: Sequence[Piece], home: Sequence[Piece] = ()
    ) -> None:
        """Runs may start from the `known` pieces, and pay for leaving those at `home`. No menu may be empty."""
        network = self.network = graph.network
        add_to_menus(menus, chain(known, home))
        self.routes = Routes(menus)
        self._template = self._lay_out(graph, pooled, [piece.flow for piece in chain(known, home)])
        slots = self._slots(home)
        self._template.pieces["home_route"][slots] = [self.routes.of(piece) for piece in home]
        self._template.pieces["home_rate"][slots] = [piece.share * network.rate[piece.flow] for piece in home]

        flows = self._template.flows
        headroom = 1 / (flows["deadline"] - flows["pull"] / np.sqrt(flows["weight"]))
        self._worth = max(pooled.price, float(pooled.weight @ (1 / headroom) / headroom.sum()))
        """Roughly what a unit of compute headroom is worth."""
        outlay = min(pooled.price, float(network.price.max())) * pooled.capacity
        latency = max(self._worth * headroom.sum(), 0.02 * pooled.type_latency.sum())
        self._stake = (outlay + latency) / network.flow_count
        """Roughly what the placement of one flow is worth."""
        self._worth = max(self._worth, self._stake * network.flow_count / (network.rate.sum() + headroom.sum()))
        self._mass = np.maximum(total_by(network.flow_type, pooled.weight, 0), 1)
        self.state = self._template

    def run(self, start: Sequence[Piece], schedule: Schedule, random: np.random.Generator, clock: Clock) -> None:
        """Completes the start, which may be empty, and anneals. If the clock would run out, it cools faster."""
        state = self.state = self._fresh_state(start)
        state.flows["floor"] *= _EXACT_FLOOR if schedule.confirm else _LEAST_WEIGHT
        totals = state.totals
        totals["random"] = random.integers(2**63)
        totals["move_price"] = schedule.move_price * self._stake / self.network.rate.mean()
        totals["opening_bonus"] = schedule.opening_bonus * self._stake
        totals["confirming"], totals["most"] = schedule.confirm, totals["budget"]
        if schedule.total:
            totals["least"] = schedule.total * (1 - 1e-6)
            totals["most"] = np.minimum(schedule.total * (1 + 1e-6), totals["budget"])
        state.kinds["most_mass"] = self._mass * 30 * schedule.strictness
        epochs = schedule.moves_per_flow // MOVES_PER_FLOW
        totals["forgetting"] = 1.0 if schedule.confirm else min(max(_MEMORY_EPOCHS / max(epochs, 1), 0.03), 1.0)
        factors = _COLD / _HOT
        factors[1] = 1.0 if schedule.confirm else factors[1] / min(math.sqrt(schedule.strictness), 2.0)
        opening = _HOT * [self._stake, 1.0, self._worth * schedule.strictness]
        totals["temperature"], totals["give"], totals["overload_price"] = opening * factors ** (1 - schedule.heat)
        totals["overload_root"] = np.sqrt(totals["overload_price"])
        totals["budget_price"], totals["least_budget_price"] = self._worth, 0.02 * self._worth

        order = np.argsort(-self.network.rate * random.uniform(0.8, 1.2, self.network.flow_count))
        compiled.anneal(state, order, 0, 1.0, 1.0, 1.0)
        batch = max(1, _MOVES_BETWEEN_CHECKS // (MOVES_PER_FLOW * self.network.flow_count))
        left, began, done = factors**schedule.heat, clock.remaining_s, 0
        while done < epochs and not clock.expired():
            spent = began - clock.remaining_s
            if spent > 0.3 * began and (affordable := int(0.95 * done * began / spent)) < epochs:
                epochs = max(affordable, done + 1)
                clock.cut_short()
            step, count = left ** (1 / (epochs - done)), min(batch, epochs - done)
            compiled.anneal(state, order[:0], count, *step.tolist())
            left, done = left / step**count, done + count

    @property
    def best_value(self) -> float:
        """The estimated objective of `best`, with the price of moved traffic."""
        return float(self.state.totals["best_value"][0])

    def best(self) -> Placement | None:
        """The best placement of the last run that seemed valid."""
        return self._placement("best_") if self.best_value < math.inf else None

    def last(self) -> Placement:
        return self._placement("")

    def last_sliced(self) -> Solution:
        """`last`, with the slices that its weights give: near the best, and much quicker than `allocate`."""
        pieces = self.state.pieces[self.state.pieces["route"] != NONE]
        weight = pieces["weight"][np.lexsort((pieces["node"], pieces["flow"]))]
        return Solution.filling(self.network, self.last(), np.sqrt(self.state.flows["weight"]), np.sqrt(weight))

    def _placement(self, prefix: str) -> Placement:
        pieces = self.state.pieces[self.state.pieces[prefix + "route"] != NONE]
        routes = pieces[prefix + "route"]
        paths = [self.routes.paths[route] for route in routes.tolist()]
        columns = pieces["flow"].tolist(), self.routes.routes["node"][routes].tolist(), paths
        return Placement.of(map(Piece, *columns, pieces[prefix + "rate"].tolist()), self.state.nodes[prefix + "level"])

    def _slots(self, pieces: Sequence[Piece]) -> Ints:
        """For pieces that are sorted by flow."""
        flow = np.array([piece.flow for piece in pieces], np.int64)
        slots: Ints = self._template.flows["first_piece"][flow] + np.arange(len(flow)) - np.searchsorted(flow, flow)
        return slots

    def _fresh_state(self, start: Sequence[Piece]) -> State:
        changing = "pieces", "flows", "nodes", "arcs", "kinds", "totals"
        state = self._template._replace(**{name: getattr(self._template, name).copy() for name in changing})
        slots = self._slots(start)
        flow = state.pieces["flow"][slots]
        state.pieces["best_route"][slots] = [self.routes.of(piece) for piece in start]
        state.pieces["best_rate"][slots] = self.network.rate[flow] * [piece.share for piece in start]
        state.pieces["part"][slots] = 1 / np.bincount(flow)[flow]
        return state

    def _lay_out(self, graph: Graph, pooled: Pooled, known_flows: list[int]) -> State:
        network, routes = self.network, self.routes
        reach_count = routes.last_reach - routes.first_reach
        portion = min(np.median(network.top[routes.reach["node"]]), np.median(np.append(network.bandwidth, np.inf)))
        slots = np.minimum(np.minimum(3 + 3 * network.rate / portion, reach_count), _MOST_SLOTS).astype(np.int64)
        slots = np.maximum(slots, np.bincount(known_flows, minlength=network.flow_count))
        flows = _records(layout.FLOW, ingress=network.flow_ingress, kind=network.flow_type, rate=network.rate)
        flows["first_piece"], flows["last_piece"] = spans(slots)
        flows["first_reach"], flows["last_reach"] = routes.first_reach, routes.last_reach
        _expect(flows, graph, pooled)
        pieces = _records(layout.PIECE, flow=np.repeat(np.arange(network.flow_count), slots), bias=1)
        for field in "route", "node", "home_route", "best_route":
            pieces[field] = NONE

        users = np.cumsum(
            np.bincount(routes.first_reach, minlength=len(routes.reach) + 1)
            - np.bincount(routes.last_reach, minlength=len(routes.reach) + 1)
        )
        seats = total_by(routes.reach["node"], users[:-1], network.node_count).astype(np.int64)
        nodes = _records(layout.NODE, top=network.top, price=network.price, first_seat=spans(seats)[0])
        nodes["first_level"], nodes["last_level"] = spans([len(ladder) for ladder in network.levels])
        least_headroom = np.minimum(np.maximum(1 / network.sla.max(), 1e-3 * network.bandwidth), network.bandwidth)
        return State(
            pieces=pieces,
            flows=flows,
            nodes=nodes,
            arcs=_records(layout.ARC, bandwidth=network.bandwidth, delay=network.delay, least_headroom=least_headroom),
            routes=routes.routes,
            reach=routes.reach,
            ingresses=_records(layout.INGRESS, slack=network.radio_slack),
            kinds=_records(layout.KIND, sla=network.sla),
            hops=routes.hops,
            levels=np.fromiter(chain.from_iterable(network.levels), float),
            seats=np.zeros(seats.sum(), np.int64),
            dirty=np.zeros(network.node_count, np.int64),
            changes=np.zeros(2 * JOURNAL_SIZE, layout.CHANGE),
            resizes=np.zeros(2 * JOURNAL_SIZE, layout.RESIZE),
            totals=_records(layout.TOTALS, budget=np.array([network.budget * (1 + 1e-10)]), best_value=math.inf),
        )


def _expect(flows: layout.Records, graph: Graph, pooled: Pooled) -> None:
    """The first cost curves, from the pooled relaxation and the way to the nearest host."""
    network = graph.network
    kind = network.flow_type
    usual = np.maximum(pooled.weight, 0.05 / np.bincount(kind)[kind])
    root = np.sqrt(usual)
    radio = (network.by_ingress(root) / network.radio_slack)[network.flow_ingress] / root
    processing = np.maximum(pooled.type_latency[kind] - radio, 4 / graph.useful_top.max())
    slowest = most_by(kind, radio + processing + graph.least_link_latency, len(network.sla))
    allowed = np.maximum(np.minimum(slowest, network.sla)[kind] - radio, processing + graph.least_link_latency)
    flows["weight"], flows["floor"] = usual, usual
    flows["deadline"], flows["pull"] = 1.2 * allowed, 0.2 * allowed * root


def _records(dtype: np.dtype[np.void], **columns: Floats | Ints | float) -> layout.Records:
    """As many records as the first column has values."""
    records = np.zeros(np.size(next(iter(columns.values()))), dtype)
    for name, values in columns.items():
        records[name] = values
    return records
