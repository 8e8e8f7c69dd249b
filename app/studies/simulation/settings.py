"""The settings of a simulation, which are also the flags of `sliceplan simulate`."""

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
        description="Message sizes are drawn anew at each queue as the model assumes (exponential), "
        "all alike (fixed), or drawn once (kept)",
    )
    links: Links = Field(
        default="shared",
        description="Links share their bandwidth equally (shared), or send packets as routers do, "
        "from the plan's queues (priority) or from one (single)",
    )
    seed: int = Field(default=0, ge=0, description="Another seed gives other messages")
