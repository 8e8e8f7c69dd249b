"""The paths of pieces, and the latency that their load causes on links."""

from collections import defaultdict

from pyscipopt import Expr, quicksum

from solver.problem.equations import headroom_for
from solver.problem.network import Network, Path
from solver.scip.variables import PieceVariables, ScipModel, Segment


def choose_listed_path(p1: ScipModel, piece: PieceVariables, paths: list[Path]) -> list[Segment]:
    """Make a piece that is used take one of its listed paths, with all of its share: Σ γ = b."""
    if len(paths) == 1:
        return [Segment(paths[0], piece.used, piece.share)]
    model = p1.model
    taken = [p1.choice() for _ in paths]
    model.addCons(quicksum(taken) == piece.used)
    if isinstance(piece.share, float):
        return [Segment(path, choice, choice * piece.share) for path, choice in zip(paths, taken, strict=True)]
    segments = [Segment(path, choice, model.addVar(ub=1)) for path, choice in zip(paths, taken, strict=True)]
    model.addCons(quicksum(segment.share for segment in segments) == piece.share)
    for segment in segments:
        model.addCons(segment.share <= segment.taken)
    return segments


def choose_any_path(p1: ScipModel, piece: PieceVariables) -> list[Segment]:
    """Let a piece take any simple path, by flow conservation of γ and of its share from the ingress to the host.

    γ enters no node twice. That leaves one simple path, and perhaps cycles apart from it, which only add latency and
    are dropped.
    """
    model, network = p1.model, p1.network
    source, target = int(network.flow_node[piece.candidate.flow]), piece.candidate.node
    if source == target:
        return []
    segments: list[Segment] = []
    entering: dict[int, list[Segment]] = defaultdict(list)
    leaving: dict[int, list[Segment]] = defaultdict(list)
    adjacency = network.adjacency(network.flow_type[piece.candidate.flow])
    for arc, (near, far) in enumerate(zip(adjacency.near.tolist(), adjacency.far.tolist(), strict=True)):
        if near != target and far != source and (near == source or network.transit[near]):
            segment = Segment((arc,), p1.choice(), model.addVar(ub=1))
            model.addCons(segment.share <= segment.taken)
            for group in segments, entering[far], leaving[near]:
                group.append(segment)
    for node in sorted({source, target, *entering, *leaving}):
        sign = int(node == target) - int(node == source)  # 1 where the path ends, −1 where it starts, else 0.
        arrives, leaves = entering[node], leaving[node]
        model.addCons(quicksum(s.taken for s in arrives) - quicksum(s.taken for s in leaves) == sign * piece.used)
        model.addCons(quicksum(s.share for s in arrives) - quicksum(s.share for s in leaves) == sign * piece.share)
        if len(arrives) > 1:
            model.addCons(quicksum(s.taken for s in arrives) <= piece.used)
    return segments


def follow(network: Network, piece: PieceVariables, taken: list[Segment]) -> Path | None:
    """The path that these segments make from the piece's ingress to its node, or None if they do not reach it."""
    adjacency = network.adjacency(network.flow_type[piece.candidate.flow])
    onward = {int(adjacency.near[segment.arcs[0]]): segment.arcs for segment in taken if segment.arcs}
    path: Path = ()
    node = int(network.flow_node[piece.candidate.flow])
    while node != piece.candidate.node:
        if node not in onward:
            return None
        path += onward.pop(node)
        node = int(adjacency.far[path[-1]])
    return path


def load_links(p1: ScipModel) -> dict[int, tuple[Expr | float, float]]:
    """Add each arc's queue, v ≥ 1/(B − load), and its limit on load.

    Returns, by arc, how far v is above that of the idle arc, and the most that this excess can be.
    """
    network = p1.network
    load: dict[int, list[Expr | float]] = defaultdict(list)
    measured: dict[int, list[Expr | float]] = defaultdict(list)
    users: dict[int, set[int]] = defaultdict(set)
    for piece in p1.each(p1.pieces):
        flow = piece.candidate.flow
        for segment in piece.segments:
            for arc in segment.arcs:
                load[arc].append(segment.share * float(network.rate[flow]))
                users[arc].add(flow)
                if network.has_reserves and network.limit[arc] < network.bandwidth[arc]:
                    measured[arc].append(segment.share * float(network.measured[flow] / network.limit[arc]))
    excess: dict[int, tuple[Expr | float, float]] = {}
    for arc, rates in p1.each(load.items()):
        bandwidth, flows = float(network.bandwidth[arc]), sorted(users[arc])
        needed = headroom_for(network.size, p1.longest)[network.flow_type[flows]].min()
        least = max(bandwidth - network.rate[flows].sum(), bandwidth - network.relaxed.limit[arc], needed)
        least = min(float(least) / bandwidth, 1.0)
        headroom, latency = p1.queue(least, 1.0)
        p1.model.addCons(headroom + quicksum(rates) / bandwidth <= 1)
        if measured[arc]:
            p1.model.addCons(quicksum(measured[arc]) <= 1)
        excess[arc] = (latency - 1) / bandwidth, (1 / least - 1) / bandwidth
    return excess


def pay_tolls(p1: ScipModel) -> Expr:
    """The weighted cost of the load on priced links."""
    network = p1.network
    return quicksum(
        segment.share * float(toll * network.measured[piece.candidate.flow] * network.cost_weight)
        for piece in p1.each(p1.pieces if network.toll.any() else [])
        for segment in piece.segments
        if (toll := network.toll[list(segment.arcs)].sum())
    )


def idle_latency(p1: ScipModel, piece: PieceVariables, segment: Segment) -> float:
    """A piece's latency on a segment's idle links, in units of its type's expected latency."""
    network = p1.network
    kind = network.flow_type[piece.candidate.flow]
    return float(network.idle_latency(network.size[kind], list(segment.arcs)).sum() / p1.expected[kind])


def link_latency(p1: ScipModel, piece: PieceVariables, excess: dict[int, tuple[Expr | float, float]]) -> Expr:
    """A piece's latency on links, Σ γ·(size·v + delay), in units of its type's expected latency."""
    network = p1.network
    unit = float((p1.expected / network.size)[network.flow_type[piece.candidate.flow]])
    terms = []
    for segment in piece.segments:
        if not segment.arcs:
            continue
        terms.append(segment.taken * idle_latency(p1, piece, segment))
        queueing = quicksum(excess[arc][0] for arc in segment.arcs) / unit
        if isinstance(segment.taken, float):
            terms.append(queueing)
        else:
            most = sum(excess[arc][1] for arc in segment.arcs) / unit
            terms.append(counted := p1.model.addVar(ub=most))
            p1.model.addCons(counted >= queueing - most * (1 - segment.taken))
    return quicksum(terms)
