"""Runs a failure study: it ranks all failures, and then replans for each, worst first, while time lasts."""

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
from solver.problem.clock import Clock
from solver.problem.graph import Graph
from solver.problem.reading import read_network
from solver.survey.effects import FailureEffect, by_tier, failure_effects
from solver.survey.replanning import FlowShortfalls, after_restoration, after_solve, without_backups
from solver.verifier import verify


@dataclass(frozen=True)
class SurveyTuning:
    """Estimates of how long the parts of a failure study take, in seconds."""

    solve_s: float = 0.3
    solve_s_per_flow: float = 0.002
    """A solve is begun only if `solve_s`, plus this for each flow, is left. It gets at least that long."""
    report_s_per_failure: float = 2e-5
    """The time for each failure that is kept back for writing the result."""


TUNING = SurveyTuning()


Listener = Callable[[SurveyProgress], None]


def make_survey(snapshot: Snapshot, plan: Plan, clock: Clock, on_progress: Listener | None) -> Survey:
    """Runs the failure study of a plan. Raises `InputError` if the plan is not valid for the snapshot."""
    if not (verdict := verify(snapshot, plan)):
        raise InputError(f"the plan is not valid for this snapshot: {verdict.faults[0]}. Plan the snapshot again.")
    if not any(flow.rate_gbps for flow in plan.flows):
        return Survey(traffic_gbps=0, failures=[], harmless=_count_up(snapshot), not_replanned=0, seconds=0)
    return _Surveyor(snapshot, plan, clock, on_progress).run()


def _count_up(snapshot: Snapshot) -> int:
    """How many failures could still strike: the nodes and links that are up, and the risks that those name."""
    nodes = snapshot.node_ids() - {node.id for node in snapshot.nodes if not node.up}
    working = [link for link in snapshot.links if link.up and {link.source, link.target} <= nodes]
    risks = {risk for node in snapshot.nodes if node.up for risk in node.risks or ()}
    risks.update(risk for link in working for risk in link.risks or ())
    return len(nodes) + len({link_between(link.source, link.target) for link in working}) + len(risks)


class _Surveyor:
    """One failure study in progress. `impacts` has the best answer so far for each failure, worst first."""

    def __init__(self, snapshot: Snapshot, plan: Plan, clock: Clock, on_progress: Listener | None) -> None:
        self.snapshot, self.plan, self.on_progress = snapshot, plan, on_progress
        self.network = network = read_network(snapshot)
        self.partial, _ = inherit(network, plan)
        self.effects = failure_effects(self.partial)
        self.clock = clock.saving(TUNING.report_s_per_failure * len(self.effects))
        self.priorities = [0] if network.priority is None else np.unique(network.priority)[::-1].tolist()
        self.impacts = {
            effect.failure: self._impact(effect, "no_time" if effect.cut else "not_needed", None)
            for effect in self.effects
        }
        self.cutting = [effect for effect in self.effects if effect.cut]
        self.graph, self.done = Graph(network, clock), 0

    def run(self) -> Survey:
        self._report_progress(0)
        self._solve(self._restore())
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

    def _report_progress(self, more_done: int) -> None:
        self.done += more_done
        if self.on_progress:
            self.on_progress(SurveyProgress(self.done, len(self.cutting), self._survey))

    def _restore(self) -> list[FailureEffect]:
        """Tries a quick restoration after each failure, and returns those for which a whole solve may do better."""
        unsettled = []
        for effect in self.cutting:
            if self.clock.expired() or not (quick := after_restoration(self.graph, self.partial, effect, self.clock)):
                break
            self.impacts[effect.failure] = self._impact(effect, "quick", quick)
            if not quick.is_settled:
                unsettled.append(effect)
            self._report_progress(1 if quick.is_settled else 0)
        return unsettled

    def _solve(self, unsettled: list[FailureEffect]) -> None:
        """Gives each of these failures a whole solve, with an equal share of the time that is left."""
        least_s = TUNING.solve_s + TUNING.solve_s_per_flow * self.network.flow_count
        plan = without_backups(self.plan) if unsettled else self.plan
        for position, effect in enumerate(unsettled):
            if self.clock.expired() or self.clock.remaining_s < least_s:
                self.clock.cut_short()
                return
            seconds = max(self.clock.remaining_s / (len(unsettled) - position), least_s)
            clock = self.clock.lasting(seconds)
            # Made again, since keeping it for every failure would take memory in the square of the network's size.
            quick = after_restoration(self.graph, self.partial, effect, clock)
            if quick and (full := after_solve(self.snapshot, plan, self.network, effect.failure, quick, clock)):
                better = min(quick, full, key=lambda after: self.network.by_tier(after.unserved).tolist())
                self.impacts[effect.failure] = self._impact(effect, "full", better)
            self._report_progress(1)

    def _impact(self, effect: FailureEffect, replanned: Replanned, after: FlowShortfalls | None) -> Impact:
        partial, unit = self.partial, self.network.rate_unit
        cut = by_tier(partial, effect.cut) * unit
        won, beyond = cut.copy(), 0.0
        if after:
            won -= self.network.by_tier(after.unserved) * unit
            won[np.abs(won) < 1e-9 * cut] = 0.0
            beyond = float(after.unserved[after.out_of_reach].sum()) * unit
        known = replanned != "no_time"
        return Impact(
            **dict(self.network.failures.name(effect.failure)),
            cut_gbps=float(cut.sum()),
            flows_cut=len({partial.pieces[index].flow for index in effect.cut}),
            covered_gbps=float(partial.evaluation.rate[list(effect.covered)].sum()) * unit,
            lost_gbps=float(partial.evaluation.rate[effect.lost].sum()) * unit,
            replanned=replanned,
            won_back_gbps=float(won.sum()) if known else None,
            out_of_reach_gbps=beyond if known else None,
            by_priority=[
                PriorityImpact(priority=priority, cut_gbps=rate, won_back_gbps=back if known else None)
                for priority, rate, back in zip(self.priorities, cut.tolist(), won.tolist(), strict=True)
                if rate or back
            ],
        )
