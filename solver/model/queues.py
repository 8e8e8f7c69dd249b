"""The queue that each traffic type takes on links."""

from collections.abc import Iterable
from itertools import groupby

from solver.model.snapshot import MAX_QUEUES, Snapshot, TrafficType

PACKET_MBIT = 0.012
"""The size of the largest packet, which has 1,500 bytes."""


def queue_numbers(snapshot: Snapshot) -> dict[str, int]:
    """Returns each traffic type's queue on links: its own, or else the first one behind those of all tighter types.

    Of two types with one SLA, the one with smaller messages counts as tighter, because it delays the other little.
    Types that are alike in both share a queue, and so do all those for which no later queue is left. Traffic plays no
    part, so that the routers' configuration holds from slot to slot.
    """

    def tightness(kind: TrafficType) -> tuple[float, float]:
        return kind.max_latency_ms, snapshot.message_size(kind)

    numbers: dict[str, int] = {}
    for _, alike in groupby(sorted(snapshot.traffic_types, key=tightness), key=tightness):
        behind = _first_behind(numbers.values())
        numbers |= {kind.id: behind if kind.queue is None else kind.queue for kind in alike}
    return numbers


def _first_behind(queues: Iterable[int]) -> int:
    return min(max(queues, default=-1) + 1, MAX_QUEUES - 1)
