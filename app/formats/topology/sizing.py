"""Chooses default levels, SLAs, radio capacities and a cost weight that suit a network's size.

The defaults start from the paper's, which suit ingresses of about 45 Gb/s on links of 100 Gb/s. They are multiplied by
a round `scale` (…, 0.1, 0.2, 0.5, 1, 2, …). For cells of 4 Gb/s the scale is 0.1, so the levels are 3, 4 and 5 Gb/s.
Queues of a tenth of the size are ten times slower, so the default SLAs are then ten times longer.
"""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from statistics import fmean, median

from app.formats.topology.greedy_placement import PROCESSING_SHARE, RADIO_SHARE, size_of
from app.formats.topology.traffic import Rates
from app.formats.units import tidy
from solver.model.fields import MAX_NUMBER
from solver.model.snapshot import TrafficType
from solver.problem.equations import compute_for, headroom_for

LEVELS_GBPS = (30, 40, 50)
INGRESS_GBPS = (30, 55)
UNIT_COST = 0.1

_LINK_GBPS = 100
_WEIGHT_FOR_ONE_INGRESS = 0.3
"""The cost weight times the number of ingresses, since cost grows with them and latency does not.

It gives the paper's weight of 0.1 for the paper's three ingresses.
"""
_USUAL_SLA_MS = {"control": 1.0, "iot": 5.0}
_OTHER_SLA_MS = 3.0
_SLACK = 1.25
"""Default levels and radio capacities are this many times what the traffic needs."""
_SCALES = [tidy(step * 10.0**power) for power in range(-9, 10) for step in (1, 2, 5)]


@dataclass
class DefaultSizes:
    """The defaults for one network, worked out from what is known of its traffic, links and limits."""

    kinds: Mapping[str, TrafficType]
    """The traffic types by id. Their `max_latency_ms` is a placeholder: `sla_ms` has the real ones."""
    sla_ms: dict[str, float]
    """The SLAs that are known, by type. Every SLA in this class leaves out the type's fixed latency."""
    message_mbit: float
    usual_mbit: float
    """The message size that the default SLAs are meant for. Smaller messages do not tighten them."""
    node_use: float
    """The share of its level that a node's traffic may take."""
    rates: Rates
    bandwidths_gbps: list[float]
    top_gbps: float
    """The highest level, or 0 if the levels are still to be chosen."""
    limits_gbps: list[float | None]
    """The budget and the radios' capacity, where they are given."""

    @cached_property
    def scale(self) -> float:
        """The factor on the paper's sizes.

        With traffic, it is the least at which each ingress could process its own. With none, the median link decides.
        Levels that the user gave come before both.
        """
        if any(rate for flows in self.rates.values() for rate in flows.values()):
            if self.top_gbps:
                return _scale_below(self.top_gbps / LEVELS_GBPS[-1])
            return self._least_scale(max(map(self._work, self.rates.values())))
        scales = [limit / LEVELS_GBPS[-1] for limit in (self.top_gbps, *self.limits_gbps) if limit]
        scale = _scale_below(min([*scales, median(self.bandwidths_gbps or [_LINK_GBPS]) / _LINK_GBPS]))
        return scale if self.top_gbps else max(scale, self._least_scale(self._compute_headroom(self.sla_ms)))

    @cached_property
    def aims_ms(self) -> dict[str, float]:
        """Each type's SLA if it is known, and otherwise the default at this scale."""
        return self._aims(self.scale)

    def levels_gbps(self, hosts: Collection[str] | None, samples: int) -> list[float]:
        """The default levels. They are raised until `hosts`, and each type's own hosts, can process all their traffic.

        `samples` is the number of ingresses that will get sample traffic.
        """
        groups = [(list(self.kinds), hosts), *(([name], kind.hosts) for name, kind in self.kinds.items())]
        needs = (_SLACK * self._need(kinds, samples) / len(own) / LEVELS_GBPS[-1] for kinds, own in groups if own)
        least = max([self.scale, *needs])
        scale = next((scale for scale in _SCALES if scale >= least), _SCALES[-1])
        return [tidy(level * scale) for level in LEVELS_GBPS]

    def cost_weight(self, ingresses: int, unit_cost: float) -> float:
        """The weight that balances cost and latency as in the paper, for this network's scale and price."""
        size = fmean(self._sizes.values()) if self.kinds else self.message_mbit
        weight = size * _WEIGHT_FOR_ONE_INGRESS / ingresses / self.scale**2 / ((unit_cost or UNIT_COST) / UNIT_COST)
        return min(float(f"{weight:.2g}"), MAX_NUMBER)

    def radio_need(self, flows: Mapping[str, float]) -> float:
        """The least radio capacity for an ingress with these rates by type: the traffic and its headroom."""
        return sum(flows.values()) + sum(self._headroom(kind, self.aims_ms[kind], RADIO_SHARE) for kind in flows)

    def radio_gbps(self, flows: Mapping[str, float]) -> float:
        """The default radio capacity for an ingress with these rates by type."""
        return round_up(_SLACK * self.radio_need(flows))

    @cached_property
    def _sizes(self) -> dict[str, float]:
        return {name: size_of(kind, self.message_mbit) for name, kind in self.kinds.items()}

    def _aims(self, scale: float) -> dict[str, float]:
        usual = {
            kind: _USUAL_SLA_MS.get(kind, _OTHER_SLA_MS) * max(size, self.usual_mbit) / scale
            for kind, size in self._sizes.items()
        }
        return usual | self.sla_ms

    def _need(self, kinds: list[str], samples: int) -> float:
        """The compute for all flows of these types."""
        headroom_gbps = self._compute_headroom({kind: self.aims_ms[kind] for kind in kinds})
        flows = ({kind: rate for kind, rate in own.items() if kind in kinds} for own in self.rates.values())
        need_gbps = sum(self._work(own) + headroom_gbps for own in flows)
        if samples:
            sample_gbps = INGRESS_GBPS[1] * self.scale / len(self.kinds)
            need_gbps += samples * (self._work(dict.fromkeys(kinds, sample_gbps)) + headroom_gbps)
        return need_gbps

    def _least_scale(self, work_gbps: float) -> float:
        def fits(scale: float) -> bool:
            return work_gbps + self._compute_headroom(self._aims(scale)) <= LEVELS_GBPS[-1] * scale

        return next(filter(fits, _SCALES), _SCALES[-1])

    def _work(self, flows: Mapping[str, float]) -> float:
        """The level that these rates need under the cap on a node's utilisation, without headroom."""
        return sum(compute_for(self.kinds[kind].compute_factor, rate) for kind, rate in flows.items()) / self.node_use

    def _compute_headroom(self, slas: Mapping[str, float]) -> float:
        return sum(
            compute_for(self.kinds[kind].compute_factor, self._headroom(kind, sla, PROCESSING_SHARE))
            for kind, sla in slas.items()
        )

    def _headroom(self, kind: str, sla_ms: float, share: float) -> float:
        """The headroom in Gb/s with which a queue takes this share of the SLA."""
        return headroom_for(self._sizes[kind], share * sla_ms)


def round_up(value: float) -> float:
    """Round up to two significant digits."""
    step = 10.0 ** (math.floor(math.log10(value)) - 1)
    return tidy(math.ceil(tidy(value / step)) * step)


def _scale_below(limit: float) -> float:
    return max((scale for scale in _SCALES if scale <= tidy(limit)), default=_SCALES[0])
