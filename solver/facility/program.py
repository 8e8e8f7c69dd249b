"""Facility location as an integer program. Each family of rows has a method of its own."""

import math

import numpy as np
from scipy import sparse

from solver.facility.highs import Model
from solver.facility.instance import Choice, Instance, MoveBudget, Standbys
from solver.problem.arrays import Flags, Floats, Ints, least_by, least_in_rows, most_by, total_by

_NEAREST_STANDBYS = 4
"""Of the sites whose levels are fixed, a column may have so many as its standby: those where it needs the least."""
_SLIGHT = 5e-3
"""Of a site's top level. Less headroom is worth no whole number, and a smaller difference in it no row.

Such a difference is rounded up, or in a proof down.
"""


class Program:
    """The program for a part of an instance. All else stays as in the choice that it starts from."""

    def __init__(
        self, model: Model, instance: Instance, start: Choice, free: Flags, loose: Ints, whole: Flags | None = None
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
        self._standby = self._standby_column = self._standby_site = np.empty(0, np.int64)
        self.failure_rows = self.failure_site = self.staying_rows = np.empty(0, np.int64)

        self._choose_levels()
        self.client_rows = self._serve()
        self._size_pools()
        self.need_rows = self._fit_sites(instance.columns.need, 1.0, self._in_pools)
        self._add_pools(self.need_rows)
        self.load_rows = self._fit_sites(instance.columns.load, self.sites.limit)
        self._use_only_sites_that_are_on()
        self.arc_rows = self._fit_arcs()
        if instance.standbys:
            self._choose_standbys(instance.standbys)
            self._survive_failures(instance.standbys)
        if instance.moves:
            self._limit_moves(instance.moves)

    def suggest_start(self) -> None:
        """Lets the search for whole numbers begin from the choice that the program starts from."""
        self.model.suggest(self.share, self.start.share[self.loose])
        self.model.suggest(self.step, np.where(self._step_level <= self.start.level[self._step_site], 1.0, 0.0))
        in_use = total_by(self._pool, self.start.share[self.loose[self._pooled]], len(self._is_open)) > 0
        self.model.suggest(self._is_open, in_use.astype(float))
        self.model.suggest(self._left_out, self.instance.unserved(self.start)[self.clients])

    def read(self, values: Floats) -> Choice:
        """The choice that these values of the variables stand for."""
        level, share = self.start.level * ~self.free, self._fixed.copy()
        np.maximum.at(level, self._step_site, self._step_level * (values[self.step] > 0.5))
        share[self.loose] = values[self.share] * (values[self.share] > 1e-9) * (level[self.columns.site] > 0)
        used = (values[self._standby] > 1e-7) & (level[self._standby_site] > 0)
        places = self.loose[self._standby_column[used]], self._standby_site[used]
        standby = sparse.csr_array((values[self._standby[used]], places), self.start.standby.shape)
        return Choice(level, share, sparse.csr_array(standby + self.start.standby * self._stays[:, None]))

    def level_variables(self) -> Ints:
        """A variable for each site's level, so that the many rows which need it stay short."""
        count = len(self.sites)
        level, rows = self.model.variables(np.zeros(count), math.inf), self.model.rows(count, 0.0, 0.0)
        self.model.add(rows, level)
        self._subtract_levels(rows, 1.0)
        return level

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
        self._step_site, self._step_level = site, sites.level[site, rank]
        self.step = model.variables(price, least=np.where(self._step_level <= sites.held[site], 1.0, 0.0), whole=True)
        model.at_most(self.step[rank > 0], self.step[rank > 0] - 1)
        if len(site) and (sites.least_total or sites.budget < math.inf):
            fixed = self.start.level[~self.free].sum()
            model.add(model.rows(1, sites.budget - fixed, sites.least_total - fixed), self.step, self.rise)
        self.on = np.full(len(sites), -1)
        """By site: the variable of its first step, or −1 if it is not free."""
        self.on[site[rank == 0]] = self.step[rank == 0]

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
        """On each site, the sum of these amounts is at most this part of its level."""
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
        self.model.add(rows[self._step_site], self.step, -part * self.rise)
        self.model.add_constants(rows, -part * self.start.level * ~self.free)

    def _use_only_sites_that_are_on(self) -> None:
        """The needs imply this, but not within HiGHS's tolerance if they are tiny, nor in the relaxation."""
        model, site, free = self.model, self.columns.site, np.flatnonzero(self.free)
        in_use = (total_by(self.instance.columns.site, self._fixed, len(self.sites))[free] > 0).astype(float)
        rows, own = model.rows(len(free), -in_use), self.free[site]
        model.add(rows[np.searchsorted(free, site[own])], self.share[own])
        model.add(rows, self.on[free], -in_use - np.bincount(site, minlength=len(self.sites))[free])
        model.at_most_where_it_helps(self.share[own], self.on[site[own]])

    def _fit_arcs(self) -> Ints:
        """The load on each limited arc is at most its room."""
        room = self.instance.arc_room - self.instance.columns.arcs.T @ self._fixed
        rows, loads = self.model.rows(len(room), np.maximum(room, 0)), self.columns.arcs.tocoo()
        self.model.add(rows[loads.col], self.share[loads.row], loads.data)
        return rows

    def _choose_standbys(self, standbys: Standbys) -> None:
        """The share of a protected column goes to standby sites that are on, or is exposed at its price."""
        model, wanting = self.model, np.flatnonzero(self.instance.wants_standby[self.loose])
        client, site = self.columns.client[wanting], self.columns.site[wanting]
        need = standbys.need(client, site)
        allowed = least_in_rows(np.where((self.start.level > 0) & ~self.free, need, np.inf), _NEAREST_STANDBYS)
        allowed |= np.isfinite(need) & (self.free | (self.start.standby[self.loose[wanting]].toarray() > 0))
        place, standby = np.nonzero(allowed)
        self._standby = model.variables(standbys.price[client[place], standby], whole=self.whole[client[place]])
        self._standby_column, self._standby_site = wanting[place], standby
        rows = model.rows(len(wanting), 0.0, 0.0)
        model.add(rows[place], self._standby)
        model.add(rows, model.variables(standbys.exposure_price[client]))
        model.add(rows, self.share[wanting], -1.0)

        # A client's shares on a site, as host and as standby, add up to at most 1 if it is on. So it takes two sites.
        user, used = np.append(client, client[place]), np.append(site, standby)
        own, count = self.free[used], len(self.sites)
        pairs, pair = np.unique(user[own] * count + used[own], return_inverse=True)
        rows = model.rows(len(pairs))
        model.add(rows[pair], np.append(self.share[wanting], self._standby)[own])
        model.add(rows, self.on[pairs % count], -1.0)

    def _survive_failures(self, standbys: Standbys) -> None:
        """For each site and each of its standbys: what stays on the standby, and what arrives, fits its level."""
        model, every, count = self.model, self.instance.columns, len(self.sites)
        staying = every.need - standbys.reserve[every.client]
        total, self.staying_rows = model.variables(np.zeros(count), math.inf), model.rows(count, 0.0, 0.0)
        model.add(self.staying_rows[self.columns.site], self.share, staying[self.loose])
        model.add_constants(self.staying_rows[every.site], staying * self._fixed)
        model.add_constants(self.staying_rows, self._in_pools * (self.free | (self.start.level > 0)))
        self._add_pools(self.staying_rows)
        model.add(self.staying_rows, total, -1.0)

        kept = sparse.coo_array(self.start.standby * self._stays[:, None])
        kept.eliminate_zeros()
        column, standby = np.append(self.loose[self._standby_column], kept.row), np.append(self._standby_site, kept.col)
        failed, chosen = every.site[column], len(self._standby)
        need = standbys.arriving[standbys.detour[failed], every.client[column], standby]
        pairs, pair = np.unique(failed * count + standby, return_inverse=True)
        rows = self.failure_rows = model.rows(len(pairs))
        self.failure_site = pairs % count
        model.add(rows[pair[:chosen]], self._standby, need[:chosen])
        model.add_constants(rows[pair[chosen:]], need[chosen:] * kept.data)
        model.add(rows, total[self.failure_site])
        model.add(rows, self.level_variables()[self.failure_site], -1.0)

        # The failure frees the room of the columns that it cuts.
        cut = every.cut_by.tocoo()
        key = cut.col.astype(np.int64) * count + every.site[cut.row]
        counts = np.isin(key, pairs)
        column, row = cut.row[counts], rows[np.searchsorted(pairs, key[counts])]
        freed, is_loose = cut.data[counts] * staying[column], np.isin(column, self.loose)
        model.add(row[is_loose], self.share[np.searchsorted(self.loose, column[is_loose])], -freed[is_loose])
        model.add_constants(row, -freed * self._fixed[column])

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
