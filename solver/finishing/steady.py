"""Gives a warm solution the slices in force, and changes only those that an SLA, a reserve or a cover rules out."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from solver.allocation.evaluation import ROUNDING
from solver.allocation.failure_evaluation import FailureEvaluation
from solver.allocation.regranting import regranted, regranted_compute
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
"""No site is relieved to spare so few."""


def steadied(solution: Solution, start: Start, dearest: float, clock: Clock, *, may_raise: bool) -> Solution:
    """The solution with as many of the start's slices as will do. Its objective may rise up to `dearest` for that.

    The site where most slices give way is then relieved, for as long as that spares over half of the changes.
    """

    def steady(solution: Solution, radio_slice: Floats | None = None) -> Solution:
        in_force = start.slices_on(solution.network, solution.placement)
        kept = in_force if radio_slice is None else replace(in_force, radio_slice=radio_slice)
        return _keeping(solution, kept, dearest)

    def reliefs(solution: Solution, best: Solution) -> Iterator[tuple[Solution, Solution]]:
        """Each is a solution with the slices that suit it best, and the same with the slices in force."""
        in_force = start.slices_on(best.network, best.placement)
        shrinks = best.queue_sizes < in_force.queue_sizes
        giving = np.bincount(best.placement.node[best.evaluation.queues.first[shrinks]], minlength=1)
        node = int(giving.argmax())
        if may_raise and (raised := relief.raised(solution, node)) and is_allowed(raised):
            yield raised, steady(raised)
        if 2 * giving[node] > start.count_changes(best):
            shifted = relief.shifted(solution, node, moved_shares(start, solution) > 0)
            yield from ((each, steady(each)) for each in shifted if is_allowed(each))
            yield from ((solution, steady(solution, radio)) for radio in relief.traded_radios(best, node))

    def is_allowed(other: Solution) -> bool:
        return other.valid and other.measured_objective <= dearest

    best = steady(solution)
    while (changes := start.count_changes(best)) > _FEW_CHANGES:
        tried = [(solution, best)]
        for trial in reliefs(solution, best):
            tried.append(trial)
            if clock.expired():
                break
        other, calmest = min(tried, key=lambda trial: start.count_changes(trial[1]))
        if 2 * start.count_changes(calmest) >= changes:
            break
        solution, best = other, calmest
    return best


def _keeping(solution: Solution, in_force: Solution, dearest: float) -> Solution:
    """The solution with as many of the other's slices as will do."""
    network = solution.network
    allowed = _latencies_allowed(solution, in_force, dearest) if network.latency_weight else network.sla
    allowed = np.maximum(allowed, solution.type_latency)[network.flow_type]

    radio_slice = _radio_slices(solution, in_force.radio_slice, allowed)
    need = solution.evaluation.least_compute(radio_slice, allowed)
    compute_slice = regranted_compute(solution.evaluation, in_force.compute_slice, need, solution.placement.level)
    steady = replace(solution, radio_slice=radio_slice, compute_slice=compute_slice)
    # With reserves, the latencies that count are not those that were allowed for.
    return steady if steady.measured_objective <= max(dearest, solution.measured_objective) else solution


def _latencies_allowed(solution: Solution, in_force: Solution, dearest: float) -> Floats:
    """By type. The latency may use half of what the objective can spare. The rest lets later slots keep the plan.

    It goes first to the types whose usual flow is slower than in the solution, in the slices in force.
    """
    network, least = solution.network, solution.type_latency
    spare = max(dearest - solution.measured_objective, 0.0) / 2
    usual = [np.median(in_force.flow_latency[network.flow_type == kind]) for kind in range(len(least))]
    slower = np.maximum(np.minimum(usual, network.sla) - least, 0.0)
    slower *= min(spare / max(float(slower.sum()), 1e-300), 1.0)
    allowed: Floats = least + slower + (spare - slower.sum()) * least / least.sum()
    return np.minimum(allowed, network.sla)


def _radio_slices(solution: Solution, had: Floats, allowed: Floats) -> Floats:
    """Mends the slices that cost the most compute, twice as many in each round, until all nodes hold their pieces.

    A slice is first mended to a roomy size. If that will not do, it gets its size in the solution, which is known to.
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
        radio_slice = regranted(had, least, np.maximum(least, roomy), network.flow_ingress, network.radio)

        need = evaluation.least_compute(radio_slice, allowed)
        if not (pressed := _pressed(solution, radio_slice, need)).any():
            return radio_slice
        extra_need = np.where(pressed, np.maximum(headroom(radio_slice) - own_headroom, 0.0), 0.0)
        harm = np.where(mended < own, total_by(solution.placement.flow, extra_need, network.flow_count), 0.0)
        if not harm.any():
            return own

        count = min(max(batch, np.isinf(harm).sum()), np.count_nonzero(harm))
        worst = np.argsort(-harm, kind="stable")[:count]
        mended[worst] = np.where(radio_slice >= roomy * (1 - ROUNDING), own, roomy)[worst]
        batch *= 2


def _pressed(solution: Solution, radio_slice: Floats, need: Floats) -> Flags:
    """The pieces whose host is too small for these needs, or whose host or standby is too small after a failure."""
    network, placement = solution.network, solution.placement
    level = placement.level * (1 + 10 * ROUNDING)
    if (pressed := (solution.evaluation.by_node(need) > level)[placement.node]).any() or not solution.backups:
        return pressed
    is_short = FailureEvaluation(replace(solution, radio_slice=radio_slice)).peak_need() > level
    pressed = is_short[placement.node]
    for piece, paths in solution.backups.items():
        pressed[piece] |= any(is_short[network.host_of(int(placement.flow[piece]), path)] for path in paths)
    return pressed
