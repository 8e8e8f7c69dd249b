"""A plan's flows and paths as CSV, one piece a row."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

from app.formats.failures import failure_text
from app.formats.spreadsheet import Cell, spreadsheet
from solver.model.plan import Flow, Piece, Plan
from solver.model.snapshot import Snapshot
from solver.problem.equations import compute_for, level_cost, transit_cost

COLUMNS = (
    "ingress",
    "traffic_type",
    "rate_gbps",
    "unserved_gbps",
    "slice_gbps",
    "latency_ms",
    "node",
    "share",
    "compute_gbps",
    "radio_latency_ms",
    "link_latency_ms",
    "processing_latency_ms",
    "hops",
    "path",
    "direction",
    "max_latency_ms",
    "percentile",
    "message_size_mbit",
    "compute_factor",
    "compute_cost",
    "transit_cost",
    "backups",
    "exposed_to",
    "reserved_gbps",
)


def flow_table(snapshot: Snapshot, plan: Plan) -> str:
    """Write a plan as CSV, with a row for each piece.

    A flow that is turned away whole has a row too, and so has a node that is on with no traffic. So the two columns of
    costs add up to the plan's cost.
    """
    columns = list(COLUMNS)
    if any(kind.pooled for kind in snapshot.traffic_types):
        columns.append("pool_gbps")
    if any(kind.protected for kind in snapshot.traffic_types):
        columns += ["unavoidable", "exposure_reasons", "cures"]
    return spreadsheet(columns, _rows(snapshot, plan))


class _Costs:
    """Each piece's part of the plan's cost.

    A node's cost is shared among its pieces in proportion to the compute that their traffic takes.
    """

    def __init__(self, snapshot: Snapshot, plan: Plan) -> None:
        self._kinds = {kind.id: kind for kind in snapshot.traffic_types}
        self._tolls = {hop: link.unit_cost for link in snapshot.links if link.unit_cost for hop in link.directions}
        self._work: dict[str, float] = defaultdict(float)
        for flow in plan.flows:
            for piece in flow.pieces:
                self._work[piece.node] += self._work_of(flow, piece)
        usual, listed = snapshot.compute, {node.id: node for node in snapshot.nodes}
        self._of_nodes: dict[str, float] = defaultdict(float)
        for node in plan.nodes:
            own = listed.get(node.id, usual)
            fixed = usual.fixed_cost if own.fixed_cost is None else own.fixed_cost
            unit = usual.unit_cost if own.unit_cost is None else own.unit_cost
            self._of_nodes[node.id] = level_cost(fixed, unit, node.capacity_gbps)

    def of(self, flow: Flow, piece: Piece) -> dict[str, Cell]:
        path = piece.path[::-1] if self._kinds[flow.traffic_type].direction == "downlink" else piece.path
        toll = sum(self._tolls.get(hop, 0.0) for hop in pairwise(path))
        return {
            "compute_cost": self._of_nodes[piece.node] * self._work_of(flow, piece) / (self._work[piece.node] or 1.0),
            "transit_cost": transit_cost(toll, piece.share * flow.rate_gbps),
        }

    def of_idle_nodes(self) -> Iterator[dict[str, Cell]]:
        """A row for each node that is on with no traffic, because it only stands by or only holds a reserve."""
        return ({"node": name, "compute_cost": cost} for name, cost in self._of_nodes.items() if not self._work[name])

    def _work_of(self, flow: Flow, piece: Piece) -> float:
        return compute_for(self._kinds[flow.traffic_type].compute_factor, piece.share * flow.rate_gbps)


def _exposure(flow: Flow) -> dict[str, Cell]:
    if not flow.exposure:
        return {}
    proven = {each.unavoidable for each in flow.exposure}
    return {
        "unavoidable": "in part" if len(proven) > 1 else "proven" if True in proven else "not proven",
        "exposure_reasons": " | ".join(each.reason for each in flow.exposure),
        "cures": " | ".join("; or: ".join(cure.description for cure in each.cures) for each in flow.exposure),
    }


def _rows(snapshot: Snapshot, plan: Plan) -> Iterator[dict[str, Cell]]:
    kinds = {
        kind.id: dict(kind) | {"message_size_mbit": snapshot.message_size(kind)} for kind in snapshot.traffic_types
    }
    unserved = {(cut.ingress, cut.traffic_type): cut.rate_gbps for cut in plan.unserved}
    costs, pools = _Costs(snapshot, plan), plan.pools()
    for flow in plan.flows:
        shared = kinds[flow.traffic_type] | dict(flow)
        shared["unserved_gbps"] = unserved.pop((flow.ingress, flow.traffic_type), 0.0)
        shared["reserved_gbps"] = flow.reserved_gbps or flow.rate_gbps
        shared["exposed_to"] = " | ".join(map(failure_text, flow.exposed_to or ()))
        shared |= _exposure(flow)
        for piece in flow.pieces:
            route: dict[str, Cell] = {"hops": len(piece.path) - 1, "path": " > ".join(piece.path)}
            route["backups"] = " | ".join(" > ".join(backup.path) for backup in piece.backups or ())
            route["pool_gbps"] = pools.get((piece.node, flow.traffic_type))
            yield shared | dict(piece) | route | costs.of(flow, piece)
    for (ingress, kind), rate in unserved.items():
        yield kinds.get(kind, {}) | {"ingress": ingress, "traffic_type": kind, "rate_gbps": 0.0, "unserved_gbps": rate}
    yield from costs.of_idle_nodes()
