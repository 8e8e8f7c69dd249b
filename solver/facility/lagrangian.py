"""The Lagrangian relaxation of facility location: each client offers a reward for being served, wherever that is.

Sites then decide alone. Each fills every level with the clients that pay best for its room, and takes its most
profitable level, or stays off. Whatever the rewards, their sum less all sites' profits is a lower bound. The volume
algorithm of Barahona and Anbil raises it, and its running mean of the sites' choices tells which sites matter.
"""

import math
from dataclasses import dataclass

import numpy as np

from solver.facility.columns import Columns
from solver.facility.sites import HostSites
from solver.problem.arrays import Floats, total_by
from solver.problem.clock import Clock


@dataclass(frozen=True)
class VolumeTuning:
    """The numbers that steer the volume algorithm, a subgradient method that averages its directions."""

    first_step: float = 0.3
    """The first step, as a share of the step that would reach the target if the bound were linear."""
    step_range: tuple[float, float] = 5e-4, 2.0
    """The least and the most step. Once the step falls below the least, the bound has converged."""
    growth: float = 1.15
    """The step grows by this factor after it has gained, and could have gone further."""
    shrinking: float = 0.6
    """The step shrinks by this factor after `patience` steps without a gain."""
    patience: int = 12
    target: float = 0.05
    """Each step aims this share of the typical cost above the best bound."""
    memory: float = 0.08
    """The weight of the newest choices in the running mean."""
    bisections: int = 12
    """The steps of the search for the subsidy or tax that brings the total of the levels within its range."""
    steps: tuple[int, int] = 60, 1500
    """The least and the most steps, whatever work is allowed."""
    seconds_per_step: float = 6e-4
    seconds_per_column: float = 6e-8
    """These two estimate the time that one step takes."""


TUNING = VolumeTuning()
_ROUNDING = 1e-12
"""The bound is a small difference of sums that may be large. This share of them is taken off it."""


@dataclass(frozen=True, eq=False)
class LagrangianBound:
    """A lower bound on the facility program, and what the relaxation has learnt about each site."""

    bound: float
    regret: Floats
    """By site: its reduced cost. No solution that has the site on is lower than the bound plus this."""
    use: Floats
    """By site: how often it was on in recent steps, from 0 to 1."""
    capacity: Floats
    """By site: its mean level in recent steps, counting zero while it was off."""
    work_s: float


def relax(columns: Columns, sites: HostSites, work_s: float, clock: Clock) -> LagrangianBound:
    """Maximises the Lagrangian bound by the volume algorithm, with about this much work.

    Every client needs a column. Limits on arcs are left out.
    """
    columns = columns.spread(sites)
    knapsacks = _Knapsacks(columns, sites)
    # `centre` is the best rewards so far, at first each client's least cost. `worth` scales each client's steps.
    centre = columns.least(columns.price + columns.need * sites.unit_price[columns.site])
    scale = columns.typical_cost(sites)
    worth = centre + 1e-2 * scale / columns.clients
    best = knapsacks.respond(centre)
    unserved, use, capacity = best.unserved, best.use, best.capacity
    seconds = TUNING.seconds_per_step + TUNING.seconds_per_column * len(columns)
    most_steps = int(np.clip(work_s / seconds, *TUNING.steps))
    step, failures, done = TUNING.first_step, 0, 0
    while done < most_steps and step > TUNING.step_range[0] and not clock.expired():
        done += 1
        direction = worth * unserved
        if (norm := float(direction @ unserved)) < 1e-12 * scale:
            break
        change = direction * (step * TUNING.target * max(scale, best.bound) / norm)
        rewards = centre + np.clip(change, -worth, scale)
        response = knapsacks.respond(rewards)
        unserved, use, capacity = (
            mean + TUNING.memory * (newest - mean)
            for mean, newest in ((unserved, response.unserved), (use, response.use), (capacity, response.capacity))
        )
        if response.bound > best.bound:
            best, centre, failures = response, rewards, 0
            step = min(step * (TUNING.growth if response.unserved @ direction > 0 else 1), TUNING.step_range[1])
        elif (failures := failures + 1) == TUNING.patience:
            step, failures = step * TUNING.shrinking, 0
    return LagrangianBound(best.bound, best.regret, use, capacity, done * seconds)


@dataclass(frozen=True, eq=False)
class _SitesResponse:
    """What the sites choose at one set of rewards. The fields are as in `LagrangianBound`."""

    bound: float
    unserved: Floats
    """By client: 1 less the shares in which the sites took it. This is the subgradient."""
    regret: Floats
    use: Floats
    capacity: Floats


class _Knapsacks:
    """The relaxation's subproblems: a fractional knapsack for each site and level, all solved at once in arrays."""

    def __init__(self, columns: Columns, sites: HostSites) -> None:
        self.columns, self.sites = columns, sites
        # A site has two limits: needs within its level, and loads within its cap. A knapsack can have only one, so
        # each site keeps the limit that is likelier to bind.
        capped = total_by(columns.site, columns.load / sites.limit - columns.need, len(sites)) > 0
        busy = np.maximum(columns.load / sites.limit, _ROUNDING * columns.need)  # A flow with only a peak has no load.
        self.room = np.where(capped[columns.site], busy, columns.need)
        self.level = np.pad(np.nan_to_num(sites.level, posinf=0.0), ((0, 0), (1, 0)))
        self.price = np.pad(sites.price, ((0, 0), (1, 0)))
        """By site and rank, as `level` is. Rank 0 stands for a site that is off."""
        self.each = np.arange(len(sites))

    def respond(self, rewards: Floats) -> _SitesResponse:
        """Fills each level with the clients that pay most for a unit of room, and picks each site's best level."""
        columns, count = self.columns, len(self.sites)
        profit = rewards[columns.client] - columns.price
        paying = np.flatnonzero(profit > 0)
        paying = paying[np.argsort(-profit[paying] / self.room[paying])]
        paying = paying[np.argsort(columns.site[paying].astype(np.min_scalar_type(count)), kind="stable")]
        site, room = columns.site[paying], self.room[paying]
        # The paying columns are sorted by site, the best first. So running sums give each level's earnings.
        filled, earned = (np.concatenate([[0.0], np.cumsum(values)]) for values in (room, profit[paying]))
        edges = np.searchsorted(site, np.arange(count + 1))
        start, end = filled[edges[:-1], None], filled[edges[1:], None]
        loss = self.price - np.interp(np.minimum(start + self.level, end), filled, earned) + earned[edges[:-1], None]
        loss, refund, choices = self._choose(loss)

        served, use, capacity = np.zeros(columns.clients), np.zeros(count), np.zeros(count)
        for weight, level in choices:
            share = np.clip(((start[:, 0] + level)[site] - filled[:-1]) / room, 0, 1)
            served += weight * total_by(columns.client[paying], share, columns.clients)
            use, capacity = use + weight * (level > 0), capacity + weight * level
        least = loss.min(axis=1)
        return _SitesResponse(
            float(rewards.sum() + least.sum()) + refund - _ROUNDING * (abs(refund) + float(earned[-1])),
            1 - served,
            loss[:, 1:].min(axis=1) - least,
            use,
            capacity,
        )

    def _choose(self, loss: Floats) -> tuple[Floats, float, list[tuple[float, Floats]]]:
        """Picks the sites' levels, with a subsidy or a tax on capacity that brings their total within its range.

        `loss` is by site and rank: the level's price less its earnings. Returns the losses after the subsidy, the term
        that the subsidy adds to the bound, and the choices of levels on either side of the range's end, each with a
        weight.
        """

        def levels(subsidy: float) -> Floats:
            chosen: Floats = self.level[self.each, (loss - subsidy * self.level).argmin(axis=1)]
            return chosen

        below = levels(0.0)
        wanted = min(max(float(below.sum()), self.sites.least_total), self.sites.budget)
        if not (sign := np.sign(wanted - below.sum())):
            return loss, 0.0, [(1.0, below)]
        low, high = 0.0, sign * 1e-3 * max(float(self.sites.unit_price.max()), 1e-30)
        for _ in range(TUNING.bisections):
            if sign * ((above := levels(high)).sum() - wanted) >= 0:
                break
            low, high, below = high, 8 * high, above
        for _ in range(TUNING.bisections):
            middle = levels((low + high) / 2)
            if sign * (middle.sum() - wanted) >= 0:
                high, above = (low + high) / 2, middle
            else:
                low, below = (low + high) / 2, middle
        weight = float(np.clip((wanted - below.sum()) / (above.sum() - below.sum() or math.inf), 0, 1))
        return loss - high * self.level, high * wanted, [(1 - weight, below), (weight, above)]
