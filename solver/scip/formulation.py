"""The constraints of the planning problem on SCIP, with one function for each family.

They are written in rates and headrooms, which makes the problem a mixed-integer cone program.
"""

import math
from collections import defaultdict
from itertools import groupby, product

from pyscipopt import Expr, quicksum

from solver.problem.equations import headroom_for
from solver.scip.routing import choose_any_path, choose_listed_path, idle_latency, link_latency, load_links, pay_tolls
from solver.scip.variables import CandidatePiece, PieceVariables, ScipModel

_LEVEL_PRIORITY, _PIECE_PRIORITY = 2, 1
_TANGENTS = [1.5**power for power in range(-2, 7)]
"""Headrooms for each unit of share, at which a piece's processing latency is bounded from below."""


def formulate(p1: ScipModel, candidates: list[CandidatePiece]) -> Expr:
    """Add every variable and constraint for these candidate pieces, and return the objective."""
    p1.pieces = [add_piece(p1, candidate) for candidate in p1.each(sorted(candidates))]
    by_flow = [list(group) for _, group in groupby(p1.pieces, key=lambda piece: piece.candidate.flow)]
    serve_all_traffic(p1, by_flow)
    capacity = choose_levels(p1)
    limit_total_compute(p1, capacity)
    slice_compute(p1, capacity)
    latency = limit_latency(p1, by_flow, slice_radio(p1))
    return latency * p1.network.latency_weight + pay_for_levels(p1) + pay_tolls(p1)


def add_piece(p1: ScipModel, candidate: CandidatePiece) -> PieceVariables:
    """Add one piece's variables. If it is used, it has a share, a headroom and a path.

    With the processing latency t, the constraints are b² ≤ y·t and f·αλ + y ≤ D_max·b.
    """
    model, network = p1.model, p1.network
    kind = network.flow_type[candidate.flow]
    unit, top = _compute_unit(p1, candidate.flow), float(network.top[candidate.node])
    longest = float(p1.longest[kind] / p1.expected[kind])
    share = model.addVar(ub=1) if candidate.share is None else candidate.share
    if candidate.required:
        piece = PieceVariables(candidate, 1.0, share, *p1.queue(1 / longest, top / unit))
    else:
        piece = PieceVariables(
            candidate, p1.choice(_PIECE_PRIORITY), share, model.addVar(ub=top / unit), model.addVar(ub=longest)
        )
        model.addCons(piece.used * piece.used <= piece.headroom * piece.processing)
        model.addCons(piece.used <= piece.headroom * longest)
        model.addCons(share <= piece.used)
        model.addCons((share * float(network.demand[candidate.flow]) + piece.headroom * unit) / top <= piece.used)
    if candidate.paths is None:
        piece.segments = choose_any_path(p1, piece)
    else:
        piece.segments = choose_listed_path(p1, piece, candidate.paths)
    return piece


def serve_all_traffic(p1: ScipModel, by_flow: list[list[PieceVariables]]) -> None:
    """Make each flow's shares add up to 1, and allow only one piece to a flow that may not be split."""
    for pieces in p1.each(by_flow):
        if len(pieces) > 1 and p1.network.flow_whole[pieces[0].candidate.flow]:
            p1.model.addCons(quicksum(piece.used for piece in pieces) <= 1)
        if any(piece.candidate.share is None for piece in pieces):
            p1.model.addCons(quicksum(piece.share for piece in pieces) == 1)


def choose_levels(p1: ScipModel) -> dict[int, Expr]:
    """Switch each node that has a piece on at one level, and return its capacity: S = Σ δ·D with b ≤ Σ δ ≤ 1."""
    ladders = p1.network.levels
    for piece in p1.each(p1.pieces):
        node = piece.candidate.node
        if node not in p1.levels:
            p1.levels[node] = [p1.choice(_LEVEL_PRIORITY) for _ in ladders[node]]
            p1.model.addCons(quicksum(p1.levels[node]) <= 1)
        p1.model.addCons(quicksum(p1.levels[node]) >= piece.used)
    return {
        node: quicksum(level * choice for level, choice in zip(ladders[node], choices, strict=True))
        for node, choices in p1.levels.items()
    }


def pay_for_levels(p1: ScipModel) -> Expr:
    """The weighted cost of the chosen levels."""
    return quicksum(
        float(p1.network.price[node, rank]) * choice
        for node, choices in p1.levels.items()
        for rank, choice in enumerate(choices)
    )


def limit_total_compute(p1: ScipModel, capacity: dict[int, Expr]) -> None:
    """Keep the total of the levels within the budget."""
    if p1.network.budget < math.inf:
        p1.model.addCons(quicksum(capacity.values()) <= p1.network.budget)


def slice_compute(p1: ScipModel, capacity: dict[int, Expr]) -> None:
    """Fit each node's compute slices into its level, Σ (f·αλ + y) ≤ S, and its load within the cap on utilisation.

    The pieces of a pool share one headroom, which is at least each piece's y.
    """
    network, pools = p1.network, dict[tuple[int, int], Expr]()
    loads, measured, headrooms = defaultdict(list), defaultdict(list), defaultdict(list)
    for piece in p1.each(p1.pieces):
        flow, node = piece.candidate[:2]
        loads[node].append(piece.share * float(network.demand[flow]))
        measured[node].append(piece.share * float(network.measured_demand[flow]))
        pool, unit = (node, int(network.flow_type[flow])), _compute_unit(p1, flow)
        if not network.flow_pooled[flow]:
            headrooms[node].append(piece.headroom * unit)
            continue
        if pool not in pools:
            pools[pool] = p1.model.addVar(ub=float(network.top[node]) / unit)
            headrooms[node].append(pools[pool] * unit)
        p1.model.addCons(piece.headroom <= pools[pool])
    for node, parts in p1.each(loads.items()):
        unit = min(float(network.top[node]), 1.0)  # SCIP's tolerance is absolute for small numbers.
        p1.model.addCons((quicksum(parts + headrooms[node]) - capacity[node]) / unit <= 0)
        if network.node_limit < 1:
            p1.model.addCons((quicksum(measured[node]) - network.node_limit * capacity[node]) / unit <= 0)


def slice_radio(p1: ScipModel) -> list[Expr]:
    """Fit each ingress's radio slices into its capacity, Σ x ≤ C − Σλ, and return each flow's radio latency."""
    network = p1.network
    latencies = []
    for ingress, slack in p1.each(enumerate(network.radio_slack.tolist())):
        parts = []
        for kind in network.flow_type[network.flows_of(ingress)]:
            unit = headroom_for(float(network.size[kind]), float(p1.expected[kind]))
            headroom, latency = p1.queue(float(p1.expected[kind] / p1.longest[kind]), slack / unit)
            parts.append(headroom * (unit / slack))
            latencies.append(latency)
        p1.model.addCons(quicksum(parts) <= 1)
    return latencies


def limit_latency(p1: ScipModel, by_flow: list[list[PieceVariables]], radio: list[Expr]) -> Expr:
    """Hold each piece to radio + links + processing ≤ T ≤ τ of its type, and return the total latency ΣT."""
    model = p1.model
    slowest = [model.addVar(ub=most) for most in (p1.longest / p1.expected).tolist()]
    excess = load_links(p1)
    for flow, pieces in p1.each(enumerate(by_flow)):
        left = slowest[p1.network.flow_type[flow]] - radio[flow]
        for piece in p1.each(pieces):
            model.addCons(piece.processing + link_latency(p1, piece, excess) <= left)
        if not any(piece.candidate.required for piece in pieces):
            limit_mean_latency(p1, pieces, left)
    return quicksum(unit * latency for unit, latency in zip(p1.expected.tolist(), slowest, strict=True))


def limit_mean_latency(p1: ScipModel, pieces: list[PieceVariables], left: Expr) -> None:
    """Add a cut which says that the mean of a flow's pieces is no slower than the slowest piece.

    It is size/Σy + Σ α·idle link latency ≤ `left`, the time that the radio leaves. Integer solutions meet it anyway. It
    stops the relaxation from hiding latency in many small pieces.
    """
    network = p1.network
    flow = pieces[0].candidate.flow
    least = float((p1.expected / p1.longest)[network.flow_type[flow]])
    headroom, processing = p1.queue(least, float(network.top.max()) / _compute_unit(p1, flow))
    p1.model.addCons(headroom <= quicksum(piece.headroom for piece in pieces))
    on_links = quicksum(
        segment.share * idle_latency(p1, piece, segment) for piece in pieces for segment in piece.segments
    )
    p1.model.addCons(processing + on_links <= left)
    if p1.proving:  # Σ α²·size/y is tighter still: it is the convex hull of the choice of one host.
        parts = [p1.model.addVar(ub=1 / least) for _ in pieces]
        for (part, piece), point in product(zip(parts, pieces, strict=True), _TANGENTS):
            p1.model.addCons(part * point + piece.headroom / point >= 2 * piece.share)
        p1.model.addCons(quicksum(parts) + on_links <= left)


def _compute_unit(p1: ScipModel, flow: int) -> float:
    """The compute headroom with which processing alone would take the flow's expected latency."""
    network = p1.network
    return headroom_for(float(network.processing_size[flow]), float(p1.expected[network.flow_type[flow]]))
