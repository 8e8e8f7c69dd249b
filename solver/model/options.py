"""The options of a solve. Their descriptions are also the help of the command line's flags."""

from typing import Annotated, Literal, Self

from pydantic import ConfigDict, Field

from solver.model.fields import NO_FLAG, Input

Algorithm = Literal["auto", "nesf", "exact", "greedy", "greedy-fair"]
Rung = Literal["keep", "reslice", "levels", "repair", "cold"]
"""How much a plan changes the plan in force, from nothing (`keep`) to everything (`cold`)."""

MAX_LEAD_SECONDS = 604_800


class Options(Input):
    """The options say how to plan."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    algorithm: Algorithm = Field(default="auto", description="The algorithm that plans from nothing")
    time_limit_s: float = Field(
        default=10.0,
        gt=0,
        le=604_800,
        description="Seconds for the whole solve, after which the best plan so far is returned",
    )
    seed: int = Field(
        default=0, ge=0, lt=2**63, description="Fixes the search's random choices, so that a solve repeats"
    )
    threads: Annotated[int | None, NO_FLAG] = Field(
        default=None,
        ge=1,
        le=1024,
        description="How many cores to use: by default all, and 1 in a worker. It changes no plan",
    )
    replan: Literal["auto", Rung] = Field(
        default="auto", description="The most that may change from the previous plan. With auto, as much as it takes"
    )
    replan_tolerance: float = Field(
        default=0.02, ge=0, le=1, description="How much worse a plan may be, as a share, if it changes less"
    )
    move_budget: Annotated[float | None, NO_FLAG] = Field(
        default=None,
        ge=0,
        le=1,
        description="The largest share of flows that may move just to save cost. 0 is a change freeze",
    )
    hold_seconds: Annotated[float, NO_FLAG] = Field(
        default=0.0,
        ge=0,
        le=31_622_400,
        description="A node that was switched on or raised is not lowered for this long",
    )
    lead_seconds: Annotated[float, NO_FLAG] = Field(
        default=0.0,
        ge=0,
        le=MAX_LEAD_SECONDS,
        description="How long a plan takes to apply. Forecasts and the calendar look ahead by this time",
    )
    traffic_margin: float = Field(
        default=0.0,
        ge=0,
        le=10,
        description="Headroom for a single plan with no history: 0.1 lets every rate rise by 10%, if that fits. With a "
        "history, use a type's breach_risk",
    )
    shed: bool = Field(
        default=False,
        description="If not all traffic fits, serve as much as possible. On by default if a type has a priority",
    )
    nesf_hops: int = Field(default=2, ge=1, le=64, description="How many hops from an ingress nesf looks for hosts")
    nesf_skip_ratio: float = Field(
        default=0.1,
        ge=0,
        le=10,
        description="nesf searches past a worse plan while an ingress's spare compute is below this share of the top "
        "level",
    )

    def with_priorities(self, has_priorities: bool) -> Self:
        """Returns these options with `shed` on, if the snapshot has priorities and `shed` was not given."""
        return (
            self.model_copy(update={"shed": True}) if has_priorities and "shed" not in self.model_fields_set else self
        )
