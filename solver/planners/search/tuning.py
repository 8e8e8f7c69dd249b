"""The numbers that decide which runs the search makes."""

from dataclasses import dataclass, field

from solver.planners.search.annealer import Schedule

MOVES_PER_SECOND = 400_000
"""A cautious figure, by which work is sized to the time limit. The clock itself is only a cap."""


@dataclass(frozen=True)
class SearchTuning:
    """Lengths are in moves for each flow, and heats as in `Schedule`. A pair is a range to draw from."""

    small_speedup: float = 1.3
    """A small network's state stays in the processor's cache."""
    flows_per_confirmation: int = 28
    """Confirming a move takes as long as one more move for each so many flows."""
    setting_up: int = 150
    """The length that starting a run and reading its result cost."""
    tiny_flows: int = 10
    small_flows: int = 100
    """Up to here many short runs do better, and above it one long one."""
    steady_flows: int = 1000
    """From here on, runs are steady. With fewer flows, that costs more compute than it saves in latency."""
    huge_flows: int = 20_000
    """Above this, one more run is a quicker way to a first plan than the best slices for the last."""
    reading_share: float = 0.2
    """Reading a run's result takes about this share of the time that verifying its plan does."""

    first_tries: tuple[Schedule, ...] = (
        Schedule(0),
        Schedule(60, divided=True),
        Schedule(150, 1.0, 4, insistence=1e3),
        Schedule(300, 1.0, 4),
        Schedule(900, 1.0, 16, insistence=1e5),
    )
    """Until there is a plan. A run that insists also allows each type its whole SLA."""
    persisting_length: tuple[int, int] = 150, 4800
    """With no plan after those, the runs grow from the one length to the other."""
    persisting_growth: float = 1.15
    persisting_heat: tuple[float, float] = 0.4, 1.3
    persisting_strictness: tuple[float, float] = 1.0, 1e3
    persisting_insistence: tuple[float, float] = 3.0, 1e7
    persisting_allowance: float = 0.6
    """How often such a run allows each type its whole SLA."""
    resuming: float = 0.6
    """How often it goes on from where the last one ended, and not from nothing."""
    runs_per_breadth: int = 4
    """After so many, each flow gets twice the nearest hosts, and may have twice the pieces."""
    most_breadth: int = 8
    grafting: Schedule = field(default=Schedule(150, 0.1, 100, insistence=1e4))
    """Settles the other flows around a few that were planned by themselves."""

    looks: int = 4
    """For new routes, for each flow, within the next limit."""
    looking_work: int = 600_000
    """For all looks at one set of prices. Each costs the number of arcs, and the next figure."""
    look_overhead: int = 4000
    shared_hosts: int = 4
    shared_finds: int = 4
    """Where not every flow gets a look, so many hosts, each found at least this often, are offered to them all."""
    bystanders: int = 4
    """With no plan, so many flows that are not in trouble get their looks too: they may be in the way."""
    exploring_gap: float = 0.03
    """With a wider gap after the warm-up, the search explores at once, and not only when it stalls."""
    exploring_length: int = 600
    exploring_share: float = 0.02
    """No such run takes more of the work."""
    explorations: int = 3
    """At a stall."""
    settling_heat: float = 0.5
    """For the run that takes an exploration's allowance away again."""

    warm_up_lengths: tuple[int, ...] = 150, 300, 600
    steady_warm_up_lengths: tuple[int, ...] = (300,)
    warm_up_heat: float = 0.8
    warm_up_share: float = 1 / 6
    """No such run takes more of the work."""

    small_length: int = 2400
    small_share: float = 0.3
    """No run on a small network takes more of the work."""
    small_share_of_rest: float = 0.6
    fresh_heat: tuple[float, float] = 0.85, 1.1
    tiny_fresh_heat: tuple[float, float] = 0.85, 1.5
    fresh_bonus: tuple[float, float] = 0.0, 5.0
    promising: float = 1.01
    """A fresh result within this factor of the best is polished."""
    polish_length: float = 0.7
    """As a share of the usual one."""
    polish_heat: float = 0.55
    reheat: tuple[float, float] = 0.55, 0.9
    """For a run from the best plan."""
    reheat_bonus: tuple[float, float] = -2.0, 2.0
    """Below zero counts as none."""
    other_mode: float = 0.25
    """How often a fresh run confirms its moves although that has done worse, or the other way round."""
    no_aim: float = 0.35
    """How often a run aims for no total of levels."""
    aim_steps: tuple[int, ...] = 0, 1, 1, 1, 2
    """How many steps of a level its aim may be from the best plan's total."""

    polishing_length: int = 500
    polishing_heat: tuple[float, float] = 0.7, 1.0
    polishing_insistence: float = 300.0

    large_length: int = 12_000
    large_share: float = 0.7
    large_bonus: float = 3.0
    large_reheat: tuple[float, float] = 0.45, 0.85

    worthwhile_gain: float = 1e-4
    patience: int = 300
    """The search ends after this many flows' worth of rounds with no such gain, within the next range."""
    patience_range: tuple[int, int] = 2, 8
    last_share: float = 0.05
    """No round starts with less of the work left."""
    wide_gap: float = 0.01
    lengthening: float = 1.6
    """While the gap is wide, runs get this much longer when they stop gaining."""
    stricter: float = 4.0
    """After a run with no valid plan. One with a plan halves the strictness."""
    most_strictness: float = 1e4
    trusted_estimate: float = 1.002
    """A placement whose real objective is within this factor of the estimate needs no second opinion."""
