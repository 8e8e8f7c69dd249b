"""Warm replanning, failed nodes and fixes, each against its target. `make bench-replanning` runs it."""

from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path
from random import Random
from statistics import fmean, median
from typing import Annotated, NamedTuple

import networkx as nx
import typer
from matplotlib.figure import Figure

from app.cli.files import load_snapshot, read_file
from app.cli.tables import Row, number, percent
from app.formats.trace import MAX_TRACE_BYTES, Slot, read_trace
from app.studies.day import SLOT_MINUTES, day_of_traffic
from app.studies.parameters import find_parameter
from app.studies.replay import local_planner, replay
from app.studies.replay_plot import replay_figure
from benchmarks.networks import network
from benchmarks.paper import CASES, paper_network
from benchmarks.printing import Plot, print_table, run, save_plot
from solver import Options, Plan, Snapshot, solve, verify
from solver.entry import preload
from solver.model.change import apply_change
from solver.model.plan import moved_share
from tests.service import Deployment

PARTS = ("rungs", "days", "failures", "fixes")
_BRIEFLY = Options(time_limit_s=3)
"""A short time limit for the networks with no plan, on which a solve would go on looking for better fixes."""
_FAILURES = 5
"""This many of the busiest nodes fail, one at a time, and as many others that are in use."""


class TargetRow(NamedTuple):
    """One row of the table: a measured figure beside its target."""

    network: str
    measure: str
    measured: str
    target: str
    met: bool


def rungs(paper: Path) -> Iterator[TargetRow]:
    """Compare the rungs `reslice` and `levels` with the paper's ∘NESF and M∘NESF, from NESF's plan at 35 Gb/s."""
    first = paper_network(paper, CASES[0])
    before = solve(first, Options(algorithm="nesf"))
    for rate, rung, target in (36, "reslice", 2.318), (40, "levels", 2.524):
        name = f"{CASES[0].name} at {rate} Gb/s"
        snapshot = apply_change(first, {"ingresses": [{"node": "5", "traffic_gbps": {"t2": rate}}]})
        plan = solve(snapshot, Options(replan=rung), before)
        met = _is_valid(snapshot, plan) and plan.replan == rung and plan.objective <= target
        yield TargetRow(name, f"Objective of {rung}", number(plan.objective), f"≤ {target}", met)


def day(
    name: str, snapshot: Snapshot, slots: list[Slot], cold_every: int, figures: list[Figure]
) -> Iterator[TargetRow]:
    """Replay a trace with default options, and also plan one in `cold_every` slots cold. Its plot joins `figures`."""
    results, pairs, valid, current = [], [], 0, snapshot
    for index, (result, plan) in enumerate(replay(snapshot, slots, local_planner(Options()))):
        current = apply_change(current, slots[index].change)
        valid += _is_valid(current, plan)
        results.append(result)
        # Mid-way through each stretch, so that the first slot, which is cold itself, flatters no sample.
        if index % cold_every == cold_every // 2:
            pairs.append((plan, solve(current)))
    figures.append(replay_figure(results, snapshot, None, name))
    yield TargetRow(name, "Valid plans", str(valid), str(len(slots)), valid == len(slots))
    if valid < len(slots) or not pairs:
        return
    warm, cold = zip(*((warm.objective, cold.objective) for warm, cold in pairs if cold.usable), strict=True)
    excess = fmean(warm) / fmean(cold) - 1
    yield TargetRow(name, f"Objective above cold, on {len(cold)} slots", percent(excess, 2), "≤ 3%", excess <= 0.03)
    moved = fmean(result.moved_share for result in results[1:])
    yield TargetRow(name, "Traffic moved a slot", percent(moved), "≤ 10%", moved <= 0.1)
    warm_s, cold_s = median(result.solve_seconds for result in results), median(cold.solve_seconds for _, cold in pairs)
    speed = f"{cold_s / warm_s:.1f} × ({number(1000 * warm_s, 3)} ms, cold {number(1000 * cold_s, 3)} ms)"
    yield TargetRow(name, "Median slot, faster than cold", speed, "≥ 10 ×", cold_s >= 10 * warm_s)


def days(seed: int, cold_every: int, figures: list[Figure]) -> Iterator[TargetRow]:
    for name in "metro-30-mixed", "random-100":
        snapshot = network(name, seed)
        slots = [
            Slot(
                datetime.fromtimestamp(60 * SLOT_MINUTES * index, UTC),
                {entry["node"]: entry["traffic_gbps"] for entry in slot["ingresses"]},
            )
            for index, slot in enumerate(day_of_traffic(snapshot, seed))
        ]
        yield from day(name, snapshot, slots, cold_every, figures)


def failures(name: str, snapshot: Snapshot, seed: int) -> Iterator[TargetRow]:
    before = solve(snapshot, Options())
    outages = [
        apply_change(snapshot, {"nodes": [{"id": node, "up": False}]}) for node in nodes_to_fail(snapshot, before, seed)
    ]
    yield from repairs(name, before, [(outage, solve(outage, Options(), before)) for outage in outages])


def repairs(name: str, before: Plan, answers: list[tuple[Snapshot, Plan]]) -> Iterator[TargetRow]:
    """Judge the plans that follow node failures. A failure that is proven to leave no plan has a row of its own."""
    infeasible = [plan for _, plan in answers if plan.status == "infeasible"]
    repaired = [plan for outage, plan in answers if _is_valid(outage, plan)]
    possible = len(answers) - len(infeasible)
    yield TargetRow(name, "Failed nodes repaired", str(len(repaired)), str(possible), 0 < len(repaired) == possible)
    if repaired:
        seconds = max(plan.solve_seconds for plan in repaired)
        moved = max(moved_share(before, plan) for plan in repaired)
        yield TargetRow(name, "Slowest repair", f"{number(seconds, 3)} s", "≤ 2 s", seconds <= 2)
        yield TargetRow(name, "Most traffic moved", percent(moved), "< 5%", moved < 0.05)
    if infeasible:
        cured = sum(bool(plan.diagnosis.fixes) for plan in infeasible)
        measured = f"{len(infeasible)}, {cured} with a fix"
        yield TargetRow(name, "Failures proven to have no plan", measured, "each with a fix", cured == len(infeasible))


def nodes_to_fail(snapshot: Snapshot, plan: Plan, seed: int) -> list[str]:
    """Choose nodes to fail: ones that the plan uses, that are no ingresses, and whose loss cuts no ingress off."""
    ingresses = {ingress.node for ingress in snapshot.ingresses}
    carried: dict[str, float] = {}
    for flow in plan.flows:
        for piece in flow.pieces:
            for node in set(piece.path) - ingresses:
                carried[node] = carried.get(node, 0.0) + piece.share * flow.rate_gbps
    graph = nx.Graph((link.source, link.target) for link in snapshot.links)
    harmless = [
        node
        for node in sorted(carried, key=lambda node: (-carried[node], node))
        if ingresses <= nx.node_connected_component(nx.restricted_view(graph, [node], []), min(ingresses))
    ]
    busiest, others = harmless[:_FAILURES], harmless[_FAILURES:]
    return busiest + Random(seed).sample(others, min(_FAILURES, len(others)))


def fixes(seed: int) -> Iterator[TargetRow]:
    """Make networks with no plan by scaling one parameter down, and try each fix as a what-if on a real service."""
    healthy, factors = (
        network("metro-30-large-flows", seed),
        {"budget": 0.4, "radio": 0.85, "bandwidth": 0.02, "sla": 0.2},
    )
    snapshots = {name: find_parameter(name, healthy).apply(healthy, factor) for name, factor in factors.items()}
    tried, working, partial = [], [], 0
    with Deployment() as deployment:
        service = deployment.serve(time_limit_s=_BRIEFLY.time_limit_s)

        def planned(name: str, route: str, body: object) -> Plan:
            return Plan.model_validate(service.finish(name, route, body)["result"])

        for name, snapshot in snapshots.items():
            diagnosis = planned(name, "snapshots", snapshot.to_dict()).diagnosis
            changes = [fix.change for fix in diagnosis.fixes] if diagnosis else []
            tried.append(len(changes))
            working.append(
                sum(_is_valid(apply_change(snapshot, fix), planned(name, "what-if", fix)) for fix in changes)
            )
            shed = solve(snapshot, _BRIEFLY.model_copy(update={"shed": True}))
            partial += shed.status == "partial" and verify(snapshot, shed).valid
    name = f"{len(snapshots)} with no plan"
    measured, met = f"{sum(working)} of {sum(tried)}", all(tried) and working == tried
    yield TargetRow(name, "Fixes that work", measured, "all, and one for each", met)
    yield TargetRow(
        name, "Valid partial plans, with shed", str(partial), str(len(snapshots)), partial == len(snapshots)
    )


def _is_valid(snapshot: Snapshot, plan: Plan) -> bool:
    return plan.status in ("optimal", "feasible") and verify(snapshot, plan).valid


def main(
    paper: Annotated[Path | None, typer.Option(help="A Topo4EdgePlanning, for the paper's two rungs.")] = None,
    trace: Annotated[
        tuple[Path, Path] | None, typer.Option(metavar="SNAPSHOT CSV", help="Replay this, and no generated day.")
    ] = None,
    only: Annotated[list[str] | None, typer.Option(help=f"Run just these of {', '.join(PARTS)}.")] = None,
    seed: Annotated[int, typer.Option(min=0, help="Of the generated networks, traces and failures.")] = 0,
    cold_every: Annotated[int, typer.Option(min=1, max=144, help="Also plan one in this many slots cold.")] = 36,
    plot: Plot = None,
) -> None:
    """Print a Markdown table of each figure and its target. Exits with 1 if a target is missed."""
    if not set(only or ()) <= set(PARTS):
        raise typer.BadParameter(f"use {', '.join(PARTS)}.", param_hint="--only")
    figures, missed = [], []

    def measure(part: str) -> Iterator[TargetRow]:
        if part == "rungs" and paper:
            yield from rungs(paper)
        elif part == "days" and trace:
            snapshot = load_snapshot(trace[0])
            slots = read_file(trace[1], lambda data: read_trace(data, snapshot), MAX_TRACE_BYTES)
            yield from day(trace[1].stem, snapshot, slots, cold_every, figures)
        elif part == "days":
            yield from days(seed, cold_every, figures)
        elif part == "failures":
            for name in "random-1000", "metro-1000-mixed":
                yield from failures(name, network(name, seed), seed)
        elif part == "fixes":
            yield from fixes(seed)

    def rows() -> Iterator[Row]:
        for part in only or PARTS:
            for row in measure(part):
                missed.append(not row.met)
                yield *row[:-1], "yes" if row.met else "NO"

    preload()
    print_table(f"Seed {seed}", ["Network", "Measure", ">Measured", ">Target", "Met"], rows())
    if plot and figures:
        save_plot(figures[0], plot, "A day of replanning: traffic, compute, cost, moves and rungs")
    raise typer.Exit(int(any(missed)))


if __name__ == "__main__":
    run(main)
