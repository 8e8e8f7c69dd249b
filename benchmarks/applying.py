"""How fit plans are to be applied, on fresh networks: how far routes stray, and what one flow's rise disturbs."""

from collections.abc import Iterator
from statistics import mean, median
from typing import Annotated, NamedTuple

import networkx as nx
import typer

from app.cli.tables import Row
from benchmarks.configurations import DEFAULT, Configuration, with_setting, without_stage
from benchmarks.printing import Seconds, Seed, print_table, run
from benchmarks.shapes import SHAPES, shaped
from solver import Options, Plan, Snapshot
from solver.entry import preload
from solver.model.change import apply_change
from solver.model.plan import changed_slices, count_moved_flows

_RISES, _RISE = 3, 1.2
"""This many flows rise, one at a time, by this factor."""
_HEADER = "Shape", "Detour without", "Detour", "Most cost added", "Changes: median", "Changes: most", "Rises"


class _Outcome(NamedTuple):
    detour_without: float
    detour: float
    dearer: float
    changes: list[int]


def detour(snapshot: Snapshot, plan: Plan) -> float:
    """How far a plan's routes stray: Σ rate × hops, over the same sum on the shortest paths to the same hosts.

    Those paths may be too full to use, so a detour of 1 is not always possible.
    """
    graph: nx.Graph[str] = nx.Graph((link.source, link.target) for link in snapshot.links)
    fewest = {node.id: nx.shortest_path_length(graph, node.id) for node in plan.nodes}
    routes = [(flow.rate_gbps * piece.share, piece.path) for flow in plan.flows for piece in flow.pieces]
    least = sum(rate * fewest[path[-1]][path[0]] for rate, path in routes)
    return sum(rate * (len(path) - 1) for rate, path in routes) / least if least else 1.0


def changes(before: Plan, after: Plan) -> int:
    """Count the flows that move between two plans, plus the radio and compute slices that differ."""
    flows = (*before.flows, *after.flows)
    radios = {(flow.ingress, flow.traffic_type) for flow in flows}
    pieces = {(flow.ingress, flow.traffic_type, piece.node) for flow in flows for piece in flow.pieces}
    return count_moved_flows(before, after) + round(changed_slices(before, after) * (len(radios) + len(pieces)))


def rises(snapshot: Snapshot) -> Iterator[Snapshot]:
    """For each of a few cells, yield the snapshot with that cell's largest flow a fifth higher."""
    for cell in snapshot.ingresses[:: len(snapshot.ingresses) // _RISES][:_RISES]:
        kind, rate = max(cell.traffic_gbps.items(), key=lambda flow: flow[1])
        yield apply_change(snapshot, {"ingresses": [{"node": cell.node, "traffic_gbps": {kind: _RISE * rate}}]})


def _measure(snapshot: Snapshot, configuration: Configuration, options: Options) -> _Outcome:
    plan, without = (each.plan(snapshot, options, None) for each in (configuration, without_stage("straighten")))
    later = (configuration.plan(each, options, plan) for each in rises(snapshot))
    dearer = (plan.objective or 0.0) / (without.objective or 1.0) - 1
    counts = [changes(plan, each) for each in later if each.status in ("optimal", "feasible")]
    return _Outcome(detour(snapshot, without), detour(snapshot, plan), dearer, counts)


def _row(shape: str, outcomes: list[_Outcome]) -> Row:
    counts = [count for outcome in outcomes for count in outcome.changes]
    detours = (f"{mean(outcome[column] for outcome in outcomes):.3f}" for column in (0, 1))
    dearer = max(outcome.dearer for outcome in outcomes)
    return [shape, *detours, f"{dearer:+.2%}", f"{median(counts):g}", str(max(counts)), str(len(counts))]


def main(
    seed: Seed = 0,
    seconds: Seconds = 10,
    seeds: Annotated[int, typer.Option(min=1, help="How many networks of each shape.")] = 8,
    setting: Annotated[str | None, typer.Option("--set", metavar="CLASS.FIELD=VALUE", help="A tuning number.")] = None,
) -> None:
    """Plan each network with and without the stage `straighten`, and then again after one flow has risen."""
    preload()
    configuration, options = with_setting(setting) if setting else DEFAULT, Options(time_limit_s=seconds, seed=seed)
    rows = (
        _row(
            shape,
            [_measure(shaped(shape, "plain", each), configuration, options) for each in range(seed, seed + seeds)],
        )
        for shape in SHAPES
    )
    print_table(f"Seeds {seed} to {seed + seeds - 1}, {seconds:g} s", _HEADER, rows)


if __name__ == "__main__":
    run(main)
