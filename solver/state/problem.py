"""All that one solve is given: the network and its wishes, the plan in force, and the limits on change."""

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
from solver.problem.reading import read_wishes
from solver.problem.tuning import Tuning
from solver.state.start import Start, offered_levels

RUNGS: tuple[Rung, ...] = get_args(Rung)


class Reference(NamedTuple):
    """How close to its bound the last plan made from nothing came."""

    gap: float
    stale: bool
    """True if that solve was cut short, or was for another topology or algorithm."""
    lift: float = 0.0
    """The share of that solve's bound which came from bounds that a warm slot has no time for."""

    @property
    def quick_gap(self) -> float:
        """What its gap would have been without those bounds."""
        return 1 - (1 - self.gap) * (1 - self.lift)


class Problem:
    """This is the only place where a solve reads the previous plan."""

    def __init__(
        self, snapshot: Snapshot, options: Options, previous: Plan | None = None, tuning: Tuning | None = None
    ) -> None:
        self.snapshot, self.options = snapshot, options.with_priorities(snapshot.has_priorities())
        self.previous = previous if previous and previous.usable else None
        self.tuning, self.now = tuning or Tuning(), snapshot.observed_at or datetime.now(UTC)
        self.wished = read_wishes(snapshot)
        """The network with every peak reserved. A `flow_id` is a flow's number here."""
        self.measured = self.wished.at(self.wished.measured) if self.wished.has_reserves else self.wished
        self._binding = self.previous if options.replan != "cold" else None

    @cached_property
    def in_force(self) -> Start | None:
        """None if there is no previous plan, or if the options ask to ignore it."""
        return Start.read(self._binding, self.wished) if self._binding else None

    @cached_property
    def peaks(self) -> tuple[Floats, Floats]:
        """By flow: the most that the radios let it reserve, and that less a cut where a radio would be all but full."""
        return within_radios(self.wished) if self.wished.has_reserves else (self.wished.rate, self.wished.rate)

    @cached_property
    def radio_peaks(self) -> Floats:
        """By flow: the rate that its radio slice alone should hold, or zero."""
        peaks = self.snapshot.radio_peak_rates()
        return np.array([peaks.get(key, 0.0) for key in self.wished.flow_keys], np.float64) / self.wished.rate_unit

    @cached_property
    def radio_peaks_beyond(self) -> Floats:
        """By flow: its part of what radio peaks ask beyond their radio, once every flow has its least headroom."""
        wished = self.wished
        more = np.maximum(self.radio_peaks - wished.rate, 0.0)
        spare = np.maximum(wished.radio_slack - wished.by_ingress(wished.urgency), 0.0)
        fitting: Floats = spare / np.maximum(wished.by_ingress(more), np.maximum(spare, 1e-300))
        return more * (1 - fitting[wished.flow_ingress])

    def with_margin(self, rates: Floats, share: float = 1.0) -> Floats:
        """These rates, raised where need be to have this share of the traffic margin."""
        return np.maximum(rates, self.wished.measured * (1 + share * self.options.traffic_margin))

    def without_margin(self, network: Network) -> Network:
        """The same flows, planned for no more than their peaks."""
        rates = np.minimum(network.rate, self.wished.rate[network.flow_id])
        return network if np.array_equal(rates, network.rate) else network.at(rates)

    @property
    def had_margin(self) -> bool:
        """True if the plan in force was made for this traffic margin, which it may then use up."""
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
        """The number of flows that a plan with so many may move. A budget above 0 always allows one."""
        if (budget := self.options.move_budget) is None or not self._binding:
            return math.inf
        return max(math.floor(budget * flows + 1e-9), int(budget > 0))

    @cached_property
    def held(self) -> Floats:
        """By node: the level below which it may not go yet."""
        young = {
            node.id: node.capacity_gbps
            for node in (self._binding.nodes if self._binding else ())
            if node.raised_at and abs((self.now - node.raised_at).total_seconds()) < self.options.hold_seconds
        }
        return offered_levels(self.wished, young)

    @property
    def has_limits(self) -> bool:
        return self.most_moves(1) < math.inf or bool(self.held.any())

    @cached_property
    def topology(self) -> str:
        return self.wished.topology_digest()

    @cached_property
    def has_changed(self) -> bool:
        """True if the plan in force was made for another topology."""
        return bool(self._binding and self._binding.topology not in (None, self.topology))

    @cached_property
    def reference(self) -> Reference | None:
        """The reference that a warm plan inherits."""
        if not (plan := self._binding):
            return None
        is_same = plan.topology == self.topology and plan.algorithm == self.options.algorithm
        is_stale = not is_same or plan.reference_stale is not False
        return Reference(plan.reference_gap or 0.0, is_stale, plan.reference_lift or 0.0)

    @cached_property
    def accepted_gap(self) -> float:
        """The gap at which a warm plan is good enough.

        A stale reference counts for nothing, unless it has only now gone stale, or a failure must be repaired first.
        """
        plan, reference, start = self._binding, self.reference, self.in_force
        is_excused = plan and start and self.has_changed and (plan.reference_stale is False or start.is_cut)
        return (reference.quick_gap if reference and (is_excused or not reference.stale) else 0.0) + self.tolerance

    @cached_property
    def had_more_than_pooled(self) -> bool:
        """True if the bounds for which a warm slot has time added to the pooled bound of the plan in force."""
        plan = self._binding
        quick = (plan.lower_bound or 0.0) * (1 - (plan.reference_lift or 0.0)) if plan else 0.0
        return bool(plan and quick > (1 + self.tolerance / 2) * (plan.pooled_bound or 0.0))
