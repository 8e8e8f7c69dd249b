"""The parts that stand for a flow's pieces: the whole flow, or a share of it from a grid.

A flow is no quicker than any weighted mean of its pieces. A whole flow has the weight 1. Of a split one, a piece with
the share α has the weight α/2, and the two largest have ¼ more. A piece between two points of the grid counts as a
mixture of both.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from solver.problem.arrays import Floats, Ints
from solver.problem.equations import path_delay, queue_delays
from solver.problem.network import Network

_LEAD = 0.25
"""What each of the two largest pieces weighs besides its share."""
_SLOPE = 1 - 2 * _LEAD


@dataclass(frozen=True, eq=False)
class Parts:
    """The table of all flows' parts. Each flow has `each` adjacent parts, of which the first is the whole flow."""

    each: int
    step: float
    flow: Ints
    share: Floats
    weight: Floats
    """β: the part's weight in its flow's latency."""
    sure: Floats
    """The least share of any piece that the part stands for. Hosts and links count only this share of the load."""

    @classmethod
    def of(cls, network: Network, steps: int) -> Self:
        large, small = np.arange(steps + 1) / steps, np.arange(1, math.ceil(steps / 3) + 1) / steps
        share = np.concatenate([[1.0], large, small])
        weight = np.concatenate([[1.0], _LEAD + _SLOPE * large, _SLOPE * small])
        sure = np.concatenate([[1.0], np.maximum(share[1:] - 1 / steps, 0.0)])
        flows = network.flow_count
        tiled = (np.tile(values, flows) for values in (share, weight, sure))
        return cls(len(share), 1 / steps, np.repeat(np.arange(flows), len(share)), *tiled)

    def __len__(self) -> int:
        return len(self.flow)

    def link_latency(self, network: Network) -> Floats:
        """Each part's weight times its latency alone on each arc, or a little less. Infinite where it cannot fit."""
        links, link = np.unique(np.array([network.bandwidth, network.limit]), axis=1, return_inverse=True)
        (bandwidth, limit), rate = links, network.rate[self.flow, None]
        share, weight, half = self.share[:, None], self.weight[:, None], self.step / 2

        def tangent(middle: Floats) -> Floats:
            """At `share`, of a line that lies under weight / headroom on the step of the grid around `middle`."""
            roomy = (bandwidth - (middle + 3 * half) * rate > 0) & (weight + _SLOPE * (middle - share - half) > 1e-9)
            point = np.where(roomy, middle, middle - half)
            fits = (bandwidth > (middle - half) * rate) & (middle > 0) & (middle < 1)
            queueing = np.where(fits, queue_delays(1.0, bandwidth - point * rate), 0.0)
            value = (weight + _SLOPE * (point - share)) * queueing
            return np.where(fits, value + (_SLOPE + value * rate) * queueing * (share - point), np.inf)

        queueing = np.minimum(tangent(share - half), tangent(share + half))
        queueing[:: self.each] = queue_delays(1.0, bandwidth - rate[:: self.each])
        queueing[self.sure[:, None] * rate > limit * (1 + 1e-6)] = np.inf
        return path_delay(network.flow_size[self.flow, None], queueing[:, link.ravel()], weight * network.delay)
