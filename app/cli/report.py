"""A plan as an operator reads it: the verdict first, then tables that lead with what is closest to its limit."""

import json
from collections.abc import Iterator

from app.cli.report_layout import ReportLayout, heading
from app.cli.report_peaks import peak_summary
from app.cli.report_protection import protection_summary
from app.cli.report_queues import queue_summary
from app.cli.report_tables import tables
from app.cli.tables import abridged, counted, facts, money, number, percent, setting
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
_EARLY_ENDINGS = {
    "cancel": "stopped by Ctrl-C",
    "time_limit": "cut short by the time limit. A higher --time-limit may do better",
}
RUNGS = {
    "keep": "kept the plan as it was",
    "reslice": "resized slices only",
    "levels": "changed levels and slices",
    "repair": "moved some flows",
    "cold": "planned from nothing",
}
"""What replanning did at each rung, in plain words."""


def report(
    snapshot: Snapshot, plan: Plan, *, all_rows: bool = False, protection: ProtectionChange | None = None
) -> str:
    """A plan as text for people: a headline, a summary and tables.

    `protection` says how the flows' protection differs from the previous plan's. Headings carry terminal styles, which
    `typer.echo` drops in a pipe.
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
        for label, text in (_cost_summary if snapshot.cost_weight is None else _objective_summary)(snapshot, plan):
            yield label, text
            if label == "Cost" and protection and (protection.flows_weakened or protection.flows_strengthened):
                yield "", protection.message
        if plan.traffic_types:
            yield "SLAs", _slas(plan)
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
        achieved, wanted = percent(plan.margin_achieved), percent(plan.traffic_margin)
        short = f", short of the {wanted} that you asked for" if plan.traffic_margin and achieved != wanted else ""
        yield "Margin", f"the SLAs hold with all rates {achieved} higher{short}"
    if plan.moved_share is not None:
        yield "Moved", f"{percent(plan.moved_share)} of the traffic, in {percent(plan.moved_flows)} of the flows"
    if plan.changed_slices is not None:
        settings = "slices and pools" if plan.pools() else "radio and compute slices"
        yield "Changed", f"{percent(plan.changed_slices)} of the {settings}"
    if plan.moved_share is not None and plan.replan:
        yield "Replanning", f"{RUNGS[plan.replan]} ({plan.replan})"
    yield "Time", _time(plan)


def _cost_summary(snapshot: Snapshot, plan: Plan) -> Iterator[tuple[str, str]]:
    """The head of a plan that only has to be cheap: what it costs, and how much a better plan could save."""
    yield "Cost", _cost(snapshot, plan)
    if plan.gap is None:
        return
    # A plan that skipped the backups or the peaks could cost less. The bound is on plans that do not.
    reserves = plan.traffic_margin or any(flow.reserved_gbps for flow in plan.flows)
    is_protected = any(kind.protected for kind in plan.traffic_types)
    duties = {"served traffic": plan.unserved, "protection": is_protected, "headroom": reserves}
    alike = " and ".join(name for name, applies in duties.items() if applies)
    rival = f"no plan with the same {alike}" if alike else "no plan"
    yield "Gap", gap_text(plan.gap, rival, money(plan.lower_bound, snapshot.units))


def gap_text(gap: float, rival: str, lower_bound: str) -> str:
    """A gap in an operator's words. `rival` is the subject of the claim, such as "no plan"."""
    if round(gap, 4) == 0:
        return f"none: {rival} is cheaper"
    return f"at most {percent(gap, 2)} could be saved: {rival} costs less than {lower_bound}"


def _objective_summary(snapshot: Snapshot, plan: Plan) -> Iterator[tuple[str, str]]:
    """The head of a plan with a cost weight: the paper's objective, its bound and its two terms."""
    bound = f" (lower bound {number(plan.lower_bound, 6)}, gap {percent(plan.gap, 2)})"
    yield "Objective", number(plan.objective, 6) + ("" if plan.gap is None else bound)
    yield "Latency", f"{number(plan.total_latency_ms)} ms, the sum of each type's slowest flow"
    yield "Cost", _cost(snapshot, plan)
    if weights := plan.weight_range:
        yield "Weight range", f"latency decides below a cost weight of {weights.low:.3g}, cost above {weights.high:.3g}"


def _slas(plan: Plan) -> str:
    closest = max(plan.traffic_types, key=lambda kind: kind.latency_ms / kind.max_latency_ms)
    verdict = "all met for the traffic that is served" if plan.unserved or plan.lost else "all met"
    latency = f"{number(closest.latency_ms)} of {setting(closest.max_latency_ms)} ms"
    return f"{verdict}. Closest to its limit is {closest.id}, at {latency}"


def _time(plan: Plan) -> str:
    return search_summary(plan.solve_seconds or 0, None if plan.status == "infeasible" else plan.stopped_by)


def losses(snapshot: Snapshot) -> str:
    """How much traffic is lost at the ingresses that are down, as a phrase."""
    lost = snapshot.lost_rates()
    gbps = sum(lost.values())
    places = counted(len({ingress for ingress, _ in lost}), "ingress that is", "ingresses that are")
    share = gbps / (gbps + sum(snapshot.flow_rates().values()))
    return f"{number(gbps)} Gb/s, {percent(share)} of the traffic, at {places} down"


def _cost(snapshot: Snapshot, plan: Plan) -> str:
    weight = "" if snapshot.cost_weight is None else f" at a weight of {setting(snapshot.cost_weight)}"
    parts = f": {number(plan.compute_cost)} for sites and {number(plan.transit_cost)} for transit"
    return money(plan.cost, snapshot.units) + weight + (parts if plan.transit_cost else "")


def _compute(snapshot: Snapshot, plan: Plan) -> str:
    capacity, budget = sum(node.capacity_gbps for node in plan.nodes), snapshot.compute.budget_gbps
    in_vcpus = "" if (count := vcpus(capacity, snapshot.units)) is None else f" ({setting(round(count, 2))} vCPUs)"
    limit = "" if budget is None else f", of a budget of {setting(budget)} Gb/s"
    pools = f" with {counted(len(plan.pools()), 'pool')}" if plan.pools() else ""
    return f"{setting(capacity)} Gb/s{in_vcpus} on {counted(len(plan.nodes), 'site')}{pools}{limit}"


def search_summary(seconds: float, stopped_by: str | None) -> str:
    """How long a search took, and why it ended if that was before it had finished."""
    return f"{seconds:.2f} s" + (f", {_EARLY_ENDINGS[stopped_by]}" if stopped_by in _EARLY_ENDINGS else "")


def diagnosis_lines(diagnosis: Diagnosis, in_full: bool) -> Iterator[str]:
    """Why there is no plan for all the traffic, where the trouble is, and the changes that would fix it."""
    yield heading(f"Cause: {diagnosis.reason}")
    yield f"  {printable(diagnosis.message)}"
    if places := diagnosis.where if in_full else diagnosis.where[:_MAX_PLACES]:
        yield f"  Where: {printable(abridged(places, len(diagnosis.where)))}"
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
