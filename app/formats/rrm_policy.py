"""Radio slices as 3GPP TS 28.541 `RRMPolicyRatio` objects, in whole percentages of each ingress's capacity.

A slice is a minimum ratio. That covers dedicated resources, which stay idle when their owner does not use them, and
prioritised ones, which others may then use. The minimum ratios of a radio, like its dedicated ones, sum to at most 100.

A share of the radio's resource blocks is taken to give the same share of its capacity, which both directions share.
"""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count
from typing import Any

from pydantic import BaseModel, Field

from solver.model.errors import InputError, quote
from solver.model.plan import Flow, Plan
from solver.model.snapshot import Direction, Snapshot, Snssai, TrafficType
from solver.problem.equations import headroom_for, queue_delay, queue_size
from solver.verifier import TOLERANCE, meets_sla

PLMN_PATTERN = r"^([0-9]{3})-?([0-9]{2,3})$"

_WHOLE = 100
_NO_DIFFERENTIATOR = "FFFFFF"
_OUTDATED = (
    "the network has changed since this plan was made, and these ratios no longer keep every SLA. "
    "The latencies here are those of the traffic that was planned for. See the network's status."
)
"""The warning for a plan whose ratios no longer hold for the network's latest snapshot."""


class RoundedFlow(BaseModel):
    """A flow's latency once its slice is a whole percentage."""

    traffic_type: str
    direction: Direction = Field(description="Both directions share the radio's capacity")
    percentile: float | None = Field(description="The latencies and the SLA are this percentile; null for the mean")
    planned_latency_ms: float
    latency_ms: float | None = Field(description="Null if the slice is no larger than the rate")
    max_latency_ms: float
    meets_sla: bool


class IngressPolicies(BaseModel):
    """The policies for one ingress's radio."""

    node: str
    capacity_gbps: float = Field(description="What 100% stands for, in Gb/s")
    meets_sla: bool
    RRMPolicyRatio: list[dict[str, Any]] = Field(description="Objects of TS 28.541, one for each S-NSSAI")
    flows: list[RoundedFlow]


class RadioPolicies(BaseModel):
    """A plan's radio slices in whole percentages."""

    meets_sla: bool = Field(description="Whether all traffic meets its SLA with these ratios; in the API, the latest")
    warnings: list[str] = Field(description="Each reason why it does not, and what the policies' members lack or share")
    ingresses: list[IngressPolicies]


@dataclass
class _PolicyFlow:
    """A flow, with what the plan leaves of its SLA for the radio."""

    flow: Flow
    kind: TrafficType
    size: float
    """The type's message size, times the factor for its percentile."""

    @property
    def elsewhere_ms(self) -> float:
        """The flow's planned latency outside its radio slice."""
        return self.flow.latency_ms - queue_delay(self.size, self.flow.slice_gbps - self.flow.rate_gbps)

    @property
    def least_headroom_gbps(self) -> float:
        """The least headroom in the radio slice that keeps the flow's SLA.

        Half the verifier's tolerance is allowed, so that a slice which sits exactly on its SLA is not rounded up.
        """
        sla = self.kind.max_latency_ms
        left_ms = sla + TOLERANCE / 2 * max(1.0, sla) - self.elsewhere_ms
        return headroom_for(self.size, left_ms) if left_ms > 0 else math.inf


class _RadioPolicy:
    """The flows of one ingress that share an S-NSSAI. Figures are in percent of the radio's capacity."""

    def __init__(self, members: list[_PolicyFlow], capacity_gbps: float) -> None:
        self.members, self._percent_gbps = members, capacity_gbps / _WHOLE
        self._rate_gbps = sum(member.flow.rate_gbps for member in members)
        self._headroom_gbps = sum(member.least_headroom_gbps for member in members)
        self.load = self._rate_gbps / self._percent_gbps
        self.planned = sum(member.flow.slice_gbps for member in members) / self._percent_gbps
        self.stable = math.floor(self.load + 1e-9) + 1
        """The least ratio at which its queues are stable."""
        self.needed = max(self.stable, math.ceil(min(self.load + self._headroom_gbps / self._percent_gbps, _WHOLE + 1)))
        """The least ratio that keeps its SLAs."""
        self.ratio = 0

    @property
    def dedicated_ratio(self) -> int:
        """The part of the ratio that is not lent while it is idle: the slices of the members that ask for that."""
        dedicated = [member for member in self.members if member.kind.dedicated]
        if len(dedicated) == len(self.members):
            return self.ratio
        percent = sum(map(self.slice_gbps, dedicated)) / self._percent_gbps
        return min(max(0, math.ceil(percent - 1e-9)), self.ratio)

    def slice_gbps(self, member: _PolicyFlow) -> float:
        """A member's slice at the rounded ratio. The policy's headroom is shared in proportion to need."""
        return member.flow.rate_gbps + self._own_headroom_gbps(member)

    def latency_ms(self, member: _PolicyFlow) -> float | None:
        """A member's latency at the rounded ratio, or None if its queue is unstable."""
        if self.ratio < self.stable:
            return None
        return member.elsewhere_ms + queue_delay(member.size, self._own_headroom_gbps(member))

    def _own_headroom_gbps(self, member: _PolicyFlow) -> float:
        part = member.least_headroom_gbps / self._headroom_gbps if self._headroom_gbps < math.inf else 1.0
        return part * (self.ratio * self._percent_gbps - self._rate_gbps)


Radio = tuple[str, float, list[_RadioPolicy]]
"""An ingress, its capacity in Gb/s, and its policies."""


def rrm_policies(
    snapshot: Snapshot, plan: Plan, plmn: str | None = None, latest: Snapshot | None = None
) -> RadioPolicies:
    """Each ingress's policies, and each flow's latency once they are rounded. Compute and paths stay as planned.

    `snapshot` is the one that the plan was made for. If the network has changed since, `latest` is its snapshot now.
    """
    network = {} if plmn is None else {"plmnId": plmn_id(plmn)}
    radios = list(_policies(snapshot, plan))
    ingresses = [_rounded(*radio, network) for radio in radios]
    warnings = [
        _sla_warning(ingress.node, flow) for ingress in ingresses for flow in ingress.flows if not flow.meets_sla
    ]
    if plan.unserved:
        warnings.append("the plan is partial: the ratios hold only once its unserved traffic is turned away.")
    if latest and not (meets_sla(latest, plan) and meets_sla(latest, _as_rounded(plan, radios, latest))):
        warnings.insert(0, _OUTDATED)
        for ingress in ingresses:
            ingress.meets_sla = False
            for flow in ingress.flows:
                flow.meets_sla = False
    lacking = _lacking(latest or snapshot, snapshot, plan, plmn)
    return RadioPolicies(
        meets_sla=not warnings, warnings=[*warnings, *_sharing(snapshot, radios), *lacking], ingresses=ingresses
    )


def _rounded(node: str, capacity_gbps: float, policies: list[_RadioPolicy], network: dict[str, Any]) -> IngressPolicies:
    _round(policies)
    flows = [_outcome(policy, member) for policy in policies for member in policy.members]
    return IngressPolicies(
        node=node,
        capacity_gbps=capacity_gbps,
        meets_sla=all(flow.meets_sla for flow in flows),
        RRMPolicyRatio=[_managed_object(policy, network) for policy in policies],
        flows=flows,
    )


def _as_rounded(plan: Plan, radios: list[Radio], latest: Snapshot) -> Plan:
    """The plan with the slices that the ratios give on the radios as they are now."""
    now_gbps = {ingress.node: ingress.capacity_gbps for ingress in latest.ingresses}
    flows = [
        member.flow.model_copy(update={"slice_gbps": policy.slice_gbps(member) * now_gbps.get(node, 0) / then_gbps})
        for node, then_gbps, policies in radios
        for policy in policies
        for member in policy.members
    ]
    return plan.model_copy(update={"flows": flows})


def _sharing(snapshot: Snapshot, radios: list[Radio]) -> Iterator[str]:
    """A warning for each S-NSSAI whose policy holds several types, with a free S-NSSAI for all but the first."""
    merged = [policy for _, _, policies in radios for policy in policies if len(policy.members) > 1]
    ids = {member.kind.id for policy in merged for member in policy.members}
    sharers: dict[tuple[int, str], list[str]] = defaultdict(list)
    for kind in snapshot.traffic_types:
        if kind.snssai and kind.id in ids:
            sharers[_slice_id(kind.snssai)].append(kind.id)
    taken = {_slice_id(kind.snssai) for kind in snapshot.traffic_types if kind.snssai}
    differentiators = (f"{number:06X}" for number in count(1))
    for (sst, sd), kinds in sharers.items():
        free = (own for own in differentiators if (sst, own) not in taken)
        cure = ",".join(f"{kind}={sst}-{own}" for kind, own in zip(kinds[1:], free, strict=False))
        shared = sst if sd == _NO_DIFFERENTIATOR else f"{sst}-{sd}"
        yield (
            f"the traffic types {' and '.join(map(quote, kinds))} share the S-NSSAI {shared}, so they share one "
            f"policy, and one can take another's slice. Give each its own, as with `import --snssai {cure}`."
        )


def _slice_id(snssai: Snssai) -> tuple[int, str]:
    return snssai.sst, (snssai.sd or _NO_DIFFERENTIATOR).upper()


def _lacking(latest: Snapshot, snapshot: Snapshot, plan: Plan, plmn: str | None) -> Iterator[str]:
    """Warnings that break no SLA, but should be known before the policies are applied."""
    used = {flow.traffic_type for flow in plan.flows}
    kinds = [kind for kind in snapshot.traffic_types if kind.id in used]
    for kind in (kind for kind in kinds if kind.snssai is None):
        yield (
            f"the traffic type {quote(kind.id)} has no snssai, so its policies have no member. "
            "`import --snssai` adds one."
        )
    if plmn is None and kinds:
        yield "the policies have no plmnId, which 3GPP requires. Give yours, as in --plmn 001-01 or ?plmn=001-01."
    if lost_gbps := sum(latest.lost_rates().values()):
        yield f"{lost_gbps:.4g} Gb/s are lost at ingresses that are down."


def _policies(snapshot: Snapshot, plan: Plan) -> Iterator[Radio]:
    """Each radio with its policies. Types that share an S-NSSAI share a policy, and a type with none has its own."""
    kinds = {kind.id: kind for kind in snapshot.traffic_types}
    capacities = {ingress.node: ingress.capacity_gbps for ingress in snapshot.ingresses}
    groups: dict[str, dict[tuple[int, str] | str, list[_PolicyFlow]]] = defaultdict(lambda: defaultdict(list))
    for flow in plan.flows:
        if flow.traffic_type not in kinds or not capacities.get(flow.ingress) or flow.slice_gbps <= flow.rate_gbps:
            raise InputError(
                f"the plan's flow {quote(flow.traffic_type)} at {quote(flow.ingress)} does not fit the snapshot. "
                "Give the snapshot that the plan was made for."
            )
        kind = kinds[flow.traffic_type]
        key = _slice_id(kind.snssai) if kind.snssai else kind.id
        groups[flow.ingress][key].append(
            _PolicyFlow(flow, kind, queue_size(snapshot.message_size(kind), kind.percentile))
        )
    for node, own in groups.items():
        yield node, capacities[node], [_RadioPolicy(members, capacities[node]) for members in own.values()]


def _round(policies: list[_RadioPolicy]) -> None:
    """Set the whole-number ratios of one radio's policies, so that they sum to at most 100.

    Each policy first gets the ratio that keeps its queues stable, and then the one that keeps its SLAs, the smallest
    step first. So if any whole percentages keep every SLA, these do. What is left goes to the policies furthest below
    the plan.
    """
    spare = _WHOLE
    for goal in "stable", "needed":
        for policy in sorted(policies, key=lambda policy: getattr(policy, goal) - policy.ratio):
            if (step := getattr(policy, goal) - policy.ratio) <= spare:
                policy.ratio, spare = policy.ratio + step, spare - step
    for _ in range(spare):
        furthest = max(policies, key=lambda policy: (policy.ratio < policy.needed, policy.planned - policy.ratio))
        if furthest.ratio >= max(furthest.needed, furthest.planned - 1e-6):
            break
        furthest.ratio += 1


def _managed_object(policy: _RadioPolicy, network: dict[str, Any]) -> dict[str, Any]:
    snssai: Snssai | None = policy.members[0].kind.snssai
    return {
        "id": "+".join(member.kind.id for member in policy.members),
        "attributes": {
            "resourceType": "PRB",
            "rRMPolicyMemberList": [network | {"snssai": snssai.to_dict()}] if snssai else [],
            "rRMPolicyDedicatedRatio": policy.dedicated_ratio,
            "rRMPolicyMinRatio": policy.ratio,
            "rRMPolicyMaxRatio": _WHOLE,
        },
    }


def _outcome(policy: _RadioPolicy, member: _PolicyFlow) -> RoundedFlow:
    return RoundedFlow(
        traffic_type=member.kind.id,
        direction=member.kind.direction,
        percentile=member.kind.percentile,
        planned_latency_ms=member.flow.latency_ms,
        latency_ms=policy.latency_ms(member),
        max_latency_ms=member.kind.max_latency_ms,
        meets_sla=policy.ratio >= policy.needed,
    )


def _sla_warning(node: str, flow: RoundedFlow) -> str:
    latency = flow.latency_ms
    effect = "gets less than its rate" if latency is None else f"takes {latency:.4g} ms"
    return (
        f"in whole percentages, {quote(flow.traffic_type)} at {quote(node)} {effect}, which breaks its SLA of "
        f"{flow.max_latency_ms:g} ms. Plan with a traffic margin to leave room for rounding."
    )


def plmn_id(plmn: str) -> dict[str, str]:
    """Read a PLMN such as 001-01 as 3GPP's `plmnId`, or raise `InputError`."""
    if not (match := re.fullmatch(PLMN_PATTERN, plmn)):
        raise InputError(f"the PLMN {quote(plmn)} should be a country code and a network code, as in 001-01.")
    return {"mcc": match[1], "mnc": match[2]}
