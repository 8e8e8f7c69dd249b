"""From a request to covered solutions: the negotiation settles the start, and then looks for cheaper levels."""

from collections.abc import Iterator

import numpy as np

from solver.allocation.placement import PlacedPiece, Placement
from solver.allocation.sizing import with_radio
from solver.allocation.solution import Solution
from solver.bound.cover import CoverBound
from solver.facility.refuges import Refuges
from solver.planners.assignment.conditions import Conditions, Request
from solver.planners.assignment.rules import Rules
from solver.planners.assignment.tuning import AssignmentTuning
from solver.planners.negotiation.descent import descend
from solver.planners.negotiation.lowering import Lowering
from solver.planners.negotiation.scenarios import Scenarios
from solver.planners.negotiation.settling import SettledRoutes, Settlement
from solver.planners.negotiation.tuning import NegotiationTuning
from solver.planners.negotiation.ways import Atlas
from solver.problem.arrays import Floats
from solver.problem.clock import Clock
from solver.problem.equations import queue_delays
from solver.problem.graph import Graph
from solver.problem.network import Network
from solver.problem.trees import END
from solver.problem.tuning import Tuning
from solver.protection.carrying import covered, with_backups


def negotiated(
    graph: Graph,
    first: Solution,
    network: Network,
    proposal: CoverBound | None,
    tuning: Tuning,
    seed: int,
    clock: Clock,
) -> Iterator[Solution]:
    """A negotiation neither divides nor joins pieces. So it begins with whole flows, and again as they are divided."""
    pieces, work_s = first.placement.pieces, clock.limit_s
    largest = {piece.flow: piece._replace(share=1.0) for piece in sorted(pieces, key=lambda piece: piece.share)}
    for start in [sorted(largest.values()), pieces][: 1 + (len(largest) < len(pieces))]:
        if work_s < tuning.of(NegotiationTuning).second_start * clock.limit_s or clock.expired():
            return
        request, part = Request(start, first.placement.level, first.backups_by_place), clock.for_stage(work_s)
        negotiation = Negotiation(graph, request, network, tuning, seed, part)
        yield from negotiation.solutions(part, proposal)
        work_s -= negotiation.settlement.work_s


class Negotiation:
    """Looks for the cheapest solution that covers the most, whatever weight its latency has."""

    def __init__(
        self, graph: Graph, request: Request, network: Network, tuning: Tuning, seed: int, clock: Clock
    ) -> None:
        """The graph's SLAs hold while nothing fails, and those of the `network` after a failure."""
        self.network, self.tuning, self.random = network, tuning.of(NegotiationTuning), np.random.default_rng(seed)
        conditions = self.conditions = Conditions(graph, request, tuning.of(AssignmentTuning))
        if request.pieces:
            conditions.adopt(conditions.previous, conditions.previous_share)
        assert request.level is not None, "a negotiation starts from some levels"
        self.sites, self._first_level = conditions.sites, request.level[conditions.sites.nodes]
        refuges = self._refuges(self.tuning.survey_share * clock.limit_s, clock)
        atlas = Atlas(conditions, refuges, self._first_level, self.tuning)
        bundles, share = atlas.first_bundles()
        most = self.tuning.most_cells // max(len(bundles), len(network.tail))
        failures = np.append(refuges.failures, np.setdiff1d(np.arange(len(network.failures)), refuges.failures))[:most]
        self.scenarios = Scenarios(conditions, network, failures, bundles, share)
        self.settlement = Settlement(Rules(conditions), self.scenarios, atlas, refuges, self.tuning, self.random)
        self.settlement.work_s = refuges.work_s

    def solutions(self, clock: Clock, proposal: CoverBound | None = None) -> Iterator[Solution]:
        """The first that holds, and then the best. The `proposal` has other levels to start from."""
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
        """From these levels and the best bundles so far. None unless it ends at a price below `dearest`."""
        settlement = self.settlement
        settlement.begin_at(level, settlement.best, patience)
        settlement.cover(clock)
        found = settlement.settle(self.tuning.first_turns, clock, dearest=dearest)
        return found if found and (found := settlement.save(found, clock)).price < dearest else None

    def _settle_near(self, proposal: CoverBound, clock: Clock) -> SettledRoutes | None:
        """A bound that is near the best outcome has levels that may well hold, so they are raised only reluctantly."""
        if proposal.level is None:
            return None
        best, near = self.settlement.best.price if self.settlement.best else np.inf, 1 + self.tuning.promising
        patience = self.tuning.proposal_patience if best <= near * proposal.bound else 1.0
        return self._settle_at(proposal.level[self.sites.nodes], near * best, clock, patience)

    def _improve(self, proposal: CoverBound | None, clock: Clock) -> None:
        """Goes down from the start, then from the proposal, and at last from the better of the two, also uphill."""
        settlement, tuning, lowering = self.settlement, self.tuning, Lowering(self.settlement)
        if settlement.best:
            descend(lowering, settlement.best, 0.0, tuning.first_share * clock.limit_s, clock)
        if proposal and (found := self._settle_near(proposal, clock)):
            descend(lowering, found, 0.0, settlement.work_s + tuning.proposal_share * clock.limit_s, clock)
        if settlement.best:
            descend(lowering, settlement.best, tuning.uphill, clock.limit_s, clock)
            settlement.return_to(settlement.best)
            settlement.save(settlement.best, clock, tuning.last_saving_rounds)

    def _refuges(self, work_s: float, clock: Clock) -> Refuges:
        """At the loads of the start."""
        conditions, flows = self.conditions, np.flatnonzero(self.network.flow_protected)
        own = self.network.part(flows)
        time = own.flow_sla - queue_delays(own.flow_size, conditions.radio_slice[flows] - own.measured)
        load, burden = conditions.load * self.tuning.detour_load, conditions.burden[flows]
        return Refuges.of(own, self.sites, lambda kind: own.arc_latency(kind, load), time, burden, work_s, clock)

    def _solution(self, outcome: SettledRoutes, clock: Clock) -> Solution:
        """The cover checks every failure exactly, and adds the backups for those that were not among the scenarios."""
        conditions, pieces, backups = self.conditions, [], {}
        for bundle, share in zip(outcome.bundles, self.scenarios.share.tolist(), strict=True):
            flow, node = int(bundle.flow[0]), int(self.sites.nodes[bundle.site[0]])
            path, *others = (tuple(arc for arc in each if arc != END) for each in bundle.paths.tolist())
            pieces.append(PlacedPiece(flow, node, path, share))
            backups[int(self.network.flow_id[flow]), node] = others
        level = conditions.on_nodes(outcome.level)
        solution = with_radio(conditions.network, Placement.of(pieces, level), conditions.radio_slice)
        return covered(with_backups(solution.under(self.network), backups, level), clock).at_least_levels
