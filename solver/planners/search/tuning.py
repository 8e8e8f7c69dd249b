"""The numbers that decide which runs the search makes."""

from dataclasses import dataclass, field

from solver.planners.search.annealer import AnnealingSchedule

MOVES_PER_SECOND = 400_000
"""A cautious figure for one core's speed, by which the time limit is turned into a number of moves."""


@dataclass(frozen=True)
class SearchTuning:
    """The numbers that decide which annealing runs are made.

    A *length* is in moves for each flow. Heat, strictness, escalation and bonus are as in `AnnealingSchedule`. A pair
    is a range from which each run draws at random, unless it says otherwise.
    """

    small_speedup: float = 1.3
    """A small network's moves are quicker by this factor, since its state stays in the processor's cache."""
    flows_per_confirmation: int = 28
    """Confirming a move takes the time of one more move for every this many flows."""
    setting_up: int = 150
    """Starting a run and reading its result take as long as a run of this length."""
    tiny_flows: int = 10
    """With up to this many flows, runs from nothing may start hotter, and never grow longer."""
    small_flows: int = 100
    """A network with up to this many flows is *small*. Many short runs do better there, and one long run above."""
    steady_flows: int = 1000
    """From this many flows up, runs are steady. With fewer, that costs more compute than it saves in latency."""
    huge_flows: int = 20_000
    """With more flows than this, another run gives a first plan sooner than the best slices for the last run would."""
    reading_share: float = 0.2
    """Reading a run's result takes about this share of the time that verifying its plan does."""

    first_tries: tuple[AnnealingSchedule, ...] = (
        AnnealingSchedule(0),
        AnnealingSchedule(60, divided=True),
        AnnealingSchedule(150, 1.0, 4, escalation=1e3),
        AnnealingSchedule(300, 1.0, 4),
        AnnealingSchedule(900, 1.0, 16, escalation=1e5),
    )
    """The runs that `construct` makes until there is a plan. A run that escalates also allows each type its SLA."""
    retry_length: tuple[int, int] = 150, 4800
    """With no plan after those, retries grow from the first length to the second, by `retry_growth` each time."""
    retry_growth: float = 1.15
    retry_heat: tuple[float, float] = 0.4, 1.3
    retry_strictness: tuple[float, float] = 1.0, 1e3
    retry_escalation: tuple[float, float] = 3.0, 1e7
    retry_allowance: float = 0.6
    """The probability that a retry allows each type its whole SLA."""
    retry_resumes: float = 0.6
    """The probability that a retry goes on from where the last run ended, and not from nothing."""
    runs_per_breadth: int = 4
    """After this many retries, each flow gets twice as many hosts, and may have twice as many pieces."""
    most_breadth: int = 8
    """That doubling stops at this factor."""
    after_subplan: AnnealingSchedule = field(default=AnnealingSchedule(150, 0.1, 100, escalation=1e4))
    """The cool run that settles the other flows around a few that SCIP has planned by themselves."""

    queries_per_flow: int = 4
    """The most queries for new routes that each flow gets at one set of prices."""
    pricing_work: int = 600_000
    """The work for all queries at one set of prices. Each costs the number of arcs plus `query_overhead`."""
    query_overhead: int = 4000
    shared_hosts: int = 4
    """Where not every flow gets a query, this many of the hosts that were found most often are offered to all."""
    shared_finds: int = 4
    """A host must have been found at least this often for that."""
    punctual_flows: int = 4
    """Besides the late flows, this many that meet their SLA get queries too, since they may be in the way."""
    exploring_gap: float = 0.03
    """With a wider gap than this after the warm-up, `Search.explore` runs at once, and not only when runs stall."""
    exploring_length: int = 600
    exploring_share: float = 0.02
    """An exploring run takes at most this share of the stage's work."""
    explorations: int = 3
    """This many of the last rounds before the search gives up also explore."""
    settling_heat: float = 0.5
    """The heat of the run that takes an exploration's allowance away again."""

    warm_up_lengths: tuple[int, ...] = 150, 300, 600
    steady_warm_up_lengths: tuple[int, ...] = (300,)
    warm_up_heat: float = 0.8
    warm_up_share: float = 1 / 6
    """A warm-up run is skipped, and a retry shortened, if it would take more than this share of the stage's work."""

    small_length: int = 2400
    """The first length of the runs on a small network."""
    small_share: float = 0.3
    """A run on a small network takes at most this share of the stage's work."""
    small_share_of_rest: float = 0.6
    """It also takes at most this share of the work that is left."""
    fresh_heat: tuple[float, float] = 0.85, 1.1
    """The heat of a run from nothing. The next two are its heat on a tiny network, and its opening bonus."""
    tiny_fresh_heat: tuple[float, float] = 0.85, 1.5
    fresh_bonus: tuple[float, float] = 0.0, 5.0
    promising: float = 1.01
    """A run from nothing that ends within this factor of the best objective is followed by a confirming run."""
    confirming_length: float = 0.7
    """That confirming run's length, as a share of the usual one."""
    confirming_heat: float = 0.55
    reheat: tuple[float, float] = 0.55, 0.9
    """The heat of a run from the best plan, on a small network."""
    reheat_bonus: tuple[float, float] = -2.0, 2.0
    """That run's opening bonus. A draw below zero counts as none."""
    other_mode: float = 0.25
    """The probability that a run from nothing takes the mode, confirming or not, that has done worse so far."""
    no_target_total: float = 0.35
    """The probability that a run steers towards no total of levels."""
    target_total_steps: tuple[int, ...] = 0, 1, 1, 1, 2
    """Otherwise one of these is drawn: the most steps of a level by which the target differs from the best plan."""

    polishing_length: int = 500
    """The length of each run in the stage `polish`. The next two are its heat and its escalation."""
    polishing_heat: tuple[float, float] = 0.7, 1.0
    polishing_escalation: float = 300.0

    large_length: int = 12_000
    """The most length of a run on a large network."""
    large_share: float = 0.7
    """Such a run takes at most this share of the stage's work."""
    large_bonus: float = 3.0
    """The opening bonus of the first such run, which starts at full heat."""
    large_reheat: tuple[float, float] = 0.45, 0.85
    """The heat of the later ones."""

    worthwhile_gain: float = 1e-4
    """A round has stalled if it lowers the objective by less than this share."""
    patience: int = 300
    """The search ends after this number divided by the flows of stalled rounds in a row, within `patience_range`."""
    patience_range: tuple[int, int] = 2, 8
    last_share: float = 0.05
    """No round starts with less than this share of the stage's work left."""
    wide_gap: float = 0.01
    lengthening: float = 1.6
    """While the gap is above `wide_gap`, runs get longer by this factor after each stalled round."""
    stricter: float = 4.0
    """Strictness rises by this factor after a run with no valid plan, up to `most_strictness`. A plan halves it."""
    most_strictness: float = 1e4
    trusted_estimate: float = 1.002
    """If a run's best placement is within this factor of its estimated objective, its last one is not sliced too."""
