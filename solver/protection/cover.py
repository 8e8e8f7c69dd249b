"""Gives backups to the protected pieces of a solution, one piece after another, the higher priorities first.

A quick pass books each backup by its own load and need. Every failure is then worked out exactly. The pieces that
overload a node lose their backups again, and get new ones in a careful pass, which checks each exactly.
"""

import math
from collections import Counter
from collections.abc import Container, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

import numpy as np

from solver.allocation.solution import Solution
from solver.problem.arrays import Floats
from solver.problem.clock import Clock
from solver.problem.network import Path
from solver.protection.ledger import Ledger


@dataclass(frozen=True)
class CoverTuning:
    """Limits on the search for each piece's backups."""

    hosts: int = 24
    """The search for a backup ends after this many hosts, if one of them will do."""
    most_hosts: int = 120
    """The search ends after this many hosts even if none will do."""
    checks: int = 3
    """The number of candidate backups that are tried for one failure."""
    stripped: float = 0.25
    """Of the pieces that a failure moves, this share loses its backups at a time while a link is saturated."""


TUNING = CoverTuning()


class _PossibleBackup(NamedTuple):
    """A candidate backup, with the figures by which `Cover` ranks it."""

    price: float
    """The price of the higher level that it takes, spread over the pieces that could share it."""
    overflow: float
    """Its need beyond the level that its host had at the start."""
    unwanted: bool
    """True unless it ends at the piece's own host, which is preferred where that host has not failed."""
    need: float
    path: Path
    failures: list[int]
    """The failures that would use it."""


class Cover:
    """Chooses the backups of one solution, and raises levels to hold them (shared backup protection).

    Failures are numbered so that a node's number also stands for the failure of that node alone.
    """

    def __init__(self, solution: Solution, *, may_raise: bool = True) -> None:
        """Starts from the solution's backups and levels."""
        self.ledger, self.may_raise = Ledger(solution), may_raise
        self.evaluation, self.first_level = self.ledger.evaluation, solution.placement.level
        self.crowded = False
        """True if some failure stays uncovered for lack of capacity, and not for lack of a detour."""
        self.without_detour: set[int] = set()
        """The pieces that have no detour round some failure, however much capacity there is."""
        self._without_standby: Counter[int] = Counter()
        """The compute of each node's pieces that have no backup on another node yet."""
        self._flow, self._node = solution.placement.flow, solution.placement.node.tolist()

    def complete(self, clock: Clock, *, last: Container[int] | None = None) -> None:
        """Adds backups for the exposed pieces. Afterwards every failure holds at `ledger.level`, even if time ran out.

        Large pieces come first, which packs better. A second attempt, where room is short, passes as `last` the pieces
        that are exposed in any case. Those then come last and small pieces first, which covers more flows.
        """
        network, evaluation = self.evaluation.network, self.evaluation
        protected = np.flatnonzero(network.flow_protected[self._flow])
        order = protected[np.argsort(evaluation.demand[protected] * (-1 if last is None else 1), kind="stable")]
        order = order[np.argsort([piece in (last or ()) for piece in order.tolist()], kind="stable")]
        self.ledger.refresh(sorted({failure for piece in protected.tolist() for failure in evaluation.cuts(piece)}))
        self._relieve(evaluation.covered())
        waiting = [piece for piece in order.tolist() if evaluation.exposure(piece)]
        for piece in waiting:
            if self._node[piece] in evaluation.exposure(piece):
                self._without_standby[self._node[piece]] += evaluation.demand[piece]
        tiers = network.flow_tier[self._flow]
        for tier in np.unique(tiers[waiting]):
            pieces = [piece for piece in waiting if tiers[piece] == tier]
            to_retry = {piece for piece in pieces if clock.expired() or not self._extend(piece, careful=False)}
            failures = sorted({failure for piece in pieces for failure in evaluation.cuts(piece)})
            self.ledger.refresh(failures)
            to_retry |= self._relieve(failures)
            for piece in sorted(filter(to_retry.__contains__, order.tolist()), key=tiers.__getitem__):
                self.crowded |= clock.expired() or not self._cover_carefully(piece)

    def drop_overloading(self) -> None:
        """Takes backups away until every failure holds at the present levels, and adds none."""
        self.ledger.refresh(self.evaluation.covered())
        self._relieve(self.evaluation.covered())

    def _relieve(self, failures: list[int]) -> set[int]:
        """Takes the backups from pieces until none of these failures overloads a node. Returns those pieces."""
        ledger, evaluation, stripped = self.ledger, self.evaluation, set[int]()
        while failures := [failure for failure in failures if evaluation.moves.get(failure) and ledger.excess(failure)]:
            stale = set[int]()
            for failure in failures:
                if failure in stale:
                    continue
                for piece in self._culprits(failure):
                    stale.update(evaluation.cuts(piece))
                    evaluation.set_backups(piece, [])
                    stripped.add(piece)
            ledger.refresh(sorted(stale))
        return stripped

    def _culprits(self, failure: int) -> list[int]:
        """Picks pieces that a failure moves to an overloaded node, or else over the fullest link, by priority."""
        ledger, evaluation, tier = self.ledger, self.evaluation, self.evaluation.network.flow_tier[self._flow]
        moves, load = evaluation.moves[failure], ledger.load[failure]
        node, excess = max(ledger.excess(failure).items(), key=lambda entry: entry[1])
        arrivals = [piece for piece, path in moves.items() if evaluation.host(piece, path) == node]
        if arrivals and excess < evaluation.network.top[node]:
            arrivals.sort(key=lambda piece: (-tier[piece], -evaluation.demand[piece]))
            return arrivals[: 1 + int(np.searchsorted(np.cumsum(evaluation.demand[arrivals]), excess))]
        arcs = sorted({arc for path in moves.values() for arc in path})
        fullest = min(arcs, key=lambda arc: (load[arc] <= 0, evaluation.spare[arc] - load[arc]), default=None)
        crossing = [piece for piece, path in moves.items() if fullest in path] or list(moves)
        crossing.sort(key=lambda piece: (-tier[piece], -evaluation.rate[piece]))
        return crossing[: math.ceil(TUNING.stripped * len(crossing))]

    def _cover_carefully(self, piece: int) -> bool:
        """Covers a piece anew, with its host's failure first and then last. True unless some failure finds no room."""
        ledger, evaluation, level = self.ledger, self.evaluation, self.ledger.level
        host = self._node[piece]
        if evaluation.exposure(piece) == [host] and not self._has_room_elsewhere(piece):
            return False
        outcomes: list[tuple[int, float, list[Path], Floats, bool]] = []
        if had := evaluation.backups.get(piece):
            outcomes.append((len(evaluation.exposure(piece)), ledger.price(level), had, level, False))
        for host_first in True, False:
            ledger.level = level.copy()
            self._restore(piece, [])
            done = self._extend(piece, careful=True, host_first=host_first)
            backups = evaluation.backups.get(piece, [])
            outcomes.append((len(evaluation.exposure(piece)), ledger.price(ledger.level), backups, ledger.level, done))
            if np.array_equal(ledger.level, level) and (done or host not in evaluation.exposure(piece)):
                break
        *_, backups, ledger.level, done = min(
            outcomes, key=lambda outcome: (*outcome[:2], not outcome[4], len(outcome[2]))
        )
        self._restore(piece, backups)
        return done

    def _has_room_elsewhere(self, piece: int) -> bool:
        """True if some other node could take the piece when its host fails."""
        ledger, failure = self.ledger, self._node[piece]
        for host, path, _ in islice(ledger.detours.around(piece, failure, (), ledger.load[failure]), TUNING.most_hosts):
            need = ledger.need_on(piece, path, failure)
            if self._price(piece, host, need, need + ledger.total(failure, host)) < math.inf:
                return True
        return False

    def _restore(self, piece: int, backups: list[Path]) -> None:
        if self.evaluation.backups.get(piece, []) != backups:
            self.evaluation.set_backups(piece, backups)
            self.ledger.refresh(self.evaluation.cuts(piece))

    def _extend(self, piece: int, *, careful: bool, host_first: bool = True) -> bool:
        """Adds backups for the failures that the piece is exposed to. True unless some finds no room."""
        evaluation, host = self.evaluation, self._node[piece]
        waiting, lacking = evaluation.exposure(piece), []
        if host_first and host in waiting:
            waiting.sort(key=lambda failure: failure != host)
        while waiting:
            failure = waiting[0]
            if not any(
                self._take(piece, candidate, careful=careful) for candidate in self._candidates(piece, waiting, careful)
            ):
                lacking.append(failure)
            elif failure == host and not careful:
                self._without_standby[host] -= evaluation.demand[piece]
            exposure = evaluation.exposure(piece)
            waiting = [other for other in waiting[1:] if other in exposure]
        avoidable = [self.ledger.detours.exist(piece, failure) for failure in lacking if failure in exposure]
        if not all(avoidable):
            self.without_detour.add(piece)
        return not any(avoidable)

    def _take(self, piece: int, candidate: _PossibleBackup, *, careful: bool) -> bool:
        """Books a candidate as the piece's next backup, and raises levels for it. False if a `careful` check fails."""
        ledger, evaluation = self.ledger, self.evaluation
        before = evaluation.backups.get(piece, [])
        ledger.book(piece, candidate.path, candidate.failures)
        if careful:
            ledger.refresh(candidate.failures)
            if self.may_raise:
                fits = ledger.make_room(candidate.failures)
            else:
                fits = not any(map(ledger.excess, candidate.failures))
            if not fits:
                self._restore(piece, before)
                return False
        elif candidate.price or not ledger.level[evaluation.host(piece, candidate.path)]:
            host = evaluation.host(piece, candidate.path)
            need = max(ledger.total(failure, host) for failure in candidate.failures)
            ledger.level[host] = ledger.levels_for(host, need)[0][0]
        return True

    def _candidates(self, piece: int, waiting: list[int], careful: bool) -> list[_PossibleBackup]:
        """Finds the best backups that avoid the first of the `waiting` failures.

        A host's failure moves the most, so the quickest paths come first: they need the least compute. For any other,
        those that avoid the most failures at once do.
        """
        failure, candidates = waiting[0], list[_PossibleBackup]()
        is_host = failure == self._node[piece]
        load = self.ledger.load[failure]
        searches = [(set[int](), load), (set(waiting), self._most_load(waiting) if careful else load)]
        for others, more in searches if is_host else reversed(searches):
            candidates += self._search(piece, failure, others, more)
            if not careful and any(not candidate.price and not candidate.overflow for candidate in candidates):
                break
        if not careful and not is_host:  # Only the careful pass can tell whether a higher level is really needed.
            candidates = [candidate for candidate in candidates if not candidate.price]
        elif (
            not careful
            and all(candidate.price for candidate in candidates)
            and any(self._fits(piece, candidate, failure) for candidate in candidates)
        ):
            return []  # Other failures would use it too, and they alone lack room. Another order may do without.

        def rank(candidate: _PossibleBackup) -> tuple[float, float, int, bool, float, Path]:
            avoided = 0 if is_host else len(candidate.failures)
            return candidate.price, candidate.overflow, -avoided, candidate.unwanted, candidate.need, candidate.path

        ranked = sorted(candidates, key=rank)
        return list({candidate.path: candidate for candidate in ranked}.values())[: TUNING.checks]

    def _fits(self, piece: int, candidate: _PossibleBackup, failure: int) -> bool:
        ledger, host = self.ledger, self.evaluation.host(piece, candidate.path)
        return bool(ledger.need_on(piece, candidate.path, failure) + ledger.total(failure, host) <= ledger.level[host])

    def _most_load(self, failures: list[int]) -> dict[int, float]:
        loads = [self.ledger.load[failure] for failure in failures]
        return {arc: max(load.get(arc, 0.0) for load in loads) for arc in set().union(*loads)}

    def _search(self, piece: int, failure: int, others: set[int], more: dict[int, float]) -> Iterator[_PossibleBackup]:
        """Yields candidate backups for one failure, until no later one can be better.

        They avoid as many of the `others` failures as they can, with `more` load on the arcs. Unless the piece's own
        host has failed, that host is among them.
        """
        ledger, evaluation, own = self.ledger, self.evaluation, self._node[piece]
        wanted = None if failure == own else own
        exposure, free_at, found = evaluation.exposure(piece), math.inf, False
        for count, (host, path, overlap) in enumerate(ledger.detours.around(piece, failure, others, more)):
            enough = TUNING.hosts if found else TUNING.most_hosts
            if overlap > free_at or count >= enough:
                return
            if not self.may_raise and not ledger.level[host]:
                continue
            cuts = set(evaluation.cuts(piece, path))
            failures = [each for each in exposure if each not in cuts]
            need, total = max(
                ((need := ledger.need_on(piece, path, each), need + ledger.total(each, host)) for each in failures),
                key=lambda pair: pair[1],
            )
            if (price := self._price(piece, host, need, total)) < math.inf:
                overflow = min(need, max(total - self.first_level[host], 0.0))
                yield _PossibleBackup(price, overflow, host != wanted, need, path, failures)
                found, free_at = True, free_at if price or overflow else overlap
            wanted = None if host == wanted else wanted
            if wanted is None and free_at < math.inf:
                return

    def _price(self, piece: int, host: int, need: float, total: float) -> float:
        """The price for this piece of making room for `total` on a host: zero if it fits, and infinite if it cannot.

        The price of a higher level is spread over all the pieces that could later share it.
        """
        if total <= self.ledger.level[host]:
            return 0.0
        if not self.may_raise:
            return math.inf
        bulk = max(1.0, self._without_standby[self._node[piece]] / max(self.evaluation.demand[piece], need / 2))
        rises = self.ledger.levels_for(host, total)
        prices = (price / min(bulk, 1 + max(level - total, 0.0) / need) for level, price in rises)
        return max(min(prices, default=math.inf), math.ulp(0.0))
