"""For a network on which the first runs find no plan: goes on until it has a plan or a proof, or time is up.

Trouble is local, even in a large network. So the few flows that stay late are taken by themselves: if they have no
plan, nor has the whole, and if they have one, the search goes on from it.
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
class TroubleTuning:
    suspects: int = 3
    """So many ingresses are each tried alone."""
    runs: int = 3
    """Of the search, before the first turn of SCIP."""
    work_s: float = 0.4
    """For that turn."""
    growth: float = 1.7
    """Both grow by this factor from turn to turn."""
    turns_for_reserves: int = 2
    """Peaks and margins are wishes, so the time is better spent on finding how much of them fits."""
    most_flows: int = 8
    """That SCIP takes at once."""
    most_hosts: int = 10
    """For each of them, where not all of its hosts and paths can be offered."""


TUNING = TroubleTuning()


def prove_locally(run: Run, search: Search, clock: Clock) -> None:
    """Tries the fullest links, and the located bound on each of the latest ingresses alone."""
    network = run.network
    if search.prices and (cause := prove_choked(run.relaxed, search.prices.placement, search.lateness, clock)):
        run.rule_out(cause)
    worst = most_by(network.flow_ingress, search.lateness, len(network.radio))
    for ingress in np.argsort(-worst, kind="stable")[: TUNING.suspects]:
        flows = np.flatnonzero(network.flow_ingress == ingress)
        alone = _alone(run, flows, clock)
        if (
            not run.settled
            and not clock.expired()
            and located_bound(alone.relaxed, alone.pooled, clock).bound == math.inf
        ):
            run.rule_out(no_placement(network, flows))


def persist(run: Run, search: Search, clock: Clock) -> None:
    """Turns of the search and of SCIP, each longer than the last."""
    blame = np.zeros(run.network.flow_count)
    for turn in range(TUNING.turns_for_reserves) if run.network.has_reserves else count():
        effort = TUNING.growth ** min(turn, 30)
        for _ in range(round(TUNING.runs * effort)):
            if run.best or run.settled or clock.expired() or not search.try_harder(clock):
                return
            blame += search.lateness > 1
        if search.prices and not run.best:
            flows = _culprits(run, search.prices.placement, blame + (search.lateness > 1) * blame.max())
            _solve_alone(run, search, flows, TUNING.work_s * effort, clock)
        if turn and not run.best and not run.settled:
            prove_locally(run, search, clock)


def _alone(run: Run, flows: Ints, clock: Clock) -> Run:
    return Run(run.network.part(flows), run.incumbent, clock)


def _culprits(run: Run, placement: Placement, blame: Floats) -> Ints:
    """The flow that was late most often, and those whose paths meet its own or theirs: first the late ones."""
    network = run.network
    if network.flow_count <= TUNING.most_flows:
        return np.arange(network.flow_count)
    uses: list[set[int]] = [set() for _ in range(network.flow_count)]
    for piece in placement.pieces:
        uses[piece.flow] |= set(network.nodes_on(piece.flow, piece.path))
    order = np.argsort(-blame, kind="stable").tolist()
    group, used = order[:1], set(uses[order[0]])
    while len(group) < TUNING.most_flows:
        tied = (flow for flow in order if flow not in group and not used.isdisjoint(uses[flow]))
        if (flow := next(tied, None)) is None:
            break
        group.append(flow)
        used |= uses[flow]
    return np.sort(group)


def _solve_alone(run: Run, search: Search, flows: Ints, work_s: float, clock: Clock) -> None:
    alone = _alone(run, flows, clock)
    network, candidates = alone.network, all_candidates(alone.graph, alone.network.sla)
    complete = is_tractable(network, candidates)
    if not complete:
        candidates = [
            CandidatePiece(index, node, paths)
            for index, flow in enumerate(flows.tolist())
            for node, paths in search.promising(flow, TUNING.most_hosts).items()
        ]
    effort, latencies = ScipLimits(math.inf, work_s=work_s, proving=True), LatenciesByType(network.sla, network.sla)
    outcome = solve_p1(network, alone.pooled, candidates, effort, clock, latencies=latencies)
    if outcome.bound == math.inf and complete:
        run.rule_out(no_placement(run.network, flows))
    elif solution := outcome.allocated(network, clock):
        pieces = [PlacedPiece(int(flows[piece.flow]), *piece[1:]) for piece in solution.placement.pieces]
        search.graft(pieces, solution.placement.level, clock)
