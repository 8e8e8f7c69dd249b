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
from solver.bound.pooled import PooledBound
from solver.planners.search import entries
from solver.planners.search.candidates import Choices, RouteTables, add_choices
from solver.planners.search.kernel.state import NONE, SearchState
from solver.planners.search.kernel.tables import whole_numbers
from solver.planners.search.kernel.tuning import EPOCHS, WEIGHTS
from solver.planners.search.layout import lay_out, stretch_to_allowances
from solver.planners.search.pricing import FinalPrices
from solver.planners.search.regions import Regions, divided_epochs
from solver.planners.search.rows import copy_of
from solver.problem.arrays import Floats, Ints, total_by
from solver.problem.clock import Clock
from solver.problem.equations import headroom_for, queue_delay
from solver.problem.graph import Graph


class Cooling(NamedTuple):
    """The three parameters that change geometrically in the course of an annealing run."""

    temperature: float
    """The temperature of Metropolis's rule, in units of what the placement of one flow is worth."""
    softness: float
    """How far beyond its allowed time a flow's penalty curve has its pole. Lower makes the curves steeper."""
    overload_price: float
    """The penalty for a unit of overload, in units of what compute headroom is worth."""


class RunTuning(NamedTuple):
    """The numbers that steer every annealing run. A run cools from `hot` to `cold`."""

    hot: Cooling = Cooling(0.11, 1.0, 5.0)
    cold: Cooling = Cooling(0.003, 0.1, 300.0)
    most_stiffening: float = 2.0
    """A strict run ends with its softness divided by up to this factor."""
    least_weight: float = 0.25
    """A flow's weight stays above this share of its first one, so even a flow with time to spare avoids detours."""
    least_confirmed_weight: float = 0.02
    """The same share in a run that confirms its moves. It is lower, because a least weight biases the objective."""
    least_steady_weight: float = 0.75
    """The same share in a steady run.

    A flow with a low weight could be packed so tightly that it became the slowest.
    """
    most_weight: float = 30.0
    """A type's weight stays below this factor times its first one. An SLA that would need more counts as broken."""
    memory_epochs: int = 30
    """A run with more epochs than this averages its weights, so that it does not chase one slow flow after another."""
    least_forgetting: float = 0.03
    """The newest weight counts for at least this share of that average."""
    least_budget_price: float = 0.02
    """The least penalty for a unit of capacity over the budget, in units of what compute headroom is worth."""
    least_latency_worth: float = 0.02
    """A placement is taken to decide at least this share of the total latency."""
    shuffle: float = 0.2
    """Flows are inserted by falling rate, each taken as up to this share higher or lower."""
    moves_between_checks: int = 15_000
    """The clock is checked after about this many moves."""
    flows_between_checks: int = 4000
    """During insertion, the clock is checked after this many flows."""
    pace_known: float = 0.3
    """After this share of its time, a run that would not end in time is shortened."""
    pace_margin: float = 0.95
    """It is shortened to this share of the epochs that seem to fit."""


TUNING = RunTuning()


@dataclass(frozen=True)
class AnnealingSchedule:
    """The settings of one annealing run: its length, its temperature, and what it is steered towards."""

    moves_per_flow: int
    """The run's length. With 0, it only inserts the flows greedily."""
    heat: float = 1.0
    """Where on the cooling curve the run starts: 1 is the usual hot start, and 0 the cold end."""
    strictness: float = 1.0
    """A factor on the price of overloads. Callers raise it while runs give no valid plan."""
    move_price: float = 0.0
    """The price for traffic that leaves the previous plan's routes, as a share of what its placement is worth."""
    total: float | None = None
    """A total of levels to steer towards. Single moves cannot see what a step in the total does to all flows."""
    confirm: bool = False
    """Whether each move that the penalty curves accept must also pass on the true objective, which takes O(flows).

    Where latency dominates the objective, the curves misjudge which flow is the slowest.
    """
    opening_bonus: float = 0.0
    """A reward for each node that is on, which fades as the run cools. Nodes close more easily than they open.

    It is in units of what the placement of one flow is worth.
    """
    allowance: tuple[float, ...] | None = None
    """By type: a latency that its flows may take with little penalty.

    Without an allowance, no flow would be the first to leave for a distant, cheap host, since that slows its whole
    type. With no weight on latency, the default is the SLA.
    """
    escalation: float = 1.0
    """The factor by which the price of an overload rises over the run, if that overload never goes away."""
    steady: bool = False
    """Whether to damp the swings of the weights. Among many flows, a swing always leaves some flow too slow."""
    divided: bool = False
    """Whether to anneal in separate regions for most of the run, if the network is large and the run long enough."""


class Annealer:
    """Makes annealing runs over a fixed set of routes, and holds the result of the last run."""

    def __init__(
        self,
        graph: Graph,
        pooled: PooledBound,
        choices: list[Choices],
        known: Sequence[PlacedPiece],
        previous: Sequence[PlacedPiece] = (),
        breadth: int = 1,
        threads: int = 1,
    ) -> None:
        """Lays out the state for these `choices`, of which each flow needs at least one.

        Runs may start from the `known` pieces, and pay for leaving the `previous` ones. `breadth` multiplies the number
        of pieces that a flow may have.
        """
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
        schedule: AnnealingSchedule,
        random: np.random.Generator,
        clock: Clock,
        spare_s: float = 0,
    ) -> None:
        """Inserts the traffic that `start` leaves out, and anneals. It cools faster if it would not leave `spare_s`."""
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
        """The placement in which the last run ended, valid or not."""
        return self._placement("")

    def last_sliced(self) -> Solution:
        """`last` with the slices that its weights give. They are near the best, and need no cone program."""
        network, placement, pieces = self.network, self.last(), self.state.pieces[self.state.pieces["route"] != NONE]
        weight = pieces["weight"][np.lexsort((pieces["node"], pieces["flow"]))]
        queues = ComputeQueues.of(network, placement.flow, placement.node)
        radio = np.sqrt(self.state.flows["weight"] * network.flow_size)
        compute = np.sqrt(queues.total(weight) * network.processing_size[placement.flow]) * queues.even_part
        return Solution.filling(network, placement, radio, compute)

    def prices(self, last: Placement) -> FinalPrices:
        """The weights and prices with which the last run ended, for `Pricing`. `last` is that run's placement."""
        flows, arcs = self.state.flows, self.state.arcs
        in_use = np.maximum(arcs["weight"], 0.0) * (arcs["load"] > 0)
        return FinalPrices(last, flows["weight"], in_use, arcs["overload_factor"] / self._blank.arcs["overload_factor"])

    def _set_terms(self, schedule: AnnealingSchedule, epochs: int) -> Floats:
        """Writes the schedule into the state.

        Returns the factors by which `Cooling` is to change over the whole run.
        """
        state, totals = self.state, self.state.totals
        least = TUNING.least_steady_weight if schedule.steady else TUNING.least_weight
        state.flows["least_weight"] *= TUNING.least_confirmed_weight if schedule.confirm else least
        totals["steady"] = schedule.steady
        state.kinds["most_weight"] = self._type_weight * TUNING.most_weight * schedule.strictness * schedule.escalation
        totals["move_price"] = schedule.move_price * self._flow_worth / self.network.rate.mean()
        totals["escalation"] = schedule.escalation ** (1 / max(epochs, 1))
        if schedule.allowance or not self.network.latency_weight:
            state.kinds["allowance"] = schedule.allowance or self.network.sla
            stretch_to_allowances(state)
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
        units = Cooling(self._flow_worth, 1.0, self._headroom_worth * schedule.strictness)
        opening = np.multiply(TUNING.hot, units) * factors ** (1 - schedule.heat)
        totals["temperature"], totals["softness"], totals["overload_price"] = opening
        totals["overload_root"] = np.sqrt(totals["overload_price"])
        return factors**schedule.heat

    def _placement(self, prefix: str) -> Placement:
        """The placement in the state's fields with this prefix: "best_" for the best, and "" for the present one."""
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
        """Writes pieces, sorted by flow, into the fields with this prefix of their flows' slots. Returns the slots."""
        flow = np.array([piece.flow for piece in pieces], np.int64)
        slots: Ints = state.flows["first_piece"][flow] + np.arange(len(flow)) - np.searchsorted(flow, flow)
        state.pieces[prefix + "route"][slots] = [self.routes.route_of(piece) for piece in pieces]
        state.pieces[prefix + "rate"][slots] = self.network.rate[flow] * [piece.share for piece in pieces]
        return slots
