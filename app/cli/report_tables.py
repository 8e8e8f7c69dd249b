"""A plan's tables. Each leads with what is closest to its limit."""

from collections.abc import Iterator, Sequence

from app.cli.report_layout import FEW_ROWS, ReportLayout, naturally, section
from app.cli.report_peaks import peak_table
from app.cli.report_pools import pool_table
from app.cli.report_protection import protection_tables
from app.cli.report_queues import queue_tables
from app.cli.tables import ABSENT, Row, number, percent, setting
from app.formats.compute import vcpus
from solver.model.plan import Flow, Lost, Obstacle, Plan, Unserved
from solver.model.snapshot import Snapshot

_OBSTACLES: dict[Obstacle, str] = {
    "rule": "a rule bars {}",
    "sla": "{} is too far for the SLA",
    "full": "{} is full",
    "links": "no way to {} has room",
    "cost": "more capacity at {} costs more than it saves",
    "latency": "{} adds more latency than it saves in cost",
}


def tables(snapshot: Snapshot, plan: Plan, layout: ReportLayout) -> Iterator[list[str]]:
    yield _missing("Lost at ingresses that are down", plan.lost, layout)
    yield _missing("Unserved", plan.unserved, layout)
    yield peak_table(snapshot, plan, layout)
    yield _types(plan)
    yield from queue_tables(plan, layout)
    yield _nodes(snapshot, plan, layout)
    yield pool_table(snapshot, plan, layout)
    yield _costs(snapshot, plan, layout)
    yield _flows(snapshot, plan, layout)
    yield from protection_tables(snapshot, plan, layout)
    yield _reasons(snapshot, plan, layout)
    yield _links(plan, layout)
    yield _dropped(plan)


def _missing(title: str, flows: Sequence[Lost | Unserved], layout: ReportLayout) -> list[str]:
    title, flows = layout.pick(title, flows, lambda flow: flow.rate_gbps, "largest")
    rows: list[Row] = [(flow.ingress, flow.traffic_type, number(flow.rate_gbps)) for flow in flows]
    return section(title, ["Ingress", "Type", ">Gb/s"], rows)


def _types(plan: Plan) -> list[str]:
    has_fixed = any(kind.fixed_latency_ms for kind in plan.traffic_types)
    rows: list[Row] = [
        (
            kind.id,
            setting(kind.max_latency_ms),
            number(kind.latency_ms),
            percent(kind.latency_ms / kind.max_latency_ms, 0),
            *([_part(kind.fixed_latency_ms or 0)] if has_fixed else []),
            *map(_part, (kind.radio_latency_ms, kind.link_latency_ms, kind.processing_latency_ms)),
            f"percentile {setting(kind.percentile)}" if kind.percentile else "mean",
            kind.direction or "uplink",
        )
        for kind in plan.traffic_types
    ]
    parts = [*([">Fixed"] if has_fixed else []), ">Radio", ">Links", ">Processing"]
    header = ["Type", ">SLA", ">Latency", ">Of SLA", *parts, "Measured as", "Direction"]
    return section("Slowest flow of each type, in ms", header, rows)


def _part(latency_ms: float | None) -> str:
    return "0" if latency_ms == 0 else number(latency_ms, 3)


def _nodes(snapshot: Snapshot, plan: Plan, layout: ReportLayout) -> list[str]:
    names = {node.id: f"{node.id} ({node.name})" for node in snapshot.nodes if node.name not in (None, node.id)}
    in_order = sorted(plan.nodes, key=lambda node: naturally(node.id))
    title, nodes = layout.pick("Nodes that are on", in_order, lambda node: node.utilisation or 0, "fullest")

    def in_vcpus(gbps: float) -> list[str]:
        return [] if (count := vcpus(gbps, snapshot.units)) is None else [setting(round(count, 2))]

    rows: list[Row] = [
        (
            names.get(node.id, node.id),
            setting(node.capacity_gbps),
            *in_vcpus(node.capacity_gbps),
            number(node.load_gbps),
            percent(node.utilisation, 0),
        )
        for node in nodes
    ]
    return section(title, ["Node", ">Level Gb/s", *[">vCPUs"] * len(in_vcpus(1)), ">Load Gb/s", ">Use"], rows)


def _costs(snapshot: Snapshot, plan: Plan, layout: ReportLayout) -> list[str]:
    items = [(node.cost, "site", node.id, node.capacity_gbps) for node in plan.nodes if node.cost]
    items += [
        (link.cost, "transit", f"{link.source} > {link.target}", link.load_gbps) for link in plan.links if link.cost
    ]
    items.sort(key=lambda item: -item[0])
    title, shown = layout.pick("Cost by site and transit", items, lambda item: item[0], "dearest", FEW_ROWS)
    rows: list[Row] = [
        (place, kind, number(gbps), number(cost), percent(cost / (plan.cost or cost), 0))
        for cost, kind, place, gbps in shown
    ]
    unit = snapshot.units.cost if snapshot.units else None
    return section(title, ["Where", "For", ">Gb/s", f">{unit or 'Cost'}", ">Share"], rows)


def _in_order(plan: Plan) -> list[Flow]:
    return sorted(plan.flows, key=lambda flow: naturally(flow.ingress))


def _flows(snapshot: Snapshot, plan: Plan, layout: ReportLayout) -> list[str]:
    sla = {kind.id: kind.max_latency_ms for kind in snapshot.traffic_types}
    title, flows = layout.pick(
        "Flows", _in_order(plan), lambda flow: flow.latency_ms / sla[flow.traffic_type], "nearest to their SLA"
    )
    arrows = {kind.id: " < " if kind.direction == "downlink" else " > " for kind in snapshot.traffic_types}
    header = ["Ingress", "Type", ">Gb/s", ">Radio slice", ">Latency ms", ">Share", ">Compute slice", "Path"]
    pooled = {kind.id for kind in snapshot.traffic_types if kind.pooled}
    rows = [row for flow in flows for row in _pieces(flow, arrows[flow.traffic_type], flow.traffic_type in pooled)]
    return section(title, header, rows)


def _pieces(flow: Flow, arrow: str, is_pooled: bool) -> Iterator[Row]:
    lead = [flow.ingress, flow.traffic_type, *map(number, (flow.rate_gbps, flow.slice_gbps, flow.latency_ms))]
    for piece in flow.pieces:
        yield (
            *lead,
            percent(piece.share, 0),
            "pool" if is_pooled else number(piece.compute_gbps),
            arrow.join(piece.path),
        )
        lead = [""] * len(lead)


def _reasons(snapshot: Snapshot, plan: Plan, layout: ReportLayout) -> list[str]:
    """Of many flows, those that take most compute and have a cheaper host: they are where the money goes."""
    factors = {kind.id: kind.compute_factor for kind in snapshot.traffic_types}
    everything = sum(node.capacity_gbps for node in plan.nodes)
    title, flows = layout.pick(
        "Why flows are where they are, in ms",
        _in_order(plan),
        lambda flow: flow.rate_gbps * factors[flow.traffic_type] - (0 if flow.cheaper_hosts else everything),
        "that matter most",
        FEW_ROWS,
    )
    has_fixed = any(flow.fixed_latency_ms for flow in flows)
    parts = [*([">Fixed"] if has_fixed else []), ">Radio", "Host", "Each hop", ">Processing"]
    rows = [row for flow in flows for row in _latencies(flow, has_fixed)]
    return section(title, ["Ingress", "Type", *parts, "Why not a cheaper host"], rows)


def _latencies(flow: Flow, has_fixed: bool) -> Iterator[Row]:
    fixed = [_part(flow.fixed_latency_ms or 0)] if has_fixed else []
    lead, why = [flow.ingress, flow.traffic_type, *fixed, _part(flow.radio_latency_ms)], _obstacles(flow)
    for piece in flow.pieces:
        hops = " + ".join(number(latency, 2) for latency in piece.hop_latency_ms or ()) or "0"
        yield *lead, piece.node, hops, _part(piece.processing_latency_ms), why
        lead, why = [""] * len(lead), ""


def _obstacles(flow: Flow) -> str:
    return "; ".join(_OBSTACLES[host.kept_by].format(host.node) for host in flow.cheaper_hosts or ()) or ABSENT


def _links(plan: Plan, layout: ReportLayout) -> list[str]:
    title, links = layout.pick("Links in use", plan.links, lambda link: link.utilisation, "fullest", FEW_ROWS)
    rows: list[Row] = [
        (link.source, link.target, number(link.load_gbps), percent(link.utilisation, 0)) for link in links
    ]
    return section(title, ["From", "To", ">Load Gb/s", ">Use"], rows)


def _dropped(plan: Plan) -> list[str]:
    rows: list[Row] = [(stage.name, drop.source, drop.message) for stage in plan.stages for drop in stage.dropped]
    return section("Dropped during the solve: a better plan may have been lost", ["Stage", "Source", "What"], rows)
