"""Ranks all failures, then replans for each, worst first, while time lasts."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from solver.failover.inheriting import inherit
from solver.model.errors import InputError
from solver.model.outages import link_between
from solver.model.plan import Plan
from solver.model.progress import SurveyProgress
from solver.model.snapshot import Snapshot
from solver.model.survey import Impact, PriorityImpact, Replanned, Survey
from solver.problem.arrays import Floats, total_by
from solver.problem.clock import Clock
from solver.problem.graph import Graph
from solver.problem.reading import read_network
from solver.survey.blows import Blow, blows, by_tier
from solver.survey.replanning import Aftermath, after_rescue, after_solve, without_backups
from solver.verifier import verify


@dataclass(frozen=True)
class SurveyTuning:
    solve_s: float = 0.3
    solve_s_a_flow: float = 0.002
    """A solve is begun only with so much time left, and gets at least that."""
    report_s_a_failure: float = 2e-5
    """What is kept back for writing the survey."""


TUNING = SurveyTuning()


Listener = Callable[[SurveyProgress], None]


def make_survey(snapshot: Snapshot, plan: Plan, clock: Clock, on_progress: Listener | None) -> Survey:
    if not (verdict := verify(snapshot, plan)):
        raise InputError(f"the plan is not valid for this snapshot: {verdict.faults[0]}. Plan the snapshot again.")
    if not any(flow.rate_gbps for flow in plan.flows):
        return Survey(traffic_gbps=0, failures=[], harmless=_count_up(snapshot), not_replanned=0, seconds=0)
    return _Surveyor(snapshot, plan, clock, on_progress).run()


def _count_up(snapshot: Snapshot) -> int:
    nodes = snapshot.node_ids() - {node.id for node in snapshot.nodes if not node.up}
    working = (link for link in snapshot.links if link.up and {link.source, link.target} <= nodes)
    return len(nodes) + len({link_between(link.source, link.target) for link in working})


class _Surveyor:
    def __init__(self, snapshot: Snapshot, plan: Plan, clock: Clock, on_progress: Listener | None) -> None:
        self.snapshot, self.plan, self.on_progress = snapshot, plan, on_progress
        self.network = network = read_network(snapshot)
        self.seating, _ = inherit(network, plan)
        self.blows = blows(self.seating)
        self.clock = clock.saving(TUNING.report_s_a_failure * len(self.blows))
        self.priorities = [0] if network.priority is None else np.unique(network.priority)[::-1].tolist()
        self.impacts = {
            blow.failure: self._impact(blow, "no_time" if blow.cut else "not_needed", None) for blow in self.blows
        }
        self.cutting = [blow for blow in self.blows if blow.cut]
        self.graph, self.done = Graph(network, clock), 0

    def run(self) -> Survey:
        self._tell(0)
        self._solve(self._rescue())
        return self._survey()

    def _survey(self) -> Survey:
        return Survey(
            traffic_gbps=sum(flow.rate_gbps for flow in self.plan.flows),
            failures=list(self.impacts.values()),
            harmless=_count_up(self.snapshot) - len(self.impacts),
            not_replanned=sum(impact.replanned == "no_time" for impact in self.impacts.values()),
            seconds=self.clock.elapsed_s,
            stopped_by=self.clock.interruption,
        )

    def _tell(self, more_done: int) -> None:
        self.done += more_done
        if self.on_progress:
            self.on_progress(SurveyProgress(self.done, len(self.cutting), self._survey))

    def _rescue(self) -> list[Blow]:
        """Returns the failures for which a solve may do better."""
        doubtful = []
        for blow in self.cutting:
            if self.clock.expired() or not (quick := after_rescue(self.graph, self.seating, blow, self.clock)):
                break
            self.impacts[blow.failure] = self._impact(blow, "quick", quick)
            if not quick.is_settled:
                doubtful.append(blow)
            self._tell(int(quick.is_settled))
        return doubtful

    def _solve(self, doubtful: list[Blow]) -> None:
        least_s = TUNING.solve_s + TUNING.solve_s_a_flow * self.network.flow_count
        plan = without_backups(self.plan) if doubtful else self.plan
        for position, blow in enumerate(doubtful):
            if self.clock.expired() or self.clock.remaining_s < least_s:
                self.clock.cut_short()
                return
            seconds = max(self.clock.remaining_s / (len(doubtful) - position), least_s)
            clock = self.clock.part(seconds / self.clock.limit_s)
            # Made again, since keeping it for every failure would take memory in the square of the network's size.
            quick = after_rescue(self.graph, self.seating, blow, clock)
            if quick and (
                full := after_solve(
                    self.snapshot, plan, self.seating, self.network.failures.name(blow.failure), quick, clock
                )
            ):
                better = min(quick, full, key=lambda after: self._by_tier(after.unserved).tolist())
                self.impacts[blow.failure] = self._impact(blow, "full", better)
            self._tell(1)

    def _by_tier(self, per_flow: Floats) -> Floats:
        return total_by(self.network.flow_tier, per_flow, len(self.priorities))

    def _impact(self, blow: Blow, replanned: Replanned, after: Aftermath | None) -> Impact:
        seating, unit = self.seating, self.network.rate_unit
        cut = by_tier(seating, blow.cut) * unit
        won, beyond = cut.copy(), 0.0
        if after:
            won -= self._by_tier(after.unserved) * unit
            won[np.abs(won) < 1e-9 * cut] = 0.0
            beyond = float(after.unserved[after.out_of_reach].sum()) * unit
        known = replanned != "no_time"
        return Impact(
            **dict(self.network.failures.name(blow.failure)),
            cut_gbps=float(cut.sum()),
            flows_cut=len({seating.seats[index].flow for index in blow.cut}),
            covered_gbps=float(seating.rate[list(blow.covered)].sum()) * unit,
            lost_gbps=float(seating.rate[blow.lost].sum()) * unit,
            replanned=replanned,
            won_back_gbps=float(won.sum()) if known else None,
            out_of_reach_gbps=beyond if known else None,
            by_priority=[
                PriorityImpact(priority=priority, cut_gbps=rate, won_back_gbps=back if known else None)
                for priority, rate, back in zip(self.priorities, cut.tolist(), won.tolist(), strict=True)
                if rate or back
            ],
        )
