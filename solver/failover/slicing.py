"""Completes a failover's solution: what is served and reserved, the backups that hold, and the compute slices."""

from dataclasses import replace

import numpy as np

from solver.allocation.resizing import resized_compute
from solver.allocation.solution import Solution
from solver.failover.partial import MovablePiece, PartialSolution
from solver.problem.arrays import Floats, Ints
from solver.problem.network import Network
from solver.protection.cover import Cover

_WHOLE = 1 - 1e-6
"""A flow with this share placed counts as served in full."""


def solution_of(partial: PartialSolution, wanted: Floats) -> Solution | None:
    """Completes a partial solution, reserving the `wanted` rates where they fit. None if nothing is served."""
    network = partial.network
    served = np.where(partial.served >= _WHOLE, 1.0, partial.served)
    radio_slice = partial.radio_slice - network.rate * (1 - served)
    measured = network.rate * served
    partial = _merged(partial, network.with_rates(measured), radio_slice, np.arange(network.flow_count))
    reserved = _reserves(partial, np.where(served == 1, wanted, measured))
    if not (flows := np.flatnonzero(reserved)).size:
        return None
    planned = partial.network.at(reserved)
    partial = _merged(partial, planned.with_rates(planned.measured), radio_slice[flows], flows)
    cover = Cover(inherited := partial.as_solution())
    cover.drop_overloading()
    backups = cover.evaluation.backups
    used = np.bincount(partial.placement.node, minlength=network.node_count) > 0
    used[[cover.evaluation.host(piece, path) for piece, paths in backups.items() for path in paths]] = True
    placement = replace(partial.placement, level=partial.level * used)
    at_peak = partial.at_rates(planned.rate)
    compute_slice = resized_compute(at_peak.evaluation, inherited.compute_slice, at_peak.need, partial.level)
    return Solution(planned, placement, partial.radio_slice, compute_slice, backups)


def _merged(partial: PartialSolution, network: Network, radio_slice: Floats, flows: Ints) -> PartialSolution:
    """Keeps these flows, numbered as in `network`, with one piece to a flow and node, and shares that sum to 1."""
    numbers, served = {flow: number for number, flow in enumerate(flows.tolist())}, partial.served.tolist()
    merged: dict[tuple[int, int], MovablePiece] = {}
    for piece, share in zip(partial.pieces, partial.placement.share.tolist(), strict=True):
        if share and piece.flow in numbers:
            key, total = (numbers[piece.flow], piece.node), served[piece.flow]
            share /= 1.0 if abs(total - 1) < 1e-9 else total
            first = merged.get(key)
            merged[key] = (
                MovablePiece(*key, piece.path, share, *piece[4:])
                if first is None
                else first._replace(share=first.share + share)
            )
    return PartialSolution.of(network, radio_slice, partial.level, (merged[key] for key in sorted(merged)))


def _reserves(partial: PartialSolution, wanted: Floats) -> Floats:
    """The rate that each flow can still reserve: its `wanted` rate where that fits, and otherwise its measured one.

    Where a node falls short, the lowest priority gives up its reserves first. That begins with the flows on the node,
    and goes on to those that share a link with them.
    """
    network = partial.network
    reserved = wanted.copy()
    while (reserving := reserved > network.rate).any():
        at_peak = partial.at_rates(reserved)
        late = np.isinf(at_peak.need)
        pressed = late if late.any() else (at_peak.node_need > partial.level)[partial.placement.node]
        if not pressed.any():
            break
        if not reserving[partial.placement.flow[pressed]].any():
            arcs = partial.placement.hop_arc[pressed[partial.placement.hop_piece]]
            pressed[partial.placement.hop_piece[np.isin(partial.placement.hop_arc, arcs)]] = True
        flows = partial.placement.flow[pressed & reserving[partial.placement.flow]]
        flows = flows if flows.size else np.flatnonzero(reserving)
        flows = flows[network.flow_tier[flows] == network.flow_tier[flows].max()]
        reserved[flows] = network.rate[flows]
    return reserved
