"""Explains why a protected flow is exposed, whether any plan could cover it, and what would cure it.

`proofs` takes each flow alone, and shows where no plan can cover it. Without a proof, `room` names the obstacle that
this plan met. `detours` finds the detour that a cure would open, `sizing` works out what it lacks, and `cures` words
that as a change to the snapshot.

A cure is sized for every exposed flow that would take its detour, so it is ample and not the least. It is worked out
from the plan, and is not solved. Every solve explains its plan, which changes no decision. A failover leaves that to
the solve that follows.
"""

from solver.diagnosis.exposure.explaining import explain_exposure

__all__ = ["explain_exposure"]
