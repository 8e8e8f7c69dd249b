"""Runs a simulation, in time and memory that do not depend on how far apart the flows' message rates are.

One flow may send 10,000 times as many messages as another. To follow them all until the rare one has had enough would
take 10,000 times as long. So flows of similar rates form a *band*, and each band has a run of its own. Flows meet only
on links and in pools, so the other bands appear there as *background*: Poisson messages of their own sizes and loads.
Where links send packets, all the flows that cross a link form a single band.

With shared links, time grows with the measured messages and the lengths of their paths. Memory grows with the network,
and with the slowest latencies that each percentile needs, at 8 bytes each.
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
"""The most measured messages of all flows together. The slowest tenth of them may have to be kept in memory."""

_MOST_SENT_PER_MEASURED = 3
"""A band sends at most this many messages for each that it measures. The measured ones are spread over the run."""


def simulate(
    traffic: SimulatedTraffic,
    settings: SimulationSettings,
    on_progress: Callable[[int], None] = lambda measured: None,
    should_stop: Callable[[], bool] = lambda: False,
) -> SimulationResult:
    """Send messages through a plan's queues until each flow has had `settings.messages` measured.

    `on_progress` is told how many have been measured so far. Once `should_stop` is true, those are the result.
    """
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
