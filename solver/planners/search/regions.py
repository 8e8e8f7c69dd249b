"""Anneals a large network as regions that share no host, each on whichever core is free.

A run is made in rounds. Each round draws other borders, so that a move that one border prevents is possible later. The
regions and their seeds depend only on the network and the seed, so the plan is the same on any number of cores.

Work is sized for one core, so more cores end sooner, and seldom meet the time limit. Small networks and repairs are
annealed on one core.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from solver.planners.search.kernel.state import NONE, SearchState
from solver.planners.search.kernel.tuning import EPOCHS
from solver.planners.search.region import Region, merge
from solver.problem.arrays import Floats, Ints, spans, total_by
from solver.problem.clock import Clock
from solver.problem.threads import run_in_parallel


@dataclass(frozen=True)
class RegionTuning:
    """The numbers that divide a run into regions and rounds. None depends on the number of cores."""

    least_flows: int = 120
    """The least flows in a region, on average. A network with under twice as many is not divided."""
    most_halvings: int = 4
    """The network is halved at most this many times, so 4 gives up to 16 regions."""
    rounds: int = 48
    """The rounds in a long run. More would be slower, since only one core works between rounds."""
    least_epochs: int = 24
    """The least epochs in a round, unless `most_moves` allows fewer."""
    most_moves: int = 150_000
    """The most moves of a region in one round, since the clock is not checked meanwhile."""
    least_rounds: int = 4
    """A run that is too short for this many rounds is not divided."""
    whole_share: float = 0.05
    """This last share of a run is not divided, so that no link is left overloaded by two regions at once."""
    smoothing: int = 6
    """How often each ingress's random value is averaged with those of the ingresses that it shares hosts with."""
    heavy: float = 2.0
    """An ingress with this many times the mean weight stays in one region, which alone can then share out its radio."""


TUNING = RegionTuning()


def divided_epochs(flows: int, epochs: int) -> int:
    """How many of a run's epochs to make in regions."""
    if flows < 2 * TUNING.least_flows:
        return 0
    region_flows = flows // 2 ** _halvings(flows)
    if epochs < TUNING.least_rounds * _round_epochs(region_flows, epochs):
        return 0
    return int((1 - TUNING.whole_share) * epochs)


def _halvings(flows: int) -> int:
    return min(int(math.log2(flows / TUNING.least_flows)), TUNING.most_halvings)


def _round_epochs(flows: int, run_epochs: int) -> int:
    wanted = max(TUNING.least_epochs, run_epochs // TUNING.rounds)
    return max(1, min(wanted, TUNING.most_moves // (EPOCHS.moves_per_flow * flows)))


class Regions:
    """Divides one run's state into regions, round after round, and anneals them side by side."""

    def __init__(self, state: SearchState, epochs: int, random: np.random.Generator, threads: int) -> None:
        """`epochs` is the length of the whole run. Every flow must be placed already."""
        self.state, self.epochs, self.random, self.threads = state, epochs, random, threads
        firsts, example = np.unique(state.flows["first_candidate"], return_index=True)
        counts = state.flows["last_candidate"][example] - firsts
        user = np.repeat(np.arange(len(firsts)), counts)
        rank = np.arange(len(user)) - spans(counts)[0][user]
        hosts = state.candidates["node"][firsts[user] + rank]
        shape = len(firsts), len(state.nodes)
        self._ties = sparse.csr_array((1 / (1.0 + rank), (user, hosts)), shape=shape)
        """By list of candidates and node: a weight that is higher for nearer hosts.

        An ingress's flows mostly share a list.
        """
        self._back = self._ties.T

    def anneal(self, most_epochs: int, step: Floats, clock: Clock) -> int:
        """Makes one round, and returns its number of epochs. `step` has the factors on `Cooling` for each epoch."""
        of_node, of_flow = self._draw()
        sizes = np.bincount(of_flow)
        epochs = min(most_epochs, _round_epochs(int(sizes.max()), self.epochs))
        largest_first = np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes)]
        regions = [Region(self.state, of_node == index, of_flow == index, self.random) for index in largest_first]
        run_in_parallel([region.anneal(epochs, step) for region in regions], self.threads, clock)
        merge(self.state, regions)
        return epochs

    def _draw(self) -> tuple[Ints, Ints]:
        """Draws new borders, and returns the region of each node and of each flow.

        Each halving sorts the hosts by a random value that has been smoothed over neighbours, and cuts where half of
        the flows are.
        """
        ties, (cluster, host) = self._ties, self._clusters()
        values = self.random.normal(size=(ties.shape[0], _halvings(len(host))))
        of_lists, of_nodes = ties.sum(axis=1)[:, None], np.maximum(ties.sum(axis=0), 1e-12)[:, None]
        for _ in range(TUNING.smoothing):
            values = ties @ (self._back @ values / of_nodes) / of_lists
        nodes = np.bincount(cluster)
        flows, region = np.bincount(cluster[host], minlength=len(nodes)), np.zeros(len(nodes), np.int64)
        for value in (self._back @ values / of_nodes).T:
            order = np.lexsort((total_by(cluster, value, 0) / nodes, region))
            held = total_by(region, flows.astype(float), 0)
            middle = np.cumsum(held) - held / 2
            region[order] = 2 * region[order] + (np.cumsum(flows[order]) - flows[order] / 2 > middle[region[order]])
        return region[cluster], region[cluster[host]]

    def _clusters(self) -> tuple[Ints, Ints]:
        """Each node's cluster, which no border may cut, and a host of each flow. A split flow joins its hosts."""
        state, flows = self.state, self.state.flows
        placed = state.pieces["route"] != NONE
        flow, node = state.pieces["flow"][placed], state.pieces["node"][placed]
        host = node[np.searchsorted(flow, np.arange(len(flows)))]
        ingress = flows["ingress"]
        weight = total_by(ingress, np.maximum(flows["weight"], flows["mean_root_weight"] ** 2), 0)
        anchor = np.where(weight[ingress] > TUNING.heavy * weight.mean(), host[np.searchsorted(ingress, ingress)], host)
        joins = sparse.csr_array((np.ones(len(node)), (node, anchor[flow])), shape=(len(state.nodes),) * 2)
        return csgraph.connected_components(joins, directed=False)[1], host
