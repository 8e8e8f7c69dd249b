"""Lays some flows out in the arrays of one run, with all the others as background on links and in pools."""

import math
from itertools import accumulate
from typing import Any

import numpy as np

from app.studies.simulation import records
from app.studies.simulation.queues import Row, SimulatedQueues
from app.studies.simulation.records import Records, SimulationState
from app.studies.simulation.settings import SimulationSettings
from app.studies.simulation.traffic import Hop, SimulatedTraffic, Stream, link_loads, turnovers_to_settle


def tail_length(percentile: float | None, messages: int) -> int:
    """How many of the slowest latencies must be kept, so that the least of them is the percentile of `messages`."""
    return 0 if percentile is None else math.floor(messages * (100 - percentile) / 100 + 1e-6) + 1


def links_of(streams: list[Stream]) -> list[Hop]:
    """The link directions that these flows cross, in the order in which their run numbers them."""
    return list(dict.fromkeys(hop for hop, _, _ in link_loads(streams)))


def lay_out(
    traffic: SimulatedTraffic, followed: list[Stream], others: list[Stream], settings: SimulationSettings
) -> SimulationState:
    """Build the arrays for a run that follows some flows message by message, with the `others` as background."""
    links = {hop: index for index, hop in enumerate(links_of(followed))}
    slowest = min(stream.messages_per_ms for stream in followed)
    queues = SimulatedQueues(followed, links)
    tails = [tail_length(stream.kind.percentile, settings.messages) for stream in followed]
    flows = [
        {
            "size": stream.size_mbit,
            "sla": stream.kind.max_latency_ms,
            "measured_share": slowest / stream.messages_per_ms,
        }
        | {"tail": start, "tail_length": length}
        | slices
        for stream, slices, start, length in zip(
            followed, queues.flows, accumulate([0, *tails[:-1]]), tails, strict=True
        )
    ]
    sizes, background = _background(others, links)
    run = {
        "random_sizes": settings.sizes != "fixed",
        "redrawn_sizes": settings.sizes == "exponential",
        "wanted": settings.messages,
        "missing": settings.messages * len(followed),
        "measure_from": min(links_settle_ms(traffic, followed), settings.messages / slowest),
        "free_message": -1,
    }
    link_rows = [
        {"bandwidth": traffic.bandwidth_gbps[hop], "background_load": load, "background_at": math.inf, "first": -1}
        for hop, load in zip(links, background.sum(axis=1), strict=True)
    ]
    # The mean number of messages on each link, plus one. The count is geometric, so fifty times that is never seen.
    crowds = [1 / (1 - traffic.utilisation[hop]) for hop in links]
    leaves = 1 << (len(queues.sources) + len(links)).bit_length()
    return SimulationState(
        run=_array(records.RUN, [run]),
        flows=_array(records.FLOW, flows),
        sources=_array(records.SOURCE, queues.sources),
        routes=_array(records.ROUTE, queues.routes),
        sinks=_array(records.SINK, queues.sinks),
        links=_array(records.LINK, link_rows),
        messages=np.zeros(math.ceil(4 * sum(crowds) + 50 * max(crowds, default=1)), records.MESSAGE),
        hops=np.array(queues.hops, int),
        background=background,
        background_sizes=np.array(sizes, float),
        due=np.full(leaves, np.inf),
        winners=_tournament(leaves),
        tails=np.zeros(sum(tails)),
    )


def _background(others: list[Stream], links: dict[Hop, int]) -> tuple[list[float], Records]:
    sizes = sorted({stream.size_mbit for stream in others})
    loads = np.zeros((len(links), len(sizes)))
    for hop, size, load in link_loads(others):
        if hop in links:
            loads[links[hop], sizes.index(size)] += load
    return sizes, loads


def links_settle_ms(traffic: SimulatedTraffic, followed: list[Stream]) -> float:
    """How long the links of these flows take to forget that they started empty."""
    return max(
        (
            turnovers_to_settle(traffic.utilisation[hop]) * size / traffic.bandwidth_gbps[hop]
            for hop, size, _ in link_loads(followed)
        ),
        default=0.0,
    )


def _tournament(leaves: int) -> Records:
    """Build the tournament tree that finds the next event. While nothing is due, any leaf below an entry wins."""
    winners = np.arange(-leaves, leaves)
    for place in range(leaves - 1, 0, -1):
        winners[place] = winners[2 * place]
    return winners


def _array(kind: np.dtype[Any], rows: list[Row]) -> Records:
    array = np.zeros(len(rows), kind)
    for field in rows[0] if rows else ():
        array[field] = [row[field] for row in rows]
    return array
