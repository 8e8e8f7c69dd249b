"""Plans edge compute, slices and routes: a snapshot goes in, a verified plan comes out."""

from solver.entry import allocate, grow, solve, survey_failures
from solver.model.calendar import Calendar, apply_calendar
from solver.model.decisions import Decisions
from solver.model.growth import PurchaseSchedule, Runway
from solver.model.options import Options
from solver.model.plan import Plan
from solver.model.snapshot import Snapshot
from solver.model.study import Study
from solver.model.survey import Survey
from solver.verifier import verify

__all__ = [
    "Calendar",
    "Decisions",
    "Options",
    "Plan",
    "PurchaseSchedule",
    "Runway",
    "Snapshot",
    "Study",
    "Survey",
    "allocate",
    "apply_calendar",
    "grow",
    "solve",
    "survey_failures",
    "verify",
]
