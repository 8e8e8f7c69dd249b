"""The rules of a plan beyond its SLAs, as data for the facility program: standbys, and the budget of moves."""

import math
from dataclasses import replace

import numpy as np
from scipy import sparse

from solver.facility.columns import Columns
from solver.facility.instance import Instance, MoveBudget, Standbys
from solver.facility.sites import compute_headroom
from solver.planners.assignment.conditions import Conditions
from solver.planners.assignment.routes import Routes
from solver.problem.arrays import Floats, Ints, spans
from solver.problem.equations import queue_delays
from solver.problem.trees import END, detour_latencies


class Rules:
    """Makes the program's instances, for single flows or for clusters of them."""

    def __init__(self, conditions: Conditions) -> None:
        self.conditions, self.network, self.sites = conditions, conditions.network, conditions.sites
        self.request, self.tuning = conditions.request, conditions.tuning
        self._site_of = np.full(self.network.node_count, END)
        self._site_of[self.sites.nodes] = np.arange(len(self.sites))
        tolls = float(self.network.toll.max(initial=0.0) * self.network.measured.max()) * self.network.cost_weight
        self._most_saving = (self.sites.dearest + tolls + float(conditions.move_price.max())) or 1.0
        """About the most that one flow's choice can save."""
        self.caution = np.full(len(self.sites), self.tuning.standby_caution if self.request.protecting else 1.0)
        """By site: how many times higher its needs have turned out than the program counts them."""
        self._standbys: Standbys | None = None

    @property
    def count_whole_flows(self) -> bool:
        """True if there is a rule that `rounding` does not know, so that flows must be made whole by `diving`."""
        return bool(self.request.protecting) or self.request.most_moves < math.inf

    @property
    def kinds(self) -> Ints:
        """A number for each flow, which is the same for flows that may share a cluster."""
        traits, previous = [self.network.flow_type], self.conditions.previous
        if self.request.protecting:
            traits.append(self._site_of[self.network.flow_node] * self.network.flow_protected)
        if self.request.most_moves < math.inf:
            traits.append(np.full(self.network.flow_count, END))
            traits[-1][previous.flow] = previous.site
        return np.unique(np.column_stack(traits), axis=0, return_inverse=True)[1]

    def instance(self, columns: Columns, arc_room: Floats, clusters: list[Ints] | None = None) -> Instance:
        """The columns' clients are these clusters, or else the flows."""
        order = np.concatenate(clusters) if clusters else np.arange(columns.clients)
        starts = spans(list(map(len, clusters)))[0] if clusters else order

        def summed(per_flow: Floats, axis: int = 0) -> Floats:
            return np.add.reduceat(per_flow.take(order, axis), starts, axis) if clusters else per_flow

        caution = self.caution[columns.site]
        columns = replace(columns, need=columns.need * caution, load=columns.load * caution)
        instance = Instance(self.sites, columns, arc_room)
        if each := self._standbys:
            figures = summed(each.exposure_price), each.home[order[starts]], summed(each.reserve), summed(each.price)
            arriving = summed(each.arriving, 1) * self.caution
            instance = replace(instance, standbys=Standbys(*figures, each.detour, arriving))
        if self.request.most_moves < math.inf and self.request.was_placed is not None:
            flows, price = summed(self.request.was_placed.astype(float)), self.tuning.excess_move_price
            instance = replace(instance, moves=MoveBudget(self.request.most_moves, flows, price * self._most_saving))
        return instance

    def with_given_pools(self, columns: Columns, arc_room: Floats) -> Instance:
        """For single flows, in the pools of the conditions. To choose those too would take a row for each column."""
        pools = self.conditions.pools
        return replace(self.instance(columns.within(pools), arc_room), set_aside=pools.sum(axis=1))

    def cut_by(self, routes: Routes) -> sparse.csr_array:
        """By route and site: 1 if that site's failure takes the route's ingress, or cuts it while it is unprotected."""
        network, count = self.network, len(routes.flow)
        if not self.request.protecting:
            return sparse.csr_array((count, 0))
        taken = network.failures.matrix[self.sites.nodes].T.tocsr()
        arcs = routes.crossings(np.arange(len(network.tail)), len(network.tail))
        crossed = (arcs * ~network.flow_protected[routes.flow, None]) @ taken[network.node_count :]
        cut = sparse.coo_array(crossed + taken[network.flow_node[routes.flow]])
        own = (cut.data > 0) & (cut.col != routes.site[cut.row])
        return sparse.csr_array((np.ones(own.sum()), (cut.row[own], cut.col[own])), (count, len(self.sites)))

    def survey_standbys(self) -> None:
        """Works out what each protected flow would need at each site as a standby, under the present conditions."""
        if not (network := self.request.protecting):
            return
        conditions, flows = self.conditions, np.flatnonzero(network.flow_protected)
        own, load = network.part(flows), network.measured_demand[flows, None]
        left = own.flow_sla - queue_delays(own.flow_size, conditions.radio_slice[flows] - own.measured)
        typical = np.minimum(np.median(own.measured), conditions.limit)
        detour, latencies = detour_latencies(own, self.sites.nodes, np.maximum(conditions.load, typical))
        arriving = np.zeros((len(latencies), network.flow_count, len(self.sites)))
        headrooms = [compute_headroom(own, self.sites, left[:, None] - each) for each in latencies]
        arriving[:, flows] = load + conditions.burden[flows, None] * headrooms  # A pool's flows arrive together.

        # Of two standbys with room the nearer is taken, unless the flow already has the other.
        is_other = np.ones(arriving[0].shape)
        number = {flow_id: flow for flow, flow_id in enumerate(network.flow_id.tolist())}
        for (flow_id, node), paths in self.request.backups.items():
            if (flow := number.get(flow_id)) is not None:
                hosts = (host for path in paths if (host := network.host_of(flow, path)) != node)
                is_other[flow] *= self.sites.nodes != next(hosts, END)
        price = (
            self.tuning.standby_worth * conditions.usual_price * np.nan_to_num(arriving[0], posinf=0) * (1 + is_other)
        )
        exposure = self.tuning.exposure_price * self._most_saving * self.precedence * network.flow_protected
        home, reserve = self._site_of[network.flow_node], network.demand - network.measured_demand
        self._standbys = Standbys(exposure, home, reserve, price, detour, arriving)

    @property
    def precedence(self) -> Floats:
        """By flow: how many times more its wishes weigh than those of the lowest priority."""
        tier, lowest = self.network.flow_tier, int(self.network.flow_tier.max())
        factor = min(self.tuning.priority_factor, self.tuning.most_precedence ** (1 / max(lowest, 1)))
        return np.asarray(factor ** (lowest - tier), float)

    def learn(self, needed: Floats, level: Floats) -> bool:
        """Counts needs higher on the sites that the exact figures overfill. False if they overfill none.

        A site that was not meant to be on took what the others could not, so their needs count more.
        """
        over = np.clip(needed / np.where(level > 0, level, np.inf), 1.0, 1.2)
        over = np.maximum(over, (level > 0) * (1 + min(needed[level == 0].sum() / level.sum(), 0.05)))
        overfilled = over > 1 + 1e-9
        self.caution[overfilled] *= over[overfilled] * self.tuning.standby_caution
        return bool(overfilled.any())
