"""Where each protected flow could go after each failure, and what it would need there."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from solver.facility.sites import HostSites, compute_headroom
from solver.problem.arrays import Flags, Floats, Ints
from solver.problem.clock import Clock
from solver.problem.network import Network
from solver.problem.trees import Trees, stacked

_MOST_CELLS = 30_000_000
"""The most entries in the table of needs, which is failures × flows × sites. This limits its memory."""
_SECONDS_PER_TYPE, _SECONDS_PER_TREE_ARC = 5e-4, 6e-8
"""These two estimate the time that the shortest paths after one failure take."""


@dataclass(frozen=True, eq=False)
class NeedsAfterFailures:
    """The sites that each protected flow can still reach after each failure, and the compute that it needs there.

    It lists only failures that cut the quickest route of some protected flow to some site. After any other failure, the
    needs are the `usual` ones.
    """

    network: Network
    """The network of the protected flows alone."""
    usual: Floats
    """By flow and site: its need while nothing fails."""
    failures: Ints
    """The failures that are listed, by their numbers in `network.failures`."""
    need: NDArray[np.float32]
    """By listed failure, flow and site: the need after that failure.

    It is infinite where the flow cannot go, and at every site if the flow's ingress is lost or the flow is given up.
    """
    routes: tuple[Ints, Ints, Ints]
    """The flow, the site and the path of each quickest route, and of each detour round a failure that cuts one."""
    work_s: float

    @classmethod
    def of(
        cls,
        network: Network,
        sites: HostSites,
        latency: Callable[[int], Floats],
        time: Floats,
        burden: Floats,
        work_s: float,
        clock: Clock,
    ) -> "NeedsAfterFailures":
        """Computes the needs after as many failures as `work_s` allows.

        `latency` gives each arc's latency for a type. `time` is what each flow has for links and processing. `burden`
        is the share of its headroom that a flow is charged, which is below 1 in a pool. Failures of sites and shared
        risks come first, and then those that cut the most routes.
        """
        sites = replace(sites, limit=1.0)  # Caps on utilisation do not apply after a failure.
        lengths = list(map(latency, range(len(network.sla))))

        def trees_and_needs(lost_arcs: Flags) -> tuple[Trees, Floats]:
            trees = Trees(network, sites.nodes, lambda kind: np.where(lost_arcs, np.inf, lengths[kind]))
            headroom = compute_headroom(network, sites, time[:, None] - trees.distance)
            return trees, network.measured_demand[:, None] + burden[:, None] * headroom

        trees, usual = trees_and_needs(np.zeros(len(network.tail), bool))
        flow, site = np.nonzero(np.isfinite(usual))
        routes = [(flow, site, trees.paths(flow, site))]
        cutting = network.failures.on_paths(network.flow_node[flow], routes[0][2]).T.tocsr()
        cuts = np.diff(cutting.indptr)
        is_first = np.isin(np.arange(len(cuts)), [*sites.nodes, *network.failures.risks])
        seconds = len(lengths) * (_SECONDS_PER_TYPE + _SECONDS_PER_TREE_ARC * len(sites) * len(network.tail))
        most = int(min(int(np.count_nonzero(cuts)), work_s / seconds, _MOST_CELLS / usual.size))
        failures = np.lexsort((-cuts, ~is_first, cuts == 0))[:most]
        need = np.empty((len(failures), *usual.shape), np.float32)
        for place, failure in enumerate(failures.tolist()):
            if clock.expired():
                failures, need = failures[:place], need[:place]
                break
            lost_nodes, lost_arcs = network.failures.taken_by(failure)
            trees, after = trees_and_needs(lost_arcs)
            need[place] = np.where(lost_nodes[network.flow_node, None], np.inf, after)
            cut = cutting.indices[cutting.indptr[failure] : cutting.indptr[failure + 1]]
            cut = cut[np.isfinite(after[flow[cut], site[cut]])]
            routes.append((flow[cut], site[cut], trees.paths(flow[cut], site[cut])))
        flows, places, paths = zip(*routes, strict=True)
        return cls(
            network,
            usual,
            failures,
            need,
            (np.concatenate(flows), np.concatenate(places), stacked(*paths)),
            len(failures) * seconds,
        )

    def after(self, failure: int) -> Floats:
        """By flow and site: the need after this failure."""
        place = np.flatnonzero(self.failures == failure)
        return self.need[place[0]].astype(np.float64) if len(place) else self.usual

    @cached_property
    def only_sites(self) -> tuple[Ints, Ints, Ints, Floats]:
        """Each case in which a failure leaves a flow just one site.

        The arrays are the failure's index in `failures`, the flow, the site and the need.
        """
        place, flow = np.nonzero(np.isfinite(self.need).sum(axis=2) == 1)
        return place, flow, self.need[place, flow].argmin(axis=1), self.need[place, flow].min(axis=1).astype(np.float64)
