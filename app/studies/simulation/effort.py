"""How long each flow of a packet simulation is measured, and whether the run fits the limits on time and memory."""

import math
from dataclasses import dataclass
from statistics import median_low
from typing import Self

import numpy as np

from app.studies.simulation.layout import links_settle_ms
from app.studies.simulation.records import Records
from app.studies.simulation.settings import SimulationSettings
from app.studies.simulation.traffic import Hop, SimulatedTraffic, Stream, link_loads
from app.studies.simulation.wiring import MOST_PACKETS_HELD, Wiring
from solver.model.errors import InputError, quote
from solver.model.queues import PACKET_MBIT

MAX_CROSSINGS = 5 * 10**10
"""The most times that packets may cross links in one run."""
LONGEST_STEP_MS = 2.0**24
"""The most simulated time in one step, after which clocks are set back. In more, rounding would hide short delays."""

_CROSSINGS_A_WINDOW = 4096
_CROSSINGS_A_LANE = 16
"""A window has at least this many crossings for each lane, and `_CROSSINGS_A_WINDOW` in all.

With fewer, going through the lanes takes the time. With more, packets fall out of the cache.
"""
_LONGEST_BACKLOG = 20
"""The backlog that a link must have memory for, in mean backlogs. A longer one comes once in about e²⁰ messages."""
_LEAST_SETTLINGS = 100
"""Even the quickest flow is measured for this many times the links' settling time, if the rarest takes as long."""
_RAREST = 100
_CHEAP_CROSSINGS = 10**9
"""A run waits for flows up to `_RAREST` times rarer than the median, and for rarer ones within this many crossings."""


@dataclass(frozen=True)
class SimulationLength:
    """The timing of a packet simulation, in simulated ms: its windows, and when measuring starts and ends."""

    window_ms: float
    start_ms: float
    """Nothing is measured before this."""
    measured_ms: Records
    """By flow: the time over which its measured messages are spread."""
    end_ms: float
    """No message is measured after this, even if a rare flow has had too few."""
    packets_per_ms: Records
    """The mean rate of packets on each link."""

    @classmethod
    def of(
        cls,
        traffic: SimulatedTraffic,
        streams: list[Stream],
        links: list[Hop],
        wiring: Wiring,
        settings: SimulationSettings,
    ) -> Self:
        """Work out the timing for these flows. Raises `InputError` if the run would pass a limit on time or memory."""
        packets, largest = dict.fromkeys(links, 0.0), dict.fromkeys(links, 0.0)
        for hop, size, load in link_loads(streams):
            packets[hop] += load / size * _packets_in(size, settings)
            largest[hop] = max(largest[hop], size)
        for hop in links:
            _check_backlog(traffic, hop, largest[hop], packets[hop])
        density, lanes = sum(packets.values()), len(wiring.lane_link)
        window = min(max(_CROSSINGS_A_WINDOW, _CROSSINGS_A_LANE * lanes) / density, LONGEST_STEP_MS)
        needed = np.array([settings.messages / stream.messages_per_ms for stream in streams])
        typical, memory = median_low(needed.tolist()), links_settle_ms(traffic, streams)
        longest = max(_RAREST * typical, _CHEAP_CROSSINGS / density)
        measured = np.maximum(needed, min(max(typical, _LEAST_SETTLINGS * memory), needed.max(), longest))
        most_hops = max(len(piece.hops) for stream in streams for piece in stream.pieces)
        start = most_hops * window + min(memory, needed.max(), longest)
        until = dict.fromkeys(links, 0.0)
        for stream, time in zip(streams, np.minimum(measured, longest).tolist(), strict=True):
            until |= {hop: max(until[hop], start + time) for piece in stream.pieces for hop in piece.hops}
        open_ms, by_link = wiring.upstream(np.array(list(until.values()))), np.array(list(packets.values()))
        _check_crossings(float(open_ms @ by_link + open_ms.max() / window * lanes), settings)
        end = start + longest if needed.max() > longest else math.inf
        return cls(window, start, measured, end, by_link)


def _packets_in(size_mbit: float, settings: SimulationSettings) -> float:
    """The mean number of packets of a message."""
    if settings.sizes == "fixed":
        return math.ceil(size_mbit / PACKET_MBIT)
    return -1 / math.expm1(-PACKET_MBIT / size_mbit)


def _check_backlog(traffic: SimulatedTraffic, hop: Hop, size_mbit: float, packets_per_ms: float) -> None:
    backlog_ms = size_mbit / (traffic.bandwidth_gbps[hop] * (1 - traffic.utilisation[hop]))
    if (held := _LONGEST_BACKLOG * (size_mbit / PACKET_MBIT + backlog_ms * packets_per_ms)) > MOST_PACKETS_HELD:
        raise InputError(
            f"--links: with messages of {size_mbit:g} Mbit and a load of {traffic.utilisation[hop]:.4g} of its "
            f"bandwidth, the link from {quote(hop[0])} to {quote(hop[1])} could hold {held:.2g} packets at once. "
            f"The limit is {MOST_PACKETS_HELD:,}. Use --links shared, which has no such limit."
        )


def _check_crossings(crossings: float, settings: SimulationSettings) -> None:
    if crossings > MAX_CROSSINGS:
        most = int(settings.messages * MAX_CROSSINGS / crossings / 2)
        cure = f"Ask for about {most:,} a flow, or use" if most else "Use"
        raise InputError(
            f"--messages: packets would cross links {crossings:.2g} times, and the limit is {MAX_CROSSINGS:.0g}. "
            f"{cure} --links shared, which sends whole messages."
        )
