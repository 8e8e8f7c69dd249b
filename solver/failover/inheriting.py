"""Places the pieces of a plan in today's network, each on the first of its routes that is still there."""

from collections.abc import Iterator

import numpy as np

from solver.failover.partial import NOWHERE, MovablePiece, PartialSolution
from solver.model.plan import Flow, Plan
from solver.problem.arrays import Floats
from solver.problem.equations import headroom_for, queue_delays
from solver.problem.network import Network
from solver.state.start import offered_levels

_RADIO_SHARE = 0.5
"""An overloaded radio admits only enough traffic to use up this share of the time that each flow's links leave."""
_LEAST_TIME_LEFT = 0.05
"""Each flow counts as having at least this share of its SLA left after its links.

A flow with less is about to be moved, and must not claim all of its radio meanwhile.
"""


def inherit(network: Network, plan: Plan) -> tuple[PartialSolution, list[MovablePiece]]:
    """Carries a plan over to today's network. Returns the pieces that still have a route, and those that need one.

    Traffic that the plan turned away stays unserved.
    """
    level = offered_levels(network, {node.id: node.capacity_gbps for node in plan.nodes})
    flows = {(flow.ingress, flow.traffic_type): flow for flow in plan.flows}
    shed = {(cut.ingress, cut.traffic_type) for cut in plan.unserved}
    radio_slice, former_rate = np.zeros(network.flow_count), np.zeros(network.flow_count)
    pieces: list[MovablePiece] = []
    for flow, (key, rate) in enumerate(zip(network.flow_keys, network.rate.tolist(), strict=True)):
        if old := flows.get(key):
            radio_slice[flow], former_rate[flow] = old.slice_gbps / network.rate_unit, old.rate_gbps / network.rate_unit
            pieces += _surviving_pieces(
                network, flow, old, min(1.0, former_rate[flow] / rate) if key in shed and rate else 1.0
            )
        elif key not in shed:
            pieces.append(MovablePiece(flow, NOWHERE, None, 1.0))
    wanted = np.bincount([piece.flow for piece in pieces], [piece.share for piece in pieces], network.flow_count)
    # A piece's rate is its share of the whole flow's, and the radio carries only what is served.
    radio_slice += network.rate * (1 - wanted)
    partial = PartialSolution.of(network, radio_slice, level, _placed(pieces))
    admitted, radio_slice = _mend_radios(partial, wanted.astype(float), former_rate + network.rate * (1 - wanted))
    if radio_slice is not partial.radio_slice:
        kept = (admitted / np.where(wanted > 0, wanted, 1.0)).tolist()
        pieces = [piece._replace(share=piece.share * kept[piece.flow]) for piece in pieces if kept[piece.flow]]
        partial = PartialSolution.of(network, radio_slice, level, _placed(pieces))
    return partial, [piece for piece in pieces if piece.path is None]


def _placed(pieces: list[MovablePiece]) -> list[MovablePiece]:
    """The pieces that have a route. Those still on their own host come first, so that they keep their paths."""
    return sorted((piece for piece in pieces if piece.path is not None), key=lambda piece: not piece.compute_slice)


def _surviving_pieces(network: Network, flow: int, old: Flow, served: float) -> Iterator[MovablePiece]:
    """Yields each piece of a flow on its first route that is still there. Its later routes stay as backups."""
    pieces = old.pieces
    if network.flow_whole[flow] and len(pieces) > 1:
        pieces = [max(pieces, key=lambda piece: piece.share).model_copy(update={"share": 1.0})]
    for piece in pieces:
        found = ((route.node, network.path_through(flow, route.path)) for route in (piece, *(piece.backups or ())))
        alive = [(name, path) for name, path in found if path is not None]
        name, path = alive[0] if alive else (piece.node, None)
        backups = tuple(path for _, path in alive[1:]) if network.flow_protected[flow] else ()
        size = piece.compute_gbps / network.rate_unit if name == piece.node else 0.0
        yield MovablePiece(flow, network.node_number.get(name, NOWHERE), path, piece.share * served, backups, size)


def _mend_radios(partial: PartialSolution, wanted: Floats, former_rate: Floats) -> tuple[Floats, Floats]:
    """Returns the share of each flow that its radio admits, and the radio slices.

    Only a radio whose traffic has outgrown its slices is divided anew. Each of its flows then spends the same share of
    its time on the radio.
    """
    network, size, sla = partial.network, partial.network.flow_size, partial.network.flow_sla
    on_links = np.minimum(partial.evaluation.slowest_link_latency, (1 - _LEAST_TIME_LEFT) * sla)
    had = np.maximum(sla - queue_delays(size, partial.radio_slice - former_rate) - on_links, 0.0)
    squeezed = (wanted > 0) & (network.rate > former_rate) & (partial.time_allowed - on_links <= had / 2)
    taken = network.by_ingress(partial.radio_slice - network.rate * (1 - wanted))
    troubled = (network.by_ingress(squeezed.astype(float)) > 0) | (taken > network.radio * (1 + 1e-7))
    if not troubled.any():
        return wanted, partial.radio_slice
    admitted, radio_slice, least = wanted.copy(), partial.radio_slice.copy(), headroom_for(size, sla - on_links)
    for ingress in np.flatnonzero(troubled).tolist():
        flows = np.array([flow for flow in network.flows_of(ingress) if wanted[flow]], np.int64)
        if (wanted * network.rate + least)[flows].sum() >= network.radio[ingress]:
            room = network.radio[ingress]
            for flow in flows[np.argsort(network.flow_tier[flows], kind="stable")].tolist():
                rate, headroom = network.rate[flow], least[flow] / _RADIO_SHARE
                admitted[flow] = np.clip((room - headroom) / rate, 0.0, wanted[flow]) if rate else 0.0
                room -= admitted[flow] * rate + headroom if admitted[flow] else 0.0
            flows = flows[admitted[flows] > 0]
        if flows.size:
            spare = network.radio[ingress] - (admitted * network.rate)[flows].sum()
            radio_slice[flows] = network.rate[flows] + spare * least[flows] / least[flows].sum()
    return admitted, radio_slice
