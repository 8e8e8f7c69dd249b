"""What a plan does about failures: its backups, its standby nodes, and what it leaves exposed."""

from collections import Counter, defaultdict
from collections.abc import Iterator

from app.cli.report_layout import FEW_ROWS, ReportLayout, naturally, section
from app.cli.tables import Row, abridged, counted, number, setting
from app.formats.failures import failure_text
from solver.model.plan import Flow, Plan
from solver.model.snapshot import Snapshot

_FAILURES_IN_A_ROW = 4
_FEW_CURES = 5
_INGRESSES_IN_A_ROW = 2


def protection_summary(snapshot: Snapshot, plan: Plan) -> Iterator[tuple[str, str]]:
    """The summary's line on how many protected flows can survive any single failure."""
    protected = {kind.id for kind in snapshot.traffic_types if kind.protected}
    if flows := [flow for flow in plan.flows if flow.traffic_type in protected]:
        safe = sum(not flow.exposed_to for flow in flows)
        exposed = f", and {len(flows) - safe:,} can be cut" if safe < len(flows) else ""
        if any(flow.exposure for flow in flows):
            exposed += f". That is proven unavoidable for {sum(flow.is_unavoidably_exposed for flow in flows):,}"
        yield (
            "Protection",
            f"of {counted(len(flows), 'protected flow')}, {safe:,} can survive any single failure{exposed}",
        )


def protection_tables(snapshot: Snapshot, plan: Plan, layout: ReportLayout) -> Iterator[list[str]]:
    """The tables of exposed flows with their causes and cures, of standby nodes, and of backups."""
    flows = sorted(plan.flows, key=lambda flow: naturally(flow.ingress))
    yield _causes(flows)
    yield _cures(flows, layout)
    yield _exposed([flow for flow in flows if flow.exposed_to], layout)
    yield _standby(plan, layout)
    yield _backups(snapshot, [flow for flow in flows if any(piece.backups for piece in flow.pieces)], layout)


def _causes(flows: list[Flow]) -> list[str]:
    """Why flows are exposed, with a row for each cause. Causes that another plan might remove come first."""
    groups: dict[tuple[bool, str], list[Flow]] = defaultdict(list)
    for flow in flows:
        for cause in {(each.unavoidable, each.message) for each in flow.exposure or ()}:
            groups[cause].append(flow)
    rows: list[Row] = [
        (f"{len(own):,}", _ingresses(own), "proven" if unavoidable else "not proven", message)
        for (unavoidable, message), own in sorted(groups.items(), key=lambda group: group[0])
    ]
    return section("Why flows are exposed", [">Flows", "At", "Unavoidable", "Cause"], rows)


def _cures(flows: list[Flow], layout: ReportLayout) -> list[str]:
    helped: dict[str, list[Flow]] = defaultdict(list)
    for flow in flows:
        for cure in dict.fromkeys(cure.description for each in flow.exposure or () for cure in each.cures):
            helped[cure].append(flow)
    title, cures = layout.pick("Cures", list(helped), lambda cure: len(helped[cure]), "most helpful", _FEW_CURES)
    rows: list[Row] = [(f"{len(helped[cure]):,}", _ingresses(helped[cure]), cure) for cure in cures]
    return section(title, [">Flows", "At", "Cure"], rows)


def _ingresses(flows: list[Flow]) -> str:
    names = list(dict.fromkeys(flow.ingress for flow in flows))
    return abridged(names[:_INGRESSES_IN_A_ROW], len(names))


def _exposed(exposed: list[Flow], layout: ReportLayout) -> list[str]:
    def causes(flow: Flow) -> str:
        failures = list(map(failure_text, flow.exposed_to or ()))
        return abridged(failures if layout.all_rows else failures[:_FAILURES_IN_A_ROW], len(failures))

    title, flows = layout.pick(
        "Protected flows that are exposed", exposed, lambda flow: flow.rate_gbps, "largest", FEW_ROWS
    )
    rows: list[Row] = [(flow.ingress, flow.traffic_type, number(flow.rate_gbps), causes(flow)) for flow in flows]
    return section(title, ["Ingress", "Type", ">Gb/s", "Cut by the failure of"], rows)


def _standby(plan: Plan, layout: ReportLayout) -> list[str]:
    pieces = [piece for flow in plan.flows for piece in flow.pieces]
    own = Counter(piece.node for piece in pieces)
    guests = Counter(name for piece in pieces for name in {each.node for each in piece.backups or ()} - {piece.node})
    standing = sorted((node for node in plan.nodes if guests[node.id]), key=lambda node: naturally(node.id))
    title, nodes = layout.pick("Sites that host backups", standing, lambda node: guests[node.id], "most needed")
    rows: list[Row] = [
        (node.id, setting(node.capacity_gbps), f"{guests[node.id]:,}", f"{own[node.id]:,}" if own[node.id] else "none")
        for node in nodes
    ]
    return section(title, ["Site", ">Level Gb/s", ">Pieces that it backs up", ">Pieces that it serves"], rows)


def _backups(snapshot: Snapshot, covered: list[Flow], layout: ReportLayout) -> list[str]:
    arrows = {kind.id: " < " if kind.direction == "downlink" else " > " for kind in snapshot.traffic_types}
    title, flows = layout.pick("Backups of flows", covered, lambda flow: flow.rate_gbps, "largest", FEW_ROWS)
    rows: list[Row] = []
    for flow in flows:
        lead = [flow.ingress, flow.traffic_type]
        for piece in flow.pieces:
            for rank, backup in enumerate(piece.backups or (), start=1):
                rows.append(
                    (*lead, piece.node if rank == 1 else "", str(rank), arrows[flow.traffic_type].join(backup.path))
                )
                lead = ["", ""]
    return section(title, ["Ingress", "Type", "Host", ">Choice", "Path"], rows)
