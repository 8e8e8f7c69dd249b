"""Three ways to make room at a full site, so that one flow's rise does not resize many slices there."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from solver.allocation.sizing import at_levels, with_radio
from solver.allocation.solution import Solution
from solver.finishing.pieces import SLIVER
from solver.problem.arrays import Flags, Floats, most_by, total_by
from solver.protection.backups import holds

_SHARES = 0.5, 0.2, 0.05
"""The shares that are tried, of a piece that is shifted or of the radio that a flow can spare."""
_TAKERS = 2
"""For each share, this many flows are tried as the one that gets more radio."""


def raised(solution: Solution, node: int) -> Solution | None:
    """The solution with the node one level higher, if it has such a level."""
    network, level = solution.network, solution.placement.level
    higher = [each for each in network.levels[node] if each > level[node]]
    return at_levels(solution, np.where(np.arange(network.node_count) == node, higher[0], level)) if higher else None


def shifted(solution: Solution, node: int, has_moved: Flags) -> Iterator[Solution]:
    """Yields solutions in which a split flow has less on this node, and more on its largest other piece.

    Only flows that have moved anyway are shifted, so no move is added.
    """
    placement = solution.placement
    is_split = np.bincount(placement.flow, minlength=len(has_moved)) > 1
    for piece in np.flatnonzero((placement.node == node) & (has_moved & is_split)[placement.flow]).tolist():
        is_sibling = (placement.flow == placement.flow[piece]) & (placement.node != node)
        largest = np.argmax(placement.share * is_sibling)
        for part in _SHARES:
            share = placement.share.copy()
            share[largest] += part * share[piece]
            share[piece] *= 1 - part
            if share[piece] < SLIVER:
                continue
            other = with_radio(solution.network, placement.with_shares(share), solution.radio_slice)
            other = replace(other, backups=solution.backups)
            if other.valid and holds(other):
                yield other


def traded_radios(solution: Solution, node: int) -> Iterator[Floats]:
    """Yields radio slices in which a flow on this node has more radio, and so needs less compute.

    The radio comes from another flow at the same ingress, whose own hosts have the compute to make up for it.
    """
    network, placement, evaluation = solution.network, solution.placement, solution.evaluation
    radio_slice, is_here = solution.radio_slice, placement.node == node
    allowed = solution.type_latency[network.flow_type]
    need = evaluation.least_compute(radio_slice, allowed)
    room = np.where(is_here, 0.0, (placement.level - evaluation.by_node(need))[placement.node] / 2)
    for part in _SHARES:
        offer = part * (radio_slice - evaluation.least_radio(allowed))
        lacks_room = evaluation.least_compute(radio_slice - offer, allowed) > need + room
        offer[placement.flow[lacks_room]] = 0.0
        best_offer = most_by(network.flow_ingress, offer, len(network.radio))[network.flow_ingress]
        spared = is_here * (need - evaluation.least_compute(radio_slice + best_offer, allowed))
        gain = total_by(placement.flow, spared, network.flow_count)
        for taker in np.argsort(-gain, kind="stable")[: min(_TAKERS, np.count_nonzero(gain > 0))]:
            giver = np.argmax(offer * (network.flow_ingress == network.flow_ingress[taker]))
            traded = radio_slice.copy()
            traded[[taker, giver]] += offer[giver], -offer[giver]
            yield traded
