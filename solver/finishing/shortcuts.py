"""Gives pieces and backups paths with fewer hops to the hosts that they have, wherever that fits."""

from collections.abc import Set
from dataclasses import replace

import numpy as np

from solver.allocation.evaluation import ROUNDING
from solver.allocation.failure_evaluation import FailureEvaluation
from solver.allocation.placement import Placement
from solver.allocation.sizing import with_radio
from solver.allocation.slices import allocation_seconds, best_slices
from solver.allocation.solution import Backups, Solution
from solver.problem.arrays import Flags
from solver.problem.clock import Clock
from solver.problem.equations import path_delay, queue_delays
from solver.problem.network import Path
from solver.protection.backups import holds, with_backups

_CLOSED_FORM_TRIES = 8
"""A cheapest plan's slices need no cone program, so this many sets of paths can be tried in the time of one."""


def with_shortcuts(solution: Solution, staying: Flags, dearest: float, clock: Clock) -> Solution:
    """Shortens the paths of all but the `staying` flows, at an objective of at most `dearest`.

    The shortcuts that add the least latency for each hop saved come first. They are tried in batches, which double
    after a success and halve after a failure.
    """
    network, placement, search = solution.network, solution.placement, _ShortcutSearch(solution)
    found = {
        piece: path
        for piece in np.flatnonzero(~staying[placement.flow]).tolist()
        if len(placement.paths[piece]) > 1 and not clock.expired()
        if (path := search.shorter(piece, placement.paths[piece]))
    }

    def delay_per_hop(piece: int) -> float:
        saved = float(solution.evaluation.rate[piece]) * (len(placement.paths[piece]) - len(found[piece]))
        return (search.latency(piece, found[piece]) - search.latency(piece, placement.paths[piece])) / saved

    waiting, size = sorted(found, key=delay_per_hop), len(found)
    tries = clock.limit_s / allocation_seconds(network) * (1 if network.latency_weight else _CLOSED_FORM_TRIES)
    while waiting and (tries := tries - 1) > 0 and not clock.expired():
        batch = waiting[:size]
        other = _on_paths(solution, {piece: found[piece] for piece in batch}, clock)
        if other and other.measured_objective <= dearest:
            solution, waiting, size = other, waiting[size:], 2 * size
        elif len(batch) > 1:
            size = len(batch) // 2
        else:
            waiting = waiting[1:]
    return solution


def _on_paths(solution: Solution, paths: dict[int, Path], clock: Clock) -> Solution | None:
    """The solution with other paths for these pieces, if it is valid and covers as much. Old paths become backups."""
    network, old, backups = solution.network, solution.placement, solution.backups_by_place
    placement = Placement.of(
        (piece._replace(path=paths.get(at, piece.path)) for at, piece in enumerate(old.pieces)), old.level
    )
    if network.latency_weight:
        other = best_slices(network, placement, clock, keep_shares=True)
    else:
        other = with_radio(network, placement, solution.radio_slice)
    if not (other and other.valid):
        return None
    if not network.protected.any():
        return other
    places = solution.places
    for piece in paths:
        if network.flow_protected[old.flow[piece]]:
            backups[places[piece]] = [old.paths[piece], *backups.get(places[piece], ())]
    other = _with_used_backups(other, FailureEvaluation(with_backups(other, backups, old.level)))
    return other if other.exposed <= solution.exposed and holds(other) else None


def with_shorter_backups(solution: Solution, in_force: Backups, clock: Clock) -> Solution:
    """Shortens each backup that is not in force yet, if it then serves the same failures and they all still hold."""
    if not solution.backups:
        return solution
    evaluation, search, places = FailureEvaluation(solution), _ShortcutSearch(solution), solution.places
    level = solution.placement.level * (1 + ROUNDING)
    for piece in sorted(solution.backups, key=lambda piece: -evaluation.rate[piece]):
        for path in solution.backups[piece]:
            had, cuts = evaluation.backups[piece], evaluation.cuts(piece)
            if path not in had or path in in_force.get(places[piece], ()) or clock.expired():
                continue
            served = {failure for failure in cuts if evaluation.moves[failure].get(piece) == path}
            if shorter := search.shorter(piece, path, served):
                evaluation.set_backups(piece, [shorter if each == path else each for each in had])
                if np.any(evaluation.peak_need(cuts) > level):
                    evaluation.set_backups(piece, had)
    return _with_used_backups(solution, evaluation)


def _with_used_backups(solution: Solution, evaluation: FailureEvaluation) -> Solution:
    """The solution with only the backups that some failure would use. A standby that has none left goes off."""
    backups = replace(solution, backups=evaluation.backups).backups_by_place
    return with_backups(solution, backups, evaluation.placement.level)


class _ShortcutSearch:
    """A breadth-first search for paths with fewer hops, over the arcs that have room under a solution's loads."""

    def __init__(self, solution: Solution) -> None:
        network, evaluation = solution.network, solution.evaluation
        self.network, self.flow = network, solution.placement.flow.tolist()
        self._rate = evaluation.measured.rate.tolist()
        self._room = (network.limit - evaluation.measured.arc_load).tolist()
        self._queueing = queue_delays(1.0, network.bandwidth - evaluation.arc_load).tolist()
        self._delay: list[float] = network.delay.tolist()

    def latency(self, piece: int, path: Path) -> float:
        size = float(self.network.flow_size[self.flow[piece]])
        return sum(path_delay(size, self._queueing[arc], self._delay[arc]) for arc in path)

    def shorter(self, piece: int, path: Path, failures: Set[int] = frozenset()) -> Path | None:
        """A path to the same host with fewer hops than this one, which none of these failures cuts, or None.

        Of those with the fewest hops, it is the quickest.
        """
        network, flow = self.network, self.flow[piece]
        adjacency, host = network.adjacency(network.flow_type[flow]), network.host_of(flow, path)
        reached: dict[int, tuple[float, Path]] = {int(network.flow_node[flow]): (0.0, ())}
        layer = dict(reached)
        for _ in range(len(path) - 1):
            onward: dict[int, tuple[float, Path]] = {}
            for node, (latency, so_far) in layer.items():
                if so_far and not network.transit[node]:
                    continue
                arcs = adjacency.leaving(node)
                for arc, far in zip(arcs.tolist(), adjacency.far[arcs].tolist(), strict=True):
                    if far in reached or (self._room[arc] < self._rate[piece] and arc not in path):
                        continue
                    if not failures or failures.isdisjoint(network.failures.of_arc[arc]):
                        option = latency + self.latency(piece, (arc,)), (*so_far, arc)
                        onward[far] = min(option, onward.get(far, option))
            if host in onward:
                return onward[host][1]
            reached |= (layer := onward)
        return None
