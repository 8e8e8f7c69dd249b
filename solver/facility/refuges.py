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
"""Failures × flows × sites."""
_SECONDS_PER_TYPE, _SECONDS_PER_TREE_ARC = 5e-4, 6e-8
"""What it takes to work out one failure."""


@dataclass(frozen=True, eq=False)
class Refuges:
    """For the failures that cut the quickest way of some protected flow to some site. Any other only makes room."""

    network: Network
    """It has the protected flows alone."""
    usual: Floats
    """By flow and site: its need while nothing fails."""
    failures: Ints
    need: NDArray[np.float32]
    """By failure, flow and site. It is infinite where the flow cannot go, and everywhere if it is gone or given up."""
    ways: tuple[Ints, Ints, Ints]
    """The flow, the site and the path of each quickest way, and of each detour round a failure that cuts it."""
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
    ) -> "Refuges":
        """Each arc has this `latency` for a type. Each flow has this `time`, and bears this part of its headroom.

        If the work does not do for all failures, those of sites and risks come first, and then those that cut most.
        """
        sites = replace(sites, limit=1.0)  # Caps on utilisation do not apply after a failure.
        lengths = list(map(latency, range(len(network.sla))))

        def survey(lost_arcs: Flags) -> tuple[Trees, Floats]:
            trees = Trees(network, sites.nodes, lambda kind: np.where(lost_arcs, np.inf, lengths[kind]))
            headroom = compute_headroom(network, sites, time[:, None] - trees.distance)
            return trees, network.measured_demand[:, None] + burden[:, None] * headroom

        trees, usual = survey(np.zeros(len(network.tail), bool))
        flow, site = np.nonzero(np.isfinite(usual))
        ways = [(flow, site, trees.paths(flow, site))]
        cutting = network.failures.on_paths(network.flow_node[flow], ways[0][2]).T.tocsr()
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
            trees, after = survey(lost_arcs)
            need[place] = np.where(lost_nodes[network.flow_node, None], np.inf, after)
            cut = cutting.indices[cutting.indptr[failure] : cutting.indptr[failure + 1]]
            cut = cut[np.isfinite(after[flow[cut], site[cut]])]
            ways.append((flow[cut], site[cut], trees.paths(flow[cut], site[cut])))
        flows, places, paths = zip(*ways, strict=True)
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
        """Where a flow has one site left: the place of the failure, the flow, the site and the need."""
        place, flow = np.nonzero(np.isfinite(self.need).sum(axis=2) == 1)
        return place, flow, self.need[place, flow].argmin(axis=1), self.need[place, flow].min(axis=1).astype(np.float64)
