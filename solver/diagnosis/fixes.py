"""Finds small changes that give a snapshot a plan. Each is checked by planning it."""

import json
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from solver.clock import Clock
from solver.diagnosis.proofs import Cause, listing, prove_infeasible
from solver.diagnosis.remedies import Remedies, Remedy, admit_less, link_ends, link_names
from solver.model.change import apply_change
from solver.model.errors import InputError
from solver.model.options import Options
from solver.model.plan import Fix, Plan
from solver.model.snapshot import Link, Node
from solver.publisher import Publisher
from solver.run import Run
from solver.search.planner import Search

Graded = Callable[[int], Fix]
"""A fix for each index into the strengths."""
MOST_FIXES = 3
_STRENGTHS: list[float] = np.geomspace(1e-3, 1e4, 170).tolist()
_STRIDES = 0, 2, 6, 14, 28, 50
"""How far past the first strength that no proof rules out to look for a plan."""
_MOST_CAUSES = 3


def find_fixes(own: Run, cause: Cause, served: Plan | None, clock: Clock) -> list[Fix]:
    """Up to three. `served` is a partial plan, from which comes the last resort of admitting less."""
    trials = _Trials(own, clock)
    admitting = (admit_less(served, strength) for strength in (0.0, 0.03, 0.1, 0.3, 1.0)) if served else ()
    last_resort = list(filter(None, [next(filter(trials.works, admitting), None)]))
    fixes: list[Fix] = []
    for fix in trials.cures(own, cause, None, _MOST_CAUSES):
        if fix not in fixes:
            fixes.append(fix)
        if len(fixes) + len(last_resort) == MOST_FIXES:
            break
    return fixes + last_resort


class _Trials:
    def __init__(self, own: Run, clock: Clock) -> None:
        self.snapshot, self.clock = own.publisher.snapshot, clock
        self.options = Options(seed=own.options.seed)
        self._worked: dict[str, bool] = {}

    def cures(self, run: Run, cause: Cause, base: Fix | None, causes_left: int) -> Iterator[Fix]:
        """Fixes on top of `base`, after which `run` still has this cause. A cause they uncover is cured too."""
        restoring = self._restoration(run, cause, base)
        remedies: list[Remedy] = [lambda _: restoring] if restoring else []
        for remedy in [*remedies, *Remedies(run.publisher.snapshot, run.graph, cause)]:
            if self.clock.expired():
                return
            graded = partial(_graded, base, remedy)
            first = self._first_clearing(graded, cause)
            if first is None:
                continue
            after = self._run(graded(first))
            if after and (uncovered := prove_infeasible(after.graph)):
                strong = graded(min(first + _STRIDES[3], len(_STRENGTHS) - 1))
                fix = self._weakest_working(graded, first)
                if not fix and causes_left > 1 and (after := self._run(strong)):
                    uncovered = prove_infeasible(after.graph) or uncovered
                    fix = next(self.cures(after, uncovered, strong, causes_left - 1), None)
            else:
                fix = self._weakest_working(graded, first)
            if fix:
                yield fix

    def works(self, fix: Fix) -> bool:
        key = json.dumps(fix.change)
        if key not in self._worked:
            run = None if self.clock.expired() else self._run(fix)
            if run and run.network.flow_count and not prove_infeasible(run.graph):
                Search(run).construct(self.clock)
            self._worked[key] = bool(run and (run.plan or not run.network.flow_count))
        return self._worked[key]

    def _run(self, fix: Fix) -> Run | None:
        try:
            publisher = Publisher(apply_change(self.snapshot, fix.change), self.options, self.clock)
        except InputError:  # A remedy at great strength can pass a limit of the format.
            return None
        return Run(publisher.network, publisher, self.clock)

    def _clears(self, fix: Fix, cause: Cause) -> bool:
        run = None if self.clock.expired() else self._run(fix)
        still = prove_infeasible(run.graph) if run else cause
        return not still or still.reason != cause.reason or set(still.where).isdisjoint(cause.where)

    def _first_clearing(self, graded: Graded, cause: Cause) -> int | None:
        """The weakest grade at which the proof of this cause fails. With no proof to go by, a mild one."""
        if cause.reason == "not_found":
            return _STRENGTHS.index(next(strength for strength in _STRENGTHS if strength > 0.05))
        low, high = -1, len(_STRENGTHS) - 1
        if not self._clears(graded(high), cause):
            return None
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (low, middle) if self._clears(graded(middle), cause) else (middle, high)
        return high

    def _weakest_working(self, graded: Graded, first: int) -> Fix | None:
        low = first - 1
        for high in (min(first + stride, len(_STRENGTHS) - 1) for stride in _STRIDES):
            if self.works(graded(high)):
                while high - low > 2:
                    middle = (low + high) // 2
                    low, high = (low, middle) if self.works(graded(middle)) else (middle, high)
                return graded(high)
            low = high
        return None

    def _restoration(self, run: Run, cause: Cause, base: Fix | None) -> Fix | None:
        """As few of the nodes and links that are down as will do."""
        snapshot = run.publisher.snapshot
        down: list[Node | Link] = [*sorted((node for node in snapshot.nodes if not node.up), key=lambda node: node.id)]
        down += sorted((link for link in snapshot.links if not link.up), key=lambda link: link.directions[0])

        def helps(parts: list[Node | Link]) -> bool:
            fix = _combined(base, _restore(parts))
            return self.works(fix) if whole_cure else self._clears(fix, cause)

        whole_cure = bool(down) and self.works(_combined(base, _restore(down)))
        if not down or not (whole_cure or (cause.reason != "not_found" and helps(down))):
            return None
        size = len(down)
        while size > 1:
            size = (size + 1) // 2
            for start in reversed(range(0, len(down), size)):
                if (rest := down[:start] + down[start + size :]) and helps(rest):
                    down = rest
        return _restore(down)


def _restore(parts: list[Node | Link]) -> Fix:
    nodes, links = (
        [part for part in parts if isinstance(part, Node)],
        [part for part in parts if isinstance(part, Link)],
    )
    names = [listing(node.id for node in nodes)] * bool(nodes) + [link_names(links)] * bool(links)
    change = {
        "nodes": [{"id": node.id, "up": True} for node in nodes],
        "links": [link_ends(link) | {"up": True} for link in links],
    }
    return Fix(
        description=f"Restore {' and '.join(names)}", change={key: value for key, value in change.items() if value}
    )


def _graded(base: Fix | None, remedy: Remedy, grade: int) -> Fix:
    return _combined(base, remedy(_STRENGTHS[grade]))


def _combined(first: Fix | None, second: Fix) -> Fix:
    """One change with the effect of both."""
    if not first:
        return second
    change = first.change | second.change
    for field in first.change.keys() & second.change.keys() - {"pins", "compute"}:
        entries: dict[tuple[Any, ...], dict[str, Any]] = {}
        for entry in first.change[field] + second.change[field]:
            entries.setdefault(tuple(map(entry.get, ("id", "node", "source", "target"))), {}).update(entry)
        change[field] = list(entries.values())
    return Fix(
        description=f"{first.description}, and {second.description[0].lower()}{second.description[1:]}", change=change
    )
