"""How a plan is to be simulated."""

from typing import Literal

from pydantic import Field

from solver.model.fields import Input

Sizes = Literal["exponential", "fixed", "kept"]
Links = Literal["shared", "priority", "single"]


class SimulationSettings(Input):
    """How to simulate a plan. The same settings give the same result."""

    messages: int = Field(default=10_000, ge=1, le=10**9, description="How many messages of each flow are measured")
    sizes: Sizes = Field(
        default="exponential",
        description="exponential: drawn anew at each queue, as the model assumes. fixed: all of the type's size. "
        "kept: exponential, and the same at every queue",
    )
    links: Links = Field(
        default="shared",
        description="shared: equally among the messages on a link. priority: as packets, from the plan's queues. "
        "single: as packets, from one queue",
    )
    seed: int = Field(default=0, ge=0, description="Another seed gives other messages")
