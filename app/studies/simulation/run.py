"""Runs a simulation, in time and memory that do not depend on how far apart the flows' message rates are.

To follow every message until a rare flow has had enough would take as long as the busiest flow is busier. So flows
of like rates form a band, and each band has a run of its own, in which the other bands are background on the links
and in the pools. Where links send packets, all the flows that cross one form a single band.
"""

from collections.abc import Callable, Iterator
from itertools import accumulate

import numpy as np

from app.studies.simulation.band import Band
from app.studies.simulation.layout import lay_out
from app.studies.simulation.outcome import SimulationResult
from app.studies.simulation.packets import PacketBand
from app.studies.simulation.settings import SimulationSettings
from app.studies.simulation.traffic import SimulatedTraffic
from solver.model.errors import InputError

MAX_MESSAGES = 10**9
"""Of all flows together. The slowest tenth of them may have to be kept."""

_MOST_SENT_PER_MEASURED = 3


def simulate(
    traffic: SimulatedTraffic,
    settings: SimulationSettings,
    on_progress: Callable[[int], None] = lambda measured: None,
    should_stop: Callable[[], bool] = lambda: False,
) -> SimulationResult:
    """`on_progress` hears how many messages have been measured. Once `should_stop` is true, those are the result."""
    if (total := settings.messages * len(traffic.streams)) > MAX_MESSAGES:
        most = MAX_MESSAGES // len(traffic.streams)
        raise InputError(f"--messages: all flows together would have {total:,}. Ask for at most {most:,} a flow.")
    bands = list(_bands(traffic, settings))
    while (busy := [band for band in bands if band.missing]) and not should_stop():
        max(busy, key=lambda band: band.missing / len(band.streams)).step()
        on_progress(total - sum(band.missing for band in bands))
    flows = sorted((flow for band in bands for flow in band.outcomes()), key=lambda f: (f.ingress, f.traffic_type))
    rare = 0 if busy else len(traffic.streams) - sum(flow.messages == settings.messages for flow in flows)
    return SimulationResult(
        sizes=settings.sizes,
        links=settings.links,
        seed=settings.seed,
        complete=not busy,
        rare_flows=rare or None,
        flows=flows,
    )


def _bands(traffic: SimulatedTraffic, settings: SimulationSettings) -> Iterator[Band]:
    streams = sorted(traffic.streams, key=lambda stream: -stream.messages_per_ms)
    random = np.random.default_rng(settings.seed)
    if settings.links != "shared" and (routed := [stream for stream in streams if stream.crosses_links]):
        yield PacketBand(traffic, routed, settings, random)
        streams = [stream for stream in streams if not stream.crosses_links]
    for start, end in _band_limits([stream.messages_per_ms for stream in streams]):
        followed, others = streams[start:end], streams[:start] + streams[end:]
        yield Band(followed, lay_out(traffic, followed, others, settings), random)


def _band_limits(rates: list[float]) -> Iterator[tuple[int, int]]:
    """Cut falling rates into bands, each as long as its mean rate allows."""
    start = 0
    while start < len(rates):
        totals = enumerate(accumulate(rates[start:]), start=1)
        length = max(n for n, total in totals if total <= _MOST_SENT_PER_MEASURED * n * rates[start + n - 1])
        yield start, start + length
        start += length
