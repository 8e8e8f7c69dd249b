"""The arrays that the compiled simulation works on. Times are in ms, sizes in Mbit, and rates in Gb/s."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from solver.model.snapshot import MAX_QUEUES

Records = NDArray[Any]

NOBODY = -1
"""The index that stands for no message, packet, lane or route."""
BATCHES = 8
"""A flow's messages are summed in this many consecutive batches, whose spread shows the sampling error."""


def _record(**fields: Any) -> np.dtype[Any]:
    return np.dtype(list(fields.items()), align=True)


RUN = _record(
    random_sizes=bool,
    redrawn_sizes=bool,
    wanted=int,  # Measured messages a flow
    missing=int,  # Those of all flows that have yet to arrive
    measure_from=float,
    free_message=int,  # The head of the list of free places among the messages, or -1
    used_messages=int,  # No place from here on has been used
)
FLOW = _record(
    size=float,
    sla=float,
    measured_share=float,
    credit=float,  # Grows by that share with each message. One is measured whenever it reaches 1
    marked=int,
    arrived=int,
    first_source=int,
    end_source=int,
    end_sink=int,  # Unless it is pooled, its last slices lie side by side, up to here
    tail=int,  # Where its slowest latencies start in `tails`
    tail_length=int,
    latency_sums=(float, BATCHES),
    late_counts=(int, BATCHES),
    retired=bool,  # Among routers: it has had its messages, and goes on only as a load on links
)
_QUEUE = {
    "capacity": float,
    "use": float,  # Of a pool, or a pooled flow's radio: it starts in the steady state of this utilisation. Else 0
    "background": float,  # The part of that which comes from flows that the run does not follow
}
SOURCE = _record(
    # A first queue and the arrivals that feed it: an uplink flow's radio, or a downlink piece's compute or pool.
    **_QUEUE,
    flow=int,  # Of a pool: any of its flows
    first_route=int,
    end_route=int,
    mean_gap=float,
    size=float,  # Of the message that leaves next
    delay=float,  # What that message will have spent here
    retired=bool,  # Among routers: its messages can no longer delay one that is measured
)
ROUTE = _record(
    flow=int,
    threshold=float,  # The share of its source's messages that take this route or an earlier one
    first_hop=int,
    end_hop=int,
    sink=int,
    propagation=float,  # With all else that is constant
    pool_use=float,  # What it adds to the utilisation of its sink, if that is a pool
)
SINK = _record(
    # A last queue: an uplink piece's compute or pool, or a downlink flow's radio.
    **_QUEUE,
    free_at=float,
    clock=float,  # When the last followed message came
    is_cold=bool,  # It has yet to be put in its steady state
)
LINK = _record(
    bandwidth=float,
    clock=float,
    served=float,  # What each message on it has been sent, from the start of the busy period up to `clock`
    count=int,
    followed=int,  # How many of those messages belong to this run's flows
    first=int,  # The root of their heap, by `finish`
    background_load=float,
    background_rate=float,  # Messages a ms
    background_at=float,
    grain=float,  # Smaller background messages are merged up to this size
)
MESSAGE = _record(
    finish=float,  # It leaves its link when `served` gets here
    left=int,
    right=int,
    route=int,  # -1 in the background
    hop=int,
    born=float,
    size=float,
    measured=bool,
)


class SimulationState(NamedTuple):
    """All the arrays of one band's run, which the compiled functions in `kernel.py` read and write."""

    run: Records
    flows: Records
    sources: Records
    routes: Records
    sinks: Records
    links: Records
    messages: Records
    hops: Records
    """The links of all routes, end to end."""
    background: Records
    """The load of the flows that this run does not follow, by link and by message size."""
    background_sizes: Records
    due: Records
    """The time of the next event of each source, and then of each link."""
    winners: Records
    """A tournament over `due`: entry 1 names the earliest, and entry i the earlier of entries 2i and 2i + 1."""
    tails: Records
    """For each flow, a heap of its slowest latencies: as many as its percentile needs."""


PASSAGE = _record(time=float, size=float, route=np.int32, tag=np.int32)
"""A message that is handed to the routers, or back. One whose tag is `NOBODY` is not handed back."""
ROUTERS_RUN = _record(
    window=float,
    largest_packet=float,
    start=float,  # Of this window, among those of one call
    side=int,  # Which list of each lane is read in this window. The other is filled for the next
    arrived=int,
    free_packet=int,
    used_packets=int,
)
PORT = _record(
    # One direction of a link, with a list of packets for each queue.
    ms_per_mbit=float,
    free_at=float,  # When `sending` has been sent
    sending=int,
    waiting=int,
    first_lane=int,
    end_lane=int,
    is_open=bool,
    first=(np.int32, MAX_QUEUES),
    last=(np.int32, MAX_QUEUES),
)
LANE = _record(first=(np.int32, 2), last=(np.int32, 2), is_open=bool)
HOP = _record(lane=np.int32, queue=np.int32)
PACKET = _record(
    time=float,
    size=float,  # On its first link, all that is left of its message
    next=np.int32,
    hop=np.int32,
    tag=np.int32,  # Only a message's last packet has its tag
)


class RouterTables(NamedTuple):
    """All the arrays of the links that forward packets, which the compiled functions in `routers.py` work on."""

    run: Records
    ports: Records
    lanes: Records
    hops: Records
    """All routes, end to end. Each ends with a hop that has no lane."""
    first_hops: Records
    packets: Records
    heap: Records
