"""Finds the flows that a later plan protects less well, or better. Cost that falls with protection is no saving."""

from collections import Counter
from typing import Literal, Self

from pydantic import BaseModel, Field

from solver.model.errors import quote
from solver.model.outages import asks_for_cover
from solver.model.plan import Flow, Plan

MAX_LISTED = 20
_MOST_NAMED = 3
_ROUNDING = 1e-9

Shift = Literal["exposed", "more_exposed", "unprotected", "covered", "less_exposed"]
_LOSSES: dict[Shift, str] = {
    "exposed": "newly exposed",
    "more_exposed": "exposed to more failures",
    "unprotected": "no longer protected",
}
_GAINS: dict[Shift, str] = {"covered": "newly covered", "less_exposed": "exposed to fewer failures"}


class CoverChange(BaseModel):
    """A flow of both plans that is protected less well in the later one, or better."""

    ingress: str
    traffic_type: str
    rate_gbps: float = Field(description="In the later plan, in Gb/s")
    change: Shift = Field(
        description="`exposed`: it survived any single failure, and no longer does. `covered`: the other way round. "
        "`more_exposed`, `less_exposed`: to another number of failures. `unprotected`: its type is no longer protected"
    )
    failures_before: int | None = Field(description="How many it was exposed to; null if it was not protected")
    failures_after: int | None = Field(description="How many it is exposed to; null if it is not protected")


class ProtectionChange(BaseModel):
    """What a later plan does to protection."""

    message: str = Field(description="In words, to show beside any change of cost")
    flows_weakened: int = Field(
        description="How many flows are protected less well. Above 0, a lower cost is no saving"
    )
    flows_strengthened: int = Field(description="How many are protected better")
    exposed_before: int = Field(description="How many protected flows a single failure could cut in the earlier plan")
    exposed_after: int = Field(description="The same in the later plan")
    weakened: list[CoverChange] = Field(description=f"Largest first. Only a diff has more than {MAX_LISTED}")
    strengthened: list[CoverChange] = Field(description="The flows that are protected better, listed as `weakened` is")

    def abridged(self) -> Self:
        """A copy that lists at most `MAX_LISTED` flows of each kind."""
        lists = {"weakened": self.weakened[:MAX_LISTED], "strengthened": self.strengthened[:MAX_LISTED]}
        return self.model_copy(update=lists)


def protection_change(before: Plan | None, after: Plan) -> ProtectionChange | None:
    """Compare the protection of two plans. None unless both are usable, and one of them has a protected flow."""
    if not (before and before.usable and after.usable):
        return None
    was, now = _protected_types(before), _protected_types(after)
    if not (was or now):
        return None
    old, changes = {(flow.ingress, flow.traffic_type): flow for flow in before.flows}, []
    for flow in sorted(after.flows, key=lambda flow: -flow.rate_gbps):
        if earlier := old.get((flow.ingress, flow.traffic_type)):
            counts = _failures(earlier, was), _failures(flow, now)
            if shift := _shift(*counts):
                changes.append(
                    CoverChange(
                        ingress=flow.ingress,
                        traffic_type=flow.traffic_type,
                        rate_gbps=flow.rate_gbps,
                        change=shift,
                        failures_before=counts[0],
                        failures_after=counts[1],
                    )
                )
    weakened, strengthened = ([each for each in changes if each.change in kind] for kind in (_LOSSES, _GAINS))
    exposed_before, exposed_after = (sum(bool(flow.exposed_to) for flow in plan.flows) for plan in (before, after))
    sentences = []
    if weakened:
        is_cheaper = (after.cost or 0.0) < (before.cost or 0.0) * (1 - _ROUNDING)
        lead = "The lower cost is no plain saving, as protection is lost" if is_cheaper else "Protection is lost"
        sentences.append(f"{lead}: {_in_words(weakened, _LOSSES)}.")
    if strengthened:
        sentences.append(f"Protection is gained: {_in_words(strengthened, _GAINS)}.")
    if not changes:
        still_exposed = f", but {_flows_are(exposed_after)} exposed" if exposed_after else ""
        sentences.append(f"No flow loses protection{still_exposed}.")
    return ProtectionChange(
        message=" ".join(sentences),
        flows_weakened=len(weakened),
        flows_strengthened=len(strengthened),
        exposed_before=exposed_before,
        exposed_after=exposed_after,
        weakened=weakened,
        strengthened=strengthened,
    )


def _protected_types(plan: Plan) -> set[str]:
    """The ids of a plan's protected types. The plan of an earlier release shows them only by its flows."""
    marked = {kind.id for kind in plan.traffic_types if kind.protected}
    return marked or {flow.traffic_type for flow in plan.flows if asks_for_cover(flow)}


def _failures(flow: Flow, protected: set[str]) -> int | None:
    return len(flow.exposed_to or ()) if flow.traffic_type in protected else None


def _shift(before: int | None, after: int | None) -> Shift | None:
    """How a flow's protection changed, from the number of failures that it was and is exposed to.

    None for a number means that the flow is not protected. A flow that was not protected had nothing to lose.
    """
    if before == after:
        return None
    if after is None:
        return "unprotected"
    if after == 0:
        return "covered"
    if before is None:
        return None
    return "exposed" if before == 0 else "more_exposed" if after > before else "less_exposed"


def _in_words(changes: list[CoverChange], words: dict[Shift, str]) -> str:
    counts = Counter(each.change for each in changes)
    parts = []
    for shift in filter(counts.__getitem__, words):
        named = [each for each in changes if each.change == shift][:_MOST_NAMED]
        names = ", ".join(f"{quote(each.traffic_type)} at {quote(each.ingress)}" for each in named)
        more = f" and {counts[shift] - len(named):,} more" if counts[shift] > len(named) else ""
        parts.append(f"{_flows_are(counts[shift])} {words[shift]} ({names}{more})")
    return "; ".join(parts)


def _flows_are(count: int) -> str:
    return "1 flow is" if count == 1 else f"{count:,} flows are"
