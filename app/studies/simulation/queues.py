"""The rows of a run's slices and pools, and of the routes between them.

A message goes from a *source* to a *sink*. Uplink, those are its radio slice and its compute. Downlink, they swap.
"""

import math
from collections import defaultdict
from itertools import accumulate
from typing import Any, NamedTuple

from app.studies.simulation.traffic import Hop, SimulatedPiece, SimulatedPool, Stream

Row = dict[str, Any]


class _Leg(NamedTuple):
    """A route that has yet to be given its source."""

    flow: int
    piece: SimulatedPiece
    sink: int


class SimulatedQueues:
    """Builds the rows of a run's flows, sources, routes and sinks, for `layout.py` to turn into arrays.

    A pool is one source or one sink for all its flows. Those that this run does not follow are its background.
    """

    def __init__(self, streams: list[Stream], links: dict[Hop, int]) -> None:
        self._streams, self._links = streams, links
        self.flows: list[Row] = []
        self.sources: list[Row] = []
        self.routes: list[Row] = []
        self.sinks: list[Row] = []
        self.hops: list[int] = []
        self._pool_sinks: dict[SimulatedPool, int] = {}
        self._pool_legs: dict[SimulatedPool, list[_Leg]] = defaultdict(list)
        self._followed_gbps: dict[SimulatedPool | None, float] = defaultdict(float)
        for stream in streams:
            for piece in stream.pieces:
                self._followed_gbps[piece.pool] += piece.share * stream.rate_gbps
        for flow, stream in enumerate(streams):
            first = len(self.sources)
            (self._add_downlink if stream.kind.direction == "downlink" else self._add_uplink)(flow, stream)
            self.flows.append({"first_source": first, "end_source": len(self.sources), "end_sink": len(self.sinks)})
        for pool, legs in self._pool_legs.items():
            self._add_source(self._pool(pool), legs)

    def _add_uplink(self, flow: int, stream: Stream) -> None:
        legs = []
        for piece in stream.pieces:
            if piece.pool and piece.pool not in self._pool_sinks:
                self._pool_sinks[piece.pool] = self._add_sink(self._pool(piece.pool))
            sink = self._pool_sinks[piece.pool] if piece.pool else self._add_sink(_queue(piece.compute_gbps))
            legs.append(_Leg(flow, piece, sink))
        self._add_source(_radio(stream), legs)

    def _add_downlink(self, flow: int, stream: Stream) -> None:
        sink = self._add_sink(_radio(stream))
        for piece in stream.pieces:
            if piece.pool:
                self._pool_legs[piece.pool].append(_Leg(flow, piece, sink))
            else:
                self._add_source(_queue(piece.compute_gbps), [_Leg(flow, piece, sink)])

    def _pool(self, pool: SimulatedPool) -> Row:
        followed = self._followed_gbps[pool]
        others = 0.0 if math.isclose(followed, pool.load_gbps) else pool.load_gbps - followed
        return _queue(pool.capacity_gbps, pool.use, others / pool.capacity_gbps)

    def _add_sink(self, queue: Row) -> int:
        self.sinks.append(queue | {"is_cold": queue["use"] > 0})
        return len(self.sinks) - 1

    def _add_source(self, queue: Row, legs: list[_Leg]) -> None:
        first = len(self.routes)
        totals = list(accumulate(leg.piece.share * self._streams[leg.flow].messages_per_ms for leg in legs))
        for (flow, piece, sink), total in zip(legs, totals, strict=True):
            stream, first_hop = self._streams[flow], len(self.hops)
            self.hops += [self._links[hop] for hop in piece.hops]
            self.routes.append(
                {"flow": flow, "first_hop": first_hop, "end_hop": len(self.hops), "sink": sink}
                | {"propagation": piece.propagation_ms + stream.kind.fixed_latency_ms, "threshold": total / totals[-1]}
                | {
                    "pool_use": piece.share * stream.rate_gbps / piece.compute_gbps
                    if piece.pool in self._pool_sinks
                    else 0.0
                }
            )
        routes = {"flow": legs[0].flow, "first_route": first, "end_route": len(self.routes)}
        self.sources.append(queue | routes | {"mean_gap": 1 / totals[-1]})


def _radio(stream: Stream) -> Row:
    return _queue(stream.radio_gbps, stream.rate_gbps / stream.radio_gbps if stream.is_pooled else 0.0)


def _queue(capacity_gbps: float, use: float = 0.0, background: float = 0.0) -> Row:
    return {"capacity": capacity_gbps, "use": use, "background": background}
