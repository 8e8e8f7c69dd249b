"""Plans edge compute, slices and routes: a snapshot goes in, a verified plan comes out."""

from solver.entry import solve
from solver.model.options import Options
from solver.model.plan import Plan
from solver.model.snapshot import Snapshot
from solver.verifier import verify

__all__ = ["Options", "Plan", "Snapshot", "solve", "verify"]
