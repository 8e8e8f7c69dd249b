"""Warm replanning, failed nodes and fixes, each against its target. `make bench-replanning CASES=FOLDER`."""

from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path
from random import Random
from statistics import fmean, median
from typing import Annotated, NamedTuple

import networkx as nx
import typer

from app.cli.files import load_snapshot
from app.cli.tables import markdown_table, number, percent
from app.cli.terminal import say
from app.formats.trace import Slot, read_trace
from app.studies.day import day_of_traffic
from app.studies.machine import describe_machine
from app.studies.parameters import find_parameter
from app.studies.replay import local_planner, replay
from benchmarks.networks import network
from solver import Options, Plan, Snapshot, solve, verify
from solver.entry import preload
from solver.model.change import apply_change
from solver.model.plan import moved_share
from tests.service import Deployment

PARTS = ("rungs", "days", "failures", "fixes")
_FAILURES = 5
"""So many of the busiest nodes fail, one at a time, and as many others in use."""


class Line(NamedTuple):
    network: str
    measure: str
    measured: str
    target: str
    met: bool


def rungs(cases: Path) -> Iterator[Line]:
    """The paper's ∘NESF and M∘NESF, from NESF's plan at a rate of 35."""
    before = solve(load_snapshot(cases / "paper-10N20E.json"), Options(algorithm="nesf"))
    for name, rung, target in ("paper-10N20E-rate36", "reslice", 2.318), ("paper-10N20E-rate40", "levels", 2.524):
        snapshot = load_snapshot(cases / f"{name}.json")
        plan = solve(snapshot, Options(replan=rung), before)
        met = _is_valid(snapshot, plan) and plan.replan == rung and plan.objective <= target
        yield Line(name, f"Objective of {rung}", number(plan.objective), f"≤ {target}", met)


def day(
    name: str, snapshot: Snapshot, slots: list[Slot], cold_every: int, target: float | None = None
) -> Iterator[Line]:
    """A trace with default options, beside cold solves of every so many slots."""
    results, pairs, valid, current = [], [], 0, snapshot
    for index, (result, plan) in enumerate(replay(snapshot, slots, local_planner(Options()))):
        current = apply_change(current, slots[index].change)
        valid += _is_valid(current, plan)
        results.append(result)
        # Mid-way through each stretch, so that the first slot, which is cold itself, flatters no sample.
        if index % cold_every == cold_every // 2:
            pairs.append((plan, solve(current)))
    yield Line(name, "Valid plans", str(valid), str(len(slots)), valid == len(slots))
    if valid < len(slots):
        return
    if target:
        objective = fmean(result.objective for result in results)
        yield Line(name, "Mean objective", number(objective), f"≤ {target}", objective <= target)
    warm, cold = zip(*((warm.objective, cold.objective) for warm, cold in pairs if cold.usable), strict=True)
    excess = fmean(warm) / fmean(cold) - 1
    yield Line(name, f"Objective above cold, on {len(cold)} slots", percent(excess, 2), "≤ 3%", excess <= 0.03)
    moved = fmean(result.moved_share for result in results[1:])
    yield Line(name, "Traffic moved a slot", percent(moved), "≤ 10%", moved <= 0.1)
    warm_s, cold_s = median(result.solve_seconds for result in results), median(cold.solve_seconds for _, cold in pairs)
    speed = f"{cold_s / warm_s:.1f} × ({number(1000 * warm_s, 3)} ms, cold {number(1000 * cold_s, 3)} ms)"
    yield Line(name, "Median slot, faster than cold", speed, "≥ 10 ×", cold_s >= 10 * warm_s)


def days(cases: Path, seed: int, cold_every: int) -> Iterator[Line]:
    citta = load_snapshot(cases / "paper-citta.json")
    yield from day("paper-citta", citta, read_trace((cases / "citta-day.csv").read_bytes(), citta), cold_every, 5.295)
    for name in "metro-30-mixed", "random-100", "metro-100-everything":
        snapshot = network(name, seed)
        slots = [
            Slot(
                datetime.fromtimestamp(index, UTC),
                {entry["node"]: entry["traffic_gbps"] for entry in slot["ingresses"]},
            )
            for index, slot in enumerate(day_of_traffic(snapshot, seed))
        ]
        yield from day(name, snapshot, slots, cold_every)


def failures(name: str, snapshot: Snapshot, seed: int) -> Iterator[Line]:
    before = solve(snapshot, Options(time_limit_s=30))
    outages = [
        apply_change(snapshot, {"nodes": [{"id": node, "up": False}]}) for node in victims(snapshot, before, seed)
    ]
    plans = [solve(outage, Options(), before) for outage in outages]
    valid, hopeless = sum(map(_is_valid, outages, plans)), sum(plan.status == "infeasible" for plan in plans)
    measured = f"{valid}, and {hopeless} proven to have no plan" if hopeless else str(valid)
    yield Line(name, "Failed nodes repaired", measured, str(len(plans)), 0 < valid == len(plans))
    if plans:
        seconds, moved = max(plan.solve_seconds for plan in plans), max(moved_share(before, plan) for plan in plans)
        yield Line(name, "Slowest repair", f"{number(seconds, 3)} s", "≤ 2 s", seconds <= 2)
        yield Line(name, "Most traffic moved", percent(moved), "< 5%", moved < 0.05)


def victims(snapshot: Snapshot, plan: Plan, seed: int) -> list[str]:
    """Nodes that the plan uses, other than ingresses, without which every ingress stays in one connected part."""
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


def fixes(cases: Path, seed: int) -> Iterator[Line]:
    """Each fix goes to a real service as a what-if."""
    snapshots = {path.stem: load_snapshot(path) for path in sorted(cases.glob("infeasible-*.json"))}
    healthy = network("metro-30-large-flows", seed)
    for parameter, factor in ("budget", 0.4), ("radio", 0.85), ("bandwidth", 0.02), ("sla", 0.2):
        snapshots[f"metro-30-{parameter}-x{factor}"] = find_parameter(parameter, healthy).apply(healthy, factor)
    with Deployment() as deployment:
        service = deployment.serve()

        def planned(name: str, route: str, body: object) -> Plan:
            return Plan.model_validate(service.finish(name, route, body)["result"])

        for name, snapshot in snapshots.items():
            diagnosis = planned(name, "snapshots", snapshot.to_dict()).diagnosis
            changes = [fix.change for fix in diagnosis.fixes] if diagnosis else []
            good = sum(_is_valid(apply_change(snapshot, fix), planned(name, "what-if", fix)) for fix in changes)
            yield Line(
                name, "Fixes that work", f"{good} of {len(changes)}", "all, at least 1", 0 < good == len(changes)
            )
            shed = solve(snapshot, Options(shed=True))
            unserved = sum(cut.rate_gbps for cut in shed.unserved) / sum(snapshot.flow_rates().values())
            met = shed.status == "partial" and verify(snapshot, shed).valid
            yield Line(name, "With shed", f"{shed.status}, {percent(unserved)} unserved", "valid and partial", met)


def _is_valid(snapshot: Snapshot, plan: Plan) -> bool:
    return plan.status in ("optimal", "feasible") and verify(snapshot, plan).valid


def _lines(part: str, cases: Path, seed: int, cold_every: int) -> Iterator[Line]:
    if part == "rungs":
        yield from rungs(cases)
    elif part == "days":
        yield from days(cases, seed, cold_every)
    elif part == "failures":
        yield from failures("scale-1000n-100i", load_snapshot(cases / "scale-1000n-100i.json"), seed)
        yield from failures("metro-1000-mixed", network("metro-1000-mixed", seed), seed)
    else:
        yield from fixes(cases, seed)


def main(
    cases: Annotated[Path, typer.Argument(exists=True, file_okay=False, help="The folder of reference cases.")],
    only: Annotated[list[str] | None, typer.Option(help=f"Run just these of {', '.join(PARTS)}.")] = None,
    seed: Annotated[int, typer.Option(min=0, help="Of the generated networks, traces and failures.")] = 0,
    cold_every: Annotated[int, typer.Option(min=1, max=144, help="Also plan every so many slots cold.")] = 6,
) -> None:
    """Print a Markdown table of each figure and its target. Exits with 1 if a target is missed."""
    if not set(only or ()) <= set(PARTS):
        raise typer.BadParameter(f"use {', '.join(PARTS)}.", param_hint="--only")
    machine, lines = describe_machine(), []
    preload()
    for part in only or PARTS:
        for line in _lines(part, cases, seed, cold_every):
            say(f"{line.network}: {line.measure}: {line.measured}")
            lines.append(line)
    rows = [(*line[:-1], "yes" if line.met else "NO") for line in lines]
    print(f"Seed {seed}. {machine}.\n")
    print(*markdown_table(["Network", "Measure", ">Measured", ">Target", "Met"], rows), sep="\n")
    raise typer.Exit(0 if all(line.met for line in lines) else 1)


if __name__ == "__main__":
    typer.run(main)
