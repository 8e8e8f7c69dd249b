"""The cover bound: the facility bound's relaxation, with the failure of each site added.

It holds for every plan in which no flow is exposed to a site that it is not exposed to in the given plan.

- A site with no transit cuts only its own pieces. All others stay, and its covered pieces must fit beside them.
- A site with transit may cut any piece. All that is sure is that the covered flows fit on the other sites.

Links are idle, and no other failure is looked at.
"""

from dataclasses import dataclass

import numpy as np

from solver.allocation.solution import Solution
from solver.bound.facility import whole_program
from solver.facility.clusters import find_clusters, profiles
from solver.facility.columns import Columns
from solver.facility.highs import Effort, Model
from solver.facility.sites import Sites, compute_headroom
from solver.problem.arrays import Flags, Floats, Ints, most_by
from solver.problem.clock import Clock
from solver.problem.equations import queue_delay, transit_cost
from solver.problem.graph import Graph
from solver.problem.trees import Trees, detour_latencies


@dataclass(frozen=True)
class CoverBoundTuning:
    most_sites: int = 100
    columns_per_second: float = 250.0
    """Of work. Protected flows are clustered so that the program has about so many columns, within the next two."""
    least_columns: int = 1000
    most_columns: int = 10_000
    excess: float = 2.0
    """It is left out if even the fewest clusters give so many times more."""
    unprotected_columns: int = 3000
    spread: float = 2e-3
    gap: float = 5e-5
    tolerance: float = 1e-6
    """The verifier allows this much on each limit, so the relaxation does too."""


TUNING = CoverBoundTuning()


@dataclass(frozen=True, eq=False)
class _Clients:
    """Flows or clusters of them. Tables are by client and site, and infinite where a client cannot go."""

    load: Floats
    need: Floats
    """With no failure, at the planned rates."""
    price: Floats
    after: Floats
    """By failed site first: the need at the measured rates."""
    covered: Flags
    """Whether it must survive this site's failure."""
    gone: Flags
    """Whether it enters there."""


def cover_bound(graph: Graph, solution: Solution, goal: float, work_s: float, clock: Clock) -> float:
    """A lower bound on the objective, or zero. It stops at `goal`, or after about `work_s` of work."""
    network = graph.network
    sites = Sites.of(network, np.flatnonzero(graph.useful_top))
    if (
        len(sites) > TUNING.most_sites
        or network.flow_count * len(sites) ** 2 > 1000 * TUNING.most_columns
        or clock.expired()
    ):
        return 0.0
    flows, constant = _best_figures(graph, sites, solution)
    most = float(np.clip(TUNING.columns_per_second * work_s, TUNING.least_columns, TUNING.most_columns))
    if not flows.covered.any() or not np.isfinite(flows.need).any(axis=1).all():
        return 0.0
    clients = _clustered(flows, network.flow_type, sites, most)
    if _columns(clients).sum() > TUNING.excess * most:
        return 0.0
    columns = Columns.of_tables(clients.need, clients.load, clients.price)
    program = whole_program(sites, columns, np.ones(len(sites), bool))
    model, transit = program.model, network.transit[sites.nodes]
    _survive(model, clients, columns, program.share, program.level_variables(), program.on, transit)
    least = model.solve(clock, Effort(TUNING.gap * goal, work_s, goal - constant)).bound
    return max(constant + least, 0.0) * (1 - TUNING.tolerance)


def _best_figures(graph: Graph, sites: Sites, solution: Solution) -> tuple[_Clients, float]:
    """Each flow's best figures, and what is paid in any case: the least tolls, and the least latency."""
    network = graph.network

    def need(demand: Floats, radio_headroom: Floats, latency: Floats) -> Floats:
        left = network.flow_sla * (1 + TUNING.tolerance) - queue_delay(network.flow_size, radio_headroom)
        headroom = compute_headroom(network, sites, left[:, None] - latency)
        return demand[:, None] + headroom / network.sharers[network.flow_type, None]

    radio = (network.radio_slack - network.by_ingress(network.urgency))[network.flow_ingress] + network.urgency
    detour, latencies = detour_latencies(network, sites.nodes, 0.0)
    latency = latencies[0]
    planned, measured_radio = need(network.demand, radio, latency), radio + network.rate - network.measured
    after = np.array([need(network.measured_demand, measured_radio, latencies[table]) for table in detour])
    after[np.arange(len(sites)), :, np.arange(len(sites))] = np.inf

    tolls = np.nan_to_num(Trees(network, sites.nodes, lambda _: network.toll).distance, posinf=0.0)
    price = np.where(np.isfinite(planned), transit_cost(tolls, network.measured[:, None]) * network.cost_weight, np.inf)
    least = np.nan_to_num(price.min(axis=1), posinf=0.0)
    spent = queue_delay(network.flow_size, measured_radio)[:, None] + latency
    spent = np.where(np.isfinite(planned), spent + queue_delay(network.processing_size[:, None], sites.top), np.inf)
    slowest = most_by(network.flow_type, np.nan_to_num(spent.min(axis=1), posinf=0.0), len(network.sla))

    gone = network.flow_node[:, None] == sites.nodes
    covered = network.flow_protected[:, None] & ~gone
    for piece in np.flatnonzero(solution.exposed_to[solution.placement.flow]).tolist():
        covered[solution.placement.flow[piece]] &= ~np.isin(sites.nodes, list(solution.exposure(piece)))
    clients = _Clients(network.measured_demand, planned, price - least[:, None], after, covered, gone)
    return clients, float(least.sum()) + network.latency_weight * float(slowest.sum())


def _columns(clients: _Clients) -> Floats:
    """For each client: its variables for all failures."""
    count: Floats = (np.isfinite(clients.after).sum(axis=2).T * clients.covered).sum(axis=1)
    return count


def _clustered(flows: _Clients, kind: Ints, sites: Sites, columns: float) -> _Clients:
    """A cluster has the size of all its flows, and for each unit of size the best figures of any of them."""
    size = flows.need.min(axis=1)
    kind = np.unique(np.column_stack([kind, flows.covered, flows.gone]), axis=0, return_inverse=True)[1]
    measured = np.minimum(flows.after.min(axis=(0, 2)), size)
    ratios = np.column_stack([flows.load / size, measured / size]).repeat(3, axis=1)
    profile = np.hstack([profiles(flows.need, flows.price, float(np.median(sites.unit_price)) or 1.0), ratios])
    is_covered, clusters = flows.covered.any(axis=1), list[Ints]()
    for own, most in (
        (np.flatnonzero(is_covered), columns / max(float(_columns(flows).max()), 1.0)),
        (np.flatnonzero(~is_covered), TUNING.unprotected_columns / len(sites)),
    ):
        if len(own) <= most:
            clusters += list(own[:, None])
        else:
            clusters += [
                own[each]
                for each in find_clusters(kind[own], size[own], profile[own], most=int(most), spread=TUNING.spread)
            ]
    order, starts = np.concatenate(clusters), np.cumsum([0, *map(len, clusters[:-1])])

    def best(table: Floats) -> Floats:
        """Of a table whose last axis but one is the flows."""
        each = np.minimum.reduceat((table / size[:, None]).take(order, axis=-2), starts, axis=-2)
        return np.asarray(each * np.add.reduceat(size[order], starts)[:, None])

    first = order[starts]
    need, price, after = map(best, (flows.need, flows.price, flows.after))
    return _Clients(best(flows.load[:, None])[:, 0], need, price, after, flows.covered[first], flows.gone[first])


def _survive(
    model: Model, clients: _Clients, columns: Columns, share: Ints, level: Ints, on: Ints, transit: Flags
) -> None:
    """For each failed site: where the covered clients go, and that all which is sure to be left fits the levels."""
    count, protected = len(clients.load), np.flatnonzero(clients.covered.any(axis=1))
    # A client's shares on a site, as host and as standby, add up to at most 1 if it is on.
    uses = np.full(clients.need.shape, -1)
    uses[protected] = model.rows(uses[protected].size).reshape(len(protected), -1)
    model.add(uses[protected].ravel(), np.tile(on, len(protected)), -1.0)
    own = uses[columns.client, columns.site]
    model.add(own[own >= 0], share[own >= 0])
    for failed, need in enumerate(clients.after):
        client, site = np.nonzero(np.isfinite(need) & clients.covered[:, failed, None])
        moved, fits = model.variables(np.zeros(len(client))), model.rows(len(level))
        model.add(fits[site], moved, need[client, site])
        model.add(fits, level, -1.0)
        whole = (clients.covered[:, failed] & transit[failed]).astype(np.float64)
        placed = model.rows(count, whole, whole)
        model.add(placed[client], moved)
        if transit[failed]:
            model.add(model.rows(count, np.inf, whole)[client], on[site])
        else:
            hit = (columns.site == failed) & clients.covered[columns.client, failed]
            model.add(placed[columns.client[hit]], share[hit], -1.0)
            stays = (columns.site != failed) & ~clients.gone[columns.client, failed]
            model.add(fits[columns.site[stays]], share[stays], need[columns.client[stays], columns.site[stays]])
            model.add(uses[client, site], moved)
