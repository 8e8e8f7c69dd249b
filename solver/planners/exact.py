"""Solves the whole problem, the paper's P1, to proven optimality: every flow may use every host by any simple path.

With few flows, a branch-and-bound search over layouts comes first. SCIP does the rest.
"""

import math
from dataclasses import dataclass

import numpy as np

from solver.allocation.slices import allocation_seconds, best_slices
from solver.bound.layouts.search import LayoutSearch
from solver.bound.pooled import least_capacity
from solver.model.errors import InputError, InputFault
from solver.problem.arrays import Floats, most_by
from solver.problem.clock import Clock
from solver.problem.equations import queue_delay
from solver.problem.graph import Graph
from solver.problem.network import Network, Path
from solver.scip.solve import LatenciesByType, ScipLimits, solve_p1
from solver.scip.variables import CandidatePiece
from solver.state.run import Run
from solver.state.writing import OPTIMAL_GAP

MOST_ROUTING_VARIABLES = 25_000
"""The algorithm `exact` refuses a network with more than this many flows × hosts × link directions."""


@dataclass(frozen=True)
class ExactTuning:
    """The numbers that decide how exact solves are modelled, and when `auto` tries one."""

    listing_steps: int = 2000
    """A flow's paths are listed if a search of this many steps finds them all. Otherwise SCIP builds them from arcs."""
    paths_per_arc: float = 1.0
    """SCIP also builds the paths to a host that has more than this many for each arc of the network."""
    finishing_pieces: int = 21
    """`auto` tries a proof with at most this many pairs of a flow and a host. With more, proofs are seldom quick."""
    finishing_s: float = 3.0
    """The most work for the proof that `auto` tries, in seconds."""
    layout_flows: int = 12
    """With up to this many flows, the search over layouts comes before SCIP."""
    layout_share: float = 0.5
    """The share of the stage's work that the search over layouts has."""


TUNING = ExactTuning()


def routing_variables(network: Network) -> int:
    """The size of the exact model: flows × hosts × link directions."""
    return network.flow_count * int((network.top > 0).sum()) * max(len(network.tail), 1)


def refuse_if_too_large(network: Network) -> None:
    """Raises an `InputError` if the network is too large for the algorithm `exact`."""
    if (size := routing_variables(network)) > MOST_ROUTING_VARIABLES:
        message = (
            f'this network is too large for "exact": {network.flow_count:,} flows × {(network.top > 0).sum():,} hosts '
            f"× {len(network.tail):,} link directions make {size:,} routing variables, above the limit of "
            f'{MOST_ROUTING_VARIABLES:,}. Use "auto", which also reports a proven gap.'
        )
        raise InputError([InputFault(("algorithm",), message)])


def plan_exact(run: Run, clock: Clock) -> None:
    """The algorithm `exact`: looks for a plan that beats the run's best. Finding none proves that one optimal."""
    if run.best and run.network.flow_count <= TUNING.layout_flows:
        _search_layouts(run, run.best.type_latency, TUNING.layout_share * clock.limit_s, clock)
    if not run.settled:
        _solve(
            run, all_candidates(run.graph, _slowest(run), _below(run)), ScipLimits(OPTIMAL_GAP / 4, proving=True), clock
        )


def may_finish_exactly(run: Run) -> bool:
    """True if the run has a solution for which no proof was tried yet, and is small enough for a quick proof."""
    if not run.objective < run.finished_from * (1 - OPTIMAL_GAP) or run.network.flow_count > TUNING.finishing_pieces:
        return False
    candidates = all_candidates(run.graph, _slowest(run), _below(run))
    return len(candidates) <= TUNING.finishing_pieces and is_tractable(run.network, candidates)


def finish_exactly(run: Run, clock: Clock) -> None:
    """Lets SCIP prove the run's best solution optimal, or find a better one, with a few seconds of work at most."""
    run.finished_from, work_s = run.objective, min(clock.limit_s, TUNING.finishing_s)
    candidates = all_candidates(run.graph, _slowest(run), _below(run))
    _solve(run, candidates, ScipLimits(OPTIMAL_GAP / 4, work_s=work_s, proving=True), clock)


def _search_layouts(run: Run, type_latency: Floats, work_s: float, clock: Clock) -> None:
    """Runs the search over layouts. `type_latency` is that of the run's best plan."""
    search = LayoutSearch(run.relaxed, run.pooled, type_latency, _below(run))
    for placement in search.placements(work_s, clock.saving(allocation_seconds(run.network))):
        run.offer(best_slices(run.network, placement, clock))
        search.below = _below(run)
    run.raise_bound(search.bound, "slow")


def is_tractable(network: Network, candidates: list[CandidatePiece]) -> bool:
    """True if these candidates have few enough routes for SCIP's model to be built in a moment."""
    routes = sum(len(each.paths) if each.paths else len(network.tail) for each in candidates)
    return routes <= TUNING.listing_steps


def all_candidates(graph: Graph, slowest: Floats, below: float = math.inf) -> list[CandidatePiece]:
    """Every piece that a plan could have, if no type is slower than `slowest` and its objective is under `below`."""
    network, candidates = graph.network, []
    affordable = ((network.level_table <= network.budget * (1 + 1e-9)) & (network.price < below)).any(axis=1)
    time_left = slowest[network.flow_type] * (1 + 1e-6) - _least_queueing(graph)
    for flow, horizon in enumerate(time_left.tolist()):
        reach = graph.of_flow(flow).loaded_latency_from(int(network.flow_node[flow]), 0.0)
        near = np.flatnonzero(affordable & (reach <= horizon)).tolist()
        paths = _all_paths(graph, flow, horizon)
        for node in (node for node in near if network.may_host(flow, node)):
            listed = paths and paths.get(node)
            few = listed and len(listed) <= max(TUNING.paths_per_arc * len(network.tail), 1)
            candidates.append(CandidatePiece(flow, node, listed if listed and few else None))
    return candidates


def _solve(run: Run, candidates: list[CandidatePiece], limits: ScipLimits, clock: Clock) -> None:
    network, slowest = run.network, _slowest(run)
    latencies = LatenciesByType(run.best.type_latency if run.best else slowest, slowest)
    searching = clock.saving(3 * allocation_seconds(network))
    outcome = solve_p1(network, run.pooled, candidates, limits, searching, below=_below(run), latencies=latencies)
    run.offer(outcome.allocated(network, clock))
    run.raise_bound(outcome.bound, "slow")


def _below(run: Run) -> float:
    """The objective that a plan must be under to count as better than the run's best."""
    return run.objective * (1 - OPTIMAL_GAP / 2)


def _slowest(run: Run) -> Floats:
    """The most latency that each type can have in a plan that beats the best."""
    network, graph = run.network, run.graph
    if not (network.latency_weight and run.best):
        return network.sla
    least = most_by(network.flow_type, _least_queueing(graph) + graph.least_link_latency, len(network.sla))
    cost = least_capacity(network) * float(network.unit_price[graph.useful_top > 0].min())
    return np.minimum(network.sla, least + max(run.objective - cost - float(least.sum()), 0.0))


def _least_queueing(graph: Graph) -> Floats:
    """Each flow's time in its radio and compute slices, if it had all spare radio and the largest host."""
    network = graph.network
    processing = queue_delay(network.processing_size, np.full(network.flow_count, graph.useful_top.max()))
    return queue_delay(network.flow_size, network.radio_slack[network.flow_ingress]) + processing


def _all_paths(graph: Graph, flow: int, horizon: float) -> dict[int, list[Path]] | None:
    """To each node, every simple path that is quick enough when idle. None if there are too many."""
    network, links = graph.network, graph.of_flow(flow)
    source, found = int(network.flow_node[flow]), dict[int, list[Path]]()
    stack: list[tuple[tuple[int, ...], Path, float]] = [((source,), (), 0.0)]
    for _ in range(TUNING.listing_steps):
        if not stack:
            return found
        nodes, path, latency = stack.pop()
        found.setdefault(nodes[-1], []).append(path)
        if path and not network.transit[nodes[-1]]:
            continue
        for arc in links.adjacency.leaving(nodes[-1]).tolist():
            far, further = int(links.adjacency.far[arc]), latency + links.idle_latency[arc]
            if far not in nodes and further + links.host_latency[far] <= horizon:
                stack.append(((*nodes, far), (*path, arc), further))
    return None
