"""What each single failure would do to a plan."""

from typing import Annotated, Literal

from pydantic import Field

from solver.model.fields import optional
from solver.model.plan import Failure, Output

Replanned = Literal["not_needed", "quick", "full", "no_time"]


class PriorityImpact(Output):
    """The part of a failure's figures that is of one priority."""

    priority: int
    cut_gbps: float = Field(description="In Gb/s")
    won_back_gbps: Annotated[
        float | None, optional("In Gb/s. Negative where this priority gives way to a higher one, or to a cap")
    ] = None


class Impact(Failure):
    """One failure: of a node, of a link in both directions, or of all that name a shared risk."""

    cut_gbps: float = Field(description="The traffic that it would cut, and that has no backup to take, in Gb/s")
    flows_cut: int = Field(description="How many flows that is part of")
    covered_gbps: float = Field(description="The traffic that would go on by its backups, in Gb/s")
    lost_gbps: float = Field(description="The traffic that enters at a node that fails, and is gone with it, in Gb/s")
    replanned: Replanned = Field(
        description="`not_needed`: nothing is cut. `quick`: the cut flows were placed one by one. `full`: that left "
        "some out, so the network was solved too. `no_time`: the survey ended first"
    )
    won_back_gbps: Annotated[
        float | None, optional("How much more than the backups alone a new plan serves, in Gb/s. Absent with `no_time`")
    ] = None
    out_of_reach_gbps: Annotated[
        float | None, optional("The cut traffic that no plan can serve: no host is left within its SLA. In Gb/s")
    ] = None
    by_priority: list[PriorityImpact] = Field(description="Those that it concerns, highest first")


class Survey(Output):
    """Every single failure of a plan, worst first."""

    traffic_gbps: float = Field(description="What the plan serves, in Gb/s")
    failures: list[Impact] = Field(
        description="By the traffic cut at the highest priority, then at the next, and so on; then by that lost"
    )
    harmless: int = Field(description="How many more nodes, links and risks could fail, but carry none of its traffic")
    not_replanned: int = Field(description="How many of the failures have `no_time`")
    seconds: float = Field(description="Without imports and compiling")
    stopped_by: Annotated[
        Literal["time_limit", "cancel"] | None, optional("Why some replanning was left undone, or cut short")
    ] = None

    def to_json(self, indent: int | None = None) -> str:
        """The survey as JSON text."""
        return self.model_dump_json(indent=indent)
