"""What a running solve tells its caller."""

from collections.abc import Callable
from dataclasses import dataclass

from solver.model.growth import PurchaseSchedule, Runway
from solver.model.plan import Plan
from solver.model.survey import Survey


@dataclass(frozen=True)
class Progress:
    """What `solve` tells `on_progress`: a stage has begun (`plan` is None), or has found a better, verified plan."""

    stage: str
    seconds: float
    plan: Plan | None = None


@dataclass(frozen=True)
class SurveyProgress:
    """What `survey_failures` tells `on_progress`: it is `done` with some of the `total` failures that cut traffic."""

    done: int
    total: int
    so_far: Callable[[], Survey]
    """Returns the failure study as it stands, which takes a moment on a large network."""


@dataclass(frozen=True)
class GrowthProgress:
    """What `grow` tells `on_progress`: it has begun a step, or has found a better answer."""

    step: str
    """A few words for people, such as "planning 2028"."""
    seconds: float
    total_cost: float | None = None
    """The total cost of the best schedule so far."""
    lower_bound: float | None = None
    growth: float | None = None
    """The runway that has been found so far."""
    so_far: Callable[[], Runway | PurchaseSchedule] | None = None
    """Writes the answer as it stands, which takes a moment on a large network. None while there is none."""
