"""Flows that run together, event by event, on links that they share equally."""

from collections.abc import Iterator

import numpy as np

from app.studies.simulation import kernel
from app.studies.simulation.outcome import FlowOutcome, outcome_of
from app.studies.simulation.records import SimulationState
from app.studies.simulation.traffic import Stream

_EVENTS_A_STEP = 200_000
_SETTLING_PER_MEASURED = 100
_SETTLING_RANGE = (10**5, 10**7)
"""A flow warms its slices up with at most `_SETTLING_PER_MEASURED` messages for each measured one, within this range.
"""


class Band:
    """The run of some flows with similar message rates, which advances in short steps.

    It begins with a warm-up. Each flow first runs through its slices alone, until they have forgotten that they began
    empty. The whole band then runs unmeasured until its links have too, but for no longer than the run itself.
    """

    def __init__(self, streams: list[Stream], state: SimulationState, random: np.random.Generator) -> None:
        self.streams, self._state, self._random = streams, state, random
        self._wanted = int(state.run[0]["wanted"])
        sources = state.flows[["first_source", "end_source"]].tolist()
        self._unsettled = [(stream, own) for stream, own in zip(streams, sources, strict=True) if not stream.is_pooled]
        if len(self._unsettled) < len(streams):
            kernel.start_steady(state, random)

    @property
    def missing(self) -> int:
        """How many measured messages have yet to arrive."""
        return int(self._state.run[0]["missing"])

    def step(self) -> None:
        """Do a short piece of work: warm up one flow's slices or, once all are warm, advance the run."""
        if not self._unsettled:
            self._advance()
            return
        stream, (first, end) = self._unsettled.pop()
        most = np.clip(_SETTLING_PER_MEASURED * self._wanted, *_SETTLING_RANGE)
        kernel.settle(self._state, self._random, first, end, int(min(stream.memory, most)))

    def outcomes(self) -> Iterator[FlowOutcome]:
        """The outcome so far of each flow that has had a measured message."""
        for stream, flow in zip(self.streams, self._state.flows, strict=True):
            if flow["arrived"]:
                yield outcome_of(stream, flow, self._state.tails, self._wanted)

    def _advance(self) -> None:
        kernel.advance(self._state, self._random, _EVENTS_A_STEP)
