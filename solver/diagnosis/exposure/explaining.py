"""Sorts the failures that each flow is exposed to by their cause, and gives each group its cures."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from solver.allocation.solution import Solution
from solver.diagnosis.exposure.cures import Cures
from solver.diagnosis.exposure.detours import Finding, PossibleDetour, over_new_link, to_new_site
from solver.diagnosis.exposure.proofs import Alone
from solver.diagnosis.exposure.room import Cut, RoomForBackups
from solver.diagnosis.exposure.sizing import CureSizing
from solver.diagnosis.exposure.ways import BackupSearch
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
_MET: dict[ExposureReason, str] = {
    "latency": "In this plan, its radio slice leaves too little of the SLA for a detour.",
    "link_capacity": "In this plan, other traffic fills the links of its detour.",
    "compute_capacity": "In this plan, the nearby hosts have no room for it at their top levels.",
    "compute_budget": "In this plan, too little of the compute budget is left for its standby.",
    "time_limit": "Time ran out before a backup, or the obstacle to one, was found.",
    "not_found": "A detour has room after this failure, but no backups were found that hold for every failure.",
}
_SOLVE_AGAIN = 'Plan again without the previous plan, with the algorithm "auto" and a longer time limit'


def explain_exposure(snapshot: Snapshot, solution: Solution, clock: Clock) -> dict[int, list[Exposure]]:
    """For each exposed flow. Once the clock has expired, the rest is put down to time."""
    cuts = _cuts(solution)
    return _ExposureExplainer(snapshot, solution, clock).explain(cuts) if cuts else {}


def _cuts(solution: Solution) -> dict[int, list[Cut]]:
    """By flow: nodes and links from the host back to the ingress, and then risks.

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
        flow: [Cut(flow, failure, own[failure]) for failure in sorted(own, key=risks.__contains__)]
        for flow, own in pieces.items()
    }


class _ExposureExplainer:
    def __init__(self, snapshot: Snapshot, solution: Solution, clock: Clock) -> None:
        self.solution, self.clock, self.network = solution, clock, solution.network.unreserved
        self.ways, self.cures = BackupSearch(self.network), Cures(snapshot, self.network)
        number = self.network.node_number
        self.waypoints = {number[name] for name in snapshot.waypoints() if name in number}
        self.unexplained: ExposureReason = "time_limit" if clock.interruption else "not_found"

    def explain(self, cuts: dict[int, list[Cut]]) -> dict[int, list[Exposure]]:
        """All proofs come first, as they matter most if time is short."""
        proofs = {flow: self._proofs(flow, own) for flow, own in cuts.items()}
        failures = sorted({cut.failure for own in cuts.values() for cut in own})
        room = None if self.clock.expired() else RoomForBackups(self.solution, self.ways, failures)
        findings = {flow: self._findings(own, proofs[flow], room) for flow, own in cuts.items()}
        every = [finding for own in findings.values() for finding in own]
        sizing = CureSizing(room, every, usual_level=float(self.solution.placement.level.max())) if room else None
        return {flow: [self._written(finding, sizing) for finding in own] for flow, own in findings.items()}

    def _proofs(self, flow: int, cuts: list[Cut]) -> list[ExposureReason | None]:
        alone, hosts = Alone(self.ways, flow), self.solution.placement.node

        def proof(cut: Cut) -> ExposureReason | None:
            if self.clock.expired():
                return None
            is_host = any(hosts[piece] == cut.failure for piece in cut.pieces)
            return alone.proof(cut.failure) or ("compute_budget" if is_host and alone.is_beyond_budget() else None)

        return list(map(proof, cuts))

    def _findings(
        self, cuts: list[Cut], proofs: list[ExposureReason | None], room: RoomForBackups | None
    ) -> list[Finding]:
        found: list[tuple[Finding, set[int]]] = []

        def like(reason: ExposureReason | None, is_proven: bool, failure: int) -> Finding | None:
            same = (each for each in found if (each[0].reason, each[0].is_proven) == (reason, is_proven))
            return next((finding for finding, cut_by in same if failure not in cut_by), None)

        for cut, proof in zip(cuts, proofs, strict=True):
            if not (finding := like(proof, True, cut.failure)):
                is_late = room is None or self.clock.expired()
                new = self._finding(cut, proof, room) if room and not is_late else None
                new = new or Finding(proof or "time_limit", bool(proof))
                if not (finding := None if proof else like(new.reason, False, cut.failure)):
                    found.append((finding := new, new.detour.cut_by(self.ways) if new.detour else set()))
            finding.cuts.append(cut)
        return [finding for finding, _ in found]

    def _finding(self, cut: Cut, proof: ExposureReason | None, room: RoomForBackups) -> Finding:
        own = self.solution.placement.paths[cut.pieces[0]]
        if proof == "single_host":
            return Finding(proof, True, to_new_site(self.ways, cut, own, self.waypoints))
        if proof == "unreachable":
            linked = self.cures.linked_to(int(self.network.flow_node[cut.flow]))
            detour = over_new_link(self.ways, cut, own, linked, self.waypoints)
            is_risk = cut.failure in self.network.failures.risks
            return Finding(proof, True, None if is_risk else detour or to_new_site(self.ways, cut, own, self.waypoints))
        way, obstacle = room.best_way(cut, any_host=proof == "pins")
        if reason := proof or obstacle:
            return Finding(reason, bool(proof), PossibleDetour(way.host, way.path))
        return Finding(self.unexplained, False)

    def _written(self, finding: Finding, sizing: CureSizing | None) -> Exposure:
        name = self.network.failures.name
        cures = [cure for cure in self._cures(finding, sizing) if cure]
        return Exposure(
            failures=[name(failure) for failure in sorted(cut.failure for cut in finding.cuts)],
            unavoidable=finding.is_proven,
            reason=finding.reason,
            message=(_PROVEN if finding.is_proven else _MET)[finding.reason],
            cures=cures or ([] if finding.is_proven else [Cure(description=_SOLVE_AGAIN)]),
        )

    def _cures(self, finding: Finding, sizing: CureSizing | None) -> Iterator[Cure | None]:
        """The least work first."""
        flow, failures = finding.cuts[0].flow, [self.network.failures.name(cut.failure) for cut in finding.cuts]
        pieces = sorted({piece for cut in finding.cuts for piece in cut.pieces})
        paths = [self.solution.placement.paths[piece] for piece in pieces]
        if finding.is_proven and finding.reason != "compute_budget" and not self.clock.expired():
            yield self.cures.repair(flow, paths, failures)
        if finding.detour and sizing:
            yield self.cures.opening(flow, finding.detour, sizing.needs(finding))
        if finding.is_proven and all(failure.risk for failure in failures):
            yield self.cures.outside_risks(flow, paths, [failure.risk or "" for failure in failures])
