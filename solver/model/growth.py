"""The answers of `grow`: the runway of a network, and a schedule of purchases."""

from typing import Annotated, Any, Literal

from pydantic import Field

from solver.model.fields import Id, optional
from solver.model.plan import Diagnosis, Output, Plan
from solver.model.snapshot import Units

Wish = Literal["traffic", "cover", "peaks"]
Basis = Literal["proven", "tried", "untried"]
CutShort = Annotated[Literal["time_limit", "cancel"] | None, optional("Why the search ended before it was done")]


class _GrowthAnswer(Output):
    def to_dict(self) -> dict[str, Any]:
        """The answer as JSON data."""
        return self.model_dump(mode="json")

    def to_json(self, indent: int | None = None) -> str:
        """The answer as JSON text."""
        return self.model_dump_json(indent=indent)


class Limit(Output):
    """What runs out, once the limits before it are lifted. It names one ingress, link or node, or the budget."""

    growth: float = Field(description="The largest factor on all traffic for which a plan was found until it is lifted")
    ingress: Annotated[Id | None, optional("The ingress whose radio runs out")] = None
    link: Annotated[list[Id] | None, optional("The ends of the link that runs out")] = None
    node: Annotated[Id | None, optional("The node whose top level runs out")] = None
    budget: Annotated[bool | None, optional("Present if the compute budget runs out")] = None
    capacity_gbps: float = Field(description="Its radio capacity, bandwidth, top level or budget today, in Gb/s")


class Runway(_GrowthAnswer):
    """How far traffic can grow with nothing bought, and what runs out."""

    growth: float = Field(
        description="The largest factor on all traffic for which a plan was found, to within 1%. "
        "It is below 1 if today's traffic has no plan, and 0 if no traffic has one"
    )
    limits: list[Limit] = Field(description="The first few, in the order in which they stop growth")
    diagnosis: Annotated[Diagnosis | None, optional("With a growth of 0: why less traffic does not help")] = None
    seconds: float = Field(description="Without imports and compiling")
    stopped_by: CutShort = None


class Purchase(Output):
    """One upgrade, bought for one link, node or ingress."""

    upgrade: Id
    link: Annotated[list[Id] | None, optional("The ends of the link")] = None
    node: Annotated[Id | None, optional("The node")] = None
    ingress: Annotated[Id | None, optional("The ingress")] = None
    cost: float = Field(description="Its price, before the discount")
    why: Literal["needed", "saves"] = Field(
        description="`needed`: without it, no plan was found for its period that serves, covers and reserves as much"
    )
    needed_for: Annotated[Wish | None, optional("With `needed`: what its period would lack without it")] = None
    saving: Annotated[
        float | None,
        optional(
            "With `saves`: how much higher the total cost would be if it were put off until needed, or not bought"
        ),
    ] = None
    basis: Basis = Field(
        description="`proven`: its period has no such plan without it. `tried`: `why` rests on a search for plans "
        "without it. `untried`: time ran out before that search, so it may not be needed"
    )


class PeriodPlan(Output):
    """What is bought at the start of one period, and the plan for its traffic."""

    id: Id
    purchases: list[Purchase]
    purchase_cost: float = Field(description="Before the discount")
    running_cost: float = Field(description="The study's hours times the plan's cost, before the discount")
    discount: float = Field(description="The factor on both in the total cost")
    change: dict[str, Any] = Field(description="From the snapshot to this period's network, ready to post as a what-if")
    plan: Plan


class PurchaseSchedule(_GrowthAnswer):
    """What to buy, where and when. Its costs are discounted, and are those of the periods that it has."""

    status: Literal["optimal", "feasible", "infeasible", "unknown"] = Field(
        description="`infeasible` or `unknown`: one period has no plan, and only those before it are given"
    )
    total_cost: float = Field(description="Purchase cost + running cost")
    purchase_cost: float
    running_cost: float
    lower_bound: float = Field(description="No schedule that covers and reserves as much has a lower total cost")
    gap: float = Field(description="1 − lower bound / total cost")
    units: Annotated[Units | None, optional("The snapshot's, for display. Its `cost` is that of a plan")] = None
    periods: list[PeriodPlan]
    unplanned_period: Annotated[Id | None, optional("The first period that has no plan with everything bought")] = None
    diagnosis: Annotated[Diagnosis | None, optional("Why it has none. Its fixes say what is not on offer")] = None
    seconds: float = Field(description="Without imports and compiling")
    stopped_by: CutShort = None
