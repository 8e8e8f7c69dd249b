"""Rounds a fractional routing to a valid solution, in which flows are whole unless splitting them pays.

A *row* is a site or an arc. The linear program leaves about one divided flow for each full row. These flows link the
full rows into trees, whose roots are rows with room. Each full row is packed in turn, from the leaves to the roots, by
a small integer program. Rows whose turn is still to come take any overflow, at their price.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal, get_args

import numpy as np
from scipy import sparse

from solver.allocation.evaluation import Evaluation
from solver.allocation.placement import Placement
from solver.allocation.sizing import frugal_slices
from solver.allocation.solution import Solution
from solver.planners.assignment.best_routes import BestRoutes
from solver.planners.assignment.packing import Packing, SiteAndArcLoads
from solver.planners.assignment.routes import CandidateRoutes
from solver.planners.assignment.routing import FractionalRouting
from solver.problem.arrays import Flags, Floats, Ints, least_by, most_by, total_by
from solver.problem.clock import Clock
from solver.problem.trees import END

_ROUNDING = 1e-9
_Attempt = Literal["whole", "divided", "wider", "higher"]
"""The ways to pack a row, in order: with whole flows, with pieces, with more columns, and with higher levels."""


class Rounding:
    """One attempt to round a fractional routing at given levels. It changes the routing, so callers pass a copy."""

    def __init__(self, routing: FractionalRouting, level: Floats, random: np.random.Generator) -> None:
        self.routing, self.random, self.level = routing, random, level.copy()
        self.network, self.sites, self.point = routing.network, routing.sites, routing.point
        self.tuning = self.point.tuning
        divided = most_by(routing.routes.flow, routing.share, self.network.flow_count) < 1 - 1e-6
        self.share = np.where(divided[routing.routes.flow], routing.share, routing.share > 0.5)
        self.kept_free = np.zeros(len(level))
        """By site: the compute that is kept free, because the exact needs have exceeded the linear ones."""
        self.arc_limit = self.point.limit.copy()
        self.last_try: Placement | None = None
        """The last placement that was rounded but had no valid slices. `repaired_by_first_fit` may still mend it."""
        self._had_turn = np.zeros(self.network.flow_count, bool)
        self.scale = float(self.sites.price_at(level).sum() + self.share @ self.point.price(routing.routes)) or 1.0
        """The objective of the fractional routing, which rounding is unlikely to beat."""
        self._rebuild_columns()
        self.order = self._leaves_first()
        """The full rows, in the order in which they are packed."""
        self.allowed = max(self.tuning.whole_loss / max(len(self.order), 1), self.tuning.split_price) * self.scale
        """How much making flows whole may add to the objective, for each row."""

    def better_than(self, below: float, tightness: float | None, clock: Clock) -> tuple[Solution, float] | None:
        """A rounded solution and its value.

        None if it fails, or if `below` is already about as low as rounding can come.
        """
        if below <= self.scale + self.tuning.tolerated_loss * self.allowed * max(len(self.order), 1):
            return None
        if not (solution := self.solution(tightness, clock)):
            return None
        levels = self.sites.price_at(solution.placement.level[self.sites.nodes])
        return solution, float(levels.sum() + self.share @ self.columns.price)

    def solution(self, tightness: float | None, clock: Clock) -> Solution | None:
        """Packs the rows until the exact loads fit, and returns the solution, or None.

        The loss allowed on each row is divided by `tightness`. If that is None, all full rows are first packed in one
        program.
        """
        order, allowed = self.order, self.allowed / (tightness or 1.0)
        if tightness is None:
            rows = np.isin(np.arange(self._takes.shape[1]), order)
            self._pack(self._divided(), rows, np.zeros_like(rows), allowed, clock, ("wider", "higher"))
        for tries in range(self.tuning.rounding_tries):
            self._sweep(order, allowed, clock)
            served = total_by(self.columns.client, self.share, self.network.flow_count)
            if clock.expired() or np.any(np.abs(served - 1) > 1e-4):
                return None
            placement = self.point.placement(self.routing.routes, self.share, self.level)
            solution, _, need, _ = frugal_slices(self.network, placement, self.point.on_nodes(self.point.shadow_price))
            if solution:
                return self.point.at_lowest_levels(placement, need) or solution
            if self.last_try and self.last_try.pieces == placement.pieces and self._overfull().any():
                return None
            self.last_try = placement
            self._tighten(placement, need[self.sites.nodes], 2.0**tries)
        return None

    def _rebuild_columns(self) -> None:
        """Rebuilds the columns from the routing's routes and its operating point."""
        columns = self.routing.columns(np.ones(len(self.arc_limit), bool)).within(self.point.pools)
        self._usable = np.isfinite(columns.need) & (self.level[columns.site] > 0)
        self._demand = self.network.demand[columns.client]
        self.columns = replace(columns, need=np.where(self._usable, columns.need, self._demand))
        self._full_price = self.routing.full_price(self.columns)
        places = np.arange(len(columns)), columns.site
        on_sites = sparse.csr_array((self._demand, places), (len(columns), len(self.sites)))
        self._takes = sparse.hstack([on_sites, columns.arcs], format="csr")
        """By column and row: the load that the column puts on the row."""

    def _usage(self, share: Floats) -> SiteAndArcLoads:
        """What these shares take of each site and arc. Once a flow is packed, each piece counts its whole headroom."""
        columns, usage = self.columns, SiteAndArcLoads.of(self.columns, self.sites, share)
        part = np.where(self._had_turn[columns.client], share > 0, share)
        need = total_by(columns.site, self._demand * share + (columns.need - self._demand) * part, len(self.sites))
        return usage._replace(need=need + self.kept_free + self.point.pools.sum(axis=1) * (self.level > 0))

    def _room(self, level: Floats) -> Floats:
        """By row: the capacity that is left at these levels. It is negative where the row is overfull."""
        usage = self._usage(self.share)
        on_sites = np.minimum(level - usage.need, self.sites.limit * level - usage.load)
        return np.concatenate([on_sites, self.arc_limit - usage.arcs])

    def _overfull(self) -> Flags:
        overfull: Flags = self._room(self.level) < -_ROUNDING * np.concatenate([self.level, self.arc_limit])
        return overfull

    def _divided(self) -> Flags:
        return most_by(self.columns.client, self.share, self.network.flow_count) < 1

    def _flows_on(self, rows: Flags) -> Flags:
        return total_by(self.columns.client, (self._takes @ rows) * self.share, self.network.flow_count) > 0

    def _leaves_first(self) -> Ints:
        """The full rows, starting with those that are the most divided flows away from a row with room."""
        capacity = np.concatenate([self.level, self.arc_limit])
        full = (self._room(self.level) < self.tuning.full * capacity) & (capacity > 0)
        pieces = np.flatnonzero(self._divided()[self.columns.client] & (self.share > 0))
        takes, flow = self._takes[pieces], self.columns.client[pieces]
        depth, remote = np.zeros(len(full)), full.copy()
        while (reached := remote & (takes.T @ np.isin(flow, flow[takes @ remote == 0]) > 0)).any():
            depth[remote] += 1
            remote &= ~reached
        return np.flatnonzero(full)[np.argsort(-(depth + remote)[full], kind="stable")]

    def _sweep(self, order: Ints, allowed: float, clock: Clock) -> None:
        """Packs any other rows that are overfull, then these rows in order, and last the flows still divided."""
        every = np.arange(self._takes.shape[1])
        waiting_rows = np.isin(every, order)
        overfull = np.flatnonzero(self._overfull() & ~waiting_rows)
        waiting_rows[overfull] = True
        for row in (*overfull, *order):
            if clock.expired():
                return
            waiting_rows[row], own = False, every == row
            batch = self._divided() & self._flows_on(own)
            if self._overfull()[row] or (batch & ~self._had_turn).any():
                self._pack(batch, own, waiting_rows, allowed, clock)
        late = total_by(self.columns.client, self.share * ~self._usable, self.network.flow_count) > 0
        left = np.flatnonzero((self._divided() & ~self._had_turn) | late)
        for start in range(0, len(left), self.tuning.divided_at_once):
            if clock.expired():
                return
            batch = np.isin(np.arange(len(late)), left[start : start + self.tuning.divided_at_once])
            tight = self._takes.T @ (batch[self.columns.client] & (self.share > 0)) > self._room(self.level)
            self._pack(batch, tight, waiting_rows, allowed, clock)

    def _pack(
        self,
        batch: Flags,
        rows: Flags,
        waiting_rows: Flags,
        allowed: float,
        clock: Clock,
        attempts: Sequence[_Attempt] = get_args(_Attempt),
    ) -> None:
        """Chooses columns for the flows in `batch`, and for a few others, so that these rows are not overfull.

        It makes the `attempts` in turn, and stops at the first that fits without losing too much.
        """
        self._had_turn |= batch
        gap = allowed * (self.tuning.pooled_packing_gap if self.network.pooled.all() else self.tuning.packing_gap)
        for attempt in attempts:
            if attempt == "wider":
                self._add_routes(batch | self._flows_on(rows))
            chosen = self._columns_to_repack(
                batch, rows, waiting_rows, {"wider": self.level, "higher": self.sites.top}.get(attempt), allowed
            )
            columns = self.columns.only(chosen)
            staying = self.share * ~np.isin(self.columns.client, columns.client)
            packing = Packing(
                columns=replace(columns, price=self._price(chosen, waiting_rows)),
                demand=self._demand[chosen],
                sites=self.sites,
                level=self.level,
                taken=self._usage(staying),
                arc_limit=self.arc_limit,
                waiting=waiting_rows,
                site_price=self.routing.site_price,
                overflow_price=self.tuning.most_shadow_price * self.point.usual_price,
                before=self._usage(self.share),
                scale=self.scale,
                tuning=self.tuning,
            )
            divisible = (batch & ~self.network.flow_whole)[columns.client] & (attempt != "whole")
            most_loss = allowed * {"whole": 1.0, "divided": self.tuning.divided_loss}.get(attempt, np.inf)
            if found := packing.solve(divisible, gap, most_loss, clock, may_raise=attempt == "higher"):
                self.share = staying
                self.share[chosen], self.level = found
                # The program asks nothing of a row that the flows which stay have overfilled by themselves.
                if not self._overfull()[rows].any():
                    return

    def _price(self, chosen: Ints, rows: Flags) -> Floats:
        """The prices of these columns, with the capacity that they take on the arcs among these rows."""
        columns, count = self.columns.only(chosen), len(self.sites)
        on_arcs = columns.arcs @ (self.point.arc_price * (rows[count:] | ~self.routing.watched))
        price: Floats = columns.price + on_arcs + self.point.least_shadow_price * (columns.need - self._demand[chosen])
        return price

    def _columns_to_repack(
        self, batch: Flags, rows: Flags, waiting_rows: Flags, level: Floats | None, noise: float
    ) -> Ints:
        """The columns for one packing: the batch's, and the cheapest moves of whole flows onto or off these rows.

        With a `level` it offers more, and adds flows that could go to a site that has room at that level. Up to `noise`
        is added to each price at random, so that a second try differs.
        """
        columns, count = self.columns, self.network.flow_count
        present = np.full(count, END)
        present[columns.client[self.share == 1]] = np.flatnonzero(self.share == 1)
        # Each of these rows gets a random weight, so two columns have the same `mark` only if they load them alike.
        own, mark = present[columns.client], self._takes @ (rows * self.random.uniform(1, 2, len(rows)))
        helps = self._usable & (own != END) & (mark != mark[own])
        if level is None:  # A site that is packed already has no room to give, and should not be left any.
            packed = np.isin(np.arange(len(rows)), self.order) & ~rows & ~waiting_rows
            helps &= ~packed[columns.site] & ~packed[columns.site[own]]
        dearer = np.maximum(self._full_price - self._full_price[own] * (own != END), 0)
        # A move is ranked by its extra cost over the root of its size, between its total and its unit cost.
        dearer = (dearer + self.random.random(len(own)) * noise) / np.sqrt(self._demand)
        # Flows that would enter a row are needed as much as flows that would leave it.
        directions = [helps & (mark > mark[own]), helps & (mark < mark[own])]
        fits = np.zeros(len(own), bool)
        if level is not None:
            fits = self.tuning.useful_room * columns.need < self._room(level)[columns.site]
            directions.append(directions[1] & fits)
        flows, breadth = batch.copy(), 1 if level is None else self.tuning.widening
        most_flows = self.tuning.loose_flows * max(breadth, int(rows.sum()) // 2)
        for direction in directions:
            least = least_by(columns.client[direction], dearer[direction], count)
            flows[np.argsort(least, kind="stable")[: min(most_flows, np.isfinite(least).sum())]] = True
        offered = flows[columns.client] & self._usable & (helps | batch[columns.client])
        chosen = flows[columns.client] & self._usable & (self.share > 0)
        for among in np.flatnonzero(offered), np.flatnonzero(offered & fits):
            among = among[np.lexsort((dearer[among], columns.client[among]))]
            client = columns.client[among]
            rank = np.arange(len(among)) - np.searchsorted(client, client)  # Among its flow's columns, cheapest first.
            chosen[among[rank < self.tuning.loose_options * (1 + breadth * batch[client])]] = True
        return np.flatnonzero(chosen)

    def _add_routes(self, flows: Flags) -> None:
        """Gives these flows routes to sites that have room, or would at a higher level.

        The routing kept only cheaper ones.
        """
        best_routes = BestRoutes(self.point, np.flatnonzero(self.level))
        cost = best_routes.cost(self.point.shadow_price[best_routes.among])

        def with_room_at(level: Floats) -> CandidateRoutes:
            fits = flows[:, None] & (self.tuning.useful_room * best_routes.need < self._room(level)[best_routes.among])
            return best_routes.best(np.where(fits, cost, np.inf), self.tuning.loose_options)

        self.routing.add(with_room_at(self.level).plus(with_room_at(self.sites.top)))
        self.share = np.pad(self.share, (0, len(self.routing.share) - len(self.share)))
        self._rebuild_columns()

    def _tighten(self, placement: Placement, need: Floats, caution: float) -> None:
        """Adopts the placement's exact loads, and keeps more room free on each site or link that they overfill."""
        evaluation = Evaluation(self.network, placement)
        routes, load = self.routing.routes, evaluation.arc_load
        self.point.adopt(routes, self.share, reslice=False)
        self._rebuild_columns()
        late = ~self._usable & (self.share > 0)
        slow = (routes.loads(late.astype(float), len(load)) > 0) & (load > self.tuning.watched_load * self.arc_limit)
        self.arc_limit[slow] = np.minimum(self.arc_limit, load)[slow] * self.tuning.relief
        measured = evaluation.measured.arc_load
        over = np.flatnonzero(measured > self.network.limit)
        capped = load[over] * self.network.limit[over] / measured[over]
        self.arc_limit[over] = np.minimum(self.arc_limit[over], capped) * (1 - 1e-7 * caution)
        short = np.flatnonzero(np.isfinite(need) & (need > self.level))
        unforeseen = np.maximum(need - self._usage(self.share).need, 0)[short]
        self.kept_free[short] += caution * (unforeseen + (need - self.level)[short] / 2 + 1e-8 * self.level[short])
