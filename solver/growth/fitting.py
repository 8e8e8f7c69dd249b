"""Finds the cheapest offers with which a plan's own hosts and paths will do."""

import math
from dataclasses import replace

import numpy as np

from solver.allocation.report import describe
from solver.allocation.sizing import at_fitting_levels, frugal_slices
from solver.allocation.solution import Solution
from solver.growth.catalogue import Owned
from solver.growth.equipment import Equipment
from solver.growth.necessities import Necessities
from solver.model.horizon import Asset
from solver.model.plan import Plan
from solver.problem.arrays import Floats, total_by
from solver.problem.clock import Clock
from solver.problem.equations import queue_delays
from solver.protection.carrying import holds, with_backups
from solver.state.start import Start


class Fitting:
    """It gives up offers, or takes cheaper ones for them, for as long as that lowers price and running cost together."""

    def __init__(self, equipment: Equipment, necessities: Necessities, plan: Plan, owned: Owned, price: Floats) -> None:
        """The plan is valid with the `owned` offers."""
        self.equipment, self.necessities, self.catalogue = equipment, necessities, equipment.catalogue
        self.price, self.owned, self._plan = price, owned, plan
        self._start = Start.read(plan, equipment.wished)
        self._rates = np.minimum(self._start.reserved[equipment.network.flow_id], equipment.network.rate)
        self.solution = self._solution(owned)

    @property
    def plan(self) -> Plan:
        """The decisions that go with `owned`, from which a solve can start."""
        return describe(self.solution) if self.solution else self._plan

    @property
    def value(self) -> float:
        return float(self.price[list(self.owned)].sum()) + (self.solution.objective if self.solution else math.inf)

    def run(self, kept: Owned, clock: Clock) -> None:
        """The `kept` offers stay."""
        if not self.solution:
            return
        self._drop(self._least_useful_first(self.solution, self.owned - kept), clock.with_grace())
        for offer in sorted(self.owned - kept, key=lambda offer: -self.price[offer]):
            cheaper = self.catalogue.raising(
                self.equipment.period, self.catalogue.offers[offer].asset, self.owned - {offer}
            )
            for other in sorted(cheaper, key=self.price.__getitem__):
                if self.price[other] >= self.price[offer] or clock.expired():
                    break
                if self._adopt(self.owned - {offer} | {other}, self.price[offer] - self.price[other]):
                    break

    def _drop(self, offers: list[int], clock: Clock) -> None:
        """Several go at once only if the running cost stays as it is."""
        if not offers or clock.expired():
            return
        if not self._adopt(self.owned - set(offers), self.price[offers[0]] * (len(offers) == 1)) and len(offers) > 1:
            self._drop(offers[: len(offers) // 2], clock)
            self._drop(offers[len(offers) // 2 :], clock)

    def _adopt(self, owned: Owned, saving: float) -> bool:
        assert self.solution, "only a valid solution is fitted"
        owned = self.catalogue.allowed(self.equipment.period, owned)
        found = None if self.necessities.lacking(owned) else self._solution(owned)
        if not found or found.objective > self.solution.objective * (1 + 1e-9) + saving:
            return False
        self.owned, self.solution = owned, found
        return True

    def _solution(self, owned: Owned) -> Solution | None:
        """Levels are fitted anew, unless backups depend on them."""
        network, start = self.equipment.under(owned).at(self._rates), self._start
        placement = start.placement_in(network)
        if not placement or not network.top[placement.node].all():
            return None
        if not start.backups:
            return at_fitting_levels(network, placement)
        if not (network.level_table == start.level[:, None]).any(axis=1)[start.level > 0].all():
            return None
        if kept := start.unchanged(network):
            return kept
        sliced = frugal_slices(network, placement).solution
        covered = sliced and with_backups(sliced, start.backups, start.level)
        return covered if covered and start.has_backups_of(covered) and holds(covered) else None

    def _least_useful_first(self, solution: Solution, offers: Owned) -> list[int]:
        """By the compute that each asset's offers save for their price. Those that the loads need come last."""
        equipment, network, placement = self.equipment, solution.network, solution.placement
        without = replace(equipment.under(self.owned - offers))
        load, time_left = solution.evaluation.arc_load, solution.evaluation.time_allowed(solution.radio_slice)
        left = np.maximum(time_left[placement.flow] - solution.evaluation.link_latency, 1e-9)
        worth = network.processing_size[placement.flow] / left**2
        arcs = np.array([arc for path in placement.paths for arc in path], np.int64)
        on_paths = np.repeat(worth * network.flow_size[placement.flow], list(map(len, placement.paths)))
        slower = queue_delays(1.0, without.bandwidth - load) - queue_delays(1.0, network.bandwidth - load)
        use = dict.fromkeys([*equipment.links, *equipment.radios], 0.0)
        weight = total_by(arcs, on_paths, len(load))
        for arc in np.flatnonzero(weight).tolist():
            use[equipment.links[arc]] += math.inf if load[arc] > without.limit[arc] else weight[arc] * slower[arc]
        radio = dict(zip(equipment.radios, without.radio.tolist(), strict=True))
        weight = network.by_ingress(total_by(placement.flow, worth, network.flow_count) * solution.radio_latency)
        for ingress, node in enumerate(network.ingress_node.tolist()):
            asset = Asset("ingress", (network.node_ids[node],))
            spare = radio[asset] - network.traffic[ingress]
            use[asset] = weight[ingress] * (network.radio_slack[ingress] / spare - 1) if spare > 0 else math.inf
        use |= {equipment.nodes[node]: math.inf for node in np.flatnonzero(placement.level).tolist()}

        def rank(offer: int) -> tuple[float, float, int]:
            return (
                use.get(self.catalogue.offers[offer].asset, 0.0) / (self.price[offer] + 1e-9),
                -self.price[offer],
                offer,
            )

        return sorted(offers, key=rank)
