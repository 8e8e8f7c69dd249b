"""How far above its average a flow of one type may go, in units of the flow's spread."""

import math

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, Field

from app.forecast.tuning import TUNING

_EDGES = np.concatenate([[0.0], np.geomspace(0.01, 100, 96)])
"""The edges of the histogram of errors, in spreads. The first bin also takes errors below it, the last those above."""


class Margin(BaseModel):
    """A type's margin: a quantile of its flows' past errors, times a correction that follows its real breaches.

    The correction rises with each breach, and sinks slowly while there is none. A compute level's headroom absorbs some
    excess traffic, and the correction turns that into smaller reserves.
    """

    errors: list[float] = Field(default_factory=lambda: [0.0] * (len(_EDGES) - 1))
    """A count for each bin, in which old errors fade."""
    correction: float = 1.0

    def spreads(self, risk: float) -> float:
        """The margin for this breach risk, in spreads and without the correction.

        It blends the histogram's quantile with a cautious guess, which counts for less as errors are seen.
        """
        above = np.concatenate([[0.0], np.cumsum(self.errors[::-1])])
        tail = TUNING.aim * risk * float(above[-1])
        seen = float(np.interp(tail, above, _EDGES[::-1]))
        guess, weight = -TUNING.prior_slope * math.log(risk), TUNING.prior_breaches
        return (tail * seen + weight * guess) / (tail + weight)

    def learn(self, errors: NDArray[np.float32], flows: int, risk: float) -> None:
        """Take in the errors of some flows, out of the `flows` that the type has in all.

        Errors are clipped a little above the margin. So one event widens the margin only a little, however many flows
        it strikes and however hard.
        """
        limit = min(TUNING.error_clip * self.spreads(risk), _EDGES[-1])
        memory = max(TUNING.memory_slots * flows, TUNING.memory_breaches / risk)
        counts, _ = np.histogram(np.clip(errors, 0, limit), _EDGES)
        self.errors = (np.array(self.errors) * math.exp(-len(errors) / memory) + counts).tolist()

    def correct(self, breaches: int, judged: int, flows: int, risk: float, slot_seconds: float) -> None:
        """Widen after more breaches than the aim among `judged` of the type's `flows`, and narrow after fewer."""
        step = TUNING.step * (breaches - TUNING.aim * risk * judged) / max(1.0, risk * flows)
        step *= max(1.0, min(slot_seconds, TUNING.longest_slot_seconds) // TUNING.step_seconds)
        correction = self.correction * math.exp(min(step, TUNING.longest_step))
        self.correction = min(max(correction, TUNING.least_correction), TUNING.most_correction)
