"""Facility location as an integer program. Each family of rows has a method of its own."""

import math

import numpy as np

from solver.facility.highs import HighsModel
from solver.facility.instance import Choice, Instance, MoveBudget
from solver.problem.arrays import Flags, Floats, Ints, least_by, most_by, total_by

_SLIGHT = 5e-3
"""A pool headroom below this share of a site's top level is too small to model exactly.

Such a pool gets no integer variable, and such a difference between a pool's columns gets no row. The difference is
rounded up in a plan, and down in a bound.
"""


class FacilityProgram:
    """Writes an instance of facility location, or a part of it, into a HiGHS model.

    All that is outside the part stays as in the `start` choice, which is what fix-and-optimise needs.
    """

    def __init__(
        self, model: HighsModel, instance: Instance, start: Choice, free: Flags, loose: Ints, whole: Flags | None = None
    ) -> None:
        """It chooses the levels of the `free` sites, and the shares of the `loose` columns.

        The other columns of those columns' clients get no share. The `whole` clients are not divided.
        """
        self.model, self.instance, self.sites, self.start = model, instance, instance.sites, start
        self.free, self.loose, self.columns = free, loose, instance.columns.only(loose)
        self.clients, self._client_place = np.unique(self.columns.client, return_inverse=True)
        self.whole = np.zeros(instance.columns.clients, bool) if whole is None else whole
        self._stays = ~np.isin(instance.columns.client, self.clients)
        self._fixed = start.share * self._stays
        self.share = model.variables(self.columns.price, whole=self.whole[self.columns.client])

        self._choose_levels()
        self.client_rows = self._serve()
        self._size_pools()
        self.need_rows = self._fit_sites(instance.columns.need, 1.0, self._in_pools)
        self._add_pools(self.need_rows)
        self.load_rows = self._fit_sites(instance.columns.load, self.sites.limit)
        self._use_only_sites_that_are_on()
        self.arc_rows = self._fit_arcs()
        if instance.moves:
            self._limit_moves(instance.moves)

    def suggest_start(self) -> None:
        """Lets the search for whole numbers begin from the choice that the program starts from."""
        self.model.suggest(self.share, self.start.share[self.loose])
        self.model.suggest(self.step, np.where(self._step_level <= self.start.level[self.step_site], 1.0, 0.0))
        in_use = total_by(self._pool, self.start.share[self.loose[self._pooled]], len(self._is_open)) > 0
        self.model.suggest(self._is_open, in_use.astype(float))
        self.model.suggest(self._left_out, self.instance.unserved(self.start)[self.clients])

    def read(self, values: Floats) -> Choice:
        """The choice that these values of the variables stand for."""
        level, share = self.start.level * ~self.free, self._fixed.copy()
        np.maximum.at(level, self.step_site, self._step_level * (values[self.step] > 0.5))
        share[self.loose] = values[self.share] * (values[self.share] > 1e-9) * (level[self.columns.site] > 0)
        return Choice(level, share)

    def _choose_levels(self) -> None:
        """Each step up a free site's levels has a variable. Held steps are taken, and the total keeps to the budget.

        Branching on such a step divides a site's levels in two, where a variable for each level would split off one.
        """
        model, sites = self.model, self.sites
        site, rank = np.nonzero(np.isfinite(sites.level) & self.free[:, None])
        self.rise, price = (
            np.diff(np.nan_to_num(table, posinf=0.0), axis=1, prepend=0)[site, rank]
            for table in (sites.level, sites.price)
        )
        self.step_site, self.step_rank, self._step_level = site, rank, sites.level[site, rank]
        self.step = model.variables(price, least=np.where(self._step_level <= sites.held[site], 1.0, 0.0), whole=True)
        model.at_most(self.step[rank > 0], self.step[rank > 0] - 1)
        if len(site) and (sites.least_total or sites.budget < math.inf):
            fixed = self.start.level[~self.free].sum()
            model.add(model.rows(1, sites.budget - fixed, sites.least_total - fixed), self.step, self.rise)
        self._on = np.full(len(sites), -1)
        """By site: the variable of its first step, or −1 if it is not free."""
        self._on[site[rank == 0]] = self.step[rank == 0]

    def _serve(self) -> Ints:
        """Each client's shares add up to 1, less what is conceded or left out at its price."""
        model, rows = self.model, self.model.rows(len(self.clients), 1.0, 1.0)
        model.add(rows[self._client_place], self.share)
        if not self.instance.must_serve:
            self._left_out = model.variables(self.instance.unserved_price[self.clients])
            model.add(rows, self._left_out)
        for share, price in self.instance.concessions:
            model.add(rows, model.variables(price[self.clients], share[self.clients]))
        return rows

    def _size_pools(self) -> None:
        """A pool is a fixed charge: its columns' least headroom once any is used, and more for one that needs it."""
        model, columns, every = self.model, self.columns, self.instance.columns
        had = every.pools_for(self._fixed, len(self.sites))
        self._in_pools = had.sum(axis=1) + self.instance.set_aside
        """By site: what the pools have whatever is chosen."""
        more = columns.pool_headroom - had[columns.site, columns.pool_type]
        pooled = self._pooled = np.flatnonzero(more > 0)
        pools, self._pool = np.unique((columns.site * every.types + columns.pool_type)[pooled], return_inverse=True)
        pool, more, self._pool_site = self._pool, more[pooled], pools // every.types
        self._least, slight = least_by(pool, more, len(pools)), _SLIGHT * self.sites.top[self._pool_site]
        is_far = more > (self._least + slight)[pool]
        if not model.proving:
            self._least = most_by(pool[~is_far], more[~is_far], len(pools))
        matters = self._least > slight
        self._is_open = model.variables(np.zeros(len(pools)), whole=matters)
        self._beyond = model.variables(np.zeros(len(pools)), math.inf)
        share, rows = self.share[pooled], model.rows(len(pools))
        model.add(rows[pool], share)
        model.add(rows, self._is_open, -total_by(pool, np.ones(len(pool)), len(pools)))
        model.at_most_where_it_helps(share[matters[pool]], self._is_open[pool[matters[pool]]])
        model.at_most(share[is_far], self._beyond[pool[is_far]], (more - self._least[pool])[is_far])

    def _add_pools(self, rows: Ints) -> None:
        """Adds the headroom that is chosen for each site's pools to its row."""
        self.model.add(rows[self._pool_site], self._is_open, self._least)
        self.model.add(rows[self._pool_site], self._beyond)

    def _fit_sites(self, amount: Floats, part: float, besides: Floats | float = 0.0) -> Ints:
        """Adds a row for each site: the columns' amounts and `besides` add up to at most this `part` of its level."""
        taken = total_by(self.instance.columns.site, amount * self._fixed, len(self.sites)) + besides
        level = self.start.level
        is_needed = part < 1 or amount is self.instance.columns.need
        rows = self.model.rows(len(self.sites), 0.0 if is_needed else math.inf)
        self.model.add(rows[self.columns.site], self.share, amount[self.loose])
        # What stays may pass a fixed level by a rounding error, which must not make the program infeasible.
        self.model.add_constants(rows, np.where(self.free, taken, np.minimum(taken, part * level)))
        self._subtract_levels(rows, part)
        return rows

    def _subtract_levels(self, rows: Ints, part: float) -> None:
        self.model.add(rows[self.step_site], self.step, -part * self.rise)
        self.model.add_constants(rows, -part * self.start.level * ~self.free)

    def _use_only_sites_that_are_on(self) -> None:
        """Adds rows that allow a share only on a site that is on.

        The rows for needs imply this, but not within HiGHS's tolerance if a need is tiny, and only weakly in the
        relaxation.
        """
        model, site, free = self.model, self.columns.site, np.flatnonzero(self.free)
        in_use = (total_by(self.instance.columns.site, self._fixed, len(self.sites))[free] > 0).astype(float)
        rows, own = model.rows(len(free), -in_use), self.free[site]
        model.add(rows[np.searchsorted(free, site[own])], self.share[own])
        model.add(rows, self._on[free], -in_use - np.bincount(site, minlength=len(self.sites))[free])
        model.at_most_where_it_helps(self.share[own], self._on[site[own]])

    def _fit_arcs(self) -> Ints:
        """The load on each limited arc is at most its room."""
        room = self.instance.arc_room - self.instance.columns.arcs.T @ self._fixed
        rows, loads = self.model.rows(len(room), np.maximum(room, 0)), self.columns.arcs.tocoo()
        self.model.add(rows[loads.col], self.share[loads.row], loads.data)
        return rows

    def _limit_moves(self, moves: MoveBudget) -> None:
        """A client has moved unless it keeps all its shares of the plan in force. Moves beyond the budget are dear."""
        model, before, clients = self.model, self.columns.before, self.clients
        must_move = np.where(self.columns.by_client(before)[clients] > 1 - 1e-6, 0.0, 1.0)
        moved = model.variables(np.zeros(len(clients)), least=must_move, whole=moves.flows[clients] == 1)
        stayed = np.flatnonzero(before)
        rows = model.rows(len(stayed), math.inf, before[stayed])
        model.add(rows, self.share[stayed])
        model.add(rows, moved[self._client_place[stayed]], before[stayed])
        others = np.delete(moves.moves(self.instance.moved(self._fixed)), clients).sum()
        row = model.rows(1, moves.most - others)
        model.add(row, moved, moves.flows[clients])
        model.add(row, model.variables(np.array([moves.price]), math.inf), -1.0)
