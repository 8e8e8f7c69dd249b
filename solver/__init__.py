"""Plans edge compute, slices and routes: a snapshot goes in, a verified plan comes out."""

from solver.entry import allocate, solve, survey_failures
from solver.model.calendar import Calendar, apply_calendar
from solver.model.decisions import Decisions
from solver.model.options import Options
from solver.model.plan import Plan
from solver.model.snapshot import Snapshot
from solver.model.survey import Survey
from solver.verifier import verify

__all__ = [
    "Calendar",
    "Decisions",
    "Options",
    "Plan",
    "Snapshot",
    "Survey",
    "allocate",
    "apply_calendar",
    "solve",
    "survey_failures",
    "verify",
]
