"""The whole of P1, over all simple paths: by a search of its layouts where flows are few, and on SCIP."""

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


@dataclass(frozen=True)
class ExactTuning:
    listing_steps: int = 2000
    """A flow's paths are listed if so many steps find them all. Else SCIP builds them from arcs."""
    paths_per_arc: float = 1.0
    """It does so too for a host that has more paths than this for each arc."""
    finishing_pieces: int = 21
    """`auto` ends with a proof if flows and hosts make at most so many pairs. With more, proofs are seldom quick."""
    finishing_s: float = 3.0
    """That proof gets no more work than this."""
    layout_flows: int = 12
    """With up to so many flows, a search of the layouts comes before SCIP, with the next share of the time."""
    layout_share: float = 0.5


TUNING = ExactTuning()


def routing_variables(network: Network) -> int:
    return network.flow_count * int((network.top > 0).sum()) * max(len(network.tail), 1)


def refuse_if_too_large(network: Network) -> None:
    if (size := routing_variables(network)) > MOST_ROUTING_VARIABLES:
        message = (
            f'this network is too large for "exact": {network.flow_count:,} flows × {(network.top > 0).sum():,} hosts '
            f"× {len(network.tail):,} link directions make {size:,} routing variables, above the limit of "
            f'{MOST_ROUTING_VARIABLES:,}. Use "auto", which also reports a proven gap.'
        )
        raise InputError([InputFault(("algorithm",), message)])


def plan_exact(run: Run, clock: Clock) -> None:
    """Looks only for plans that beat the run's best, so finding none proves that one optimal."""
    if run.best and run.network.flow_count <= TUNING.layout_flows:
        _search_layouts(run, run.best.type_latency, TUNING.layout_share * clock.limit_s, clock)
    if not run.settled:
        _solve(
            run, all_candidates(run.graph, _slowest(run), _below(run)), ScipLimits(OPTIMAL_GAP / 4, proving=True), clock
        )


def may_finish_exactly(run: Run) -> bool:
    """True if the run has a new solution, and is small enough for bounded work to end in a proof."""
    if not run.objective < run.finished_from * (1 - OPTIMAL_GAP) or run.network.flow_count > TUNING.finishing_pieces:
        return False
    candidates = all_candidates(run.graph, _slowest(run), _below(run))
    return len(candidates) <= TUNING.finishing_pieces and is_tractable(run.network, candidates)


def finish_exactly(run: Run, clock: Clock) -> None:
    run.finished_from, work_s = run.objective, min(clock.limit_s, TUNING.finishing_s)
    candidates = all_candidates(run.graph, _slowest(run), _below(run))
    _solve(run, candidates, ScipLimits(OPTIMAL_GAP / 4, work_s=work_s, proving=True), clock)


def _search_layouts(run: Run, type_latency: Floats, work_s: float, clock: Clock) -> None:
    """For a run that has a plan, with about these latencies."""
    search = LayoutSearch(run.relaxed, run.pooled, type_latency, _below(run))
    for placement in search.placements(work_s, clock.saving(allocation_seconds(run.network))):
        run.offer(best_slices(run.network, placement, clock))
        search.below = _below(run)
    run.raise_bound(search.bound, "slow")


def is_tractable(network: Network, candidates: list[CandidatePiece]) -> bool:
    """Whether their model is built in a moment."""
    routes = sum(len(each.paths) if each.paths else len(network.tail) for each in candidates)
    return routes <= TUNING.listing_steps


def all_candidates(graph: Graph, slowest: Floats, below: float = math.inf) -> list[CandidatePiece]:
    """Every piece that a plan can have, if its types are no slower than this and its objective is below that."""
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


def _solve(run: Run, candidates: list[CandidatePiece], effort: ScipLimits, clock: Clock) -> None:
    network, slowest = run.network, _slowest(run)
    latencies = LatenciesByType(run.best.type_latency if run.best else slowest, slowest)
    searching = clock.saving(3 * allocation_seconds(network))
    outcome = solve_p1(network, run.pooled, candidates, effort, searching, below=_below(run), latencies=latencies)
    run.offer(outcome.allocated(network, clock))
    run.raise_bound(outcome.bound, "slow")


def _below(run: Run) -> float:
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
        for arc in links.adjacency.leaving(nodes[-1]).tolist() if not path or network.transit[nodes[-1]] else ():
            far, further = int(links.adjacency.far[arc]), latency + links.idle_latency[arc]
            if far not in nodes and further + links.host_latency[far] <= horizon:
                stack.append(((*nodes, far), (*path, arc), further))
    return None
