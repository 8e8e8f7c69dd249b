"""The paper's parameter studies: one parameter varies, over noisy instances, for several algorithms."""

import math
from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from dataclasses import dataclass
from itertools import islice, product
from random import Random
from statistics import fmean, stdev
from typing import NamedTuple

from scipy.special import stdtrit

from app.studies.parameters import Parameter, weights_between
from app.studies.runs import SolveFigures, run_each
from solver import Options, Snapshot, solve
from solver.model.errors import InputError
from solver.model.options import Algorithm

FIGURES = ("objective", "total_latency_ms", "cost", "gap", "solve_seconds", "compute_cost", "transit_cost")
"""The fields of `SolveFigures` whose means a sweep reports."""
_USUAL_NOISE = 0.01
"""The default noise, as a share of the mean rate. The paper's 0.1 Gb/s is about this share."""
_MOST_USUAL_NOISE = 0.1
"""The default noise is at most this share of a flow's own rate.

Control traffic is a thousandth of video, and would otherwise drown in it.
"""


class MeanWithInterval(NamedTuple):
    """The mean of some samples, with its confidence interval."""

    mean: float
    margin: float | None
    """Half the width of the 95% confidence interval, by Student's t. None for a single sample."""


@dataclass(frozen=True)
class SweepPoint:
    """The solves of one algorithm at one value of a sweep, one for each instance."""

    value: float
    algorithm: Algorithm
    runs: list[SolveFigures]

    @property
    def planned(self) -> int:
        return sum(run.valid for run in self.runs)

    def estimate(self, figure: str) -> MeanWithInterval | None:
        """The mean of one of the `FIGURES` over the instances that got a plan, or None if none did."""
        samples = [sample for run in self.runs if run.valid and (sample := getattr(run, figure)) is not None]
        if (count := len(samples)) < 2:
            return MeanWithInterval(samples[0], None) if samples else None
        return MeanWithInterval(fmean(samples), float(stdtrit(count - 1, 0.975)) * stdev(samples) / math.sqrt(count))


@dataclass(frozen=True)
class Sweep:
    """A study that plans a snapshot at each value of one parameter, with each algorithm and each noisy instance."""

    snapshot: Snapshot
    parameter: Parameter
    values: list[float]
    algorithms: list[Algorithm]
    options: Options
    instances: int = 1
    noise_gbps: float | None = None
    """The standard deviation of each rate. None chooses a default, which is no noise for a single instance."""

    def __post_init__(self) -> None:
        for extreme in self.values[0], self.values[-1]:
            self.parameter.apply(self.snapshot, extreme)

    @property
    def solves(self) -> int:
        return len(self.values) * len(self.algorithms) * self.instances

    def points(self, jobs: int, on_solved: Callable[[float, Algorithm], None]) -> Generator[SweepPoint]:
        """Solve up to `jobs` instances at a time, and yield each point as soon as all its instances are solved."""
        with closing(run_each(self._tasks(), jobs)) as results:
            for value, algorithm in product(self.values, self.algorithms):
                runs = []
                for run in islice(results, self.instances):
                    if run.status == "refused":
                        raise InputError(f"{algorithm}: {run.remark}")
                    runs.append(run)
                    on_solved(value, algorithm)
                yield SweepPoint(value, algorithm, runs)

    def _tasks(self) -> Iterator[tuple[Snapshot, Options]]:
        for value in self.values:
            varied = self.parameter.apply(self.snapshot, value)
            for algorithm, instance in product(self.algorithms, range(self.instances)):
                yield self.noisy(varied, instance), self.options.model_copy(update={"algorithm": algorithm})

    def noisy(self, snapshot: Snapshot, instance: int) -> Snapshot:
        """A copy of the snapshot with this instance's Gaussian noise on its rates.

        An instance draws the same noise at every value and for every algorithm, so that they compare pairwise.
        """
        rates, random = snapshot.flow_rates(), Random(f"{self.options.seed} {instance}")
        usual = _USUAL_NOISE * fmean(rates.values()) if rates and self.instances > 1 else 0.0

        def draw(rate: float) -> float:
            noise = min(usual, _MOST_USUAL_NOISE * rate) if self.noise_gbps is None else self.noise_gbps
            return max(0.0, random.gauss(rate, noise))

        drawn = {flow: draw(rates[flow]) for flow in sorted(rates)}
        ingresses = [
            ingress.model_copy(
                update={"traffic_gbps": {kind: drawn.get((ingress.node, kind), 0.0) for kind in ingress.traffic_gbps}}
            )
            for ingress in snapshot.ingresses
        ]
        return snapshot.model_copy(update={"ingresses": ingresses})


def usual_weights(snapshot: Snapshot, options: Options) -> list[float]:
    """The default cost weights of a sweep: from w_L, below which latency rules, to w_U, above which cost does.

    Any plan reports that range, so this solves until there is a first one.
    """
    if snapshot.cost_weight is None or snapshot.compute.budget_gbps is None:
        raise InputError("a snapshot with no cost weight or no budget has no weight range. Give --values.")
    found: list[bool] = []
    plan = solve(
        snapshot, options, on_progress=lambda news: found.append(bool(news.plan)), should_stop=lambda: any(found)
    )
    weights = plan.weight_range
    if weights is None or not 0 < weights.low < weights.high:
        raise InputError("with no plan, no traffic or free compute there is no weight range. Give --values.")
    return weights_between(weights.low, weights.high)
