"""Orders tasks so that those which give room come before those which need it."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import TypeVar, cast

from app.records.diff.order.cycles import through_cycle
from app.records.diff.order.room import AtomicChange, Firmness, Resource, SpareCapacity, Waiting

AnyTask = TypeVar("AnyTask", bound=AtomicChange)

_MOST_SPLITS = 8
"""How deep a cycle is split again, as it may fall apart once the tasks before it are done. Each try reads all of it."""


def in_order(tasks: Sequence[AnyTask], room: SpareCapacity) -> list[AnyTask]:
    """Order the tasks as they are given, most pressing first, except where one needs room that a later one frees.

    There must be room for the state in which all are done.
    """
    room = room.scarce(tasks)
    order = list(_givers_first(tasks, room, _MOST_SPLITS))
    firm = room.only(resource for resource in room if resource.firmness is not Firmness.PREFERENCE)
    if len(firm) < len(room) and room.harm(order).limits:
        order = min(order, list(_givers_first(tasks, firm, _MOST_SPLITS)), key=room.harm)
    return cast(list[AnyTask], _UrgentFirst(order, room).tasks())


def _givers_first(tasks: Sequence[AtomicChange], room: SpareCapacity, splits: int) -> Iterator[AtomicChange]:
    """Yield each task after those that free what it takes. It then fits, so only cycles need a search."""
    room = room.scarce(tasks)
    for group in _groups(tasks, room):
        if len(group) == 1:
            yield group[0]
        elif len(group) < len(tasks) and splits:
            yield from _givers_first(group, room, splits - 1)
        else:
            yield from through_cycle(group, room.scarce(group))
        for task in group:
            room.do(task)


def _groups(tasks: Sequence[AtomicChange], room: SpareCapacity) -> Iterator[list[AtomicChange]]:
    """The strongly connected components of the graph of waits, each after those that it waits for."""
    import networkx as nx  # Here, so that a process which makes no diff does not load it.

    vertex = {resource: len(tasks) + index for index, resource in enumerate(room)}
    waits: nx.DiGraph[int] = nx.DiGraph()
    waits.add_nodes_from(range(len(tasks)))
    for index, task in enumerate(tasks):
        waits.add_edges_from((index, vertex[resource]) for resource in task.takes if resource in room)
        waits.add_edges_from((vertex[resource], index) for resource in task.gives if resource in room)
    components = nx.condensation(waits)
    start = len(components)
    components.add_edges_from((start, components.graph["mapping"][index]) for index in range(len(tasks)))
    components.add_node(start, members=())
    for component in nx.dfs_postorder_nodes(components, start):
        if group := [tasks[index] for index in sorted(components.nodes[component]["members"]) if index < len(tasks)]:
            yield group


class _UrgentFirst:
    """Follows an order, but does an urgent task as soon as it fits into room that no task before it counts on."""

    def __init__(self, order: list[AtomicChange], room: SpareCapacity) -> None:
        self._order, self._room = order, room.only(room)
        self._givers = Counter(resource for task in order for resource in task.gives)
        self._spare = _spare(order, room, self._givers)
        self._waiting = Waiting(self._available)
        self._done: dict[AtomicChange, None] = {}
        self._freed: list[Resource] = []

    def tasks(self) -> list[AtomicChange]:
        for task in self._order:
            if task.urgent and not self._waiting.holds_back(task):
                self._do(task, early=True)
        for task in self._order:
            self._let_urgent_through()
            self._do(task, early=False)
        return list(self._done)

    def _available(self, resource: Resource) -> float:
        left = self._room.get(resource, math.inf)
        return min(left, self._spare[resource]) if self._givers[resource] else left

    def _let_urgent_through(self) -> None:
        while self._freed:
            if task := self._waiting.release(self._freed[-1]):
                self._do(task, early=True)
            else:
                self._freed.pop()

    def _do(self, task: AtomicChange, *, early: bool) -> None:
        if task in self._done:
            return
        self._done[task] = None
        self._room.do(task)
        self._givers.subtract(task.gives.keys())
        self._freed += task.gives
        if early:
            for resource, amount in task.takes.items():
                self._spare[resource] -= amount


def _spare(order: list[AtomicChange], room: SpareCapacity, givers: Counter[Resource]) -> dict[Resource, float]:
    """The least that this order leaves of each resource, up to the last task that gives to it."""
    room, givers = room.only(room), givers.copy()
    spare: dict[Resource, float] = defaultdict(lambda: math.inf)
    for task in order:
        room.do(task)
        for resource in task.takes:
            if givers[resource] and resource in room:
                spare[resource] = min(spare[resource], room[resource])
        givers.subtract(task.gives.keys())
    return spare
