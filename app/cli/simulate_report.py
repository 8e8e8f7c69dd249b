"""A simulation's outcome as tables for people."""

from collections import defaultdict
from statistics import fmean

from app.cli.tables import ABSENT, Row, counted, facts, number, percent, setting, table
from app.cli.terminal import printable
from app.studies.simulation.outcome import FlowOutcome, SimulationResult
from app.studies.simulation.settings import Links
from solver.model.plan import Plan
from solver.model.snapshot import Snapshot, TrafficType

_MAX_ROWS = 15
_FEWEST_LATE_MESSAGES = 10
"""A measured percentile says little until at least this many messages are expected to lie beyond it."""
_LINKS: dict[Links, str] = {
    "shared": "share their bandwidth equally among messages",
    "priority": "send packets from the plan's queues",
    "single": "send packets from one queue",
}


def simulation_report(snapshot: Snapshot, plan: Plan, outcome: SimulationResult, *, all_rows: bool) -> str:
    """A simulation as text for people: how many flows meet their SLA, then tables by type and by flow."""
    if not outcome.flows:
        return "The plan has no traffic to simulate." if outcome.complete else "Stopped before the first message."
    kinds = {kind.id: kind for kind in snapshot.traffic_types}
    planned = {(flow.ingress, flow.traffic_type): flow.latency_ms for flow in plan.flows}
    by_type: dict[str, list[FlowOutcome]] = defaultdict(list)
    for flow in outcome.flows:
        by_type[flow.traffic_type].append(flow)
    types = [(kind, by_type[name]) for name, kind in kinds.items() if name in by_type]
    slowest = sorted(
        outcome.flows, key=lambda f: (not f.clear_miss, -_latency(f) / kinds[f.traffic_type].max_latency_ms)
    )
    shown = slowest if all_rows else slowest[:_MAX_ROWS]
    scope = f": {len(shown)} of {len(slowest):,}, clear misses first, then the slowest for their SLA (--all shows all)"
    type_header = ["Type", ">SLA ms", "Holds for", ">Flows", ">Meet it", ">Clear misses"]
    type_header += [">Simulated / planned", ">Late messages"]
    type_rows = [_type_row(kind, flows, planned) for kind, flows in types]
    flow_header = ["Ingress", "Type", ">SLA", ">Planned", ">Simulated", ">Mean", "Verdict"]
    flow_rows = [_flow_row(flow, kinds[flow.traffic_type], planned[_key(flow)]) for flow in shown]
    sections = [
        _summary(outcome),
        ["Types", *table(type_header, type_rows, omit={"Clear misses": "0", "Late messages": ABSENT})],
        [
            f"Flows, in ms{scope if len(shown) < len(slowest) else ''}",
            *table(flow_header, flow_rows, omit={"Mean": ABSENT}),
        ],
        [
            hint
            for kind, flows in types
            for hint in (_few_messages_hint(kind, flows), _full_pool_hint(kind, flows))
            if hint
        ],
    ]
    return "\n\n".join("\n".join(lines) for lines in sections if lines)


def _key(flow: FlowOutcome) -> tuple[str, str]:
    return flow.ingress, flow.traffic_type


def _latency(flow: FlowOutcome) -> float:
    """The simulated latency that the flow's SLA limits: its percentile, or else its mean."""
    return flow.mean_ms if flow.percentile_ms is None else flow.percentile_ms


def _summary(outcome: SimulationResult) -> list[str]:
    flows = outcome.flows
    met, clear = sum(flow.meets_sla for flow in flows), sum(flow.clear_miss for flow in flows)
    misses = f"{clear:,} clear, and {len(flows) - met - clear:,} that may be sampling error (try more --messages)"
    messages = f"{sum(flow.messages for flow in flows):,} measured, with {outcome.sizes} sizes and seed {outcome.seed}"
    rare = f"{outcome.rare_flows} had fewer messages, or none. With --links shared, every flow has them all"
    return [
        f"The SLA is met by {met:,} of {counted(len(flows), 'flow')}",
        *facts(
            [
                *([("Misses", misses)] if met < len(flows) else []),
                ("Messages", messages + ("" if outcome.complete else ", until Ctrl-C")),
                ("Links", _LINKS[outcome.links]),
                *([("Rare flows", rare)] if outcome.rare_flows else []),
            ]
        ),
    ]


def _type_row(kind: TrafficType, flows: list[FlowOutcome], planned: dict[tuple[str, str], float]) -> Row:
    ratios = [_latency(flow) / planned[_key(flow)] for flow in flows if planned[_key(flow)] > 0]
    late = fmean((flow.late_share for flow in flows), [flow.messages for flow in flows])
    return [
        kind.id,
        setting(kind.max_latency_ms),
        "the mean" if kind.percentile is None else f"{setting(kind.percentile)}%",
        f"{len(flows):,}",
        f"{sum(flow.meets_sla for flow in flows):,}",
        f"{sum(flow.clear_miss for flow in flows):,}",
        percent(fmean(ratios) if ratios else None, 0),
        ABSENT if kind.percentile is None else f"{100 * late:.3g}%",
    ]


def _flow_row(flow: FlowOutcome, kind: TrafficType, planned_ms: float) -> Row:
    verdict = "met" if flow.meets_sla else "missed" if flow.clear_miss else "missed, perhaps by chance"
    figures = map(number, (planned_ms, _latency(flow), None if flow.percentile_ms is None else flow.mean_ms))
    return [flow.ingress, flow.traffic_type, setting(kind.max_latency_ms), *figures, verdict]


def _full_pool_hint(kind: TrafficType, flows: list[FlowOutcome]) -> str | None:
    if not (needed := max(flow.messages_for_pool or 0 for flow in flows)):
        return None
    return (
        f"A pool of {printable(kind.id)} is too full to be judged in so short a run: its flows are quick or "
        f"slow together, by chance. Compare seeds, or use --messages {float(f'{needed:.1e}'):.0f}."
    )


def _few_messages_hint(kind: TrafficType, flows: list[FlowOutcome]) -> str | None:
    if kind.percentile is None:
        return None
    needed = round(_FEWEST_LATE_MESSAGES * 100 / (100 - kind.percentile))
    if min(flow.messages for flow in flows) >= needed:
        return None
    return f"The percentile of {printable(kind.id)} needs --messages {needed} or more to be measured for each flow."
