"""Chooses the offers that pay, or are needed, because they make links and radios quicker.

The program for purchases cannot see that gain, since it takes everything to be as quick as it could be made.

Less time on radios and links leaves more for processing, and so needs less compute, or brings a cheaper site within
reach. This is the facility program at the latencies of one placement. Each route has a column as it is, and further
columns that each depend on one more offer along it.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from solver.allocation.placement import Placement
from solver.facility.columns import Columns, apart_from_pools
from solver.facility.highs import HighsLimits, HighsModel
from solver.facility.instance import Choice, Instance
from solver.facility.program import FacilityProgram
from solver.growth.block import PeriodProgram
from solver.growth.catalogue import Owned
from solver.growth.drafting import operating_point_of, placement_of
from solver.growth.tuning import TUNING
from solver.planners.assignment.best_routes import BestRoutes
from solver.planners.assignment.operating_point import OperatingPoint
from solver.planners.assignment.routes import CandidateRoutes
from solver.problem.arrays import Floats, Ints, total_by
from solver.problem.clock import Clock
from solver.problem.equations import headrooms_for
from solver.problem.trees import END


class DraftPurchases(NamedTuple):
    """A set of offers, with hosts, paths and levels that roughly fit them but have not been checked."""

    owned: Owned
    placement: Placement


class _Variants(NamedTuple):
    """A table of routes, in which a route appears once for each set of offers along it that is worth trying."""

    routes: CandidateRoutes
    headroom: Floats
    offers: Ints
    """The offers that each variant depends on, as a row padded with END."""


class SpeedupProgram:
    """The facility program at one draft's latencies, in which buying an offer makes the routes along it quicker."""

    def __init__(self, block: PeriodProgram, base: Owned, draft: DraftPurchases, price: Floats, clock: Clock) -> None:
        """Each laid link and radio may take one step up from `base`: the draft's own offer, or else the cheapest."""
        self.block, self.price, equipment, catalogue = block, price, block.equipment, block.catalogue
        of_nodes = frozenset(offer for node in equipment.nodes for offer in catalogue.of_asset[node])
        base &= draft.owned
        step_of = {catalogue.offers[offer].asset: offer for offer in equipment.next_steps(base, price)}
        for offer in sorted(draft.owned - base - of_nodes, key=lambda offer: catalogue.offers[offer].gbps):
            if (asset := catalogue.offers[offer].asset) in step_of:
                step_of[asset] = offer
            else:
                base |= {offer}
        self._kept = base - of_nodes
        self.now, self.quick = (
            operating_point_of(equipment.under(owned | of_nodes), draft.placement, clock)
            for owned in (base, base.union(step_of.values()))
        )
        self._of_arc, self._of_radio = (
            np.array([step_of.get(asset, END) for asset in assets], np.int64)
            for assets in (equipment.links, equipment.radios)
        )
        self._pieces, self._was_on = draft.placement.pieces, draft.placement.level[self.now.sites.nodes] > 0
        self.variants = self._variants(self._routes())

    def choose(self, before: Owned, below: float, allowance: float, clock: Clock) -> DraftPurchases | None:
        """Finds a draft whose prices and running cost should come to less than `below`, or None.

        The `allowance` leaves room for making divided flows whole. Headrooms count that share more, and a link that
        could be raised keeps twice that share free. The linear relaxation shows which offers and sites are of any use,
        and the integer program is solved among those alone.
        """
        columns, variants = self._columns(allowance), self.variants
        program, owned = self._program(columns, np.arange(len(columns)), before, allowance)
        relaxed = program.model.solve(clock)
        if relaxed.values is None or relaxed.objective >= below:
            return None
        is_bought = np.append(relaxed.values[owned] > 1e-7, True)
        is_on = total_by(columns.site, relaxed.values[program.share], len(self._was_on)) > 0
        if len(columns) > TUNING.many_columns:
            is_on[program.step_site[program.step_rank == 0]] = (
                relaxed.values[program.step[program.step_rank == 0]] > 0.5
            )
        useful = np.flatnonzero(is_bought[variants.offers].all(axis=1) & (is_on | self._was_on)[columns.site])
        program, owned = self._program(columns, useful, before, allowance)
        limits = HighsLimits(TUNING.speedup_gap * program.instance.scale, below=below, rens=True, from_above=True)
        result = program.model.solve(clock, limits)
        if result.values is None or result.objective >= below:
            return None
        level, share = program.read(result.values)
        placed = placement_of(self.now, variants.routes, share, level)
        served = set(placed.flow.tolist())
        left_out = [piece for piece in self._pieces if piece.flow not in served]
        bought = frozenset(np.flatnonzero(result.values[owned] > 0.5).tolist())
        return DraftPurchases(bought, Placement.of([*placed.pieces, *left_out], placed.level))

    def _program(self, columns: Columns, loose: Ints, before: Owned, allowance: float) -> tuple[FacilityProgram, Ints]:
        """The program for the `loose` columns, and the variables of the offers."""
        sites, (room, quick_room) = self.block.sites, (_room(each) for each in (self.now, self.quick))
        room = np.where(self._of_arc == END, room, np.minimum(room, self.now.limit * (1 - 2 * allowance)))
        instance = Instance(replace(sites, least_total=0.0), columns, room)
        model, kept = HighsModel(instance.scale), self.block.catalogue.flags(before | self._kept)
        owned = model.variables(self.price, least=kept, whole=True)
        nothing = Choice(np.zeros(len(sites)), np.zeros(len(columns)))
        program = FacilityProgram(model, instance, nothing, np.ones(len(sites), bool), loose)
        self.block.allow_levels(program, owned)
        arcs = np.flatnonzero(self._of_arc != END)
        model.add(program.arc_rows[arcs], owned[self._of_arc[arcs]], -np.maximum(quick_room - room, 0)[arcs])
        self._require_offers(program, owned)
        return program, owned

    def _columns(self, allowance: float) -> Columns:
        network, routes, arcs = self.now.network, self.variants.routes, len(self._of_arc)
        private, in_pool = apart_from_pools(self.variants.headroom * (1 + allowance), network.flow_pooled[routes.flow])
        loads = sparse.csr_array(routes.crossings(np.arange(arcs), arcs) * network.rate[routes.flow, None])
        return Columns(
            clients=network.flow_count,
            client=routes.flow,
            site=routes.site,
            need=network.demand[routes.flow] + private,
            load=network.measured_demand[routes.flow],
            price=self.now.price(routes),
            before=np.zeros(len(private)),
            arcs=loads,
            pool_type=network.flow_type[routes.flow],
            pool_headroom=in_pool,
        )

    def _require_offers(self, program: FacilityProgram, owned: Ints) -> None:
        """Adds rows that give a column no share unless the offers that it depends on are bought."""
        offers = self.variants.offers[program.loose]
        column, rank = np.nonzero(offers != END)
        keys = program.columns.client[column] * len(owned) + offers[column, rank]
        pairs, row = np.unique(keys, return_inverse=True)
        rows = program.model.rows(len(pairs))
        program.model.add(rows[row], program.share[column])
        program.model.add(rows, owned[pairs % max(len(owned), 1)], -1.0)

    def _routes(self) -> CandidateRoutes:
        """The draft's routes, and each flow's best ones to the sites that are cheapest, on, or nearest."""
        sites, routes = self.quick.sites, self.now.previous
        best_routes = BestRoutes(self.quick, np.arange(len(sites)))
        cost = best_routes.cost(sites.unit_price)
        for ranking in cost, np.where(self._was_on, cost, np.inf), best_routes.headroom:
            routes = routes.plus(best_routes.best(ranking, TUNING.sites_per_flow))
        return routes

    def _variants(self, routes: CandidateRoutes) -> _Variants:
        """Lists the variants of each route, adding its offers in order of the time that they save for their price."""
        now, quick, network = self.now, self.quick, self.now.network
        on_arcs = np.array([now.arc_latency(kind) - quick.arc_latency(kind) for kind in range(len(network.sla))])
        on_paths = np.pad(on_arcs, ((0, 0), (0, 1)))[network.flow_type[routes.flow, None], routes.paths]
        of_radio = self._of_radio[network.flow_ingress[routes.flow]]
        offers = np.column_stack([of_radio, np.append(self._of_arc, END)[routes.paths]])
        saved = np.maximum(np.column_stack([(now.radio_latency - quick.radio_latency)[routes.flow], on_paths]), 0.0) * (
            offers != END
        )
        price = np.append(self.price, np.inf)[offers]
        order = np.argsort(-saved / (price + 1e-9), axis=1, kind="stable")
        offers, saved, price = (np.take_along_axis(table, order, axis=1) for table in (offers, saved, price))
        left = now.time_left(routes)[:, None] + np.pad(saved.cumsum(axis=1), ((0, 0), (1, 0)))
        headroom = headrooms_for(network.processing_size[routes.flow, None], left)
        headroom[headroom >= now.sites.top[routes.site, None]] = np.inf
        unit_price = np.maximum(now.sites.unit_price[routes.site, None], now.least_shadow_price)
        is_better = headroom[:, 1:] + TUNING.least_gain * price / unit_price < headroom[:, :-1]
        route, steps = np.nonzero(np.column_stack([np.isfinite(headroom[:, 0]), is_better]))
        taken = np.where(np.arange(offers.shape[1]) < steps[:, None], offers[route], END)
        return _Variants(routes.only(route), headroom[route, steps], taken)


def _room(point: OperatingPoint) -> Floats:
    """The most load that each arc may get. It is near the present load, since the latencies hold only there."""
    spare = point.network.bandwidth - point.load
    return np.minimum(point.limit, point.load + TUNING.more_load * spare)
