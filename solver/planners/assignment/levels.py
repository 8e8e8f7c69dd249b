"""Chooses sites and levels for clients: all at once if they are few, or else a neighbourhood at a time."""

from dataclasses import dataclass

import numpy as np

from solver.facility.highs import HighsLimits, HighsModel
from solver.facility.instance import Choice, Instance
from solver.facility.program import FacilityProgram
from solver.planners.assignment.tuning import AssignmentTuning
from solver.problem.arrays import Flags, Floats, total_by
from solver.problem.clock import Clock


@dataclass(frozen=True, eq=False)
class SiteNeighbours:
    """How alike sites are and how promising each is, which guides the choice of neighbourhoods."""

    distance: Floats
    """By pair of sites: how differently they serve the flows."""
    regret: Floats
    """By site: roughly how much more than the best solution one costs that has the site on."""


class LevelSearch:
    """Chooses levels by fix-and-optimise: it frees a few sites, solves the integer program for them, and repeats.

    `best` is the best choice so far. It may leave part of a client out, at a high price.
    """

    def __init__(
        self, instance: Instance, tuning: AssignmentTuning, random: np.random.Generator, whole: Flags | None = None
    ) -> None:
        """The `whole` clients are not divided."""
        self.whole = whole
        self.instance, self.columns, self.sites = instance, instance.columns, instance.sites
        self.tuning, self.random = tuning, random
        self.best = Choice(np.zeros(len(self.sites)), np.zeros(len(self.columns)))
        self.value, self.work_s = instance.value(self.best), 0.0

    @property
    def level(self) -> Floats:
        """By site: its level in the best choice."""
        return self.best.level

    @property
    def is_small(self) -> bool:
        """True if one program can decide all sites."""
        columns = len(self.columns) + self.tuning.pooled_column * int(np.count_nonzero(self.columns.pool_headroom))
        return len(self.sites) <= self.tuning.sites_at_once or columns <= self.tuning.columns_at_once

    def start_at(self, level: Floats, clock: Clock) -> None:
        """Starts from the best shares for these levels, as far as the budget allows them."""
        order, level = np.lexsort((self.sites.unit_price, self.sites.held == 0)), np.maximum(level, self.sites.held)
        level[order[np.cumsum(level[order]) > self.sites.budget * (1 + 1e-10)]] = 0
        self.best, self.value = self.best._replace(level=level), np.inf
        self._solve(np.zeros(len(level), bool), np.ones(self.columns.clients, bool), None, clock)

    def start_with(self, choice: Choice) -> None:
        """Starts from this choice as it is."""
        self.best, self.value = choice, self.instance.value(choice)

    def decide_all(self, work_s: float, clock: Clock) -> None:
        """Solves one integer program for all sites and clients, with about this much work."""
        limits = HighsLimits(self.tuning.program_gap * self.instance.scale, work_s, rens=True)
        self._solve(np.ones(len(self.sites), bool), np.ones(self.columns.clients, bool), limits, clock)

    def improve(self, neighbours: SiteNeighbours, work_s: float, patience: int, clock: Clock) -> None:
        """Optimises the neighbourhood of one site after another, until none gains or the work is done.

        The next centre is the site with the fewest *misses*, which are tries that gained nothing. A site is left alone
        once it has had `patience` of them.
        """
        misses, until = np.zeros(len(self.sites)), self.work_s + work_s
        while self.work_s < until and not clock.expired():
            waiting = np.where((self.level > 0) | self._could_serve_more(), misses, np.inf)
            if waiting.min() >= patience:
                return
            centre = int(np.argmin(waiting + self.random.random(len(waiting))))
            free, before = self._neighbourhood(centre, neighbours), self.value
            gap = (
                self.tuning.program_gap
                * self.instance.scale
                * min(1.0, free.sum() / max(np.count_nonzero(self.level), 1))
            )
            self._solve(
                free,
                self._clients_of(free),
                HighsLimits(gap, min(self.tuning.program_work_s, work_s), rens=True),
                clock,
            )
            # A gain makes the freed sites worth another try. No gain counts a little against each that is on.
            if self.value < before - gap:
                misses[free] = np.maximum(misses[free] - 1, 0.5)
            else:
                misses[free & (self.level > 0)] += 0.2
            misses[centre] += 1

    def _could_serve_more(self) -> Flags:
        """The sites that some client could use which is not served in full."""
        lacking = self.instance.unserved(self.best) > 0
        return np.bincount(self.columns.site, lacking[self.columns.client], len(self.sites)) > 0

    def _clients_of(self, sites: Flags) -> Flags:
        """The clients that use these sites, and those that are not served in full."""
        uses = self.columns.by_client(self.best.share * sites[self.columns.site])
        return (uses > 1e-9) | (self.instance.unserved(self.best) > 0)

    def _neighbourhood(self, centre: int, neighbours: SiteNeighbours) -> Flags:
        """A random set of sites to free around this one.

        It has the nearest sites that are on, promising sites nearby that are off, and a few more that their clients
        also use.
        """
        random, count, on = self.random, len(self.sites), self.level > 0
        order = np.argsort(neighbours.distance[centre] * random.uniform(0.7, 1.4, count), kind="stable")
        opened = np.flatnonzero(on[order])
        wanted = random.integers(*self.tuning.open_sites, endpoint=True)
        near = order[: max(opened[wanted] if wanted < len(opened) else count, self.tuning.closed_sites[1])]
        closed = near[~on[near]]
        # Noise on the distances and the regrets gives the same centre another neighbourhood each time.
        regret = (neighbours.regret[closed] + 0.1 * np.median(neighbours.regret)) * random.lognormal(
            0, 0.8, len(closed)
        )
        free = np.zeros(count, bool)
        free[[centre, *order[opened[:wanted]]]] = True
        closed_count = random.integers(*self.tuning.closed_sites, endpoint=True)
        free[closed[np.argsort(regret, kind="stable")[:closed_count]]] = True
        shared = total_by(
            self.columns.site, self.best.share * self.columns.need * self._clients_of(free)[self.columns.client], count
        )
        overflow_sites = np.where(on & ~free, (shared + 0.05 * self.level) * random.random(count), 0.0)
        free[
            np.argsort(-overflow_sites, kind="stable")[
                : min(self.tuning.overflow_sites, np.count_nonzero(overflow_sites))
            ]
        ] = True
        return free

    def _solve(self, free: Flags, clients: Flags, limits: HighsLimits | None, clock: Clock) -> None:
        """Frees these sites' levels and these clients' shares, and keeps the result if it is better."""
        columns, loose = self.columns, clients[self.columns.client]
        has_room = columns.capacity_for(self.best.share * ~loose, self.sites) < self.level * (1 - 1e-6)
        chosen = np.flatnonzero(loose & (free | has_room)[columns.site])
        if not len(chosen):
            self.work_s += self.tuning.program_work_s / 10
            return
        program = FacilityProgram(
            model := HighsModel(self.instance.scale), self.instance, self.best, free, chosen, self.whole
        )
        program.suggest_start()
        result = model.solve(clock, limits)
        self.work_s += result.work_s
        if result.values is not None:
            found = program.read(result.values)
            in_use = columns.capacity_for(found.share, self.sites) > 0
            found = found._replace(level=np.maximum(found.level * in_use, np.minimum(self.sites.held, found.level)))
            if (value := self.instance.value(found)) < self.value:
                self.best, self.value = found, value
