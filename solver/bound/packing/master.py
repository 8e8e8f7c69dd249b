"""The restricted master program of the packing bound, which mixes the packs and crowds that were found so far.

Its dual values are the next multipliers to try. They are held in a box around the best ones (boxstep stabilisation), or
they would swing wildly. No bound rests on this program's accuracy.
"""

import math
from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from solver.bound.packing.relaxation import BranchArrays, CrowdedArcs, Multipliers, PackingRelaxation, SubproblemResults
from solver.problem.arrays import Floats, Ints, total_by
from solver.problem.clock import Clock
from solver.problem.equations import queue_delay, transit_cost

_OPTIONS = {
    "output_flag": False,
    "threads": 1,
    "presolve": "off",
    "simplex_strategy": 4,
    "simplex_scale_strategy": 0,
    "dual_feasibility_tolerance": 3e-3,
}
"""The primal simplex method, which suits added columns. Costs are scaled to about 100 a flow, so it may be rough."""
_RADIO_GRID = 0.03
"""The step between the logarithms of the radio headrooms that the program may choose from."""
_DRAG = 0.01
"""The share of a flow that the mixture must gain by splitting, before that moves its rewards."""
_STALE = 0.05
"""A pack is stale if it costs this share of a typical flow's reward too much."""
LEAST_WEIGHT = 1e-7
"""No flow's weight μ falls below this, because formulas divide by it."""
_WIDTHS = {"whole": 1.0, "weight": 4.0, "latency": 8.0, "spare": 4.0, "total": 1.0, "fare": 0.2}
"""The box's width for each kind of multiplier, in radii, relative to that multiplier's usual size."""
Entries = tuple[Ints | int, Ints, Floats | float]
"""Rows, columns and coefficients."""


@dataclass(frozen=True, eq=False)
class Mixture:
    """A solution of the master program: a fractional choice of packs, with its dual values."""

    value: float
    prices: Multipliers
    packs: Floats
    """The weight of each pack."""
    stale: Ints
    """The packs that are far from being used."""
    total: float
    strain: float
    """What the box adds to the value. At zero it holds nothing back."""
    host_earning: Floats
    arc_earning: dict[int, float]
    work_s: float


class RestrictedMaster:
    """The master program on HiGHS. It keeps its basis while columns and rows are added."""

    def __init__(self, relaxation: PackingRelaxation, start: Multipliers, scale: float) -> None:
        network = self.network = relaxation.network
        self.relaxation, self._factor = relaxation, 100 * network.flow_count / scale
        self.highs: Any = highspy.Highs()
        for name, value in _OPTIONS.items():
            self.highs.setOptionValue(name, value)
        flows, flow = network.flow_count, np.arange(network.flow_count)
        self._weight, self._share, self._sliced = (self._rows(flows, 1.0, 1.0) for _ in range(3))
        self._latency, self._radio = self._rows(flows, 0.0), self._rows(len(network.radio), -1.0)
        self._spare, self._total = int(self._rows(1, 0.0)[0]), int(self._rows(1, 0.0, 0.0)[0])
        self._host = self._rows(len(relaxation.hosts), -math.inf, 1.0)
        self._crossing, self._arc = np.empty(0, np.int64), dict[int, int]()
        self.crossings = CrowdedArcs(self._crossing, self._crossing)
        self._headrooms: set[tuple[int, int]] = set()
        self._packs = np.empty((3, 0), np.int64)
        """Column, host and rank."""
        self.members = np.empty((2, 0), np.int64)
        """Pack and part."""
        self.hops = np.empty((3, 0), np.int64)
        """Pack, part and arc."""

        weights = np.full(len(network.sla), network.latency_weight)
        self._columns(weights, (self._latency, network.flow_type, 1.0), most=relaxation.slowest)
        self._total_column = int(self._columns(np.zeros(1), (self._total, np.zeros(1, np.int64), 1.0))[0])
        # So that a host that must be on can be, before any pack for it is known.
        self._columns(np.full(len(self._host), scale), (self._host, np.arange(len(self._host)), 1.0))
        # The box is slanted, since a flow's rewards must follow the prices of its latency and of compute.
        self._time = np.sqrt(start.spare * network.shared_size / start.latency)
        self._reward, self._unit = start.weight + start.share, start.spare
        sides: list[Entries] = [
            (self._weight, flow, 1.0),
            (self._share, flow, 1.0),
            (self._latency, flow, -self._time),
            (self._total, flow, -network.demand),
            (self._weight, flow + flows, 1.0),
            (self._latency, flow + flows, -self._time),
            (self._latency, flow + 2 * flows, 1.0),
            (np.array([self._spare, self._total]), np.arange(2) + 3 * flows, 1.0),
        ]
        self._box = self._sides(3 * flows + 2, sides)
        # The two rewards of a flow that stays whole matter only by their sum. A little drag keeps them from drifting.
        self._drag = self._sides(flows, [(self._weight, flow, 1.0), (self._latency, flow, -self._time)], _DRAG)
        self._add_radio(start)

    @property
    def pack_host(self) -> Ints:
        return self._packs[1, :]

    def restrict(self, branch: BranchArrays) -> None:
        """Allow only the packs and the total of levels that this branch allows."""
        column, host, rank = self._packs
        allowed, (pack, part) = branch.levels[host, rank], self.members
        allowed[pack[~branch.places[host[pack], part]]] = False
        self.highs.changeColsBounds(len(column), column, np.zeros(len(column)), np.where(allowed, math.inf, 0.0))
        self.highs.changeColBounds(self._total_column, branch.least_total, branch.most_total)
        self.highs.changeRowsBounds(
            len(self._host), self._host, np.where(branch.must_be_on, 1.0, -math.inf), np.ones(len(self._host))
        )

    def solve(self, centre: Multipliers, radius: float, clock: Clock) -> Mixture | None:
        """Solve with the dual values held within `radius` of `centre`. None if HiGHS does not reach the optimum."""
        network, highs = self.network, self.highs
        weight = centre.weight - centre.latency * self._time
        whole = weight + centre.share - centre.total * network.demand
        fare = np.pad(centre.fare, (0, len(self._crossing) - len(centre.fare)))
        middle = np.concatenate([whole, weight, centre.latency, [centre.spare, centre.total], fare])
        reward = np.maximum(self._reward, np.abs(centre.weight + centre.share))
        headroom = np.maximum(np.sqrt(self._unit * centre.latency * network.shared_size), np.abs(centre.weight) / 2)
        fares = reward[self.relaxation.parts.flow[self.crossings.part]]
        usual = [reward, headroom, centre.latency, *np.full((2, 1), self._unit), fares]
        width = radius * np.hstack([own * size for own, size in zip(_WIDTHS.values(), usual, strict=True)])
        columns = self._box.ravel()
        highs.changeColsCost(len(columns), columns, np.concatenate([width + middle, width - middle]) * self._factor)
        highs.changeColsCost(self._drag.size, self._drag.ravel(), np.concatenate([weight, -weight]) * self._factor)
        highs.setOptionValue("time_limit", highs.getRunTime() + clock.remaining_s)
        highs.run()
        if (status := highs.getModelStatus()) != highspy.HighsModelStatus.kOptimal:
            if status == highspy.HighsModelStatus.kTimeLimit:
                clock.cut_short()
            return None
        solution, info = highs.getSolution(), highs.getInfo()
        values, duals = np.array(solution.col_value), np.array(solution.row_dual) / self._factor
        prices = Multipliers(
            duals[self._weight],
            duals[self._share],
            np.maximum(duals[self._latency], np.maximum(centre.latency / 4, LEAST_WEIGHT)),
            max(float(duals[self._spare]), 1e-9 * self._unit),
            float(duals[self._total]),
            np.maximum(duals[self._crossing], 0.0),
        )
        excess = np.array(solution.col_dual)[self._packs[0]] / self._factor
        return Mixture(
            info.objective_function_value / self._factor,
            prices,
            values[self._packs[0]],
            np.flatnonzero(excess > _STALE * np.median(reward)),
            float(values[self._total_column]),
            float(values[self._box].sum(axis=0) @ width),
            -duals[self._host],
            {arc: -float(duals[row]) for arc, row in self._arc.items()},
            2e-3 + info.simplex_iteration_count * (2e-5 + 2.5e-9 * highs.getNumNz()),
        )

    def add(self, results: SubproblemResults, mixture: Mixture) -> None:
        """Add the subproblems' packs and crowds as columns, and drop stale packs if there are many."""
        if len(mixture.stale) > 0.3 * len(mixture.packs):
            self._purge(mixture.stale)
        self._add_radio(mixture.prices)
        self.add_packs(results)
        earned = mixture.arc_earning
        tolerance = self.relaxation.tolerance
        self._add_crowds([crowd for arc, earning, crowd in results.crowds if earning > earned.get(arc, 0) + tolerance])

    def watch(self, crossings: CrowdedArcs) -> None:
        """Give these new pairs of a part and an arc a fare, so that their crowding counts from now on."""
        part, arc = crossings
        arcs = [each for each in np.unique(arc).tolist() if each not in self._arc]
        self._arc |= zip(arcs, self._rows(len(arcs), -math.inf, 1.0).tolist(), strict=True)
        position, pack = self._crossed(crossings, self.hops)
        entries = -np.ones(len(pack)), (position, self._packs[0, pack])
        matrix = sparse.csr_matrix(entries, (len(part), self.highs.getNumCol()))
        rows, new = self.highs.getNumRow() + np.arange(len(part)), np.arange(len(part))
        limits = np.zeros(len(part)), np.full(len(part), math.inf)
        self.highs.addRows(len(part), *limits, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data)
        first, self._crossing = len(self._crossing), np.append(self._crossing, rows)
        self.crossings = CrowdedArcs(np.append(self.crossings.part, part), np.append(self.crossings.arc, arc))
        self._box = np.hstack([self._box, self._sides(len(part), [(rows, new, 1.0)])])
        self._add_crowds(list(first + new[:, None]))

    def _purge(self, packs: Ints) -> None:
        gone, kept = self._packs[0, packs], np.ones(self._packs.shape[1], bool)
        kept[packs] = False
        self.highs.deleteCols(len(gone), gone)
        self._packs = self._packs[:, kept]
        for columns in self._packs[0], self._box:
            columns -= np.searchsorted(gone, columns)
        self.members, self.hops = (table[:, kept[table[0]]] for table in (self.members, self.hops))
        for table in self.members, self.hops:
            table[0] = kept.cumsum()[table[0]] - 1

    def _add_radio(self, prices: Multipliers) -> None:
        network = self.network
        root = np.sqrt(prices.latency * network.flow_size)
        headroom = root * (network.radio_slack / network.by_ingress(root))[network.flow_ingress]
        point = np.floor(np.log(headroom) / _RADIO_GRID).astype(int).tolist()
        new = sorted({(flow, own + step) for flow, own in enumerate(point) for step in (0, 1)} - self._headrooms)
        self._headrooms.update(new)
        flow, points = np.array(new, np.int64).reshape(-1, 2).T
        column, ingress, headroom = np.arange(len(new)), network.flow_ingress[flow], np.exp(points * _RADIO_GRID)
        self._columns(
            np.zeros(len(new)),
            (self._sliced[flow], column, 1.0),
            (self._latency[flow], column, -queue_delay(network.flow_size[flow], headroom)),
            (self._radio[ingress], column, -headroom / network.radio_slack[ingress]),
        )

    def add_packs(self, results: SubproblemResults) -> None:
        relaxation, packs = self.relaxation, results.packs
        parts, routes = relaxation.parts, relaxation.routes
        host, rank, pack, part, count = packs.host, packs.rank, packs.pack, packs.part, len(packs.host)
        if not count:
            return
        headroom = results.root[part] / np.sqrt(packs.marginal)[pack]
        owner, arc = routes.hops(part, host[pack]) if len(part) else (part, part)
        latency = queue_delay(relaxation.size[part], headroom)
        latency += total_by(owner, routes.latency[part[owner], arc], len(part))
        tolls = total_by(pack[owner], transit_cost(routes.toll[arc], routes.rate[part[owner]]), count)
        level, flow, column = relaxation.level[host, rank], parts.flow[part], np.arange(count)
        used = total_by(pack, relaxation.load[part] + relaxation.uncounted[part] + headroom, count)
        hops = np.array([pack[owner], part[owner], arc])
        crossing, crosser = self._crossed(self.crossings, hops)
        columns = self._columns(
            relaxation.price[host, rank] + tolls,
            (self._weight[flow], pack, parts.weight[part]),
            (self._share[flow], pack, parts.share[part]),
            (self._latency[flow], pack, -latency),
            (self._spare, column, level - used),
            (self._total, column, -level),
            (self._host[host], column, 1.0),
            (self._crossing[crossing], crosser, -1.0),
        )
        hops[0] += self._packs.shape[1]
        self.hops = np.hstack([self.hops, hops])
        self.members = np.hstack([self.members, [pack + self._packs.shape[1], part]])
        self._packs = np.hstack([self._packs, [columns, host, rank]])

    def _add_crowds(self, crowds: list[Ints]) -> None:
        entries: list[Entries] = []
        for position, crowd in enumerate(crowds):
            if len(crowd):
                arc, part = int(self.crossings.arc[crowd[0]]), self.crossings.part[crowd]
                column = np.full(len(crowd), position)
                entries += [
                    (self._crossing[crowd], column, 1.0),
                    (self._latency[self.relaxation.parts.flow[part]], column, -self.relaxation.crowding(arc, part)),
                    (self._arc[arc], column[:1], 1.0),
                ]
        if entries:
            self._columns(np.zeros(len(crowds)), *entries)

    def _crossed(self, crossings: CrowdedArcs, hops: Ints) -> tuple[Ints, Ints]:
        """Each crossing that is among these hops, and its pack."""
        arcs = len(self.network.tail)
        keys, wanted = crossings.part * arcs + crossings.arc, hops[1] * arcs + hops[2]
        order, found = np.argsort(keys), np.isin(wanted, keys)
        return order[np.searchsorted(keys[order], wanted[found])], hops[0, found]

    def _sides(self, count: int, entries: list[Entries], most: float = math.inf) -> Ints:
        """Add a column for the upper side of the box in each of these directions, and one for the lower side."""
        signed = ([(row, column, sign * value) for row, column, value in entries] for sign in (1.0, -1.0))
        return np.array([self._columns(np.zeros(count), *each, most=most) for each in signed])

    def _rows(self, count: int, least: float, most: float = math.inf) -> Ints:
        first, nothing = self.highs.getNumRow(), np.empty(0, np.int32)
        self.highs.addRows(count, np.full(count, least), np.full(count, most), 0, nothing, nothing, np.empty(0))
        return np.arange(first, first + count)

    def _columns(self, cost: Floats, *entries: Entries, most: Floats | float = math.inf) -> Ints:
        first, count = self.highs.getNumCol(), len(cost)
        row, column, value = map(np.concatenate, zip(*(np.broadcast_arrays(*each) for each in entries), strict=True))
        matrix = sparse.csc_matrix((value, (row, column)), (self.highs.getNumRow(), count))
        limits = np.zeros(count), np.full(count, most)
        self.highs.addCols(
            count, cost * self._factor, *limits, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
        )
        return np.arange(first, first + count)
