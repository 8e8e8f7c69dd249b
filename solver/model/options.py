"""How to plan."""

from typing import Annotated, Literal, Self

from pydantic import ConfigDict, Field

from solver.model.fields import NO_FLAG, Input

Algorithm = Literal["auto", "nesf", "exact", "greedy", "greedy-fair"]
Rung = Literal["keep", "reslice", "levels", "repair", "cold"]

MAX_LEAD_SECONDS = 604_800


class Options(Input):
    """How to plan. Every field has a default."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    algorithm: Algorithm = Field(default="auto", description="The planner for a cold solve")
    time_limit_s: float = Field(
        default=10.0, gt=0, le=604_800, description="Seconds for the whole solve; the best plan so far is returned"
    )
    seed: int = Field(default=0, ge=0, lt=2**63, description="Fixes the search's random choices, so a solve repeats")
    threads: Annotated[int | None, NO_FLAG] = Field(
        default=None,
        ge=1,
        le=1024,
        description="How many cores to use: by default all, and 1 in a worker. The plan does not depend on it",
    )
    replan: Literal["auto", Rung] = Field(
        default="auto", description="With a previous plan: climb as far as needed, or try just this rung"
    )
    replan_tolerance: float = Field(
        default=0.02, ge=0, le=1, description="To move less traffic, accept a gap up to the reference gap plus this"
    )
    move_budget: Annotated[float | None, NO_FLAG] = Field(
        default=None,
        ge=0,
        le=1,
        description="The largest share of flows that a plan may move just to save cost. 0 is a change freeze",
    )
    hold_seconds: Annotated[float, NO_FLAG] = Field(
        default=0.0, ge=0, le=31_622_400, description="A node that was switched on or raised stays up for this long"
    )
    lead_seconds: Annotated[float, NO_FLAG] = Field(
        default=0.0,
        ge=0,
        le=MAX_LEAD_SECONDS,
        description="How long a plan takes to apply. Forecasts and the calendar look so much further ahead",
    )
    traffic_margin: float = Field(
        default=0.0, ge=0, le=10, description="Where possible, also meet every SLA with all rates this share higher"
    )
    shed: bool = Field(
        default=False,
        description="If not all traffic fits, serve as much as possible. On by default if a type has a priority",
    )
    nesf_hops: int = Field(default=2, ge=1, le=64, description="H: how many hops from an ingress NESF looks for hosts")
    nesf_skip_ratio: float = Field(
        default=0.1,
        ge=0,
        le=10,
        description="r: NESF goes on past a worse plan while an ingress has less spare compute than r × the top level",
    )

    def with_priorities(self, has_priorities: bool) -> Self:
        """For a snapshot whose types have priorities, or have none: they turn `shed` on, unless that was given."""
        return (
            self.model_copy(update={"shed": True}) if has_priorities and "shed" not in self.model_fields_set else self
        )
