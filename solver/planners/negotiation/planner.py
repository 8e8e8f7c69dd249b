"""Runs a negotiation: it finds backups that hold at the start's levels, and then looks for cheaper levels."""

from collections.abc import Iterator

import numpy as np

from solver.allocation.placement import PlacedPiece, Placement
from solver.allocation.sizing import with_radio
from solver.allocation.solution import Solution
from solver.bound.cover import CoverBound
from solver.facility.needs_after_failures import NeedsAfterFailures
from solver.planners.assignment.operating_point import AssignmentRequest, OperatingPoint
from solver.planners.assignment.rules import Rules
from solver.planners.assignment.tuning import AssignmentTuning
from solver.planners.negotiation.descent import descend
from solver.planners.negotiation.lowering import LevelNeighbourhood
from solver.planners.negotiation.routes import RouteLibrary
from solver.planners.negotiation.scenarios import Scenarios
from solver.planners.negotiation.settling import SettledRoutes, Settlement
from solver.planners.negotiation.tuning import NegotiationTuning
from solver.problem.arrays import Floats
from solver.problem.clock import Clock
from solver.problem.equations import queue_delays
from solver.problem.graph import Graph
from solver.problem.network import Network
from solver.problem.trees import END
from solver.problem.tuning import Tuning
from solver.protection.backups import covered, with_backups


def negotiated(
    graph: Graph,
    first: Solution,
    network: Network,
    proposal: CoverBound | None,
    tuning: Tuning,
    seed: int,
    clock: Clock,
) -> Iterator[Solution]:
    """Yields covered solutions that are negotiated from the solution `first`.

    A negotiation neither divides nor joins pieces. So one runs with each flow whole on its largest piece's route. If
    `first` divides flows and time is left, a second runs with those pieces.
    """
    pieces, work_s = first.placement.pieces, clock.limit_s
    largest = {piece.flow: piece._replace(share=1.0) for piece in sorted(pieces, key=lambda piece: piece.share)}
    starts = [sorted(largest.values())]
    if len(largest) < len(pieces):
        starts.append(pieces)
    for start in starts:
        if work_s < tuning.of(NegotiationTuning).second_start * clock.limit_s or clock.expired():
            return
        request, part = AssignmentRequest(start, first.placement.level, first.backups_by_place), clock.for_stage(work_s)
        negotiation = Negotiation(graph, request, network, tuning, seed, part)
        yield from negotiation.solutions(part, proposal)
        work_s -= negotiation.settlement.work_s


class Negotiation:
    """One search for the cheapest solution that covers the most. It ignores any weight on latency."""

    def __init__(
        self, graph: Graph, request: AssignmentRequest, network: Network, tuning: Tuning, seed: int, clock: Clock
    ) -> None:
        """The graph's SLAs hold while nothing fails, and those of the `network` after a failure."""
        self.network, self.tuning, self.random = network, tuning.of(NegotiationTuning), np.random.default_rng(seed)
        point = self.point = OperatingPoint(graph, request, tuning.of(AssignmentTuning))
        if request.pieces:
            point.adopt(point.previous, point.previous_share)
        assert request.level is not None, "a negotiation starts from some levels"
        self.sites, self._first_level = point.sites, request.level[point.sites.nodes]
        failure_needs = self._needs_after_failures(self.tuning.detour_share * clock.limit_s, clock)
        library = RouteLibrary(point, failure_needs, self._first_level, self.tuning)
        route_lists, share = library.first_route_lists()
        most = self.tuning.most_cells // max(len(route_lists), len(network.tail))
        failures = np.append(
            failure_needs.failures, np.setdiff1d(np.arange(len(network.failures)), failure_needs.failures)
        )[:most]
        self.scenarios = Scenarios(point, network, failures, route_lists, share)
        self.settlement = Settlement(Rules(point), self.scenarios, library, failure_needs, self.tuning, self.random)
        self.settlement.work_s = failure_needs.work_s

    def solutions(self, clock: Clock, proposal: CoverBound | None = None) -> Iterator[Solution]:
        """Yields the first solution that holds, and then the best. A `proposal` has other levels to start from too."""
        settlement = self.settlement
        if len(np.unique(self.scenarios.flow)) < self.network.flow_count:
            return
        self._settle_at(self._first_level, np.inf, clock)
        if first := settlement.best:
            yield self._solution(first, clock)
        self._improve(proposal, clock)
        if settlement.best and settlement.best is not first:
            yield self._solution(settlement.best, clock)

    def _settle_at(self, level: Floats, dearest: float, clock: Clock, patience: float = 1.0) -> SettledRoutes | None:
        """Settles from these levels and the best routes so far. None unless it ends at a price below `dearest`."""
        settlement = self.settlement
        settlement.begin_at(level, settlement.best, patience)
        settlement.cover(clock)
        found = settlement.settle(self.tuning.first_turns, clock, dearest=dearest)
        return found if found and (found := settlement.take_savings(found, clock)).price < dearest else None

    def _settle_near(self, proposal: CoverBound, clock: Clock) -> SettledRoutes | None:
        """Settles from the levels that the cover bound proposes.

        If the bound is near the best outcome, those levels may well hold, so they are raised only reluctantly.
        """
        if proposal.level is None:
            return None
        best, near = self.settlement.best.price if self.settlement.best else np.inf, 1 + self.tuning.promising
        patience = self.tuning.proposal_patience if best <= near * proposal.bound else 1.0
        return self._settle_at(proposal.level[self.sites.nodes], near * best, clock, patience)

    def _improve(self, proposal: CoverBound | None, clock: Clock) -> None:
        """Descends from the start, then from the proposal, and at last from the best, with uphill moves too."""
        settlement, tuning, neighbourhood = self.settlement, self.tuning, LevelNeighbourhood(self.settlement)
        if settlement.best:
            descend(neighbourhood, settlement.best, 0.0, tuning.first_share * clock.limit_s, clock)
        if proposal and (found := self._settle_near(proposal, clock)):
            descend(neighbourhood, found, 0.0, settlement.work_s + tuning.proposal_share * clock.limit_s, clock)
        if settlement.best:
            descend(neighbourhood, settlement.best, tuning.uphill, clock.limit_s, clock)
            settlement.return_to(settlement.best)
            settlement.take_savings(settlement.best, clock, tuning.last_saving_rounds)

    def _needs_after_failures(self, work_s: float, clock: Clock) -> NeedsAfterFailures:
        """Finds the sites that each protected flow can reach after each failure, at a share of the start's loads."""
        point, flows = self.point, np.flatnonzero(self.network.flow_protected)
        own = self.network.part(flows)
        time = own.flow_sla - queue_delays(own.flow_size, point.radio_slice[flows] - own.measured)
        load, burden = point.load * self.tuning.detour_load, point.burden[flows]
        return NeedsAfterFailures.of(
            own, self.sites, lambda kind: own.arc_latency(kind, load), time, burden, work_s, clock
        )

    def _solution(self, outcome: SettledRoutes, clock: Clock) -> Solution:
        """Turns an outcome into a solution.

        `covered` then checks every failure exactly, and adds backups for the failures that were not among the
        scenarios.
        """
        point, pieces, backups = self.point, [], {}
        for route_list, share in zip(outcome.route_lists, self.scenarios.share.tolist(), strict=True):
            flow, node = int(route_list.flow[0]), int(self.sites.nodes[route_list.site[0]])
            path, *others = (tuple(arc for arc in each if arc != END) for each in route_list.paths.tolist())
            pieces.append(PlacedPiece(flow, node, path, share))
            backups[int(self.network.flow_id[flow]), node] = others
        level = point.on_nodes(outcome.level)
        solution = with_radio(point.network, Placement.of(pieces, level), point.radio_slice)
        return covered(with_backups(solution.under(self.network), backups, level), clock).at_lowest_levels
