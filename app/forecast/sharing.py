"""Which flows share a radio, a site or a link, and how much room each of those has."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from app.forecast.flow_tables import FlowTables
from app.forecast.grid import Grid, Rates
from app.forecast.tuning import TUNING
from solver.model.plan import Plan
from solver.model.snapshot import Snapshot
from solver.problem.equations import queue_size

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Key = TypeVar("Key", bound=Hashable)


@dataclass(frozen=True)
class Groups:
    """Groups of flows that share a resource, such as the flows on each link.

    The first four arrays have an entry for each *member*, which is one flow in one group. `row` and `column` are the
    flow's cell of the `Grid`. `weight` is how much of the resource each Gb/s of the flow takes.
    """

    row: Indices
    column: Indices
    group: Indices
    weight: Floats
    room: Floats
    """By group: the weighted sum of rates that it can be counted on to hold."""

    @classmethod
    def of(cls, members: Iterable[tuple[int, int, Key, float]], room: dict[Key, float]) -> Self:
        """Build the groups from each member's row, column, group and weight, leaving out those that `room` lacks."""
        numbers = {key: number for number, key in enumerate(room)}
        listed = [(row, column, numbers[key], weight) for row, column, key, weight in members if key in numbers]
        table = np.array(listed, float).reshape(-1, 4).T
        row, column, group = table[:3].astype(np.intp)
        return cls(row, column, group, table[3], np.array(list(room.values()), float))

    def parts(self, table: NDArray[np.generic]) -> Floats:
        """By member: its flow's value in the table, times its weight."""
        parts: Floats = self.weight * table[self.row, self.column].astype(float)
        return parts

    def sums(self, table: NDArray[np.generic]) -> Floats:
        """By group: the weighted sum of its flows' values in the table."""
        return np.bincount(self.group, self.parts(table), len(self.room)).astype(float)

    def by_type(self) -> Indices:
        """By member: a number that it has in common with those of its group and type."""
        return np.unique(self.group * (self.column.max(initial=0) + 1) + self.column, return_inverse=True)[1]


class Sharing(FlowTables):
    """The flows of all types, forecast or not, grouped by the radios, sites and links that the plan in force uses."""

    def __init__(self, snapshot: Snapshot, plan: Plan | None) -> None:
        ingresses = sorted(ingress.node for ingress in snapshot.ingresses)
        super().__init__(snapshot, Grid(ingresses=ingresses, types=sorted(kind.id for kind in snapshot.traffic_types)))
        self.plan = plan or Plan(status="unknown")
        self.given: Rates = np.maximum(self.rate, self.grid.table(snapshot.peak_rates().items()))
        """By flow: what is reserved without any forecast, which is its rate or its given peak."""
        self.factor = np.array([kind.compute_factor for kind in self.kinds])
        sizes = [queue_size(snapshot.message_size(kind), kind.percentile) for kind in self.kinds]
        times = [max(kind.max_latency_ms - kind.fixed_latency_ms, 1e-9) for kind in self.kinds]
        self._headroom = 2 * np.array(sizes) / times
        """By type: what a queue needs above its load, if the radio and the compute each have half the time."""
        rows, columns = self.grid.positions()
        self._pieces = [
            (rows[flow.ingress], columns[flow.traffic_type], piece)
            for flow in self.plan.flows
            if flow.ingress in rows and flow.traffic_type in columns
            for piece in flow.pieces
        ]

    @cached_property
    def radios(self) -> Groups:
        """A group for each ingress's radio."""
        row, column = np.indices(self.grid.shape).reshape(2, -1)
        room = TUNING.usable * self.radio[:, 0] - (self.given > 0) @ self._headroom
        return Groups(row, column, row, np.ones(len(row)), room)

    @cached_property
    def all_compute(self) -> Groups:
        """One group of all flows, whose room is that of all sites at their top levels, within the budget."""
        row, column = np.indices(self.grid.shape).reshape(2, -1)
        total, budget = sum(self._top_levels.values()), self.snapshot.compute.budget_gbps
        queues = np.minimum((self.given > 0).sum(axis=0), np.where(self.pooled, max(1, len(self.plan.nodes)), np.inf))
        room = TUNING.usable * (total if budget is None else min(total, budget))
        room -= queues @ (self.factor * self._headroom)
        return Groups(row, column, np.zeros_like(row), self.factor[column], np.array([room]))

    @cached_property
    def sites(self) -> Groups:
        """A group for each site that is on, with the room that its top level would have."""
        room = {piece.node: TUNING.usable * self._top_levels.get(piece.node, 0.0) for _, _, piece in self._pieces}
        factor, headroom, pooled = self.factor.tolist(), self._headroom.tolist(), self.pooled.tolist()
        queues = dict.fromkeys((piece.node, column, pooled[column] or -row - 1) for row, column, piece in self._pieces)
        for node, column, _ in queues:
            room[node] -= factor[column] * headroom[column]
        members = ((row, column, piece.node, piece.share * factor[column]) for row, column, piece in self._pieces)
        return Groups.of(members, room)

    @cached_property
    def links(self) -> Groups:
        """A group for each direction of each link that is up."""
        links = self.snapshot.links
        room = {ends: TUNING.usable * link.bandwidth_gbps for link in links if link.up for ends in link.directions}
        step = [-1 if kind.direction == "downlink" else 1 for kind in self.kinds]
        members = (
            (row, column, hop, piece.share)
            for row, column, piece in self._pieces
            for hop in pairwise(piece.path[:: step[column]])
        )
        return Groups.of(members, room)

    @cached_property
    def _top_levels(self) -> dict[str, float]:
        tops = dict.fromkeys(sorted(self.snapshot.node_ids()), max(self.snapshot.compute.levels_gbps, default=0.0))
        for node in self.snapshot.nodes:
            if not node.up:
                tops[node.id] = 0.0
            elif node.levels_gbps is not None:
                tops[node.id] = max(node.levels_gbps, default=0.0)
        return tops
