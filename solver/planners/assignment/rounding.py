"""From divided flows to a valid solution: flows whole where that costs next to nothing, and else in large pieces.

A *row* is a site or an arc. The linear program leaves about one divided flow for each full row, and these flows join
the full rows in trees, whose roots have room. Each full row is packed in turn, from the leaves to the roots, by a small
integer program. Rows whose turn is still to come take any overflow, at their price.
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
from solver.planners.assignment.packing import Packing, SiteAndArcLoads
from solver.planners.assignment.reach import BestRoutes
from solver.planners.assignment.routes import CandidateRoutes
from solver.planners.assignment.routing import FractionalRouting
from solver.problem.arrays import Flags, Floats, Ints, least_by, most_by, total_by
from solver.problem.clock import Clock
from solver.problem.trees import END

_ROUNDING = 1e-9
_Attempt = Literal["whole", "divided", "wider", "higher"]


class Rounding:
    def __init__(self, routing: FractionalRouting, level: Floats, random: np.random.Generator) -> None:
        self.routing, self.random, self.level = routing, random, level.copy()
        self.network, self.sites, self.conditions = routing.network, routing.sites, routing.conditions
        self.tuning = self.conditions.tuning
        divided = most_by(routing.routes.flow, routing.share, self.network.flow_count) < 1 - 1e-6
        self.share = np.where(divided[routing.routes.flow], routing.share, routing.share > 0.5)
        self.margin = np.zeros(len(level))
        """Of each site's level, kept free for what the conditions get wrong."""
        self.arc_limit = self.conditions.limit.copy()
        self.last_try: Placement | None = None
        self._had_turn = np.zeros(self.network.flow_count, bool)
        self.scale = float(self.sites.price_at(level).sum() + self.share @ self.conditions.price(routing.routes)) or 1.0
        """The objective with the flows divided."""
        self._read_conditions()
        self.order = self._leaves_first()
        self.allowed = max(self.tuning.whole_loss / max(len(self.order), 1), self.tuning.split_price) * self.scale
        """What making flows whole may lose on each row."""

    def better_than(self, below: float, tightness: float | None, clock: Clock) -> tuple[Solution, float] | None:
        """A solution and its value. None is looked for if `below` is already about as low as rounding can come."""
        if below <= self.scale + self.tuning.tolerated_loss * self.allowed * max(len(self.order), 1):
            return None
        if not (solution := self.solution(tightness, clock)):
            return None
        levels = self.sites.price_at(solution.placement.level[self.sites.nodes])
        return solution, float(levels.sum() + self.share @ self.columns.price)

    def solution(self, tightness: float | None, clock: Clock) -> Solution | None:
        """Packs the rows in turn, or with no `tightness` all at once. Then again those that the real loads overfill."""
        order, allowed = self.order, self.allowed / (tightness or 1.0)
        if tightness is None:
            rows = np.isin(np.arange(self._takes.shape[1]), order)
            self._pack(self._divided(), rows, np.zeros_like(rows), allowed, clock, ("wider", "higher"))
        for tries in range(self.tuning.rounding_tries):
            self._sweep(order, allowed, clock)
            served = total_by(self.columns.client, self.share, self.network.flow_count)
            if clock.expired() or np.any(np.abs(served - 1) > 1e-4):
                return None
            placement = self.conditions.placement(self.routing.routes, self.share, self.level)
            solution, _, need, _ = frugal_slices(
                self.network, placement, self.conditions.on_nodes(self.conditions.worth)
            )
            if solution:
                return self.conditions.at_least_levels(placement, need) or solution
            if self.last_try and self.last_try.pieces == placement.pieces and self._overfull().any():
                return None
            self.last_try = placement
            self._tighten(placement, need[self.sites.nodes], 2.0**tries)
        return None

    def _read_conditions(self) -> None:
        columns = self.routing.columns(np.ones(len(self.arc_limit), bool)).within(self.conditions.pools)
        self._usable = np.isfinite(columns.need) & (self.level[columns.site] > 0)
        self._demand = self.network.demand[columns.client]
        self.columns = replace(columns, need=np.where(self._usable, columns.need, self._demand))
        self._full_price = self.routing.full_price(self.columns)
        places = np.arange(len(columns)), columns.site
        on_sites = sparse.csr_array((self._demand, places), (len(columns), len(self.sites)))
        self._takes = sparse.hstack([on_sites, columns.arcs], format="csr")
        """By column and row: its load."""

    def _usage(self, share: Floats) -> SiteAndArcLoads:
        """A piece needs its whole headroom, whatever its share, once its flow has had its turn."""
        columns, usage = self.columns, SiteAndArcLoads.of(self.columns, self.sites, share)
        part = np.where(self._had_turn[columns.client], share > 0, share)
        need = total_by(columns.site, self._demand * share + (columns.need - self._demand) * part, len(self.sites))
        return usage._replace(need=need + self.margin + self.conditions.pools.sum(axis=1) * (self.level > 0))

    def _room(self, level: Floats) -> Floats:
        """On each row, at these levels."""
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
        """The full rows, by falling distance from room, counted in divided flows."""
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
        """Gives each of these rows its turn, after any others that are overfull. Last come the flows on none."""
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
        """Whole, if that loses no more than allowed. Else divided, with more columns, or at worst on higher levels."""
        self._had_turn |= batch
        gap = allowed * (self.tuning.pooled_packing_gap if self.network.pooled.all() else self.tuning.packing_gap)
        for attempt in attempts:
            if attempt == "wider":
                self._add_routes(batch | self._flows_on(rows))
            chosen = self._loose(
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
                overflow_price=self.tuning.most_worth * self.conditions.usual_price,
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
        """Of these columns, with the room that they take on the arcs among these rows."""
        columns, count = self.columns.only(chosen), len(self.sites)
        on_arcs = columns.arcs @ (self.conditions.arc_price * (rows[count:] | ~self.routing.watched))
        price: Floats = columns.price + on_arcs + self.conditions.least_worth * (columns.need - self._demand[chosen])
        return price

    def _loose(self, batch: Flags, rows: Flags, waiting_rows: Flags, level: Floats | None, noise: float) -> Ints:
        """The columns to choose from: the batch's, and the cheapest changes of whole flows that affect these rows.

        With a `level` there are more, and half of the flows are those that could go where that level has room.
        """
        columns, count = self.columns, self.network.flow_count
        present = np.full(count, END)
        present[columns.client[self.share == 1]] = np.flatnonzero(self.share == 1)
        own, mark = present[columns.client], self._takes @ (rows * self.random.uniform(1, 2, len(rows)))
        helps = self._usable & (own != END) & (mark != mark[own])
        if level is None:  # A site that is packed already has no room to give, and should not be left any.
            packed = np.isin(np.arange(len(rows)), self.order) & ~rows & ~waiting_rows
            helps &= ~packed[columns.site] & ~packed[columns.site[own]]
        dearer = np.maximum(self._full_price - self._full_price[own] * (own != END), 0)
        dearer = (dearer + self.random.random(len(own)) * noise) / np.sqrt(self._demand)
        # Flows that would enter a row are needed as much as flows that would leave it.
        ways = [helps & (mark > mark[own]), helps & (mark < mark[own])]
        fits = np.zeros(len(own), bool)
        if level is not None:
            fits = self.tuning.useful_room * columns.need < self._room(level)[columns.site]
            ways.append(ways[1] & fits)
        flows, breadth = batch.copy(), 1 if level is None else self.tuning.widening
        most_flows = self.tuning.loose_flows * max(breadth, int(rows.sum()) // 2)
        for way in ways:
            least = least_by(columns.client[way], dearer[way], count)
            flows[np.argsort(least, kind="stable")[: min(most_flows, np.isfinite(least).sum())]] = True
        offered = flows[columns.client] & self._usable & (helps | batch[columns.client])
        chosen = flows[columns.client] & self._usable & (self.share > 0)
        for among in np.flatnonzero(offered), np.flatnonzero(offered & fits):
            among = among[np.lexsort((dearer[among], columns.client[among]))]
            client = columns.client[among]
            chosen[
                among[
                    np.arange(len(among)) - np.searchsorted(client, client)
                    < self.tuning.loose_options * (1 + breadth * batch[client])
                ]
            ] = True
        return np.flatnonzero(chosen)

    def _add_routes(self, flows: Flags) -> None:
        """To the sites that have room, or would at a higher level. The routing kept only cheaper ones."""
        reach = BestRoutes(self.conditions, np.flatnonzero(self.level))
        cost = reach.cost(self.conditions.worth[reach.among])

        def with_room_at(level: Floats) -> CandidateRoutes:
            fits = flows[:, None] & (self.tuning.useful_room * reach.need < self._room(level)[reach.among])
            return reach.best(np.where(fits, cost, np.inf), self.tuning.loose_options)

        self.routing.add(with_room_at(self.level).plus(with_room_at(self.sites.top)))
        self.share = np.pad(self.share, (0, len(self.routing.share) - len(self.share)))
        self._read_conditions()

    def _tighten(self, placement: Placement, need: Floats, caution: float) -> None:
        """Takes up the real loads, and keeps more room where they overfill a site or a link."""
        evaluation = Evaluation(self.network, placement)
        routes, load = self.routing.routes, evaluation.arc_load
        self.conditions.adopt(routes, self.share, reslice=False)
        self._read_conditions()
        late = ~self._usable & (self.share > 0)
        slow = (routes.loads(late.astype(float), len(load)) > 0) & (load > self.tuning.watched_load * self.arc_limit)
        self.arc_limit[slow] = np.minimum(self.arc_limit, load)[slow] * self.tuning.relief
        measured = evaluation.measured.arc_load
        over = np.flatnonzero(measured > self.network.limit)
        capped = load[over] * self.network.limit[over] / measured[over]
        self.arc_limit[over] = np.minimum(self.arc_limit[over], capped) * (1 - 1e-7 * caution)
        short = np.flatnonzero(np.isfinite(need) & (need > self.level))
        unforeseen = np.maximum(need - self._usage(self.share).need, 0)[short]
        self.margin[short] += caution * (unforeseen + (need - self.level)[short] / 2 + 1e-8 * self.level[short])
