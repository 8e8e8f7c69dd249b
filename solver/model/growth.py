"""The answers of `grow`: the runway of a network, and a schedule of purchases."""

from typing import Annotated, Any, Literal

from pydantic import Field

from solver.model.fields import Id, optional, with_choices
from solver.model.plan import Diagnosis, Output, Plan
from solver.model.snapshot import Units

Requirement = Literal["traffic", "cover", "peaks"]
"""What a period's plan must achieve before cost counts: serve the traffic, cover failures, and reserve peaks."""
Basis = Literal["proven", "tried", "untried"]
EarlyEnd = Literal["time_limit", "cancel"]


class _GrowthAnswer(Output):
    def to_dict(self) -> dict[str, Any]:
        """Returns the answer as JSON data, without the fields that do not apply."""
        return self.model_dump(mode="json")

    def to_json(self, indent: int | None = None) -> str:
        """Returns the answer as JSON text."""
        return self.model_dump_json(indent=indent)


class Limit(Output):
    """Something that runs out once the limits before it are lifted: one ingress, link or node, or the budget.

    Things that run out within 1% of each other share one `growth`. Where lifting any of several would do, as on a ring,
    only one is named.
    """

    growth: float = Field(description="The factor at which it runs out, once earlier limits are lifted")
    ingress: Annotated[Id | None, optional("The ingress whose radio runs out")] = None
    link: Annotated[list[Id] | None, optional("The ends of the link that runs out")] = None
    node: Annotated[Id | None, optional("The node whose top level runs out")] = None
    budget: Annotated[bool | None, optional("Present if the compute budget runs out")] = None
    capacity_gbps: float = Field(description="Its capacity today")


class Runway(_GrowthAnswer):
    """A runway is what `grow` answers without a growth study."""

    growth: float = Field(
        description="The largest factor on all traffic for which a plan was found, to within 1%. Below 1, today's "
        "traffic has none"
    )
    limits: list[Limit] = Field(description="Up to ten things that run out, in order")
    diagnosis: Annotated[Diagnosis | None, optional("If `growth` is 0, why less traffic does not help")] = None
    seconds: float = Field(description="The time taken")
    stopped_by: Annotated[
        EarlyEnd | None,
        optional("Why the search ended early. The true `growth` may then be higher, and `limits` may be incomplete"),
    ] = None


class Purchase(Output):
    """One upgrade, bought for one link, node or ingress."""

    upgrade: Id = Field(description="The upgrade's id")
    link: Annotated[list[Id] | None, optional("The link's ends")] = None
    node: Annotated[Id | None, optional("The node's id")] = None
    ingress: Annotated[Id | None, optional("The ingress's node")] = None
    cost: float = Field(description="Its price, before the discount")
    why: Literal["needed", "saves"] = Field(description="Whether its period needs it, or it only lowers the total cost")
    needed_for: Annotated[Requirement | None, optional("What the period would lack without it")] = None
    saving: Annotated[
        float | None,
        optional("What it saves against buying it when needed, or never"),
    ] = None
    basis: Basis = Field(
        description=with_choices(
            "How sure `why` is",
            proven="no plan does as well without it",
            tried="a search tried to do without it",
            untried="time ran out first, so it may not be needed",
        )
    )


class PeriodPlan(Output):
    """What is bought at the start of one period, and the plan for its traffic."""

    id: Id = Field(description="The period's name")
    purchases: list[Purchase] = Field(description="What to buy at its start")
    purchase_cost: float = Field(description="What they cost, before the discount")
    running_cost: float = Field(description="`hours` times its plan's cost, before the discount")
    discount: float = Field(description="The factor on both costs")
    change: dict[str, Any] = Field(description="The change from the snapshot to this period's network")
    plan: Plan = Field(description="The period's verified plan")


class PurchaseSchedule(_GrowthAnswer):
    """A schedule of purchases is what `grow` answers to a growth study."""

    status: Literal["optimal", "feasible", "infeasible", "unknown"] = Field(
        description="As for a plan. If a period has no plan, only the earlier periods are given"
    )
    total_cost: float = Field(description="Purchase cost + running cost")
    purchase_cost: float = Field(description="The discounted cost of all purchases")
    running_cost: float = Field(description="The discounted cost of all periods' plans")
    lower_bound: float = Field(description="No schedule that covers and reserves as much costs less")
    gap: float = Field(description="1 − lower bound / total cost")
    units: Annotated[Units | None, optional("The snapshot's units")] = None
    periods: list[PeriodPlan] = Field(description="The periods, in order")
    unplanned_period: Annotated[Id | None, optional("The first period that has no plan with everything bought")] = None
    diagnosis: Annotated[Diagnosis | None, optional("Why it has none. The fixes say what is not on offer")] = None
    seconds: float = Field(description="The time taken")
    stopped_by: Annotated[EarlyEnd | None, optional("Why the search ended early")] = None
