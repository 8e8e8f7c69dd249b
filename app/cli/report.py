"""A plan as an operator reads it: the verdict first, then tables that lead with what is closest to its limit."""

import json
from collections.abc import Iterator

from app.cli.report_layout import ReportLayout, heading
from app.cli.report_peaks import peak_summary
from app.cli.report_protection import protection_summary
from app.cli.report_queues import queue_summary
from app.cli.report_tables import tables
from app.cli.tables import counted, facts, money, number, percent, setting
from app.cli.terminal import printable
from app.formats.compute import vcpus
from app.records.diff.protection import ProtectionChange
from solver.model.plan import Diagnosis, Fix, PeakShortfall, Plan
from solver.model.snapshot import Snapshot

_MAX_PLACES = 12
_MAX_CHANGE_LENGTH = 400

_HEADLINES = {
    "optimal": "Optimal plan",
    "feasible": "Valid plan",
    "partial": "Partial plan: some traffic is not served",
    "infeasible": "No plan exists",
    "unknown": "No plan was found, though one may exist",
}
_ALLOCATION_HEADLINES = _HEADLINES | {
    "infeasible": "No slices make these decisions valid",
    "unknown": "No slices were found for these decisions, though some may exist",
}
_ENDINGS = {
    "gap": "ended at the bound",
    "stall": "ended with nothing more to gain",
    "cancel": "cancelled",
    "time_limit": "cut short by the time limit",
}


def report(
    snapshot: Snapshot, plan: Plan, *, all_rows: bool = False, protection: ProtectionChange | None = None
) -> str:
    """The whole text. Headings carry terminal styles, which `typer.echo` drops in a pipe.

    `protection` is against the previous plan.
    """
    headlines = _ALLOCATION_HEADLINES if plan.algorithm == "allocate" else _HEADLINES
    headline = headlines[plan.status] + (". Some traffic is lost, as its ingress is down" if plan.lost else "")
    headline += ". Some peaks do not fit" if plan.peak_shortfall else ""
    headline += ". Some flows lose protection" if protection and protection.flows_weakened else ""
    sections = [[heading(headline), *facts(_summary(snapshot, plan, protection))]]
    if plan.diagnosis:
        sections.append(list(diagnosis_lines(plan.diagnosis, all_rows)))
    if plan.peak_shortfall:
        sections.append(list(_peak_shortfall(plan.peak_shortfall, all_rows)))
    sections += tables(snapshot, plan, ReportLayout(all_rows))
    return "\n\n".join("\n".join(lines) for lines in sections if lines)


def _summary(snapshot: Snapshot, plan: Plan, protection: ProtectionChange | None) -> Iterator[tuple[str, str]]:
    if plan.usable:
        bound = f" (lower bound {number(plan.lower_bound, 6)}, gap {percent(plan.gap, 2)})"
        weighted = snapshot.cost_weight is not None
        objective = number(plan.objective, 6) if weighted else f"{money(plan.cost, snapshot.units, 6)}, the cost alone"
        yield "Objective", objective + ("" if plan.gap is None else bound)
        yield "Latency", f"{number(plan.total_latency_ms)} ms, the sum of each type's slowest flow"
        yield "Cost", _cost(snapshot, plan)
        if protection and (protection.flows_weakened or protection.flows_strengthened):
            yield "", protection.message
        if weights := plan.weight_range:
            yield "Weight range", f"latency rules below w_L = {weights.low:.3g}, cost above w_U = {weights.high:.3g}"
        yield "Compute", _compute(snapshot, plan)
        served = sum(flow.rate_gbps for flow in plan.flows)
        yield "Traffic", f"{number(served)} Gb/s in {counted(len(plan.flows), 'flow')}"
        yield from protection_summary(snapshot, plan)
        yield from peak_summary(snapshot, plan)
        yield from queue_summary(plan)
    if plan.events:
        yield "Events", printable(", ".join(event.id for event in plan.events))
    if plan.lost:
        yield "Lost", losses(snapshot)
    if plan.unserved:
        yield "Unserved", f"{number(sum(cut.rate_gbps for cut in plan.unserved))} Gb/s"
    if plan.margin_achieved is not None:
        yield "Margin", f"the SLAs hold with all rates {percent(plan.margin_achieved)} higher"
    if plan.moved_share is not None:
        yield "Moved", f"{percent(plan.moved_share)} of the traffic, in {percent(plan.moved_flows)} of the flows"
    if plan.changed_slices is not None:
        settings = "slices and pools" if plan.pools() else "radio and compute slices"
        yield "Changed", f"{percent(plan.changed_slices)} of the {settings}"
    ending = None if plan.status == "infeasible" else _ENDINGS.get(plan.stopped_by or "")
    how = [plan.algorithm, plan.replan, f"{plan.solve_seconds or 0:.2f} s", ending]
    yield "Solve", ", ".join(filter(None, how))


def losses(snapshot: Snapshot) -> str:
    lost = snapshot.lost_rates()
    gbps, places = (
        sum(lost.values()),
        counted(len({ingress for ingress, _ in lost}), "ingress that is", "ingresses that are"),
    )
    share = gbps / (gbps + sum(snapshot.flow_rates().values()))
    return f"{number(gbps)} Gb/s, {percent(share)} of the traffic, at {places} down"


def _cost(snapshot: Snapshot, plan: Plan) -> str:
    weight = "" if snapshot.cost_weight is None else f" at a weight of {setting(snapshot.cost_weight)}"
    parts = f": {number(plan.compute_cost)} for sites and {number(plan.transit_cost)} for transit"
    return money(plan.cost, snapshot.units) + weight + (parts if plan.transit_cost else "")


def _compute(snapshot: Snapshot, plan: Plan) -> str:
    capacity, budget = sum(node.capacity_gbps for node in plan.nodes), snapshot.compute.budget_gbps
    in_vcpus = "" if (count := vcpus(capacity, snapshot.units)) is None else f" ({setting(round(count, 2))} vCPUs)"
    limit = "no budget" if budget is None else f"budget {setting(budget)}"
    pools = f" with {counted(len(plan.pools()), 'pool')}" if plan.pools() else ""
    return f"{setting(capacity)} Gb/s{in_vcpus} on {counted(len(plan.nodes), 'node')}{pools}, {limit}"


def search_summary(seconds: float, stopped_by: str | None) -> str:
    return f"{seconds:.1f} s" + (f", {_ENDINGS[stopped_by]}" if stopped_by else "")


def diagnosis_lines(diagnosis: Diagnosis, in_full: bool) -> Iterator[str]:
    yield heading(f"Cause: {diagnosis.reason}")
    yield f"  {printable(diagnosis.message)}"
    if places := diagnosis.where if in_full else diagnosis.where[:_MAX_PLACES]:
        more = len(diagnosis.where) - len(places)
        yield f"  Where: {printable(', '.join(places))}" + (f" and {more:,} more" if more else "")
    yield from _fixes("Fixes: a plan was found with each of these changes", diagnosis.fixes, in_full)


def _peak_shortfall(shortfall: PeakShortfall, in_full: bool) -> Iterator[str]:
    yield heading("Warning")
    yield f"  {printable(shortfall.message)}"
    yield from _fixes("Fix: a plan that holds every peak was found with this change", shortfall.fixes, in_full)


def _fixes(title: str, fixes: list[Fix], in_full: bool) -> Iterator[str]:
    if fixes:
        yield ""
        yield heading(title)
    for rank, fix in enumerate(fixes, start=1):
        change = printable(json.dumps(fix.change, ensure_ascii=False))
        yield f"  {rank}. {printable(fix.description)}"
        yield f"     {change if in_full or len(change) <= _MAX_CHANGE_LENGTH else '(--all shows this long change)'}"
