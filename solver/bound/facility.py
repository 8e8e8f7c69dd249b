"""The facility bound: a relaxation of the facility location program that finds the cheapest plan.

The program is the same, but each number is the most optimistic that any plan could have:

- Links are idle. A site is reached in the time of the quickest path, for the toll of the cheapest.
- A flow has all of its radio, less what the other flows there need at the very least.
- A flow may be divided, and a share α needs α of the whole flow's headroom. A real piece needs all of it.
- A pool needs the least headroom of any flow that could use it, and each share's part of the rest. A real pool needs
  the headroom of its neediest piece.
- A link has no limit. Load pays a price λ ≥ 0 there, and λ × limit is refunded. No valid plan pays more than the
  refund.

Two lower bounds on this program are taken, and the higher one counts.

The first is Lagrangian. Each flow offers a reward for being served. Each site fills each of its levels with the flows
that pay best for their need, and takes its most profitable level or stays off. For any rewards, their sum less the
sites' profits is a bound. The volume algorithm of Barahona and Anbil raises it. It also shows which sites no better
plan can have on.

The second is HiGHS's dual bound on the remaining sites, which holds wherever HiGHS stops. Here a site also serves no
more traffic from other nodes than its own links allow in each direction, since every path to it ends with one.

Both may work on clusters of flows. A cluster becomes two clients, one with its flows' lowest ratio of load to headroom
and one with the highest, so that each flow is a mixture of the two. At each site they get the best figures of any flow
in the cluster.

With a cost weight, a type's T is at least the mean latency of each client. These optimistic latencies leave out that
flows share a radio. So the pooled bound's formula is added for several λ: ΣT + λ × the total of the levels is at least
its first two sums.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from solver.bound.pooled import latency_floors, level_step, most_capacity
from solver.facility.clusters import find_clusters, profiles
from solver.facility.columns import Columns, apart_from_pools
from solver.facility.highs import HighsLimits, HighsModel
from solver.facility.instance import Choice, Instance
from solver.facility.lagrangian import LagrangianBound, relax
from solver.facility.program import FacilityProgram
from solver.facility.sites import HostSites, compute_headroom
from solver.problem.arrays import Flags, Floats, Ints, most_by, total_by
from solver.problem.clock import Clock
from solver.problem.equations import queue_delay, transit_cost
from solver.problem.graph import Graph
from solver.problem.network import Network
from solver.problem.trees import Trees


@dataclass(frozen=True)
class FacilityBoundTuning:
    """The sizes and tolerances of the facility bound."""

    seconds_per_pair: float = 1.5e-6
    """The least work for each pair of a flow and a site."""
    spread: float = 1e-3
    """How much the flows of one cluster may differ."""
    most_options: int = 120_000
    """Flows are clustered so that the Lagrangian relaxation has at most about this many pairs of a client and a site.
    """
    relaxation_share: float = 0.4
    """The share of the work that goes to the Lagrangian relaxation."""
    program_options: int = 3000
    """Clusters are coarser for the integer program, so that it has about this many columns."""
    most_program_options: int = 8000
    """An integer program with more columns than this is not solved."""
    good_enough: float = 0.03
    """If the bound is further than this share from the goal, the relaxation is also tried with no prices on arcs."""
    gap: float = 2e-5
    """HiGHS stops at a gap of this share of the goal."""
    tolerance: float = 1e-6
    """The verifier allows this much on each limit, so the relaxation does too."""


TUNING = FacilityBoundTuning()


def facility_bound_seconds(network: Network) -> float:
    """An estimate of the least time that `facility_bound` takes on this network."""
    return TUNING.seconds_per_pair * network.flow_count * int(np.count_nonzero(network.top))


def facility_bound(graph: Graph, goal: float, arc_price: Floats, work_s: float, clock: Clock) -> float:
    """A lower bound on the objective. It stops once it has reached `goal`, or after about `work_s` of work.

    Any `arc_price` of zero or more is valid: load pays it like a toll, and each arc's limit is refunded at that price.
    """
    network = graph.network
    floors = floors_of(graph)
    least_latency = float((floors[1] - floors[0] * most_capacity(network, graph.useful_top)).max())
    tries: list[tuple[float, FacilityRelaxation, LagrangianBound]] = []
    for price in [arc_price, np.zeros_like(arc_price)] if arc_price.any() else [arc_price]:
        relaxation = None if clock.expired() else FacilityRelaxation(graph, price)
        if not relaxation or not np.isfinite(relaxation.headroom).any(axis=1).all() or clock.expired():
            break
        clients = relaxation.clients(TUNING.most_options)
        relaxed = relax(clients.columns, relaxation.sites, TUNING.relaxation_share * work_s, clock)
        latency = max(float(clients.least_latency.sum()), least_latency)
        tries.append((clients.constant + relaxed.bound + latency, relaxation, relaxed))
        if tries[0][0] > (1 - TUNING.good_enough) * goal:
            break
    if not tries:
        return 0.0
    bound, relaxation, relaxed = max(tries, key=lambda each: each[0])
    sites = relaxation.sites
    # A solution below the goal leaves the other sites off.
    useful = bound + relaxed.regret < goal
    if bound < goal < math.inf and useful.any() and work_s > relaxed.work_s and not clock.expired():
        clients = relaxation.clients(TUNING.program_options * len(sites) // int(useful.sum()))
        keep = np.flatnonzero(useful[clients.columns.site])
        clients = replace(clients, columns=clients.columns.only(keep), latency=clients.latency[keep])
        if len(keep) <= TUNING.most_program_options:
            limits = HighsLimits(TUNING.gap * goal, work_s - relaxed.work_s, goal - clients.constant)
            least = limits.below
            if len(np.unique(clients.columns.client)) == clients.columns.clients:
                free = np.isin(np.arange(len(sites)), clients.columns.site)
                least = relaxed_program(network, clients, sites, floors, free).model.solve(clock, limits).bound
            bound = max(bound, clients.constant + least)
    return bound * (1 - TUNING.tolerance)


def floors_of(graph: Graph) -> tuple[Floats, Floats]:
    """The pooled bound's `latency_floors` for this graph, or one floor of zero if latency has no weight."""
    network = graph.network
    return latency_floors(network, graph.useful_top) if network.latency_weight else (np.zeros(1), np.zeros(1))


@dataclass(frozen=True, eq=False)
class Clients:
    """The demand side of the relaxed facility program. A client is one flow, or stands for part of a cluster."""

    columns: Columns
    constant: float
    """The tolls that flows pay wherever they go, less the refund."""
    kind: Ints
    """Each client's traffic type."""
    demand: Floats
    """The compute that each client's reserved rate takes."""
    latency: Floats
    """The least latency of each column, times the objective's weight on latency."""
    least_latency: Floats
    """The least latency of each type's slowest flow, with the same weight."""


class FacilityRelaxation:
    """The least headroom, latency and toll that each flow can have at each site, in any plan."""

    def __init__(self, graph: Graph, arc_price: Floats) -> None:
        network = self.network = graph.network
        sites = HostSites.of(network, np.flatnonzero(graph.useful_top))
        radio = (network.radio_slack - network.by_ingress(network.minimum_headroom))[
            network.flow_ingress
        ] + network.minimum_headroom
        spent = Trees(network, sites.nodes, lambda kind: graph.of_type[kind].idle_latency).distance
        spent += queue_delay(network.flow_size, radio)[:, None]
        headroom = compute_headroom(network, sites, network.flow_sla[:, None] * (1 + TUNING.tolerance) - spent)
        self.headroom, self._in_pool = apart_from_pools(headroom, network.flow_pooled[:, None])
        usable = np.isfinite(headroom)
        processing = queue_delay(network.processing_size[:, None], sites.top)
        self.latency = np.where(usable, spent + processing, np.inf) if network.latency_weight else usable * 0.0
        toll = network.toll * network.cost_weight + arc_price
        tolls = Trees(network, sites.nodes, lambda _: toll).distance if toll.any() else 0.0
        self.refund = float(transit_cost(arc_price, network.limit).sum()) * (1 + TUNING.tolerance)
        self.price = np.where(usable, transit_cost(tolls, network.tolled[:, None]), 0.0)
        self.price[~usable] = np.inf
        demand = float(network.demand.sum())
        capped = float(network.measured_demand.sum()) / network.node_limit
        in_pools = most_by(network.flow_type, headroom.min(axis=1), len(network.sla))[network.pooled].sum()
        least = max(demand + float(self.headroom.min(axis=1).sum() + in_pools), capped) * (1 - TUNING.tolerance)
        step = level_step(network)
        self.sites = replace(
            sites, least_total=math.ceil(least / step) * step * (1 - 1e-9) if step and least < math.inf else least
        )

    def clients(self, most_options: int) -> Clients:
        """Group the flows into clients, so that the program has at most about `most_options` columns.

        Each cluster of flows becomes one or two clients, which can do all that its flows can, at no higher cost.
        """
        network, load = self.network, self.network.demand
        base, toll = self.headroom.min(axis=1), self.price.min(axis=1)
        need = load[:, None] + self.headroom + self._in_pool
        profile = profiles(need, self.price, float(np.median(self.sites.unit_price)) or 1.0)
        most = int(most_options / (2 * np.isfinite(need).sum(axis=1).mean()))
        if 2 * most >= network.flow_count:
            clusters = list(np.arange(network.flow_count)[:, None])
        else:
            clusters = find_clusters(network.flow_type, load + base, profile, most=most, spread=TUNING.spread)
        rows = []
        for flows in clusters:
            usable, kind = np.isfinite(self.headroom[flows]), network.flow_type[flows[0]]
            stretch = (self.headroom[flows] / np.where(network.pooled[kind], 1.0, base[flows, None])).min(axis=0)
            in_pool = np.where(usable, self._in_pool[flows], np.inf).min(axis=0)
            extra = ((self.price[flows] - toll[flows, None]) / load[flows, None]).min(axis=0)
            latency, counted = self.latency[flows].min(axis=0), (network.measured / network.rate)[flows].min()
            for own_load, own_base in _extremes(load[flows], base[flows]):
                own_need = own_load + (stretch if network.pooled[kind] else own_base * stretch)
                rows.append((own_need, own_load * counted, own_load * extra, latency, kind, in_pool, own_load))
        needs, loads, prices, latencies, kinds, in_pools, demands = map(np.array, zip(*rows, strict=True))
        columns = Columns.of_tables(needs, loads, prices).in_pools(kinds, in_pools)
        slowest = most_by(network.flow_type, self.latency.min(axis=1), len(network.sla))
        return Clients(
            columns, float(toll.sum()) - self.refund, kinds, demands, latencies[columns.client, columns.site], slowest
        )


def _extremes(load: Floats, headroom: Floats) -> list[tuple[float, float]]:
    """Two pairs (load, headroom) with the flows' totals, of which each flow is a mixture: one at each extreme ratio."""
    size = load + headroom
    total, ratio = float(size.sum()), load / size
    low, high, mean = float(ratio.min()), float(ratio.max()), float(load.sum()) / total
    if high - low < 1e-3:
        return [(low * total, float((headroom / size).min()) * total)] if len(load) > 1 else [(load[0], headroom[0])]
    upper = total * min(max((mean - low) / (high - low), 1e-9), 1 - 1e-9)
    return [(part * own, part * max(1 - own, 1e-300)) for part, own in ((total - upper, low), (upper, high))]


def relaxed_program(
    network: Network, clients: Clients, sites: HostSites, floors: tuple[Floats, Floats], free: Flags
) -> FacilityProgram:
    """Build the relaxed facility program, in which the sites flagged `free` must serve every client."""
    columns = clients.columns
    instance = Instance(sites, columns, must_serve=True)
    start, model = Choice(np.zeros(len(sites)), np.zeros(len(columns))), HighsModel(instance.scale, proving=True)
    program = FacilityProgram(model, instance, start, free, np.arange(len(columns)))
    share = program.share
    _fit_gateways(model, network, clients, sites, share)
    if clients.least_latency.any():
        # A type's slowest flow is no quicker than the mean of any of its clients.
        slowest, rows = (
            model.variables(np.ones(len(clients.least_latency)), math.inf, clients.least_latency),
            model.rows(columns.clients),
        )
        model.add(rows[columns.client], share, clients.latency)
        model.add(rows, slowest[clients.kind], -1.0)
        # Flows share their radios and the compute, which the optimistic latencies leave out.
        for price, floor in zip(*floors, strict=True):
            row = model.rows(1, math.inf, floor)
            model.add(row, slowest)
            model.add(row, program.step, price * program.rise)
    return program


def _fit_gateways(model: HighsModel, network: Network, clients: Clients, sites: HostSites, share: Ints) -> None:
    """What a site serves from other nodes must cross the site's own links, in its type's direction."""
    columns, kind = clients.columns, clients.kind[clients.columns.client]
    rate = columns.load / network.work[kind]
    for downlink, end in (False, network.head), (True, network.tail):
        local = network.measured * (network.downlink[network.flow_type] == downlink)
        room = total_by(end, network.limit, network.node_count) + total_by(network.flow_node, local, network.node_count)
        room, own = room[sites.nodes] * (1 + TUNING.tolerance), network.downlink[kind] == downlink
        is_tight = room < np.minimum(total_by(columns.site, rate * own, len(sites)), sites.top / network.work.min())
        own &= is_tight[columns.site]
        rows = model.rows(int(is_tight.sum()), room[is_tight])
        model.add(rows[np.cumsum(is_tight)[columns.site[own]] - 1], share[own], rate[own])
