"""The small problem on which levels are chosen. It has clusters for flows, and limits only on scarce links."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from solver.facility.clusters import find_clusters, merged, profiles
from solver.facility.columns import Columns, apart_from_pools
from solver.planners.assignment.best_routes import BestRoutes
from solver.planners.assignment.routes import CandidateRoutes
from solver.planners.assignment.rules import Rules
from solver.problem.arrays import Floats, Ints, spans


class ClusteredProblem:
    """An instance of the facility program whose clients are clusters of similar flows.

    If some links are scarce, each cluster gets up to three columns for a site, whose paths avoid those links ever more.
    """

    def __init__(self, rules: Rules, best_routes: BestRoutes, scarcity: Floats, caution: float) -> None:
        """`scarcity` is the highest price that each arc's capacity has had.

        Needs are overstated by the share `caution`.
        """
        point = rules.point
        self.point, self.caution = point, caution
        self.profile = profiles(
            point.network.demand[:, None] + best_routes.headroom, best_routes.price, point.usual_price
        )
        most = max(self.point.tuning.least_clusters, int(self.point.tuning.clusters_per_site * len(point.sites)))
        size = best_routes.need.min(axis=1)
        self.clusters = find_clusters(
            rules.kinds, size, self.profile, most=most, spread=self.point.tuning.cluster_spread
        )
        self._scarce = np.flatnonzero(scarcity)
        self._alternatives = [best_routes]
        if len(self._scarce):
            self._alternatives = [
                BestRoutes(point, best_routes.among, factor * scarcity) for factor in self.point.tuning.steering
            ]
        parts = list(map(self._columns, self._alternatives))
        if len(self._scarce):
            # Even the widest detour may cross a scarce arc. It pays a toll and has no limit, so any client fits.
            toll = parts[-1].arcs @ (self.point.tuning.steering[-1] * scarcity[self._scarce])
            parts[-1] = replace(parts[-1], price=parts[-1].price + toll, arcs=sparse.csr_array(parts[-1].arcs.shape))
        columns = Columns.joined(parts)
        distinct = np.column_stack([columns.client, columns.site, columns.price, columns.arcs.sum(axis=1)])
        kept = np.sort(np.unique(distinct, axis=0, return_index=True)[1])
        self.columns = self._with_shares_before(columns.only(kept))
        self.instance = rules.instance(self.columns, point.limit[self._scarce], self.clusters)
        self._alternative_of = np.repeat(np.arange(len(parts)), list(map(len, parts)))[kept]

    def routes(self, share: Floats) -> CandidateRoutes:
        """The routes of single flows that stand for the columns with a share, along with the flows' previous routes."""
        found = self.point.previous
        for index, best_routes in enumerate(self._alternatives):
            used = np.flatnonzero((share > 0) & (self._alternative_of == index))
            flow, option = self._members(self.columns.client[used], self.point.network.flow_count)
            found = found.plus(best_routes.routes(flow, self.columns.site[used][option]))
        return found

    def _merged(self, best_routes: BestRoutes) -> Columns:
        """The clusters' columns over these routes, without their loads on arcs."""
        network, factor = self.point.network, 1 + self.caution
        private, in_pool = apart_from_pools(best_routes.headroom, network.flow_pooled[:, None])
        need = network.demand[:, None] + private
        columns = merged(self.clusters, need * factor, network.measured_demand * factor, best_routes.price)
        neediest = np.array([in_pool[flows].max(axis=0) for flows in self.clusters])
        return columns.in_pools(network.flow_type[[flows[0] for flows in self.clusters]], neediest * factor)

    def _columns(self, best_routes: BestRoutes) -> Columns:
        """The clusters' columns with their loads on the scarce arcs, which are estimated from a sample of the flows."""
        network, columns = self.point.network, self._merged(best_routes)
        if not len(self._scarce):
            return columns
        flow, column = self._members(columns.client, max(self.point.tuning.sampled_routes // max(len(columns), 1), 2))
        part = network.rate[flow] / np.bincount(column, network.rate[flow])[column]
        mean = sparse.csr_array((part, (column, np.arange(len(flow)))), (len(columns), len(flow)))
        rate = np.array([network.rate[flows].sum() for flows in self.clusters])[columns.client, None]
        routes = best_routes.routes(flow, columns.site[column])
        arcs = sparse.csr_array(mean @ routes.crossings(self._scarce, len(network.tail)) * rate)
        return replace(columns, arcs=arcs)

    def _with_shares_before(self, columns: Columns) -> Columns:
        """Marks the column with which a cluster has not moved: its first at the site where its first flow was."""
        previous, site = self.point.previous, np.full(self.point.network.flow_count, -1)
        site[previous.flow] = previous.site
        stays = np.flatnonzero(columns.site == site[[flows[0] for flows in self.clusters]][columns.client])
        first = stays[np.unique(columns.client[stays], return_index=True)[1]]
        return replace(columns, before=np.isin(np.arange(len(columns)), first).astype(float))

    def _members(self, clusters: Ints, most: int) -> tuple[Ints, Ints]:
        """Samples up to `most` flows evenly from each of these clusters.

        Returns them, and their indices in `clusters`.
        """
        sizes = np.array(list(map(len, self.clusters)))
        counts = np.minimum(sizes[clusters], most)
        place = np.repeat(np.arange(len(clusters)), counts)
        rank = (np.arange(len(place)) - spans(counts)[0][place]) * sizes[clusters][place] // counts[place]
        return np.concatenate(self.clusters)[spans(sizes)[0][clusters][place] + rank], place
