"""A made-up day of traffic for any network."""

import csv
import math
from collections import defaultdict
from datetime import UTC, date, datetime, timedelta
from random import Random
from typing import Any, TextIO

from app.formats.trace import SAMPLE_SLOTS, Slot
from solver.model.snapshot import Snapshot

_MINUTES_A_DAY = 24 * 60
SLOT_MINUTES = _MINUTES_A_DAY // SAMPLE_SLOTS
_DAY = date(2026, 3, 2)

_DISTRICTS = [
    [(10.5, 2.2, 1.0), (15.0, 2.4, 0.95)],  # Offices
    [(7.5, 1.3, 0.45), (13.0, 3.0, 0.35), (20.5, 2.3, 1.0)],  # Homes
    [(8.0, 1.3, 1.0), (13.0, 2.5, 0.45), (17.5, 1.6, 0.95)],  # Stations
    [(13.0, 2.0, 0.5), (19.0, 2.0, 0.6), (22.5, 2.0, 1.0)],  # Bars and venues
]
"""The busy hours of each kind of district: (hour, width in hours, height)."""
_NIGHT_LEVEL = (0.2, 0.45)
"""The range from which a flow's night traffic is drawn, as a share of its busy hour's."""
_NOISE = 0.04
"""The standard deviation of the noise on the logarithm of a rate."""
_NOISE_MEMORY_MINUTES = 40
"""The noise's correlation between two slots falls by the factor e in this time."""


def day_of_traffic(snapshot: Snapshot, seed: int = 0, slot_minutes: int = SLOT_MINUTES) -> list[dict[str, Any]]:
    """Make up a day of traffic for a snapshot, as one change for each slot from midnight on.

    Each ingress follows the day of one kind of district, with noise. A flow's busiest slot has the snapshot's rate, so
    a snapshot that has a plan has one all day.
    """
    random = Random(seed)
    hours = [minute / 60 for minute in range(0, _MINUTES_A_DAY, slot_minutes)]
    memory = math.exp(-slot_minutes / _NOISE_MEMORY_MINUTES)
    districts = {node: random.choice(_DISTRICTS) for node in sorted(ingress.node for ingress in snapshot.ingresses)}
    slots: list[dict[str, dict[str, float]]] = [defaultdict(dict) for _ in hours]
    for (ingress, kind), rate in sorted(snapshot.flow_rates().items()):
        for slot, share in zip(slots, _curve(districts[ingress], hours, memory, random), strict=True):
            slot[ingress][kind] = min(rate, float(f"{rate * share:.4g}"))
    return [{"ingresses": [{"node": node, "traffic_gbps": rates} for node, rates in slot.items()]} for slot in slots]


def day_as_slots(snapshot: Snapshot, seed: int, day: date | None = None) -> list[Slot]:
    """Make up a day of traffic as the slots of a trace, from midnight in UTC."""
    midnight = datetime.combine(day or _DAY, datetime.min.time(), UTC)
    return [
        Slot(
            midnight + position * timedelta(minutes=SLOT_MINUTES),
            {ingress["node"]: ingress["traffic_gbps"] for ingress in change["ingresses"]},
        )
        for position, change in enumerate(day_of_traffic(snapshot, seed))
    ]


def day_as_csv(snapshot: Snapshot, seed: int, file: TextIO) -> None:
    """Make up a day of traffic, and write it as the CSV trace that `sliceplan replay` reads."""
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(["time", "ingress", "traffic_type", "rate_gbps"])
    for slot in day_as_slots(snapshot, seed):
        time = f"{slot.time:%Y-%m-%dT%H:%M:%SZ}"
        for ingress, rates in slot.rates.items():
            writer.writerows((time, ingress, kind, rate) for kind, rate in rates.items())


def _curve(peaks: list[tuple[float, float, float]], hours: list[float], memory: float, random: Random) -> list[float]:
    """One flow's rate through the day, as a share of its highest."""
    night, lag = random.uniform(*_NIGHT_LEVEL), random.gauss(0, 0.4)
    noise, curve = 0.0, []
    for hour in hours:
        noise = memory * noise + random.gauss(0, _NOISE * math.sqrt(1 - memory**2))
        busy = sum(
            height * math.exp(-((math.remainder(hour - lag - peak, 24) / width) ** 2) / 2)
            for peak, width, height in peaks
        )
        curve.append((night + (1 - night) * busy) * math.exp(noise))
    highest = max(curve)
    return [value / highest for value in curve]
