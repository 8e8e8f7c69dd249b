"""The rates and peaks to plan a baseline for, given all the traffic that came."""

import numpy as np

from app.studies.baseline.cuts import Cuts
from app.studies.baseline.period import CountedSlots
from app.studies.baseline.routing import PlanArrays, summed
from solver.problem.arrays import Floats, Ints, total_by

_BUSIER_SLOTS = 0.05
"""Caps on utilisation and protection hold at the 95th percentile of the traffic, by which operators judge load."""
_NEARLY_FULL, _OF_MEAN = 0.85, 0.1
"""A pool's peak is split among its flows in proportion to a weight for each.

That weight is the flow's rate in the slots when the pool is `_NEARLY_FULL`, plus `_OF_MEAN` times its mean rate.
"""
_FILLINGS = 4
"""No flow gets more than its highest rate. What that leaves over is split again, in this many passes in all."""


def rates_and_peaks(period: CountedSlots, last: PlanArrays | None, scale: float) -> tuple[Floats, Floats]:
    """Each flow's rate and peak for the next round of the search. The rates are those of a busy slot.

    The peaks in each queue of the `last` plan add up to `scale` times the load that the queue must hold. A flow which
    that plan lacks has its highest rate as its peak.
    """
    flow, share, queue = (last.flow, last.share, last.queue) if last else _one_pool_a_type(period)
    count, flows, own = int(queue.max(initial=-1)) + 1, len(period.keys), period.rates[:, flow] * share
    loads = np.where(own > 0, summed(own, queue, count)[:, queue], 0.0)
    held = Cuts(loads, queue, period.kind[flow], period.allowed).capacities(np.zeros(count, np.int64), np.zeros(1))
    is_full = (loads <= held[queue]) & (loads >= _NEARLY_FULL * held[queue])
    when_full = total_by(flow, (own * is_full).sum(axis=0) / np.maximum(is_full.sum(axis=0), 1), flows)
    shape, highest = when_full + _OF_MEAN * period.rates.mean(axis=0), period.rates.max(axis=0)

    def filled(totals: Floats) -> Floats:
        rates = np.zeros(flows)
        for _ in range(_FILLINGS):
            growth = np.where(rates < highest, shape, 0.0)
            has, grows = (total_by(queue, each[flow] * share, count) for each in (rates, growth))
            rise = np.divide(np.maximum(totals - has, 0.0), grows, out=np.zeros(count), where=grows > 0)
            rates = np.minimum(rates + growth * total_by(flow, share * rise[queue], flows), highest)
        return rates

    busy = period.rates[np.argsort(-period.rates.sum(axis=1), kind="stable")[int(_BUSIER_SLOTS * len(period.times))]]
    rates = filled(np.minimum(total_by(queue, busy[flow] * share, count), held))
    return rates, np.where(np.isin(np.arange(flows), flow), filled(scale * held), highest)


def _one_pool_a_type(period: CountedSlots) -> tuple[Ints, Floats, Ints]:
    """Each flow as one piece, with its share and its queue, before any plan has said where the pools are."""
    flow = np.arange(len(period.keys))
    pooled = np.array([kind.pooled for kind in period.snapshot.traffic_types], bool)[period.kind]
    return flow, np.ones(len(flow)), np.unique(np.where(pooled, -1 - period.kind, flow), return_inverse=True)[1]
