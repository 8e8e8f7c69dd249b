"""One period's network in arrays, with any of the offers bought. Its nodes and arcs keep their numbers."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from solver.admission.ceilings import within_radios
from solver.growth.catalogue import Catalogue, Owned
from solver.model.horizon import Asset
from solver.model.plan import IN_FULL, Plan
from solver.problem.arrays import Floats
from solver.problem.network import Network
from solver.problem.reading import read_network_at_peaks

UNLAID = 1e-30
"""The bandwidth of an arc that is not laid."""


def has_avoidable_exposure(plan: Plan) -> bool:
    """True if another plan might cover what this one leaves exposed, or expose other flows in their place."""
    exposed = [flow for flow in plan.flows if flow.exposed_to]
    lacks_budget = any(each.reason == "compute_budget" for flow in exposed for each in flow.exposure or ())
    return lacks_budget or not all(flow.is_unavoidably_exposed for flow in exposed)


def _relaxed_rates(at_peaks: Network, reserved: Floats, all_bought: Plan) -> Floats:
    """The rates that every plan must reserve if it reserves as much in all as the all-bought plan.

    Where only radios keep peaks out, the other ingresses must have all their peaks. Otherwise any flow may give way.
    """
    if not all_bought.peak_shortfall:
        return reserved
    is_short = (at_peaks.by_ingress(np.maximum(IN_FULL * at_peaks.rate - reserved, 0.0)) > 0)[at_peaks.flow_ingress]
    is_for_radios = np.all(reserved >= IN_FULL * within_radios(at_peaks)[1])
    return np.where(is_short | ~is_for_radios, at_peaks.measured, reserved)


class Equipment:
    """Gives one period's `Network` for any set of offers, and maps its arcs, radios and nodes to their assets."""

    def __init__(self, catalogue: Catalogue, period: int, all_bought: Plan, *, relaxed: bool = False) -> None:
        """`all_bought` is the period's plan with everything bought. The network asks for its cover and reserves.

        A `relaxed` network, which is for bounds, asks only for what every plan must have that covers and reserves as
        much in all, perhaps for other flows.
        """
        self.catalogue, self.period, self.all_bought = catalogue, period, all_bought
        at_peaks = self.at_peaks = read_network_at_peaks(catalogue.network(period, catalogue.everything))
        reserved = {
            (flow.ingress, flow.traffic_type): flow.reserved_gbps or flow.rate_gbps for flow in all_bought.flows
        }
        rates = np.array([reserved.get(key, 0.0) for key in at_peaks.flow_keys]) / at_peaks.rate_unit
        network = at_peaks.at(_relaxed_rates(at_peaks, rates, all_bought) if relaxed else rates)
        if relaxed and has_avoidable_exposure(all_bought):
            network = replace(network, protected=np.zeros_like(network.protected))
        self.network = replace(network, cost_weight=catalogue.money(period), objective_unit=1.0)
        """The network with everything bought. Its objective is in money."""
        self._had, names = catalogue.horizon.capacities[period], self.network.node_ids
        ends = [(names[tail], names[head]) for tail, head in zip(self.network.tail, self.network.head, strict=True)]
        self.links = [Asset("link", pair if Asset("link", pair) in self._had else pair[::-1]) for pair in ends]
        """The asset of each arc."""
        self.radios = [Asset("ingress", (names[node],)) for node in self.network.ingress_node]
        self.nodes = [Asset("node", (name,)) for name in names]
        self.cap = float(self.network.limit[0] / self.network.bandwidth[0]) if ends else 1.0
        """The share of its bandwidth that an arc's measured load may reach."""

    def under(self, owned: Owned) -> Network:
        """The period's network with only these offers bought."""
        network, now = self.network, self._had | self.catalogue.raised(self.period, owned)
        bandwidth, radio = (
            np.array([now[asset][0] for asset in assets], float) / network.rate_unit
            for assets in (self.links, self.radios)
        )
        levels, table = list(network.levels), network.level_table.copy()
        for node in self._hosts_on_offer:
            levels[node] = tuple(each for each in levels[node] if each * network.rate_unit in now[self.nodes[node]])
            table[node, [level not in levels[node] for level in table[node].tolist()]] = np.inf
        order, bandwidth = np.argsort(table, axis=1, kind="stable"), np.maximum(bandwidth, UNLAID)
        table, cost = (np.take_along_axis(each, order, axis=1) for each in (table, network.cost))
        links = {"bandwidth": bandwidth, "limit": self.cap * bandwidth}
        return replace(network, **links, radio=radio, levels=levels, level_table=table, cost=cost)

    def laid_links(self, owned: Owned) -> list[Asset]:
        """The links that have some bandwidth with these offers bought."""
        is_laid = self.under(owned).bandwidth > UNLAID
        return list(dict.fromkeys(link for link, laid in zip(self.links, is_laid, strict=True) if laid))

    def next_steps(self, owned: Owned, price: Floats) -> Owned:
        """The cheapest offer that adds to each radio, and to each link that is laid."""
        return self.catalogue.next_steps(self.period, [*self.laid_links(owned), *self.radios], owned, price)

    @cached_property
    def exposures(self) -> set[tuple[int, int]]:
        """The `flow_id` and the failure of each exposure in the all-bought plan."""
        network = self.network
        if not network.protected.any():
            return set()
        failures = {repr(network.failures.name(failure)): failure for failure in range(len(network.failures))}
        ids = dict(zip(network.flow_keys, network.flow_id.tolist(), strict=True))
        return {
            (ids[flow.ingress, flow.traffic_type], failures[repr(failure)])
            for flow in self.all_bought.flows
            for failure in flow.exposed_to or ()
        }

    @cached_property
    def radio_peaks(self) -> Floats:
        """The rate that each flow's radio slice alone should hold, or zero."""
        peaks = self.catalogue.horizon.networks[self.period].radio_peak_rates()
        return np.array([peaks.get(key, 0.0) / self.network.rate_unit for key in self.network.flow_keys], np.float64)

    @cached_property
    def _hosts_on_offer(self) -> list[int]:
        return [node for node, asset in enumerate(self.nodes) if self.catalogue.of_asset.get(asset)]
