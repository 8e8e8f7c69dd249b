"""The queues that a plan asks of the routers, and the flows that would be late even with them."""

from collections.abc import Iterator

from app.cli.report_layout import FEW_ROWS, ReportLayout, naturally, section
from app.cli.tables import ABSENT, Row, counted, number, percent, setting
from solver.model.plan import Plan


def queue_summary(plan: Plan) -> Iterator[tuple[str, str]]:
    """The summary's lines on queues: how many links need them, and a warning if flows may be late even so."""
    if _has_queues(plan):
        needy, in_use = sum(bool(link.needs_queues) for link in plan.links), counted(len(plan.links), "link direction")
        yield (
            "Queues",
            f"priority queues are needed on {needy:,} of {in_use}" if needy else "no link needs priority queues",
        )
    if late := sum(kind.late_flows or 0 for kind in plan.traffic_types):
        check = "`sliceplan simulate --links priority` checks this"
        yield "Warning", f"{counted(late, 'flow')} may miss the SLA on routers, even with the queues. {check}"


def queue_tables(plan: Plan, layout: ReportLayout) -> Iterator[list[str]]:
    """The tables of the queues, of the links that need them, and of the flows that may be late."""
    matter = any(link.needs_queues for link in plan.links) or any(kind.late_flows for kind in plan.traffic_types)
    if _has_queues(plan) and (matter or layout.all_rows):
        yield _queues(plan)
        yield _needy_links(plan, layout)
    yield _late_flows(plan, layout)


def _has_queues(plan: Plan) -> bool:
    """Whether the plan has queues to tell of. An earlier release's has none, and they need links and two types."""
    kinds = plan.traffic_types
    return bool(plan.links) and len(kinds) > 1 and all(kind.queue is not None for kind in kinds)


def _queues(plan: Plan) -> list[str]:
    rows: list[Row] = [
        (str(kind.queue), kind.id, ABSENT if kind.dscp is None else str(kind.dscp))
        for kind in sorted(plan.traffic_types, key=lambda kind: kind.queue or 0)
    ]
    return section("Queues on links, in strict priority", [">Queue", "Type", ">DSCP"], rows, omit={"DSCP": ABSENT})


def _needy_links(plan: Plan, layout: ReportLayout) -> list[str]:
    needy = [link for link in plan.links if link.needs_queues]
    title, links = layout.pick("Links that need the queues", needy, lambda link: link.utilisation, "fullest", FEW_ROWS)
    rows: list[Row] = [(link.source, link.target, percent(link.utilisation, 0)) for link in links]
    return section(title, ["From", "To", ">Use"], rows)


def _late_flows(plan: Plan, layout: ReportLayout) -> list[str]:
    sla = {kind.id: kind.max_latency_ms for kind in plan.traffic_types}
    title, flows = layout.pick(
        "Flows that may be late on routers, in ms",
        sorted((flow for flow in plan.flows if flow.packet_latency_ms), key=lambda flow: naturally(flow.ingress)),
        lambda flow: (flow.packet_latency_ms or 0) / sla[flow.traffic_type],
        "latest",
        FEW_ROWS,
    )
    rows: list[Row] = [
        (
            flow.ingress,
            flow.traffic_type,
            setting(sla[flow.traffic_type]),
            *map(number, (flow.latency_ms, flow.packet_latency_ms)),
        )
        for flow in flows
    ]
    return section(title, ["Ingress", "Type", ">SLA", ">Planned", ">Estimated"], rows)
