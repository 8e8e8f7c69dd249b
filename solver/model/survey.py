"""The answer of a failure study: what each single failure would do to a plan."""

from typing import Annotated, Literal

from pydantic import Field

from solver.model.fields import optional, with_choices
from solver.model.plan import Failure, Output

Replanned = Literal["not_needed", "quick", "full", "no_time"]


class PriorityImpact(Output):
    """What one failure would do to the traffic of one priority.

    Its `won_back_gbps` is negative where it gives way to a higher priority, or to a cap on utilisation.
    """

    priority: int = Field(description="The priority")
    cut_gbps: float = Field(description="Its traffic that is cut")
    won_back_gbps: Annotated[float | None, optional("Its traffic that is won back")] = None


class Impact(Failure):
    """What one failure, of a node, a link or a shared risk, would do to a plan.

    `won_back_gbps` is negative where a plan holds less than the backups do: caps on utilisation apply to it, and it
    cannot have two pieces of a flow on one host.
    """

    cut_gbps: float = Field(description="The traffic that is cut and has no backup")
    flows_cut: int = Field(description="How many flows are cut")
    covered_gbps: float = Field(description="The traffic that goes on by its backups")
    lost_gbps: float = Field(description="The traffic that enters at a failed node")
    replanned: Replanned = Field(
        description=with_choices(
            "How the network was replanned",
            not_needed="nothing is cut",
            quick="the cut flows were placed one by one",
            full="that left some out, so the whole network was solved",
            no_time="the failure study ended first",
        )
    )
    won_back_gbps: Annotated[
        float | None, optional("How much more a new plan serves than the backups alone. It can be negative")
    ] = None
    out_of_reach_gbps: Annotated[float | None, optional("The cut traffic that has no host left within its SLA")] = None
    by_priority: list[PriorityImpact] = Field(description="The figures for each priority, highest first")


class Survey(Output):
    """A failure study tells what each single failure would do to a plan."""

    traffic_gbps: float = Field(description="The traffic that the plan serves")
    failures: list[Impact] = Field(description="The failures, ranked by the traffic cut at the highest priority first")
    harmless: int = Field(description="How many further failures touch no traffic")
    not_replanned: int = Field(description="How many failures have `no_time`")
    seconds: float = Field(description="The time taken")
    stopped_by: Annotated[Literal["time_limit", "cancel"] | None, optional("Why replanning ended early")] = None

    def to_json(self, indent: int | None = None) -> str:
        """Returns the failure study as JSON text."""
        return self.model_dump_json(indent=indent)
