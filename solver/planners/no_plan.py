"""Goes on where the first annealing runs find no plan, until there is a plan or a proof of infeasibility.

What prevents a plan is usually local, even in a large network. So SCIP solves the few flows that keep missing their
SLAs by themselves. If they have no plan, neither has the network. If they have one, annealing goes on from it.
"""

import math
from dataclasses import dataclass
from itertools import count

import numpy as np

from solver.allocation.placement import PlacedPiece, Placement
from solver.bound.chokes import prove_choked
from solver.bound.located import located_bound
from solver.bound.proofs import no_placement
from solver.planners.exact import all_candidates, is_tractable
from solver.planners.search.planner import Search
from solver.problem.arrays import Floats, Ints, most_by
from solver.problem.clock import Clock
from solver.scip.solve import LatenciesByType, ScipLimits, solve_p1
from solver.scip.variables import CandidatePiece
from solver.state.run import Run


@dataclass(frozen=True)
class NoPlanTuning:
    """The numbers that steer the turns of annealing and SCIP while there is no plan."""

    ingresses_tried: int = 3
    """This many of the ingresses that miss their SLAs the most are each tested alone for infeasibility."""
    runs: int = 3
    """The annealing runs in the first turn."""
    work_s: float = 0.4
    """SCIP's work in the first turn, in seconds."""
    growth: float = 1.7
    """The runs and SCIP's work grow by this factor from turn to turn."""
    turns_for_reserves: int = 2
    """The most turns while aiming for peaks or a margin. The time is better spent on finding how much of them fits."""
    most_flows: int = 8
    """The most flows that SCIP solves at once."""
    most_hosts: int = 10
    """The most hosts for each of those flows, where a model with all hosts and paths would be too large."""


TUNING = NoPlanTuning()


def prove_locally(run: Run, search: Search, clock: Clock) -> None:
    """Tries to prove that the network has no plan, from the part where the last annealing run failed.

    It tests the fullest links, and then each of the ingresses that miss their SLAs the most, alone.
    """
    network = run.network
    if search.prices and (cause := prove_choked(run.relaxed, search.prices.placement, search.lateness, clock)):
        run.rule_out(cause)
    worst = most_by(network.flow_ingress, search.lateness, len(network.radio))
    for ingress in np.argsort(-worst, kind="stable")[: TUNING.ingresses_tried]:
        flows = np.flatnonzero(network.flow_ingress == ingress)
        alone = _alone(run, flows, clock)
        if (
            not run.settled
            and not clock.expired()
            and located_bound(alone.relaxed, alone.pooled, clock).bound == math.inf
        ):
            run.rule_out(no_placement(network, flows))


def search_until_found(run: Run, search: Search, clock: Clock) -> None:
    """Alternates annealing and SCIP, each turn longer than the last, until there is a plan, a proof or no time."""
    times_late = np.zeros(run.network.flow_count)
    for turn in range(TUNING.turns_for_reserves) if run.network.has_reserves else count():
        effort = TUNING.growth ** min(turn, 30)
        for _ in range(round(TUNING.runs * effort)):
            if run.best or run.settled or clock.expired() or not search.retry(clock):
                return
            times_late += search.lateness > 1
        if search.prices and not run.best:
            # Flows that are late now rank above all that were late only earlier.
            rank = np.where(search.lateness > 1, times_late + times_late.max(), times_late)
            flows = _late_flow_and_neighbours(run, search.prices.placement, rank)
            _solve_alone(run, search, flows, TUNING.work_s * effort, clock)
        if turn and not run.best and not run.settled:
            prove_locally(run, search, clock)


def _alone(run: Run, flows: Ints, clock: Clock) -> Run:
    """A run for the network with only these flows."""
    return Run(run.network.part(flows), run.incumbent, clock)


def _late_flow_and_neighbours(run: Run, placement: Placement, times_late: Floats) -> Ints:
    """The flow that missed its SLA most often, and flows that share nodes with it or with each other.

    Among those, the ones that were late more often are taken first.
    """
    network = run.network
    if network.flow_count <= TUNING.most_flows:
        return np.arange(network.flow_count)
    uses: list[set[int]] = [set() for _ in range(network.flow_count)]
    for piece in placement.pieces:
        uses[piece.flow] |= set(network.nodes_on(piece.flow, piece.path))
    order = np.argsort(-times_late, kind="stable").tolist()
    group, used = order[:1], set(uses[order[0]])
    while len(group) < TUNING.most_flows:
        tied = (flow for flow in order if flow not in group and not used.isdisjoint(uses[flow]))
        if (flow := next(tied, None)) is None:
            break
        group.append(flow)
        used |= uses[flow]
    return np.sort(group)


def _solve_alone(run: Run, search: Search, flows: Ints, work_s: float, clock: Clock) -> None:
    """Has SCIP plan these flows alone. It rules the run out if they have no plan, or else hands theirs to annealing."""
    alone = _alone(run, flows, clock)
    network, candidates = alone.network, all_candidates(alone.graph, alone.network.sla)
    complete = is_tractable(network, candidates)
    if not complete:
        candidates = [
            CandidatePiece(index, node, paths)
            for index, flow in enumerate(flows.tolist())
            for node, paths in search.promising(flow, TUNING.most_hosts).items()
        ]
    limits, latencies = ScipLimits(math.inf, work_s=work_s, proving=True), LatenciesByType(network.sla, network.sla)
    outcome = solve_p1(network, alone.pooled, candidates, limits, clock, latencies=latencies)
    if outcome.bound == math.inf and complete:
        run.rule_out(no_placement(run.network, flows))
    elif solution := outcome.allocated(network, clock):
        pieces = [PlacedPiece(int(flows[piece.flow]), *piece[1:]) for piece in solution.placement.pieces]
        search.insert_subplan(pieces, solution.placement.level, clock)
