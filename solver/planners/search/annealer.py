"""One annealing run: drives the compiled state under the clock, and reads its placements."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple

import numpy as np

from solver.allocation.placement import PlacedPiece, Placement
from solver.allocation.queues import ComputeQueues
from solver.allocation.solution import Solution
from solver.bound.pooled import Pooled
from solver.planners.search import entries
from solver.planners.search.candidates import Choices, RouteTables, add_choices
from solver.planners.search.kernel.state import NONE, SearchState
from solver.planners.search.kernel.tables import whole_numbers
from solver.planners.search.kernel.tuning import EPOCHS, WEIGHTS
from solver.planners.search.layout import allow, lay_out
from solver.planners.search.pricing import FinalPrices
from solver.planners.search.regions import Regions, divided_epochs
from solver.planners.search.rows import copy_of
from solver.problem.arrays import Floats, Ints, total_by
from solver.problem.clock import Clock
from solver.problem.equations import headroom_for, queue_delay
from solver.problem.graph import Graph


class Climate(NamedTuple):
    """What changes geometrically in the course of a run."""

    temperature: float
    """In units of what the placement of one flow is worth."""
    softness: float
    """Of the penalty curves."""
    overload_price: float
    """In units of what compute headroom is worth."""


class RunTuning(NamedTuple):
    hot: Climate = Climate(0.11, 1.0, 5.0)
    cold: Climate = Climate(0.003, 0.1, 300.0)
    most_stiffening: float = 2.0
    """A strict run ends with curves up to this much stiffer."""
    least_weight: float = 0.25
    """Of a flow's usual weight, so that one with latency to spare still prefers short paths."""
    least_confirmed_weight: float = 0.02
    """That biases the objective, so a run that confirms its moves has less."""
    least_steady_weight: float = 0.75
    """In a steady run, lest a flow whose weight has sunk is packed so tightly that it becomes the slowest."""
    most_weight: float = 30.0
    """Of a type's usual weight. An SLA that takes more counts as broken."""
    memory_epochs: int = 30
    """A run with more epochs remembers weights for longer, so that it does not chase one slow flow after another."""
    least_forgetting: float = 0.03
    least_budget_price: float = 0.02
    """In units of what compute headroom is worth."""
    least_latency_worth: float = 0.02
    """A placement is taken to decide at least this share of the total latency."""
    shuffle: float = 0.2
    """Flows are inserted by falling rate, each taken as up to this share higher or lower."""
    moves_between_checks: int = 15_000
    """Of the clock."""
    flows_between_checks: int = 4000
    """While they are inserted."""
    pace_known: float = 0.3
    """After this share of its time, a run that would not end in time is shortened."""
    pace_margin: float = 0.95
    """To this share of what seems to fit."""


TUNING = RunTuning()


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
    """Whether each move that the curves accept must also pass on the true objective, at a cost of O(flows)."""
    opening_bonus: float = 0.0
    """For each node that is on while it is hot, in flows' worth. Nodes close more easily than they open."""
    allowance: tuple[float, ...] | None = None
    """A latency for each type that its flows may take. Else none will be the first to leave for a distant host.

    With no weight on latency, it is the SLA unless given.
    """
    insistence: float = 1.0
    """The factor by which, in the course of the run, the price of an overload rises if it never goes away."""
    steady: bool = False
    """For many flows, of which some would always be caught out by the weights' swings."""
    divided: bool = False
    """Whether to make most of it in regions, if the network is large and the run long enough."""


class Annealer:
    def __init__(
        self,
        graph: Graph,
        pooled: Pooled,
        choices: list[Choices],
        known: Sequence[PlacedPiece],
        previous: Sequence[PlacedPiece] = (),
        breadth: int = 1,
        threads: int = 1,
    ) -> None:
        """Runs may start from the `known` pieces, and pay for leaving the `previous` ones. Each flow needs a choice."""
        network = self.network = graph.network
        self.threads = threads
        add_choices(choices, chain(known, previous))
        self.routes = RouteTables(network, choices)
        known_flows = [piece.flow for piece in chain(known, previous)]
        self.state = self._blank = lay_out(graph, pooled, self.routes, known_flows, breadth)
        self._fill(self._blank, "previous_", previous)

        flows, size = self._blank.flows, network.shared_size
        headroom = headroom_for(size, flows["deadline"] - flows["root_penalty"] / np.sqrt(flows["weight"]))
        worth = max(pooled.price, float(pooled.weight @ queue_delay(size, headroom) / headroom.sum()))
        outlay = min(pooled.price, float(network.unit_price.max())) * pooled.capacity
        latency = max(worth * headroom.sum(), TUNING.least_latency_worth * pooled.type_latency.sum())
        self._flow_worth = (outlay + latency) / network.flow_count
        """Roughly what the placement of one flow is worth."""
        self._headroom_worth = max(worth, (outlay + latency) / (network.demand.sum() + headroom.sum()))
        """Roughly what a unit of compute headroom is worth."""
        self._type_weight = np.maximum(total_by(network.flow_type, pooled.weight, 0), 1)

    def run(
        self,
        start: Sequence[PlacedPiece],
        schedule: Schedule,
        random: np.random.Generator,
        clock: Clock,
        spare_s: float = 0,
    ) -> None:
        """Completes the start, which may be empty, and anneals. It cools faster if it would not leave `spare_s`."""
        state = self.state = self._fresh_state(start)
        state.totals["random"] = random.integers(2**63)
        flows, epochs = self.network.flow_count, schedule.moves_per_flow // EPOCHS.moves_per_flow
        left = self._set_terms(schedule, epochs)
        if not self._complete(random, clock):
            return
        clock = clock.saving(spare_s)
        is_divided = schedule.divided and divided_epochs(flows, epochs) and self.is_complete
        regions = Regions(state, epochs, random, self.threads) if is_divided else None
        batch = max(1, TUNING.moves_between_checks // (EPOCHS.moves_per_flow * flows))
        began, done = clock.remaining_s, 0
        while done < epochs and not clock.expired():
            spent = began - clock.remaining_s
            if spent > TUNING.pace_known * began and (fits := int(TUNING.pace_margin * done * began / spent)) < epochs:
                epochs = max(fits, done + 1)
                clock.cut_short()
            step, count = left ** (1 / (epochs - done)), min(batch, epochs - done)
            if regions and (divided := divided_epochs(flows, epochs) - done) > 0:
                count = regions.anneal(divided, step, clock)
            else:
                entries.anneal(state, count, *step.tolist())
            left, done = left / step**count, done + count

    def _complete(self, random: np.random.Generator, clock: Clock) -> bool:
        """Inserts what the start leaves out, large flows first. False if time ran out."""
        flows = self.network.flow_count
        order = np.argsort(-self.network.demand * random.uniform(1 - TUNING.shuffle, 1 + TUNING.shuffle, flows))
        entries.start(self.state)
        for first in range(0, flows, TUNING.flows_between_checks):
            if first and clock.expired():
                return False
            entries.complete(self.state._replace(order=whole_numbers(order[first:][: TUNING.flows_between_checks])))
        entries.revise(self.state, WEIGHTS.first_sweeps)
        return True

    @property
    def is_complete(self) -> bool:
        """Whether the last run has placed every flow."""
        return bool(self.state.flows["count"].all())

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
        network, placement, pieces = self.network, self.last(), self.state.pieces[self.state.pieces["route"] != NONE]
        weight = pieces["weight"][np.lexsort((pieces["node"], pieces["flow"]))]
        queues = ComputeQueues.of(network, placement.flow, placement.node)
        radio = np.sqrt(self.state.flows["weight"] * network.flow_size)
        compute = np.sqrt(queues.total(weight) * network.processing_size[placement.flow]) * queues.even_part
        return Solution.filling(network, placement, radio, compute)

    def prices(self, last: Placement) -> FinalPrices:
        """Where the last run ended, which was in this placement."""
        flows, arcs = self.state.flows, self.state.arcs
        in_use = np.maximum(arcs["weight"], 0.0) * (arcs["load"] > 0)
        return FinalPrices(last, flows["weight"], in_use, arcs["stiffness"] / self._blank.arcs["stiffness"])

    def _set_terms(self, schedule: Schedule, epochs: int) -> Floats:
        """Sets the prices and the climate at the start. Gives the factors by which the climate is to change."""
        state, totals = self.state, self.state.totals
        least = TUNING.least_steady_weight if schedule.steady else TUNING.least_weight
        state.flows["least_weight"] *= TUNING.least_confirmed_weight if schedule.confirm else least
        totals["steady"] = schedule.steady
        state.kinds["most_weight"] = self._type_weight * TUNING.most_weight * schedule.strictness * schedule.insistence
        totals["move_price"] = schedule.move_price * self._flow_worth / self.network.rate.mean()
        totals["insistence"] = schedule.insistence ** (1 / max(epochs, 1))
        if schedule.allowance or not self.network.latency_weight:
            state.kinds["allowance"] = schedule.allowance or self.network.sla
            allow(state)
        totals["opening_bonus"] = schedule.opening_bonus * self._flow_worth
        totals["confirming"], totals["most_capacity"] = schedule.confirm, totals["budget"]
        if schedule.total:
            totals["least_capacity"] = schedule.total * (1 - 1e-6)
            totals["most_capacity"] = np.minimum(schedule.total * (1 + 1e-6), totals["budget"])
        forgetting = min(max(TUNING.memory_epochs / max(epochs, 1), TUNING.least_forgetting), 1.0)
        totals["forgetting"] = 1.0 if schedule.confirm else forgetting
        totals["budget_price"] = self._headroom_worth
        totals["least_budget_price"] = TUNING.least_budget_price * self._headroom_worth

        stiffer = TUNING.cold.softness / min(math.sqrt(schedule.strictness), TUNING.most_stiffening)
        cold = TUNING.cold._replace(softness=TUNING.hot.softness if schedule.confirm else stiffer)
        factors: Floats = np.divide(cold, TUNING.hot)
        units = Climate(self._flow_worth, 1.0, self._headroom_worth * schedule.strictness)
        opening = np.multiply(TUNING.hot, units) * factors ** (1 - schedule.heat)
        totals["temperature"], totals["softness"], totals["overload_price"] = opening
        totals["overload_root"] = np.sqrt(totals["overload_price"])
        return factors**schedule.heat

    def _placement(self, prefix: str) -> Placement:
        state = self.state
        pieces = state.pieces[state.pieces[prefix + "route"] != NONE]
        routes = pieces[prefix + "route"]
        paths = [self.routes.paths[route] for route in routes.tolist()]
        columns = pieces["flow"].tolist(), state.routes["node"][routes].tolist(), paths
        level = state.levels["capacity"][state.nodes[prefix + "level"]]
        return Placement.of(map(PlacedPiece, *columns, pieces[prefix + "rate"].tolist()), level)

    def _fresh_state(self, start: Sequence[PlacedPiece]) -> SearchState:
        changing = "pieces", "flows", "nodes", "pools", "arcs", "kinds", "totals"
        state = self._blank._replace(**{name: copy_of(getattr(self._blank, name)) for name in changing})
        slots = self._fill(state, "best_", start)
        flow = state.pieces["flow"][slots]
        state.pieces["part"][slots] = 1 / np.bincount(flow)[flow]
        return state

    def _fill(self, state: SearchState, prefix: str, pieces: Sequence[PlacedPiece]) -> Ints:
        """Writes pieces, which are sorted by flow, into these fields of their flows' slots. Gives the slots."""
        flow = np.array([piece.flow for piece in pieces], np.int64)
        slots: Ints = state.flows["first_piece"][flow] + np.arange(len(flow)) - np.searchsorted(flow, flow)
        state.pieces[prefix + "route"][slots] = [self.routes.route_of(piece) for piece in pieces]
        state.pieces[prefix + "rate"][slots] = self.network.rate[flow] * [piece.share for piece in pieces]
        return slots
