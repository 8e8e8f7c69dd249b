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
    "links": "no route to {} has room",
    "cost": "more capacity at {} costs more than it saves",
    "latency": "{} adds more latency than it saves in cost",
}


def tables(snapshot: Snapshot, plan: Plan, layout: ReportLayout) -> Iterator[list[str]]:
    """The lines of each table of a plan, in the order of the report. A table with nothing to say has none."""
    yield _traffic_not_served("Lost at ingresses that are down", plan.lost, layout)
    yield _traffic_not_served("Unserved", plan.unserved, layout)
    yield peak_table(snapshot, plan, layout)
    yield _slowest_flows(plan)
    yield from queue_tables(plan, layout)
    yield _sites(snapshot, plan, layout)
    yield pool_table(snapshot, plan, layout)
    yield _costs(snapshot, plan, layout)
    yield _flows(snapshot, plan, layout)
    yield from protection_tables(snapshot, plan, layout)
    yield _reasons(snapshot, plan, layout)
    yield _links(plan, layout)
    yield _dropped(plan)


def _traffic_not_served(title: str, flows: Sequence[Lost | Unserved], layout: ReportLayout) -> list[str]:
    title, flows = layout.pick(title, flows, lambda flow: flow.rate_gbps, "largest")
    rows: list[Row] = [(flow.ingress, flow.traffic_type, number(flow.rate_gbps)) for flow in flows]
    return section(title, ["Ingress", "Type", ">Gb/s"], rows)


def _slowest_flows(plan: Plan) -> list[str]:
    rows: list[Row] = [
        (
            kind.id,
            setting(kind.max_latency_ms),
            number(kind.latency_ms),
            percent(kind.latency_ms / kind.max_latency_ms, 0),
            _latency_part(kind.fixed_latency_ms or 0),
            *map(_latency_part, (kind.radio_latency_ms, kind.link_latency_ms, kind.processing_latency_ms)),
            f"percentile {setting(kind.percentile)}" if kind.percentile else "mean",
            kind.direction or "uplink",
        )
        for kind in plan.traffic_types
    ]
    parts = [">Fixed", ">Radio", ">Links", ">Processing"]
    header = ["Type", ">SLA", ">Latency", ">Of SLA", *parts, "Measured as", "Direction"]
    return section("Slowest flow of each type, in ms", header, rows, omit={"Fixed": "0", "Direction": "uplink"})


def _latency_part(latency_ms: float | None) -> str:
    return "0" if latency_ms == 0 else number(latency_ms, 3)


def _sites(snapshot: Snapshot, plan: Plan, layout: ReportLayout) -> list[str]:
    labels = {node.id: _label(node.id, node.name) for node in snapshot.nodes}
    in_order = sorted(plan.nodes, key=lambda node: naturally(node.id))
    title, nodes = layout.pick("Sites that are on", in_order, lambda node: node.utilisation or 0, "fullest")
    rows: list[Row] = [
        (
            labels.get(node.id, node.id),
            setting(node.capacity_gbps),
            ABSENT if (count := vcpus(node.capacity_gbps, snapshot.units)) is None else setting(round(count, 2)),
            number(node.load_gbps),
            percent(node.utilisation, 0),
        )
        for node in nodes
    ]
    return section(title, ["Site", ">Level Gb/s", ">vCPUs", ">Load Gb/s", ">Use"], rows, omit={"vCPUs": ABSENT})


def _label(node_id: str, name: str | None) -> str:
    """A node's id, with whatever its name adds to that."""
    addition = (name or "").removeprefix(f"{node_id}, ")
    return node_id if addition.casefold() in ("", node_id.casefold()) else f"{node_id} ({addition})"


def _costs(snapshot: Snapshot, plan: Plan, layout: ReportLayout) -> list[str]:
    items = [(node.cost, "site", node.id, node.capacity_gbps) for node in plan.nodes if node.cost]
    items += [
        (link.cost, "transit", f"{link.source} > {link.target}", link.load_gbps) for link in plan.links if link.cost
    ]
    if len(items) < 2:
        return []  # The summary has the whole cost.
    items.sort(key=lambda item: -item[0])
    title, shown = layout.pick("Cost by site and transit", items, lambda item: item[0], "dearest", FEW_ROWS)
    rows: list[Row] = [
        (place, kind, number(gbps), number(cost), percent(cost / (plan.cost or cost), 0))
        for cost, kind, place, gbps in shown
    ]
    unit = snapshot.units.cost if snapshot.units else None
    return section(title, ["Where", "For", ">Gb/s", f">{unit or 'Cost'}", ">Share"], rows, omit={"For": "site"})


def _in_order(plan: Plan) -> list[Flow]:
    return sorted(plan.flows, key=lambda flow: naturally(flow.ingress))


def _flows(snapshot: Snapshot, plan: Plan, layout: ReportLayout) -> list[str]:
    sla = {kind.id: kind.max_latency_ms for kind in snapshot.traffic_types}
    title, flows = layout.pick(
        "Flows and their slices",
        _in_order(plan),
        lambda flow: flow.latency_ms / sla[flow.traffic_type],
        "nearest to their SLA",
    )
    arrows = {kind.id: " < " if kind.direction == "downlink" else " > " for kind in snapshot.traffic_types}
    header = ["Ingress", "Type", ">Gb/s", ">Radio Gb/s", ">Latency ms", ">Share", ">Compute Gb/s", "Path"]
    pooled = {kind.id for kind in snapshot.traffic_types if kind.pooled}
    rows = [row for flow in flows for row in _pieces(flow, arrows[flow.traffic_type], flow.traffic_type in pooled)]
    return section(title, header, rows, omit={"Share": "100%", "Compute Gb/s": "pool"})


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
    """Where each flow's latency arises, and what keeps the flow from a cheaper host.

    Without `--all` it shows only flows that have a cheaper host, and of those the ones that take the most compute.
    """
    factors = {kind.id: kind.compute_factor for kind in snapshot.traffic_types}
    title, flows = layout.pick(
        "Why flows are where they are, with latencies in ms",
        [flow for flow in _in_order(plan) if flow.cheaper_hosts or layout.all_rows],
        lambda flow: flow.rate_gbps * factors[flow.traffic_type],
        "largest",
        FEW_ROWS,
    )
    header = ["Ingress", "Type", ">Fixed", ">Radio", "Host", "Each hop", ">Processing", "Why not a cheaper host"]
    rows = [row for flow in flows for row in _latencies(flow)]
    return section(title, header, rows, omit={"Fixed": "0", "Why not a cheaper host": ABSENT})


def _latencies(flow: Flow) -> Iterator[Row]:
    lead = [
        flow.ingress,
        flow.traffic_type,
        _latency_part(flow.fixed_latency_ms or 0),
        _latency_part(flow.radio_latency_ms),
    ]
    why = _obstacles(flow)
    for piece in flow.pieces:
        hops = " + ".join(number(latency, 2) for latency in piece.hop_latency_ms or ()) or "0"
        yield *lead, piece.node, hops, _latency_part(piece.processing_latency_ms), why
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
