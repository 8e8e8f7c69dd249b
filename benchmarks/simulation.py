"""Compares the model's latencies with simulated ones. `make bench-simulation` prints two tables.

For your own networks, run `python -m benchmarks.simulation SNAPSHOTS...`.
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise, product
from pathlib import Path
from statistics import fmean
from typing import Annotated, get_args

import typer

from app.cli.files import load_snapshots
from app.cli.tables import ABSENT, Row, counted, markdown_table, percent
from app.cli.terminal import say
from app.studies.simulation.run import simulate
from app.studies.simulation.settings import Links, SimulationSettings
from app.studies.simulation.traffic import SimulatedPiece, SimulatedTraffic, Stream, traffic_of
from benchmarks.shapes import SHAPES, shaped
from solver import Plan, Snapshot, solve
from solver.model.change import apply_change
from solver.model.snapshot import TrafficType
from solver.problem.equations import queue_delay, queue_size

_EXAMPLE = Path(__file__).parents[1] / "examples/operator.json"
_BEHIND_VIDEO_MS = 60
_PERCENTILES = 95, 99.9
_LINK_GBPS, _AMPLE_GBPS = 10.0, 1e7
_SMALL_GBPS, _SMALL_MBIT, _LARGE_MBIT = 0.01, 0.002, 0.5


def default_networks(seed: int) -> dict[str, Snapshot]:
    """The example, each generated shape, and the microwave tree with its control type on the downlink."""
    tree = shaped("microwave", "plain", seed)

    def with_control(**fields: object) -> Snapshot:
        return apply_change(tree, {"traffic_types": [{"id": "control", "direction": "downlink", **fields}]})

    return {
        **load_snapshots([_EXAMPLE]),
        **{shape: shaped(shape, "plain", seed) for shape in SHAPES},
        "microwave, control down": with_control(),
        "microwave, control last": with_control(max_latency_ms=_BEHIND_VIDEO_MS),
    }


def plan_rows(name: str, snapshot: Snapshot, runs: list[SimulationSettings]) -> Iterator[Row]:
    plan = solve(snapshot)
    if not plan.flows:
        say(f"skipped {name}: its plan has no flows")
        return
    percentiles = {kind.id: kind.percentile for kind in snapshot.traffic_types}
    planned = {(flow.ingress, flow.traffic_type): flow.latency_ms for flow in plan.flows}
    traffic = traffic_of(snapshot, plan)
    for settings in runs:
        say(f"{name}, with {settings.links} links and {settings.sizes} sizes")
        flows = simulate(traffic, settings).flows
        ratios, late = [], defaultdict(list)
        for flow in flows:
            if percentile := percentiles[flow.traffic_type]:
                late[flow.traffic_type].append(flow.late_share / (1 - percentile / 100))
            ratios.append((flow.percentile_ms or flow.mean_ms) / planned[flow.ingress, flow.traffic_type])
        misses = {(flow.ingress, flow.traffic_type) for flow in flows if flow.clear_miss}
        told, what = _told(plan, traffic, settings.links)
        yield [
            name,
            settings.links,
            settings.sizes,
            f"{sum(flow.meets_sla for flow in flows)} of {len(flows)}",
            str(len(misses)),
            str(len(misses - told)),
            percent(fmean(ratios), 0),
            percent(max(map(fmean, late.values()), default=None), 0),
            what,
        ]


def _told(plan: Plan, traffic: SimulatedTraffic, links: Links) -> tuple[set[tuple[str, str]], str]:
    """The flows that the plan itself warns may be late on this kind of link, and that warning in a few words."""
    if links == "priority":
        late = {(flow.ingress, flow.traffic_type) for flow in plan.flows if flow.packet_latency_ms}
        return late, counted(len(late), "late flow")
    if links == "single":
        needy = {(link.source, link.target) for link in plan.links if link.needs_queues}
        crossing = (
            stream for stream in traffic.streams if any(needy.intersection(piece.hops) for piece in stream.pieces)
        )
        return {(stream.ingress, stream.kind.id) for stream in crossing}, f"queues on {len(needy)} of {len(plan.links)}"
    return set(), ABSENT


def links_alone(links: int, utilisation: float, percentile: float, settings: SimulationSettings) -> list[float]:
    """Simulate a path of links with no slices, and return the simulated over the modelled latency.

    There is one ratio for a trickle of small messages, and one for the large messages that fill the links.
    """
    hops, load = list(pairwise(map(str, range(links + 1)))), utilisation * _LINK_GBPS
    kind, pieces = (
        TrafficType(id="any", max_latency_ms=1, percentile=percentile),
        [SimulatedPiece(1, _AMPLE_GBPS, hops, 0)],
    )
    streams = [
        Stream("a: small", kind, _SMALL_MBIT, _SMALL_GBPS, _AMPLE_GBPS, pieces, queue=0),
        Stream("b: large", kind, _LARGE_MBIT, load - _SMALL_GBPS, _AMPLE_GBPS, pieces, queue=1),
    ]
    outcome = simulate(
        SimulatedTraffic(streams, dict.fromkeys(hops, _LINK_GBPS), dict.fromkeys(hops, utilisation)), settings
    )
    return [
        flow.percentile_ms / (links * queue_delay(queue_size(stream.size_mbit, percentile), _LINK_GBPS - load))
        for flow, stream in zip(outcome.flows, streams, strict=True)
    ]


def link_rows(seed: int) -> Iterator[Row]:
    for mode, links, utilisation in product(get_args(Links), (1, 4), (0.3, 0.75)):
        settings = SimulationSettings(messages=200_000, links=mode, seed=seed)
        ratios = (links_alone(links, utilisation, percentile, settings) for percentile in _PERCENTILES)
        yield [mode, str(links), percent(utilisation, 0), *(f"{small:.2f} / {large:.2f}" for small, large in ratios)]


def main(
    sources: Annotated[list[Path] | None, typer.Argument(help="Snapshots; by default, one of each shape.")] = None,
    messages: Annotated[int, typer.Option(min=1, help="For each flow of a plan.")] = 5_000,
    seed: Annotated[int, typer.Option(min=0)] = 0,
) -> None:
    """Simulate `auto`'s plans with each kind of link, the first also with each kind of size, and then links alone."""
    by_links = [SimulationSettings(messages=messages, links=links, seed=seed) for links in get_args(Links)]
    by_sizes = [
        SimulationSettings(messages=messages, links="priority", sizes=sizes, seed=seed) for sizes in ("fixed", "kept")
    ]
    rows: list[Row] = []
    for name, snapshot in (load_snapshots(sources) if sources else default_networks(seed)).items():
        rows += plan_rows(name, snapshot, by_links if rows else by_links + by_sizes)
    figures = [">Meet the SLA", ">Clear misses", ">Untold", ">Of planned", ">Late, of allowed"]
    print(*markdown_table(["Network", "Links", "Sizes", *figures, "The plan says"], rows), "", sep="\n")
    header = ["Links", ">Hops", ">Load", *(f">{percentile}%" for percentile in _PERCENTILES)]
    print(*markdown_table(header, link_rows(seed)), sep="\n")


if __name__ == "__main__":
    typer.run(main)
