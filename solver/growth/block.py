"""One period's *block* of the program for purchases: a facility program with capacities that offers raise.

Latencies are those of the network with everything bought, so the block is a relaxation. Unlike in the facility bound,
traffic must fit the links: it flows from its ingresses to the sites that serve it, by any paths that have room.
"""

from collections import defaultdict
from functools import cached_property
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np

from solver.bound.cover import failure_cut_finder, staying_need
from solver.bound.facility import TUNING as BOUND
from solver.bound.facility import FacilityRelaxation
from solver.facility.highs import HighsModel
from solver.facility.instance import Choice, Instance
from solver.facility.program import FacilityProgram
from solver.growth.catalogue import NOTHING
from solver.growth.equipment import Equipment
from solver.growth.tuning import TUNING
from solver.model.horizon import Asset
from solver.problem.arrays import Flags, Floats, Ints, total_by
from solver.problem.clock import Clock
from solver.problem.graph import Graph


class _Tiers(NamedTuple):
    """Each bandwidth to which a link can be raised. A link that reaches one has reached those below it too."""

    bandwidth: Floats
    below: Floats
    """The link's next lower bandwidth."""
    is_higher: Floats
    """0 for the lowest tier of each link, and 1 for the others."""
    offering: Ints
    offer: Ints
    """With `offering`, a list of pairs: the tier `offering[i]` is reached by the offer `offer[i]`."""
    of_arc: Ints
    arc: Ints
    """With `of_arc`, a list of pairs: the tier `of_arc[i]` belongs to the link of `arc[i]`."""


class PeriodProgram:
    """Builds one period's block, and keeps the rows for failures that it has learnt from earlier solutions."""

    def __init__(self, equipment: Equipment, graph: Graph, work_s: float, clock: Clock) -> None:
        """`work_s` is the time that may go to finding the detours round failures."""
        self.equipment, self.network, self.catalogue = equipment, equipment.network, equipment.catalogue
        network, relaxation = self.network, FacilityRelaxation(graph, np.zeros(len(equipment.links)))
        self.sites = relaxation.sites
        self.clients = relaxation.clients(int(np.clip(TUNING.columns_per_site * len(self.sites), *TUNING.columns)))
        self.instance = Instance(self.sites, self.clients.columns, must_serve=True)
        self._today, self._staying = equipment.under(NOTHING), staying_need(network, self.clients)
        is_protected = network.protected.any()
        self._cut_finder = (
            failure_cut_finder(network, self.sites, equipment.exposures, work_s, clock) if is_protected else None
        )
        self._survival = self._cut_finder.first_rows() if self._cut_finder else None

    def add_to(self, model: HighsModel, owned: Ints, *, covering: bool = True) -> FacilityProgram:
        """Adds the block to a model, with the rows for failures if `covering` is true.

        `owned` has the model's variable for each offer, which is 1 if the offer is bought by this period.
        """
        columns, count = self.clients.columns, len(self.sites)
        start = Choice(np.zeros(count), np.zeros(len(columns)))
        program = FacilityProgram(model, self.instance, start, np.ones(count, bool), np.arange(len(columns)))
        self.allow_levels(program, owned)
        self._fit_links(program, owned)
        if self._survival and covering:
            self._survival.add_to(program, self._staying)
        return program

    def learn(self, program: FacilityProgram, values: Floats, clock: Clock) -> bool:
        """Notes rows for the failures after which a solution's levels are too low. Returns False if there are none."""
        if not (self._cut_finder and self._survival):
            return False
        level = total_by(program.step_site, program.rise * values[program.step], len(self.sites))
        taken = total_by(program.columns.site, self._staying * values[program.share], len(self.sites))
        broken, _ = self._cut_finder.broken_rows(level, taken, clock)
        self._survival = self._survival.plus(broken)
        return bool(len(broken.wanted))

    def allow_levels(self, program: FacilityProgram, owned: Ints) -> None:
        """Adds rows that let a site take a level that it lacks today only if an offer that brings it is owned."""
        model, has_next = program.model, np.append(program.step_rank[1:] > 0, False)
        for offers, steps in self._new_levels.items():
            row = model.rows(1)
            model.add(row, program.step[steps])
            model.add(row, program.step[steps[has_next[steps]] + 1], -1.0)
            model.add(row, owned[list(offers)], -1.0)

    @cached_property
    def _new_levels(self) -> dict[tuple[int, ...], Ints]:
        """The places of a site's levels among the program's steps, by the offers that bring them."""
        catalogue, steps = self.catalogue, defaultdict[tuple[int, ...], list[int]](list)
        levels = ((node, level) for node in self.sites.nodes.tolist() for level in self.network.levels[node])
        for step, (node, level) in enumerate(levels):
            if level not in self._today.levels[node]:
                offers, gbps = catalogue.of_asset[self.equipment.nodes[node]], level * self.network.rate_unit
                steps[tuple(offer for offer in offers if gbps in catalogue.offers[offer].gbps)].append(step)
        return {offers: np.array(places) for offers, places in steps.items()}

    def _fit_links(self, program: FacilityProgram, owned: Ints) -> None:
        """Adds rows that keep each arc's load within the bandwidth that is owned.

        A cap on utilisation counts the measured rates, and the bandwidth must hold the reserved ones.
        """
        network, model, columns = self.network, program.model, self.clients.columns
        tiers = self._tiers
        reached = model.variables(np.zeros(len(tiers.bandwidth)), whole=True)
        rows = model.rows(len(reached))
        model.add(rows, reached)
        model.add(rows[tiers.offering], owned[tiers.offer], -1.0)
        higher = np.flatnonzero(tiers.is_higher)
        model.at_most(reached[higher], reached[higher - 1])
        loads = [(network.measured, columns.load, self.equipment.cap)]
        if network.has_reserves:
            reserved = network.rate, self.clients.demand[columns.client], 1.0
            loads = [*loads, reserved] if self.equipment.cap < 1 else [reserved]
        for rate, demand, cap in loads:
            room, above, below = (
                np.clip(np.minimum(cap * each, each - network.minimum_headroom.min()), 0, rate.sum())
                * (1 + BOUND.tolerance)
                for each in (self._today.bandwidth, tiers.bandwidth, tiers.below)
            )
            rows = model.rows(len(room), room)
            model.add(rows[tiers.arc], reached[tiers.of_arc], (below - above)[tiers.of_arc])
            flows = [
                self._carry(program, kinds, rate, demand)
                for kinds in (network.downlink, ~network.downlink)
                if rate @ kinds[network.flow_type] > TUNING.least_direction * rate.sum()
            ]
            for flow in flows:
                model.add(rows, flow)
            if rate is network.measured and network.toll.any():
                self._pay_for_detours(program, flows)

    @cached_property
    def _tiers(self) -> _Tiers:
        catalogue, unit, arcs = self.catalogue, self.network.rate_unit, defaultdict[Asset, list[int]](list)
        for arc, link in enumerate(self.equipment.links):
            arcs[link].append(arc)
        tiers, offers, raising = list[tuple[float, float, bool]](), list[tuple[int, int]](), list[tuple[int, int]]()
        for link, own in arcs.items():
            today = float(self._today.bandwidth[own[0]])
            widths = {offer: catalogue.offers[offer].gbps[0] / unit for offer in catalogue.of_asset[link]}
            for below, bandwidth in pairwise(sorted({today, *(max(each, today) for each in widths.values())})):
                offers += [(len(tiers), offer) for offer, width in widths.items() if width >= bandwidth]
                raising += [(len(tiers), arc) for arc in own]
                tiers.append((bandwidth, below, below > today))
        pairs = (np.array(each, np.int64).reshape(-1, 2).T for each in (offers, raising))
        return _Tiers(*np.array(tiers, float).reshape(-1, 3).T, *chain.from_iterable(pairs))

    def _carry(self, program: FacilityProgram, kinds: Flags, rate: Floats, demand: Floats) -> Ints:
        """Adds a network flow for the types of one direction, and returns the variables of its load on each arc.

        Traffic enters at the ingresses, and each site takes in what it serves.
        """
        network, model, columns = self.network, program.model, self.clients.columns
        near, far, _, _ = network.adjacency(int(kinds.argmax()))
        entering = total_by(network.flow_node, rate * kinds[network.flow_type], network.node_count)
        load = model.variables(np.zeros(len(near)), np.inf)
        # A cluster's columns may count a little less than its flows send, so a site may take in more.
        is_site = np.isin(np.arange(network.node_count), self.sites.nodes)
        rows = model.rows(network.node_count, entering * (1 + BOUND.tolerance), np.where(is_site, -np.inf, entering))
        model.add(rows[near], load)
        model.add(rows[far], load, -1.0)
        kind = self.clients.kind[columns.client]
        own = kinds[kind]
        model.add(rows[self.sites.nodes[columns.site[own]]], program.share[own], (demand / network.work[kind])[own])
        closed = ~network.transit
        rows = model.rows(int(closed.sum()), entering[closed])
        model.add(rows[np.cumsum(closed)[near[closed[near]]] - 1], load[closed[near]])
        return load

    def _pay_for_detours(self, program: FacilityProgram, flows: list[Ints]) -> None:
        """Charges the tolls of the arcs' loads beyond those of the cheapest paths, which the columns pay already."""
        model, toll, money = program.model, self.network.toll, self.network.cost_weight
        row = model.rows(1, self.clients.constant / money)
        for flow in flows:
            model.add(row, flow[toll > 0], toll[toll > 0])
        model.add(row, program.share, -self.clients.columns.price / money)
        model.add(row, model.variables(np.array([money]), np.inf), -1.0)
