"""What a plan reserves for the next slot, and the peaks that did not fit."""

from collections.abc import Iterator

from app.cli.report_layout import ReportLayout, naturally, section
from app.cli.tables import Row, counted, number
from solver.model.plan import IN_FULL, Flow, Plan
from solver.model.snapshot import Snapshot


def peak_summary(snapshot: Snapshot, plan: Plan) -> Iterator[tuple[str, str]]:
    """The summary's line on what is reserved, if the snapshot has peaks."""
    if peaks := snapshot.peak_rates():
        short = len(short_peaks(snapshot, plan))
        fit = f"{short:,} of {counted(len(peaks), 'peak')} did not fit" if short else "every peak fits"
        yield "Reserved", f"{number(sum(map(_reserved, plan.flows)))} Gb/s; {fit}"


def peak_table(snapshot: Snapshot, plan: Plan, layout: ReportLayout) -> list[str]:
    """The table of the flows that have less reserved than their peak."""
    rates, peaks, short = snapshot.flow_rates(), snapshot.peak_rates(), short_peaks(snapshot, plan)
    in_order = sorted(short, key=lambda key: naturally(key[0]))
    title, keys = layout.pick("Peaks that do not fit", in_order, lambda key: peaks[key] - short[key], "furthest short")
    rows: list[Row] = [(*key, *map(number, (rates.get(key, 0.0), peaks[key], short[key]))) for key in keys]
    return section(title, ["Ingress", "Type", ">Gb/s", ">Peak Gb/s", ">Reserved Gb/s"], rows)


def _reserved(flow: Flow) -> float:
    return flow.reserved_gbps or flow.rate_gbps


def short_peaks(snapshot: Snapshot, plan: Plan) -> dict[tuple[str, str], float]:
    """What is reserved for each flow that has less than its peak."""
    reserved = {(flow.ingress, flow.traffic_type): _reserved(flow) for flow in plan.flows}
    peaks = snapshot.peak_rates() if plan.usable else {}
    return {key: reserved.get(key, 0.0) for key, peak in peaks.items() if reserved.get(key, 0.0) < IN_FULL * peak}
