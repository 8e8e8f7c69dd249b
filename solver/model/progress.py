"""What a running solve tells its caller."""

from dataclasses import dataclass

from solver.model.plan import Plan


@dataclass(frozen=True)
class Progress:
    """A stage has begun (`plan` is None), or has found a better plan, which is verified and complete."""

    stage: str
    seconds: float
    plan: Plan | None = None
