"""How a network's forecasts have fared, as it is stored and as the API returns it."""

from datetime import datetime

from pydantic import BaseModel, Field

KEPT_SLOTS = 144
"""How many slots are kept: a day, if each has ten minutes."""


class SlotOutcome(BaseModel):
    """The traffic that came in one slot, beside what the plan in force had reserved for it."""

    time: datetime = Field(description="Of the slot's last report: its `observed_at`, or else when it came in")
    rate_gbps: float = Field(description="What came, in Gb/s")
    peak_gbps: float = Field(description="The peaks, forecast or given, that the plan tried to reserve, in Gb/s")
    reserved_gbps: float = Field(description="What it did reserve, in Gb/s")
    slice_gbps: float | None = Field(default=None, description="Its radio slices, in Gb/s; null where none are known")
    flows: int = Field(description="The flows that reported traffic")
    breaches: int = Field(description="Those that missed their SLA under that plan")


class TypeBreaches(BaseModel):
    """How often a type's flows have missed their SLA under the plan in force, over the slots that are kept."""

    traffic_type: str
    breach_risk: float = Field(description="The share that the type allows")
    breach_share: float | None = Field(description="Breaches over flows; null until a slot has followed a plan")
    flows: int = Field(description="Each flow counts once for each slot in which it reported traffic")
    breaches: int


class TypeForecast(TypeBreaches):
    """A type's breaches, with its forecast and its actual traffic in each slot."""

    pooled: bool = Field(
        default=False, description="True: a flow's peak is only its part of its pool's, and its radio slice holds more"
    )
    slots: list[SlotOutcome] = Field(description=f"Oldest first. At most {KEPT_SLOTS}")


class Forecast(BaseModel):
    """A network's forecast peaks beside the traffic that really came, by traffic type."""

    ingress: str | None = Field(description="Whose flows these are; null for the sums over all ingresses")
    traffic_types: list[TypeForecast] = Field(description="Those that have a `breach_risk`")
