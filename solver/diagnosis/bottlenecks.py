"""Finds the radios, links and sites that keep peaks out of a plan.

If each had as much more capacity as the missing reserves would put on it, the plan's own hosts and paths would hold
every peak. Most have that room already. The fewest that must grow, tightest first, are the bottlenecks.
"""

from bisect import bisect_left
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from solver.allocation.evaluation import Evaluation
from solver.allocation.placement import PlacedPiece, Placement, renumbered
from solver.allocation.sizing import frugal_slices
from solver.allocation.solution import Solution
from solver.problem.arrays import Floats
from solver.problem.clock import Clock
from solver.problem.graph import Graph
from solver.state.problem import Problem

Kind = Literal["radio", "link", "site"]

_AMPLE = 1.25
"""A capacity grows by this many times the load that it lacks, so that a solve finds the plan without a struggle."""
_HEADROOMS = 4.0
"""A flow that is missing from the plan counts as its rate plus this many times its least headroom."""
_MOST_PRUNINGS = 6
"""The most capacities that are tried, one at a time, for whether the others would do without them."""


class RaisedCapacity(NamedTuple):
    """A higher capacity for one ingress, arc or node, in the network's own numbers and units."""

    kind: Kind
    place: int
    capacity: float


class Bottlenecks:
    """Finds the capacities that must grow for a solution's own hosts and paths to hold every peak."""

    def __init__(self, problem: Problem, solution: Solution, clock: Clock) -> None:
        self.at_peaks = at_peaks = problem.at_peaks
        self.clock = clock
        pieces = renumbered(solution.placement.pieces, solution.network, at_peaks)
        absent = np.setdiff1d(at_peaks.flow_id, solution.network.flow_id)
        graph = Graph(at_peaks, clock)
        pieces += [piece for flow in absent.tolist() if (piece := _nearest_piece(graph, flow))]
        self.placement = Placement.of(pieces, at_peaks.top)
        """The plan's hosts and paths, with the nearest host for a flow that it lacks."""
        missing = np.maximum(at_peaks.rate - at_peaks.taken_from(solution.network, solution.network.rate), 0.0)
        missing[absent] += _HEADROOMS * at_peaks.minimum_headroom[absent]
        more, had = Evaluation(at_peaks.with_rates(missing), self.placement), solution.evaluation
        used = had.node_need(had.headroom(had.time_allowed(solution.radio_slice)))
        reserved = at_peaks.by_ingress(at_peaks.taken_from(solution.network, solution.network.rate))
        on_radios = missing + problem.radio_peaks_beyond
        is_cut = at_peaks.by_ingress(at_peaks.rate - problem.peaks[0] + problem.radio_peaks_beyond) > 0
        ranked: list[tuple[float, RaisedCapacity]] = []
        kinds: tuple[tuple[Kind, Floats, Floats, Floats], ...] = (
            ("radio", at_peaks.radio, np.where(is_cut, at_peaks.radio, reserved), at_peaks.by_ingress(on_radios)),
            ("link", at_peaks.bandwidth, had.arc_load, more.arc_load),
            ("site", at_peaks.top, used, more.node_load),
        )
        for kind, capacity, load, extra in kinds:
            for place in np.flatnonzero(extra).tolist():
                room = max(capacity[place] - load[place], 0.0) / extra[place]
                ranked.append((room, RaisedCapacity(kind, place, capacity[place] + _AMPLE * extra[place])))
        self.all = [increase for _, increase in sorted(ranked)]
        """Each capacity that the missing reserves would load, those with the least room for them first."""
        self._certain = [each for each in self.all if each.kind == "radio" and is_cut[each.place]]

    def fewest(self) -> list[RaisedCapacity] | None:
        """A small set of higher capacities that holds every peak. None if even all would not do, or if time ran out."""
        if len(set(self.placement.flow.tolist())) < self.at_peaks.flow_count:
            return None
        if self._holds([]):
            return self._certain
        doubtful = [each for each in self.all if each not in self._certain]
        count = bisect_left(range(len(doubtful) + 1), True, lo=1, key=lambda count: self._holds(doubtful[:count]))
        if count > len(doubtful):
            return None
        needed = doubtful[:count]
        for increase in needed[-2 : -2 - _MOST_PRUNINGS : -1]:
            if self._holds(fewer := [each for each in needed if each != increase]):
                needed = fewer
        return self._certain + needed

    def _holds(self, increases: list[RaisedCapacity]) -> bool:
        """True if the plan's hosts and paths hold every peak with these capacities, and those that must grow anyway."""
        if self.clock.expired():
            return False
        at_peaks = self.at_peaks
        grown = {"radio": at_peaks.radio.copy(), "link": at_peaks.bandwidth.copy(), "site": at_peaks.top.copy()}
        for kind, place, capacity in self._certain + increases:
            grown[kind][place] = capacity
        network = replace(at_peaks, radio=grown["radio"], bandwidth=grown["link"], budget=np.inf)
        return bool(frugal_slices(network, self.placement.at_levels(grown["site"] * self.placement.hosts)).solution)


def _nearest_piece(graph: Graph, flow: int) -> PlacedPiece | None:
    network = graph.network
    reached = graph.of_flow(flow).nearest(int(network.flow_node[flow]))
    return next((PlacedPiece(flow, node, path) for node, _, path in reached if network.may_host(flow, node)), None)
