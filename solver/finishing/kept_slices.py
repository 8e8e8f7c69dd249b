"""Gives a warm solution the slices in force, and changes only those that an SLA, a reserve or a backup rules out.

Each slice is a setting that somebody must apply, so fewer changes are worth a slightly higher objective.

Capacity that no slice needs stays free, so a warm plan's slices may add up to less than a radio or a level has. Most
slices can still change where every site is full and the next level costs more than `replan_tolerance` allows, or when a
traffic margin that was used up is restored.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from solver.allocation.evaluation import ROUNDING
from solver.allocation.failure_evaluation import FailureEvaluation
from solver.allocation.resizing import resized_compute, resized_slices
from solver.allocation.sizing import roomy_radio, spare_compute
from solver.allocation.solution import Solution
from solver.finishing import relief
from solver.problem.arrays import Flags, Floats, total_by
from solver.problem.clock import Clock
from solver.state.score import moved_shares
from solver.state.start import Start

_FOR_RADIOS = 0.3
"""A radio slice that has to change gets room to grow, for up to this share of the compute that nodes have to spare."""
_FEW_CHANGES = 10
"""With no more changed slices than this, it is not worth making room at a full site."""


def with_slices_in_force(
    solution: Solution, start: Start, dearest: float, clock: Clock, *, may_raise: bool
) -> Solution:
    """The solution with as many of the start's slices as still work. Its objective may rise up to `dearest` for that.

    At a site that is filled to the brim, many slices each have to give a little. So the three methods in `relief` are
    tried at the site where most slices shrink. One is taken if it avoids over half of all changes, and this is
    repeated.
    """

    def kept_slices(solution: Solution, radio_slice: Floats | None = None) -> Solution:
        in_force = start.slices_on(solution.network, solution.placement)
        kept = in_force if radio_slice is None else replace(in_force, radio_slice=radio_slice)
        return _keeping(solution, kept, dearest)

    def reliefs(solution: Solution, best: Solution) -> Iterator[tuple[Solution, Solution]]:
        """Yields each way to make room as a pair: the solution with its own slices, and with the slices in force."""
        in_force = start.slices_on(best.network, best.placement)
        shrinks = best.queue_sizes < in_force.queue_sizes
        giving = np.bincount(best.placement.node[best.evaluation.queues.first[shrinks]], minlength=1)
        node = int(giving.argmax())
        if may_raise and (raised := relief.raised(solution, node)) and is_allowed(raised):
            yield raised, kept_slices(raised)
        if 2 * giving[node] > start.count_changes(best):
            shifted = relief.shifted(solution, node, moved_shares(start, solution) > 0)
            yield from ((each, kept_slices(each)) for each in shifted if is_allowed(each))
            yield from ((solution, kept_slices(solution, radio)) for radio in relief.traded_radios(best, node))

    def is_allowed(other: Solution) -> bool:
        return other.valid and other.measured_objective <= dearest

    best = kept_slices(solution)
    while (changes := start.count_changes(best)) > _FEW_CHANGES:
        tried = [(solution, best)]
        for trial in reliefs(solution, best):
            tried.append(trial)
            if clock.expired():
                break
        other, least_changed = min(tried, key=lambda trial: start.count_changes(trial[1]))
        if 2 * start.count_changes(least_changed) >= changes:
            break
        solution, best = other, least_changed
    return best


def _keeping(solution: Solution, in_force: Solution, dearest: float) -> Solution:
    """The solution with as many of the slices of `in_force` as still work."""
    network = solution.network
    allowed = _latencies_allowed(solution, in_force, dearest) if network.latency_weight else network.sla
    allowed = np.maximum(allowed, solution.type_latency)[network.flow_type]

    radio_slice = _radio_slices(solution, in_force.radio_slice, allowed)
    need = solution.evaluation.least_compute(radio_slice, allowed)
    compute_slice = resized_compute(solution.evaluation, in_force.compute_slice, need, solution.placement.level)
    kept_slices = replace(solution, radio_slice=radio_slice, compute_slice=compute_slice)
    # With reserves, the latencies that count are not those that were allowed for.
    return kept_slices if kept_slices.measured_objective <= max(dearest, solution.measured_objective) else solution


def _latencies_allowed(solution: Solution, in_force: Solution, dearest: float) -> Floats:
    """By type: the latency that it may have, under a cost weight, so that its slices can stay.

    Together the types may use half of what the objective can spare. The other half lets later slots keep the plan.
    Types are served first whose median flow is slower in the slices in force than the solution's slowest.
    """
    network, least = solution.network, solution.type_latency
    spare = max(dearest - solution.measured_objective, 0.0) / 2
    usual = [np.median(in_force.flow_latency[network.flow_type == kind]) for kind in range(len(least))]
    slower = np.maximum(np.minimum(usual, network.sla) - least, 0.0)
    slower *= min(spare / max(float(slower.sum()), 1e-300), 1.0)
    allowed: Floats = least + slower + (spare - slower.sum()) * least / least.sum()
    return np.minimum(allowed, network.sla)


def _radio_slices(solution: Solution, had: Floats, allowed: Floats) -> Floats:
    """Radio slices that differ from those it `had` in few places, and with which every node holds its pieces.

    Each round resizes the slices that cost the most compute, twice as many as the round before. A slice first gets a
    size with room to grow. If that is not enough, it gets its size in the solution, which is known to work.
    """
    network, evaluation, own = solution.network, solution.evaluation, solution.radio_slice
    roomy = roomy_radio(solution, allowed, _FOR_RADIOS * spare_compute(solution, allowed))

    def headroom(radio_slice: Floats) -> Floats:
        return evaluation.queue_headroom(allowed - replace(solution, radio_slice=radio_slice).radio_latency)

    own_headroom = evaluation.queues.most(headroom(own))
    mended, batch = np.where(had <= evaluation.least_radio(allowed), roomy, 0.0), 1
    while True:
        least = np.where(mended > 0, mended, np.minimum(had, np.minimum(roomy, own)))
        is_overbooked = (network.by_ingress(least) > network.radio)[network.flow_ingress]
        least = np.where(is_overbooked, np.minimum(least, own), least)
        radio_slice = resized_slices(had, least, np.maximum(least, roomy), network.flow_ingress, network.radio)

        need = evaluation.least_compute(radio_slice, allowed)
        if not (short := _short_of_compute(solution, radio_slice, need)).any():
            return radio_slice
        extra_need = np.where(short, np.maximum(headroom(radio_slice) - own_headroom, 0.0), 0.0)
        harm = np.where(mended < own, total_by(solution.placement.flow, extra_need, network.flow_count), 0.0)
        if not harm.any():
            return own

        count = min(max(batch, np.isinf(harm).sum()), np.count_nonzero(harm))
        worst = np.argsort(-harm, kind="stable")[:count]
        mended[worst] = np.where(radio_slice >= roomy * (1 - ROUNDING), own, roomy)[worst]
        batch *= 2


def _short_of_compute(solution: Solution, radio_slice: Floats, need: Floats) -> Flags:
    """The pieces whose host is too small for these needs, or whose host or standby is too small after a failure."""
    network, placement = solution.network, solution.placement
    level = placement.level * (1 + 10 * ROUNDING)
    if (short := (solution.evaluation.by_node(need) > level)[placement.node]).any() or not solution.backups:
        return short
    is_short = FailureEvaluation(replace(solution, radio_slice=radio_slice)).peak_need() > level
    short = is_short[placement.node]
    for piece, paths in solution.backups.items():
        short[piece] |= any(is_short[network.host_of(int(placement.flow[piece]), path)] for path in paths)
    return short
