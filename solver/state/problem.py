"""All that one solve is given: the network with its peaks, the plan in force, and the limits on change."""

import math
from datetime import UTC, datetime
from functools import cached_property
from typing import NamedTuple, get_args

import numpy as np

from solver.admission.ceilings import within_radios
from solver.model.options import Options, Rung
from solver.model.plan import Plan
from solver.model.snapshot import Snapshot
from solver.problem.arrays import Floats
from solver.problem.network import Network
from solver.problem.reading import read_network_at_peaks
from solver.problem.tuning import Tuning
from solver.state.start import Start, offered_levels

RUNGS: tuple[Rung, ...] = get_args(Rung)
"""The rungs of replanning, from the smallest change to the largest."""


class ReferenceGap(NamedTuple):
    """The yardstick for replanning: how close to its lower bound the last plan made from nothing came.

    A plan carries it to the next solve as `reference_gap`, `reference_stale` and `reference_lift`.

    Say that a plan made from nothing cost 100, with a bound of 99, so `gap` is 0.01. Replanning skips the slow bounds,
    and the quick ones proved only 96. So `slow_bound_share` is 3/99, and `gap_with_quick_bounds` is 0.04. With a
    `replan_tolerance` of 0.02, a later plan is good enough if its gap is at most 0.06.
    """

    gap: float
    stale: bool
    """True if the gap must be measured again.

    Its solve was cut short or was for another topology or algorithm, or a later plan has clearly beaten it.
    """
    slow_bound_share: float = 0.0
    """The share of that solve's lower bound which came from the slow bounds, which replanning skips."""

    @property
    def gap_with_quick_bounds(self) -> float:
        """The gap that the plan made from nothing would have had without the slow bounds."""
        return 1 - (1 - self.gap) * (1 - self.slow_bound_share)


class Problem:
    """The input of one solve: the snapshot as arrays, the options, and what the previous plan asks of the new one.

    The stages ask it about the previous plan, and never read that plan themselves.
    """

    def __init__(
        self, snapshot: Snapshot, options: Options, previous: Plan | None = None, tuning: Tuning | None = None
    ) -> None:
        self.snapshot, self.options = snapshot, options.with_priorities(snapshot.has_priorities())
        self.previous = previous if previous and previous.usable else None
        self.tuning, self.now = tuning or Tuning(), snapshot.observed_at or datetime.now(UTC)
        self.at_peaks = read_network_at_peaks(snapshot)
        """The network in which every flow is planned for its full peak. A `flow_id` is a flow's number here."""
        self.measured = self.at_peaks.at(self.at_peaks.measured) if self.at_peaks.has_reserves else self.at_peaks
        """The network at the measured rates, without the flows that have only a peak."""
        self._binding = self.previous if options.replan != "cold" else None
        """The previous plan, unless the options ask to plan from nothing."""

    @cached_property
    def in_force(self) -> Start | None:
        """The decisions of the plan in force, as arrays.

        None if there is no such plan, or if the options ask to ignore it.
        """
        return Start.read(self._binding, self.at_peaks) if self._binding else None

    @cached_property
    def peaks(self) -> tuple[Floats, Floats]:
        """By flow: the most that its radio lets it reserve, and the rate that is safer to plan for.

        The second is lower where the first would leave a radio nearly full.
        """
        return within_radios(self.at_peaks) if self.at_peaks.has_reserves else (self.at_peaks.rate, self.at_peaks.rate)

    @cached_property
    def radio_peaks(self) -> Floats:
        """By flow: the rate that its radio slice alone should hold, or zero."""
        peaks = self.snapshot.radio_peak_rates()
        return np.array([peaks.get(key, 0.0) for key in self.at_peaks.flow_keys], np.float64) / self.at_peaks.rate_unit

    @cached_property
    def radio_peaks_beyond(self) -> Floats:
        """By flow: the part of its `radio_peak_gbps` that does not fit its radio, once each flow has its least
        headroom.
        """
        at_peaks = self.at_peaks
        more = np.maximum(self.radio_peaks - at_peaks.rate, 0.0)
        spare = np.maximum(at_peaks.radio_slack - at_peaks.by_ingress(at_peaks.minimum_headroom), 0.0)
        share_that_fits: Floats = spare / np.maximum(at_peaks.by_ingress(more), np.maximum(spare, 1e-300))
        return more * (1 - share_that_fits[at_peaks.flow_ingress])

    def with_margin(self, rates: Floats, share: float = 1.0) -> Floats:
        """These rates, raised where need be to have this share of the traffic margin."""
        return np.maximum(rates, self.at_peaks.measured * (1 + share * self.options.traffic_margin))

    def without_margin(self, network: Network) -> Network:
        """The same flows, planned for no more than their peaks."""
        rates = np.minimum(network.rate, self.at_peaks.rate[network.flow_id])
        return network if np.array_equal(rates, network.rate) else network.at(rates)

    @property
    def had_margin(self) -> bool:
        """True if the plan in force was made for this traffic margin, which it may then use up.

        A margin that is new or raised is planned for at once.
        """
        plan = self._binding
        return bool(plan and (plan.traffic_margin or plan.margin_achieved or 0.0) >= self.options.traffic_margin)

    @property
    def forced_rung(self) -> Rung | None:
        """The warm rung that the options ask for by name."""
        return self.options.replan if self._binding and self.options.replan != "auto" else None

    def allows(self, rung: Rung) -> bool:
        """True if a plan may change as much as this rung does."""
        return RUNGS.index(rung) <= RUNGS.index(self.forced_rung or "cold")

    @property
    def tolerance(self) -> float:
        """The share by which a plan may be worse than the best one found, in order to change less."""
        return self.options.replan_tolerance if self._binding and not self.forced_rung else 0.0

    def most_moves(self, flows: int) -> float:
        """Returns how many of a plan's `flows` the move budget lets move. A budget above 0 always allows one."""
        if (budget := self.options.move_budget) is None or not self._binding:
            return math.inf
        return max(math.floor(budget * flows + 1e-9), 1) if budget > 0 else 0

    @cached_property
    def held(self) -> Floats:
        """By node: the level below which `hold_seconds` does not let it go yet."""
        recently_raised = {
            node.id: node.capacity_gbps
            for node in (self._binding.nodes if self._binding else ())
            if node.raised_at and abs((self.now - node.raised_at).total_seconds()) < self.options.hold_seconds
        }
        return offered_levels(self.at_peaks, recently_raised)

    @property
    def has_limits(self) -> bool:
        """True if a move budget or a hold limits what this solve may change."""
        return self.most_moves(1) < math.inf or bool(self.held.any())

    @cached_property
    def topology(self) -> str:
        """The network's digest, which the plan carries as `topology`."""
        return self.at_peaks.topology_digest()

    @cached_property
    def has_changed(self) -> bool:
        """True if the plan in force was made for another topology."""
        return bool(self._binding and self._binding.topology not in (None, self.topology))

    @cached_property
    def reference_gap(self) -> ReferenceGap | None:
        """The reference gap that the plan in force hands down, or None if there is no such plan."""
        if not (plan := self._binding):
            return None
        is_same = plan.topology == self.topology and plan.algorithm == self.options.algorithm
        is_stale = not is_same or plan.reference_stale is not False
        return ReferenceGap(plan.reference_gap or 0.0, is_stale, plan.reference_lift or 0.0)

    @cached_property
    def accepted_gap(self) -> float:
        """The gap at which replanning may stop: the reference gap with quick bounds, plus the tolerance.

        A stale reference gap counts as zero. It still counts in full if the topology has changed and either that change
        is what made it stale, or a failure has cut the plan and must be repaired first.
        """
        plan, reference, start = self._binding, self.reference_gap, self.in_force
        still_counts = plan and start and self.has_changed and (plan.reference_stale is False or start.is_cut)
        if reference and (still_counts or not reference.stale):
            return reference.gap_with_quick_bounds + self.tolerance
        return self.tolerance

    @cached_property
    def had_more_than_pooled(self) -> bool:
        """True if the quick bounds clearly beat the pooled bound for the plan in force.

        They are then worth proving again.
        """
        plan = self._binding
        quick = (plan.lower_bound or 0.0) * (1 - (plan.reference_lift or 0.0)) if plan else 0.0
        return bool(plan and quick > (1 + self.tolerance / 2) * (plan.pooled_bound or 0.0))
