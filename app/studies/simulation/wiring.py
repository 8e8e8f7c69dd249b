"""Lays routes out in the arrays of the routers, and tells which links can affect which."""

from itertools import pairwise

import numpy as np

from app.studies.simulation import records
from app.studies.simulation.records import NOBODY, Records, RouterTables
from solver.model.queues import PACKET_MBIT

MOST_PACKETS_HELD = 2**23
"""The most packets in the network at once. Memory is taken only for those that there really are."""


class Wiring:
    """How routes join links to each other. Each route is a list of link numbers.

    A *lane* brings packets to a link, from one other link or from slices.
    """

    def __init__(self, routes: list[list[int]], bandwidth_gbps: Records) -> None:
        self._bandwidth_gbps = bandwidth_gbps
        turns = [[(link, earlier) for earlier, link in pairwise([NOBODY, *route])] for route in routes]
        number = {turn: lane for lane, turn in enumerate(sorted({turn for route in turns for turn in route}))}
        self._lanes_of_routes = [[*(number[turn] for turn in route), NOBODY] for route in turns]
        self.lane_link, self._lane_earlier = np.array(list(number), int).reshape(-1, 2).T

    def routers(self, queues: list[int], window_ms: float) -> RouterTables:
        """Build the routers' arrays with no packets yet. `queues` has the queue that each route takes."""
        run = np.zeros(1, records.ROUTERS_RUN)
        run["window"], run["largest_packet"], run["free_packet"] = window_ms, PACKET_MBIT, NOBODY
        ports = np.zeros(len(self._bandwidth_gbps), records.PORT)
        ports["ms_per_mbit"], ports["is_open"] = 1 / self._bandwidth_gbps, True
        ports["first"], ports["sending"] = NOBODY, NOBODY
        limits = np.searchsorted(self.lane_link, np.arange(len(ports) + 1))
        ports["first_lane"], ports["end_lane"] = limits[:-1], limits[1:]
        lanes = np.zeros(len(self.lane_link), records.LANE)
        lanes["first"], lanes["is_open"] = NOBODY, True
        hops = [(lane, queue) for route, queue in zip(self._lanes_of_routes, queues, strict=True) for lane in route]
        return RouterTables(
            run=run,
            ports=ports,
            lanes=lanes,
            hops=np.array(hops, records.HOP),
            first_hops=np.cumsum([0, *map(len, self._lanes_of_routes)]),
            packets=np.zeros(MOST_PACKETS_HELD, records.PACKET),
            heap=np.zeros(len(lanes), np.int32),
        )

    def upstream(self, by_link: Records) -> Records:
        """For each link, the highest value among itself and all the links that its packets can delay."""
        inner = self._lane_earlier != NOBODY
        earlier, later, highest = self._lane_earlier[inner], self.lane_link[inner], by_link.copy()
        while (highest[earlier] < highest[later]).any():
            np.maximum.at(highest, earlier, highest[later])
        return highest
