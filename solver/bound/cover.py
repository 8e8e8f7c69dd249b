"""The cover bound: the facility bound, plus the cost of the spare compute that protected flows need after failures.

It holds for every plan that covers all the failures which the given plan covers.

Take one failure of a node, a link or a shared risk. Each covered flow then has a quickest path over idle links to each
site that is left. That tells which sites it can reach in time, and what it needs on each. The levels must let all those
flows fit, even if they may all move and be divided. This is a transportation problem, and the bound follows by Benders
decomposition:

- The facility bound's program chooses levels.
- Each failure is tried against them. Where the flows do not fit, the transportation problem's dual prices give a row
  that these levels break and that no valid plan does.
- The program is solved again with the new rows, until none is found or the work is done. Its bound holds after any
  round.

A failure that takes only sites without transit cuts no other path, so unprotected flows on other sites keep their room.
Any other failure is taken to cut them all. If there is no time for every failure, those of sites and shared risks come
first, and then those that cut most. Leaving one out only lowers the bound.

The bound does not know that links fill up after a failure, or that a flow which is not cut must stay where it is.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from solver.allocation.solution import Solution
from solver.bound.benders import FailureCutFinder
from solver.bound.facility import TUNING as FACILITY
from solver.bound.facility import Clients, FacilityRelaxation, floors_of, relaxed_program
from solver.facility.highs import HighsLimits
from solver.facility.needs_after_failures import NeedsAfterFailures
from solver.facility.sites import HostSites
from solver.problem.arrays import Flags, Floats, Ints, total_by
from solver.problem.clock import Clock
from solver.problem.equations import queue_delay
from solver.problem.graph import Graph
from solver.problem.network import Network


@dataclass(frozen=True)
class CoverBoundTuning:
    """How the cover bound divides its work, and when it stops."""

    detour_share: float = 0.4
    """The share of the work that goes to finding the paths around each failure."""
    columns_per_second: float = 200.0
    columns: tuple[int, int] = 300, 3000
    """Flows are clustered so that the program has `columns_per_second` for each second of work, within these limits."""
    linear_rounds: int = 8
    """This many rounds seek rows for the linear relaxation, which is quick, before levels must be whole."""
    rounds: int = 20
    """The most rounds of Benders cuts."""
    program_share: float = 0.4
    """The largest share of the work that one integer program gets."""
    gap: float = 5e-5
    """HiGHS stops at a gap of this share of the goal."""


TUNING = CoverBoundTuning()


class CoverBound(NamedTuple):
    """The cover bound's value, with the levels that its relaxation chose."""

    bound: float = 0.0
    level: Floats | None = None
    """Each node's level in the relaxation's last solution. A plan is often found near these levels."""


def cover_bound(graph: Graph, solution: Solution, goal: float, work_s: float, clock: Clock) -> CoverBound:
    """A lower bound on the objective of plans that cover as much as `solution`, or zero if none could be computed.

    It stops at `goal`, or after about `work_s` seconds of work.
    """
    network, relaxation = graph.network, FacilityRelaxation(graph, np.zeros(len(graph.network.tail)))
    if not np.isfinite(relaxation.headroom).any(axis=1).all() or clock.expired():
        return CoverBound()
    clients = relaxation.clients(int(np.clip(TUNING.columns_per_second * work_s, *TUNING.columns)))
    sites, floors, columns = relaxation.sites, floors_of(graph), clients.columns
    if len(columns) > FACILITY.most_program_options:
        return CoverBound()
    cut_finder = failure_cut_finder(network, sites, solution.exposures, TUNING.detour_share * work_s, clock)
    staying = staying_need(network, clients)
    integer_limits = HighsLimits(TUNING.gap * goal, TUNING.program_share * work_s, goal - clients.constant, rens=True)
    rows, least, limits, proposal, work_s = (
        cut_finder.first_rows(),
        0.0,
        None,
        None,
        work_s - cut_finder.failure_needs.work_s,
    )
    for turn in range(TUNING.rounds):
        program = relaxed_program(network, clients, sites, floors, np.ones(len(sites), bool))
        rows.add_to(program, staying)
        result = program.model.solve(clock, limits)
        least, work_s = max(least, clients.constant + result.bound), work_s - result.work_s
        if (values := result.values) is None:
            break
        level = total_by(program.step_site, program.rise * values[program.step], len(sites))
        if limits:
            proposal = total_by(sites.nodes, program.read(values).level, network.node_count)
        if least > goal / 1.001 or (limits and work_s <= 0):
            break
        taken = total_by(columns.site, staying * values[program.share], len(sites))
        broken, spent_s = cut_finder.broken_rows(level, taken, clock)
        if limits and not len(broken.wanted):
            break
        rows, work_s = rows.plus(broken), work_s - spent_s
        if not len(broken.wanted) or turn + 1 >= TUNING.linear_rounds or work_s < integer_limits.work_s:
            limits = integer_limits
    return CoverBound(min(least, goal) * (1 - FACILITY.tolerance), proposal)


def staying_need(network: Network, clients: Clients) -> Floats:
    """The compute that each column of the program keeps after a failure that spares it. It is zero if protected.

    A flow needs less once its reserve is given up, and then only its load is sure.
    """
    columns = clients.columns
    return (columns.load if network.has_reserves else columns.need) * ~network.protected[clients.kind[columns.client]]


def failure_cut_finder(
    network: Network, sites: HostSites, exposures: Iterable[tuple[int, int]], work_s: float, clock: Clock
) -> FailureCutFinder:
    """Prepare the check of levels against failures, with the most optimistic figures for each protected flow.

    `exposures` are pairs of a flow's id and a failure. A flow asks for nothing after a failure to which it is exposed.
    """
    flows = np.flatnonzero(network.flow_protected)
    own, slack = network.part(flows), 1 - 2 * FACILITY.tolerance
    radio = (network.radio_slack - network.by_ingress(network.minimum_headroom))[
        network.flow_ingress
    ] + network.minimum_headroom
    time = own.flow_sla / slack - queue_delay(own.flow_size, (radio + network.rate - network.measured)[flows])
    burden = 1 / own.sharers[own.flow_type]
    failure_needs = NeedsAfterFailures.of(
        own, sites, lambda kind: own.arc_latency(kind, 0.0), time, burden, work_s, clock
    )
    need, place = (
        failure_needs.need * np.float32(slack),
        {each: place for place, each in enumerate(failure_needs.failures.tolist())},
    )
    for flow_id, failure in exposures:
        if failure in place:
            need[place[failure], own.flow_id == flow_id] = np.inf
    return FailureCutFinder(replace(failure_needs, need=need), sites, _spares_others(network, failure_needs.failures))


def _spares_others(network: Network, failures: Ints) -> Flags:
    """True for a failure that takes only nodes which neither route nor have flows of their own, and their links."""
    is_crossed = network.transit | np.isin(np.arange(network.node_count), network.flow_node)
    taken = (network.failures.taken_by(failure) for failure in failures.tolist())
    return np.array(
        [
            not (nodes & is_crossed).any() and np.array_equal(arcs, nodes[network.tail] | nodes[network.head])
            for nodes, arcs in taken
        ],
        bool,
    )
