"""What a valid plan leaves unprotected or unreserved.

Two costs can be compared, and a bound carries over, only between plans that protect and reserve as much.
"""

from dataclasses import dataclass
from typing import Self

from solver import Plan, Snapshot
from solver.verifier import TOLERANCE

FlowKey = tuple[str, str]

_RESERVE_TIE = 0.01
"""Unreserved rates that differ by less than this share count as equal, since no two solves cut a peak just alike."""


@dataclass(frozen=True)
class PlanShortfall:
    """The failures that a plan does not cover and the rates that it does not reserve, by (ingress, traffic type)."""

    exposed: dict[FlowKey, frozenset[str]]
    unreserved: dict[FlowKey, float]
    """The Gb/s of each flow's peak and traffic margin that the plan does not reserve."""

    @classmethod
    def of(cls, snapshot: Snapshot, plan: Plan) -> Self:
        flows = {(flow.ingress, flow.traffic_type): flow for flow in plan.flows}
        rates, peaks = snapshot.flow_rates(), snapshot.peak_rates()
        missing_margin = (plan.traffic_margin or 0.0) - (plan.margin_achieved or 0.0)
        unreserved = {}
        for key, wished in (rates | peaks).items():
            rate = rates.get(key, 0.0)
            reserved = (flows[key].reserved_gbps or rate) if key in flows else 0.0
            if (lacking := max(0.0, wished - reserved) + missing_margin * rate) > TOLERANCE * wished:
                unreserved[key] = lacking
        exposed = {key: frozenset(map(repr, flow.exposed_to)) for key, flow in flows.items() if flow.exposed_to}
        return cls(exposed, unreserved)

    @property
    def unreserved_gbps(self) -> float:
        return sum(self.unreserved.values())

    @property
    def totals(self) -> tuple[int, int, float]:
        """The number of exposed flows, the number of their failures, and the unreserved rate.

        The planner ranks plans by these three in the same order, and lower is better.
        """
        return len(self.exposed), sum(map(len, self.exposed.values())), self.unreserved_gbps

    def without(self, traffic_type: str) -> "PlanShortfall":
        """The shortfall of the other types alone."""
        return PlanShortfall(
            {key: failures for key, failures in self.exposed.items() if key[1] != traffic_type},
            {key: rate for key, rate in self.unreserved.items() if key[1] != traffic_type},
        )

    def exceeds(self, other: "PlanShortfall") -> bool:
        """True if this plan leaves more undone in all than the other."""
        flows, failures, unreserved = other.totals
        return self.totals > (flows, failures, unreserved * (1 + _RESERVE_TIE))

    def is_within(self, other: "PlanShortfall") -> bool:
        """True if this plan does all that the other does, flow by flow, so that the other's bound holds for it."""
        covers = all(failures <= other.exposed.get(key, frozenset()) for key, failures in self.exposed.items())
        return covers and all(
            rate <= other.unreserved.get(key, 0.0) * (1 + TOLERANCE) for key, rate in self.unreserved.items()
        )
