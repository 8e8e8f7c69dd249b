"""Finds small changes that give a snapshot a plan.

A fix starts as one generous remedy, which is joined by others if it uncovers a second cause. Places are then left out,
and each amount is bisected to within about a tenth of the raise. Each trial is planned by the construction with which
`auto` begins. So a fix is near the least that works, but is not proven the least. If time runs out, there are fewer
fixes, and the first may still be generous.
"""

import json
from collections.abc import Iterator
from dataclasses import replace
from functools import reduce
from itertools import islice
from typing import NamedTuple

import numpy as np

from solver.allocation.slices import allocation_seconds
from solver.bound.proofs import Cause, ingress_ids, prove_infeasible
from solver.diagnosis.remedies import REMEDIES, SWITCHES, Place, Remedies, Remedy, admit_less, combined
from solver.model.change import apply_change
from solver.model.errors import InputError
from solver.model.options import Options
from solver.model.plan import Fix
from solver.planners.assignment.first_fit import first_fit
from solver.planners.assignment.operating_point import AssignmentRequest, OperatingPoint
from solver.planners.assignment.planner import prefers_facility_program
from solver.planners.assignment.tuning import AssignmentTuning
from solver.planners.search.planner import Search
from solver.problem.arrays import Floats
from solver.problem.clock import Clock
from solver.problem.graph import Graph
from solver.state.incumbent import Incumbent
from solver.state.problem import Problem
from solver.state.run import Run

MOST_FIXES = 3
_GRADES_PER_DECADE = 21
"""A remedy's strength is a whole *grade*. Grade 0 doubles a quantity, and each grade lower raises it a tenth less."""
_WEAKEST, _STRONGEST, _ESCALATION = -64, 96, 32
"""The range of grades, and the step by which a remedy that does not work yet is made stronger."""
_MOST_CAUSES = 10
"""The most times that a proposal is extended for a cause that it has uncovered."""
_PRUNING_FLOWS_PER_SECOND = 200
"""Sizes the number of trials that leave out places, so that a large network has time left for strengths."""
_ONLY_ALONE: tuple[Remedy, ...] = "size", "cap"
"""Remedies that are never combined with others. They ease nearly any trouble a little, without being its cause."""
_OUTAGES: tuple[Remedy, ...] = "restore", "duplex"
"""Remedies that undo an outage. They may lead a fix, but are never added to another."""
_DEEPER_CUTS = 0.0, 0.03, 0.1, 0.3, 1.0
"""The shares by which a fix that admits less traffic may cut deeper than the partial plan, tried in turn."""


class _Extent(NamedTuple):
    """Where a remedy is applied, and how strongly."""

    places: list[Place]
    grade: int = 0


_Proposal = dict[Remedy, _Extent]
"""The remedies that make up one fix."""


def find_fixes(original: Run, cause: Cause, served: Floats | None, clock: Clock) -> tuple[list[Fix], set[Remedy]]:
    """Finds up to three fixes for a run that has no full plan. Also returns the remedies that work by themselves.

    `served` has the rates of a partial plan, if there is one. They show where the trouble is, and how much to admit.
    """
    clock = clock.saving(allocation_seconds(original.network))  # A trial cannot stop while it reads its snapshot.
    is_partial = served is not None
    most_remedies = MOST_FIXES - 1 if is_partial else MOST_FIXES  # The last fix is then to admit less.
    trials = _FixTrials(original, served, clock.saving(0.15 * clock.limit_s if is_partial else 0.0))
    fixes: dict[Remedy, Fix] = {}
    sufficient: set[Remedy] = set()
    for remedy in REMEDIES[cause.reason]:
        proposal = trials.propose([remedy], cause) if len(fixes) < most_remedies else None
        if proposal and remedy in _ONLY_ALONE and len(proposal) > 1:
            continue
        # A generous fix is better than none, but not worth showing beside a small one.
        if proposal and (trials.shrink(proposal) or not fixes):
            fixes.setdefault(next(iter(proposal)), trials.fix(proposal))
            sufficient.update(proposal if len(proposal) == 1 else ())
    if not fixes and (proposal := trials.propose(REMEDIES["not_found"], cause)):
        trials.shrink(proposal)
        fixes[next(iter(proposal))] = trials.fix(proposal)
    found = list(fixes.values())
    if served is not None:
        found.append(_FixTrials(original, served, clock).admission(served))
    return found, sufficient


class _FixTrials:
    """Tries proposals on copies of the snapshot, and remembers which gave a plan."""

    def __init__(self, original: Run, served: Floats | None, clock: Clock) -> None:
        self.original, self.clock = original, clock
        self.remedies = Remedies(original.incumbent.problem.snapshot, original.graph)
        cut = np.flatnonzero(served < original.network.rate) if served is not None else np.empty(0, np.int64)
        self.short_of_room = set(ingress_ids(original.network, cut))
        self._worked: dict[str, bool] = {}
        self._pruning_trials = int(
            np.clip(_PRUNING_FLOWS_PER_SECOND * clock.limit_s / original.network.flow_count, 1, 60)
        )
        self._trial_s = max(0.1 * clock.limit_s, 8 * allocation_seconds(original.network))
        """The time for one trial. Failing takes far longer than succeeding, so a trial is cut short."""

    def fix(self, proposal: _Proposal) -> Fix:
        strengths = (10 ** (extent.grade / _GRADES_PER_DECADE) for extent in proposal.values())
        return reduce(
            combined, map(self.remedies.fix, proposal, (extent.places for extent in proposal.values()), strengths)
        )

    def propose(self, leads: list[Remedy], cause: Cause) -> _Proposal | None:
        """These remedies, made stronger until they work, and joined by others for any cause that they uncover."""
        proposal: _Proposal = {}
        for remedy in leads:
            self._strengthen(proposal, remedy, self.original.graph, cause)
        for _ in range(_MOST_CAUSES if proposal else 0):
            fix = self.fix(proposal)
            if not (run := self._run(fix)):
                return None
            still = prove_infeasible(run.graph)
            if not still and self._plans(fix, run):
                return proposal
            if still:
                same = still.reason == cause.reason and not set(still.where).isdisjoint(cause.where)
                apt = [remedy for remedy in REMEDIES[still.reason] if remedy not in _OUTAGES]
                choices = [remedy for remedy in leads if remedy in apt] + ([] if same else apt)
                choices = [remedy for remedy in choices if remedy in leads or remedy not in _ONLY_ALONE]
                if not any(self._strengthen(proposal, remedy, run.graph, still) for remedy in choices):
                    return None
            elif weak := [
                name for name, extent in proposal.items() if name not in SWITCHES and extent.grade < _ESCALATION
            ]:
                proposal |= {name: proposal[name]._replace(grade=_ESCALATION) for name in weak}
            else:
                return None
        return None

    def shrink(self, proposal: _Proposal) -> bool:
        """Takes away places and strength for as long as the proposal works. False if time ran out first."""
        for remedy in list(proposal):
            for places in islice(_prunings(proposal, remedy), self._pruning_trials):
                if self.clock.expired():
                    return False
                self._adopt(proposal, remedy, proposal[remedy]._replace(places=places))
            low = _WEAKEST - 1
            while remedy in proposal and remedy not in SWITCHES and (high := proposal[remedy].grade) - low > 1:
                if self.clock.expired():
                    return False
                middle = (low + high + 1) // 2
                if not self._adopt(proposal, remedy, proposal[remedy]._replace(grade=middle)):
                    low = middle
        return True

    def admission(self, served: Floats) -> Fix:
        """The fix that admits less traffic: the smallest cut for which a fresh solve finds a plan too.

        The partial plan proves every such cut, so there is a fix even if no fresh solve succeeds.
        """
        fixes = [admit_less(self.original.network, served, strength) for strength in _DEEPER_CUTS]
        return next(filter(self._works, fixes), fixes[2])

    def _strengthen(self, proposal: _Proposal, remedy: Remedy, graph: Graph, cause: Cause) -> bool:
        """Adds the remedy, or else more places and strength for it. False if there is no more to add."""
        if self.clock.expired():
            return False
        had = proposal.get(remedy)
        found = self.remedies.places(remedy, graph, self._widened(graph, cause))
        if had:
            grade = had.grade if remedy in SWITCHES else min(had.grade + _ESCALATION, _STRONGEST)
            proposal[remedy] = _Extent(list(dict.fromkeys(had.places + found)), grade)
        elif found:
            proposal[remedy] = _Extent(found)
            # A higher level may not fit the budget, which no quick proof would show.
            if remedy == "compute" and graph.network.budget < np.inf:
                proposal.setdefault("budget", _Extent([()]))
        return proposal.get(remedy) != had

    def _widened(self, graph: Graph, cause: Cause) -> Cause:
        """Adds to a cause the flows at each ingress where the partial plan sheds.

        A proof may name only the worst place. A cause that names all flows is narrowed to those at such ingresses.
        """
        if not self.short_of_room or cause.reason not in ("link_capacity", "latency", "not_found"):
            return cause
        flows = np.flatnonzero([ingress in self.short_of_room for ingress, _ in graph.network.flow_keys])
        vague = len(cause.flows) == graph.network.flow_count
        return replace(cause, flows=flows if vague else np.union1d(flows, cause.flows))

    def _adopt(self, proposal: _Proposal, remedy: Remedy, extent: _Extent) -> bool:
        """Changes one extent of the proposal, if it then still works."""
        changed = {name: each for name, each in (proposal | {remedy: extent}).items() if each.places}
        if not self._works(self.fix(changed)):
            return False
        proposal.clear()
        proposal.update(changed)
        return True

    def _works(self, fix: Fix) -> bool:
        if (known := self._worked.get(_key(fix))) is not None:
            return known
        run = self._run(fix)
        return bool(run and not prove_infeasible(run.graph) and self._plans(fix, run))

    def _plans(self, fix: Fix, run: Run) -> bool:
        """True if the quickest steps of a cold solve find a plan with this fix, so that the user's solve will too."""
        clock, network = self.clock.lasting(self._trial_s), run.network
        if prefers_facility_program(network):
            run.offer(first_fit(OperatingPoint(run.graph, AssignmentRequest(), AssignmentTuning()), clock))
        if run.network.flow_count and not run.best:
            Search(run).construct(clock)
        worked = self._worked[_key(fix)] = bool(run.best or not run.network.flow_count)
        return worked

    def _run(self, fix: Fix) -> Run | None:
        """A run for the snapshot with this fix applied. None if that is no valid snapshot, or if time is up."""
        if self.clock.expired():
            return None
        try:
            snapshot = apply_change(self.original.incumbent.problem.snapshot, fix.change)
        except InputError:  # A remedy at great strength can pass a limit of the format.
            return None
        problem = Problem(snapshot, Options(seed=self.original.options.seed))
        return Run(problem.measured, Incumbent(problem, self.clock), self.clock)


def _prunings(proposal: _Proposal, remedy: Remedy) -> Iterator[list[Place]]:
    """Yields a remedy's places without all of them, then without each half, each quarter and so on.

    It reads the proposal anew each time, because the caller adopts the prunings that work.
    """
    size = len(proposal[remedy].places)
    while size and remedy in proposal:
        for start in reversed(range(0, len(proposal[remedy].places), size)):
            rest = proposal[remedy].places[:start] + proposal[remedy].places[start + size :]
            if rest or len(proposal) > 1:
                yield rest
        size = (size + 1) // 2 if size > 1 else 0


def _key(fix: Fix) -> str:
    return json.dumps(fix.change)
