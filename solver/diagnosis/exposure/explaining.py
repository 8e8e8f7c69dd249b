"""Sorts the failures that each flow is exposed to by their cause, and gives each group its cures."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from solver.allocation.solution import Solution
from solver.diagnosis.exposure.cures import CureWriter
from solver.diagnosis.exposure.detours import ExposureGroup, PossibleDetour, over_new_link, to_new_site
from solver.diagnosis.exposure.proofs import ExposureProver
from solver.diagnosis.exposure.room import FlowCut, RoomForBackups
from solver.diagnosis.exposure.search import BackupSearch
from solver.diagnosis.exposure.sizing import CureSizing
from solver.model.plan import Cure, Exposure, ExposureReason
from solver.model.snapshot import Snapshot
from solver.problem.clock import Clock

_PROVEN: dict[ExposureReason, str] = {
    "unreachable": "The failure cuts it off from every host.",
    "single_host": "The failure takes every node that may host it.",
    "pins": "A pin, or its type's list of hosts, rules out the nodes that could take over.",
    "latency": "No host that is left is within its SLA, even over idle links.",
    "link_capacity": "The links that are left cannot carry it to enough compute, even with no other traffic.",
    "compute_capacity": "The hosts that are left within its SLA are too small for it, even with no other traffic.",
    "compute_budget": "The compute budget is too small for both a host and a standby, whichever nodes they are.",
}
"""The message for each reason, where it is proven that no plan covers the flow."""
_UNPROVEN: dict[ExposureReason, str] = {
    "latency": "In this plan, its radio slice leaves too little of the SLA for a detour.",
    "link_capacity": "In this plan, other traffic fills the links of its detour.",
    "compute_capacity": "In this plan, the nearby hosts have no room for it at their top levels.",
    "compute_budget": "In this plan, too little of the compute budget is left for its standby.",
    "time_limit": "Time ran out before a backup, or the obstacle to one, was found.",
    "not_found": "A detour has room after this failure, but no backups were found that hold for every failure.",
}
"""The message for each reason, where it is only the obstacle that this plan met."""
_SOLVE_AGAIN = 'Plan again without the previous plan, with the algorithm "auto" and a longer time limit'


def explain_exposure(snapshot: Snapshot, solution: Solution, clock: Clock) -> dict[int, list[Exposure]]:
    """Explains each exposed flow of a solution, by its number: its failures grouped by cause, with cures.

    Once the clock has expired, what is still unexplained gets the reason `time_limit`.
    """
    cuts = _cuts(solution)
    return _ExposureExplainer(snapshot, solution, clock).explain(cuts) if cuts else {}


def _cuts(solution: Solution) -> dict[int, list[FlowCut]]:
    """The failures that each flow is exposed to: nodes and links from its host back to its ingress, then shared risks.

    In that order, the detour round one failure most often avoids those that follow.
    """
    network, placement = solution.network, solution.placement
    pieces: dict[int, dict[int, list[int]]] = defaultdict(lambda: defaultdict(list))
    for piece in np.flatnonzero(solution.exposed_to[placement.flow]).tolist():
        flow, exposure = int(placement.flow[piece]), solution.exposure(piece)
        for failure in reversed(network.failures.cutting(int(network.flow_node[flow]), placement.paths[piece])):
            if failure in exposure:
                pieces[flow][failure].append(piece)
    risks = network.failures.risks
    return {
        flow: [FlowCut(flow, failure, own[failure]) for failure in sorted(own, key=risks.__contains__)]
        for flow, own in pieces.items()
    }


class _ExposureExplainer:
    """Explains the exposed flows of one solution: it seeks proofs, groups the failures, and then writes cures."""

    def __init__(self, snapshot: Snapshot, solution: Solution, clock: Clock) -> None:
        self.solution, self.clock, self.network = solution, clock, solution.network.unreserved
        self.search, self.cures = BackupSearch(self.network), CureWriter(snapshot, self.network)
        number = self.network.node_number
        self.waypoints = {number[name] for name in snapshot.waypoints() if name in number}
        self.unexplained: ExposureReason = "time_limit" if clock.interruption else "not_found"

    def explain(self, cuts: dict[int, list[FlowCut]]) -> dict[int, list[Exposure]]:
        """Explains these flows. All proofs are sought before any cure, as they matter most if time is short."""
        proofs = {flow: self._proofs(flow, own) for flow, own in cuts.items()}
        failures = sorted({cut.failure for own in cuts.values() for cut in own})
        room = None if self.clock.expired() else RoomForBackups(self.solution, self.search, failures)
        groups = {flow: self._groups(own, proofs[flow], room) for flow, own in cuts.items()}
        every = [group for own in groups.values() for group in own]
        sizing = CureSizing(room, every, usual_level=float(self.solution.placement.level.max())) if room else None
        return {flow: [self._written(group, sizing) for group in own] for flow, own in groups.items()}

    def _proofs(self, flow: int, cuts: list[FlowCut]) -> list[ExposureReason | None]:
        prover, hosts = ExposureProver(self.search, flow), self.solution.placement.node

        def proof(cut: FlowCut) -> ExposureReason | None:
            if self.clock.expired():
                return None
            is_host = any(hosts[piece] == cut.failure for piece in cut.pieces)
            return prover.proof(cut.failure) or ("compute_budget" if is_host and prover.is_beyond_budget() else None)

        return list(map(proof, cuts))

    def _groups(
        self, cuts: list[FlowCut], proofs: list[ExposureReason | None], room: RoomForBackups | None
    ) -> list[ExposureGroup]:
        """Groups one flow's failures. A failure joins a group that has the same reason, and whose detour avoids it."""
        found: list[tuple[ExposureGroup, set[int]]] = []

        def matching(reason: ExposureReason | None, is_proven: bool, failure: int) -> ExposureGroup | None:
            same = (each for each in found if (each[0].reason, each[0].is_proven) == (reason, is_proven))
            return next((group for group, cut_by in same if failure not in cut_by), None)

        for cut, proof in zip(cuts, proofs, strict=True):
            group = matching(proof, True, cut.failure)
            if not group:
                is_late = room is None or self.clock.expired()
                new = self._group(cut, proof, room) if room and not is_late else None
                new = new or ExposureGroup(proof or "time_limit", bool(proof))
                group = None if proof else matching(new.reason, False, cut.failure)
                if not group:
                    group = new
                    found.append((new, new.detour.cut_by(self.search) if new.detour else set()))
            group.cuts.append(cut)
        return [group for group, _ in found]

    def _group(self, cut: FlowCut, proof: ExposureReason | None, room: RoomForBackups) -> ExposureGroup:
        own = self.solution.placement.paths[cut.pieces[0]]
        if proof == "single_host":
            return ExposureGroup(proof, True, to_new_site(self.search, cut, own, self.waypoints))
        if proof == "unreachable":
            linked = self.cures.linked_to(int(self.network.flow_node[cut.flow]))
            detour = over_new_link(self.search, cut, own, linked, self.waypoints)
            is_risk = cut.failure in self.network.failures.risks
            return ExposureGroup(
                proof, True, None if is_risk else detour or to_new_site(self.search, cut, own, self.waypoints)
            )
        route, obstacle = room.best_route(cut, any_host=proof == "pins")
        if reason := proof or obstacle:
            return ExposureGroup(reason, bool(proof), PossibleDetour(route.host, route.path))
        return ExposureGroup(self.unexplained, False)

    def _written(self, group: ExposureGroup, sizing: CureSizing | None) -> Exposure:
        name = self.network.failures.name
        cures = [cure for cure in self._cures(group, sizing) if cure]
        return Exposure(
            failures=[name(failure) for failure in sorted(cut.failure for cut in group.cuts)],
            unavoidable=group.is_proven,
            reason=group.reason,
            message=(_PROVEN if group.is_proven else _UNPROVEN)[group.reason],
            cures=cures or ([] if group.is_proven else [Cure(description=_SOLVE_AGAIN)]),
        )

    def _cures(self, group: ExposureGroup, sizing: CureSizing | None) -> Iterator[Cure | None]:
        """Yields the cures for one group of failures, the one that takes the least work first."""
        flow, failures = group.cuts[0].flow, [self.network.failures.name(cut.failure) for cut in group.cuts]
        pieces = sorted({piece for cut in group.cuts for piece in cut.pieces})
        paths = [self.solution.placement.paths[piece] for piece in pieces]
        if group.is_proven and group.reason != "compute_budget" and not self.clock.expired():
            yield self.cures.by_restoring(flow, paths, failures)
        if group.detour and sizing:
            yield self.cures.for_detour(flow, group.detour, sizing.needs(group))
        if group.is_proven and all(failure.risk for failure in failures):
            yield self.cures.outside_risks(flow, paths, [failure.risk or "" for failure in failures])
