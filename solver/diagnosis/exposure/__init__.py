"""Why a protected flow is exposed, whether any plan could cover it, and what would cure it."""

from solver.diagnosis.exposure.explaining import explain_exposure

__all__ = ["explain_exposure"]
