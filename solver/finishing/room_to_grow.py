"""Hands out the spare capacity of a cheapest plan, so that traffic can grow as far as possible before an SLA breaks.

The cost does not depend on the slices, so this is free. The method is progressive filling, as in max-min fairness. All
flows grow by one factor until some radio, link or site is full. The radios that cause this stop there, and the others
go on. The slices are sized for the grown rates, and a node's remaining compute goes where further growth would need it.

A site is often filled to the brim to save tolls, and its flows then get no room. Only a peak or a traffic margin buys
some.
"""

from dataclasses import replace

import numpy as np

from solver.allocation.evaluation import Evaluation
from solver.allocation.sizing import FrugalSlices, frugal_slices, roomy_radio, spare_compute, with_radio
from solver.allocation.solution import Solution
from solver.problem.arrays import Flags, Floats, least_by, most_by
from solver.problem.clock import Clock

_ROUNDS, _BISECTIONS = 6, 12
"""The most rounds of filling, and the steps of the bisection for the growth factor in each."""
_BACK_OFF = 0.995
"""A radio stops at this share of its largest factor. The last bit would take the compute that others could grow by."""
_FOR_RADIOS = 0.005
"""This share of each node's spare compute is given up so that less urgent flows get far more room on their radios."""
_NUDGE = 1e-4
"""The relative step in the rates by which the slope of each piece's need is measured."""
_LIMITING_RISE = 0.3
"""On a full node, a piece stops its radio if its need rises by at least this share of the steepest rise there."""
_LATER_RADIO_SHARE = 0.8
"""After the first round, no flow grows until its radio would take more than this share of its SLA."""


def with_room_to_grow(solution: Solution, clock: Clock) -> Solution:
    """The same placement, with the slices that let traffic grow the furthest.

    Caps on utilisation hold at the measured rates, so they do not limit growth.
    """
    network, placement = solution.network, solution.placement
    uncapped, count = replace(network, node_limit=1.0, limit=network.bandwidth), len(network.radio)
    ingress = network.flow_ingress[placement.flow]

    def sliced(growth: Floats, price: Floats) -> FrugalSlices:
        grown = uncapped.with_rates(network.rate * (1 + growth[network.flow_ingress]))
        return frugal_slices(grown, placement, price)

    def afresh(growth: Floats) -> FrugalSlices | None:
        """The slices for this growth, with the nodes' prices reset. None if they do not fit.

        Prices only ever rise, so those found for higher rates would favour a full node more than it needs.
        """
        sizing = sliced(growth, np.ones(network.node_count))
        return sizing if sizing.solution else None

    growth, growing = np.zeros(count), np.ones(count, bool)
    if not (best := afresh(growth)):
        return solution
    on_node = least_by(ingress, placement.level[placement.node] / solution.evaluation.node_load[placement.node], count)
    ceiling = np.minimum(network.radio / network.traffic, on_node) - 1
    for turn in range(_ROUNDS):
        low = float(growth[growing].min())
        high, failed = float(ceiling[growing].max() if turn else ceiling.min()), None
        for step in range(_BISECTIONS):
            if clock.expired():
                break
            # Later rounds first try the ceiling itself. Otherwise this is the geometric mean of the two factors.
            middle = high if turn and not step else float(np.sqrt((1 + low) * (1 + high))) - 1
            trial = sliced(np.where(growing, np.minimum(middle, ceiling), growth), best.price)
            low, high, best, failed = (middle, high, trial, failed) if trial.solution else (low, middle, best, trial)
            if low == high:
                break
        growth = np.where(growing, np.minimum(low, ceiling), growth)
        if failed is None and turn:
            break
        stopped = growing & (_limiting_radios(solution, best, failed) if failed else ceiling <= high)
        if not stopped.any() or not (growing := growing & ~stopped).any() or clock.expired():
            break
        growth[stopped] = np.maximum((1 + growth[stopped]) * _BACK_OFF - 1, 0.0)
        best = afresh(growth) or best
        by_radio = (
            network.radio - network.by_ingress(network.minimum_headroom) / _LATER_RADIO_SHARE
        ) / network.traffic - 1
        ceiling = np.maximum(np.minimum(ceiling, by_radio), growth)
    grown = (afresh(growth * (1 - _FOR_RADIOS)) or best).solution
    assert grown, "only slices that fit are kept"
    spare = _FOR_RADIOS * spare_compute(grown.under(network), network.flow_sla)
    radio_slice = roomy_radio(grown, network.flow_sla, np.minimum(spare, spare_compute(grown, network.flow_sla)))
    return _with_rest_by_rise(with_radio(grown.network, placement, radio_slice)).under(network)


def _with_rest_by_rise(solution: Solution) -> Solution:
    """Shares out each node's spare compute in proportion to how fast each piece's need rises as traffic grows."""
    network, evaluation, node = solution.network, solution.evaluation, solution.placement.node
    further = Evaluation(network.with_rates(network.rate * (1 + _NUDGE)), solution.placement)
    time_allowed = evaluation.time_allowed(solution.radio_slice)
    need, more = (each.demand + each.headroom(time_allowed) for each in (evaluation, further))
    rest = (solution.placement.level - evaluation.by_node(need))[node]
    if not np.isfinite(more).all() or np.any(rest < 0):
        return solution
    return replace(solution, compute_slice=need + rest * (more - need) / evaluation.by_node(more - need)[node])


def _limiting_radios(solution: Solution, sliced: FrugalSlices, failed: FrugalSlices) -> Flags:
    """The radios whose growth is what keeps the slices from fitting."""
    network, placement = solution.network, solution.placement
    node, ingress = placement.node, network.flow_ingress[placement.flow]
    limiting = np.isinf(failed.piece_need)
    if not limiting.any():
        rise = (failed.piece_need - sliced.piece_need) / solution.evaluation.demand
        limiting = (failed.need > placement.level)[node] & (
            rise >= _LIMITING_RISE * most_by(node, rise, network.node_count)[node]
        )
    return np.bincount(ingress[limiting], minlength=len(network.radio)) > 0
