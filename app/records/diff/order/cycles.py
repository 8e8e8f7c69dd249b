"""Searches for the order of least harm among tasks that wait for each other."""

import heapq
import math
from collections import defaultdict
from itertools import chain, islice
from random import Random

from app.records.diff.order.room import AtomicChange, Harm, Resource, SpareCapacity, Waiting, breaks_a_rule, demand

_MOST_EXACT = 12
"""Up to this many tasks, the search is exact. At worst it visits each of their 4,096 subsets."""
_WALK_WORK = 3000
"""A larger cycle gets repeated greedy walks, until they have placed about this many tasks in all."""
_MOST_WALKS = 100
_CANDIDATES = 16
"""How many tasks are compared when none fits."""


def through_cycle(tasks: list[AtomicChange], room: SpareCapacity) -> list[AtomicChange]:
    """Order tasks that wait for each other, with the least `Harm` found: exactly, or by randomised greedy walks."""
    if len(tasks) <= _MOST_EXACT:
        return _best_order(tasks, room)
    random = Random(0)
    best = _Walk(tasks, room, random).tasks()
    least = room.harm(best)
    for _ in range(min(_MOST_WALKS, _WALK_WORK // len(tasks))):
        if least == Harm():
            break
        order = _Walk(random.sample(tasks, len(tasks)), room, random).tasks()
        if (harm := room.harm(order)) < least:
            best, least = order, harm
    return best


def _best_order(tasks: list[AtomicChange], room: SpareCapacity) -> list[AtomicChange]:
    """Dijkstra's algorithm over the sets of tasks that are done, as the room depends on that set alone.

    Among equals it extends the longest order first, and so goes straight through where everything fits.
    """
    frontier: list[tuple[Harm, int, tuple[int, ...]]] = [(Harm(), len(tasks), ())]
    visited = set[frozenset[int]]()
    while True:
        harm, left, order = heapq.heappop(frontier)
        if not left:
            return [tasks[index] for index in order]
        if (done := frozenset(order)) in visited:
            continue
        visited.add(done)
        now = room.only(room)
        for index in order:
            now.do(tasks[index])
        for index, task in enumerate(tasks):
            if index not in done and not breaks_a_rule(lacking := now.lacking(task)):
                heapq.heappush(frontier, (harm.plus(lacking), left - 1, (*order, index)))


class _Walk:
    """One greedy ordering: wherever there is room, the largest task that fits takes it, and so frees room elsewhere.

    Small tasks are thus kept for the end, when only small amounts of room are left.
    """

    def __init__(self, tasks: list[AtomicChange], room: SpareCapacity, random: Random) -> None:
        self._room, self._random = room.only(room), random
        self._left = dict.fromkeys(tasks)
        self._order: list[AtomicChange] = []
        self._demand = demand(tasks)
        self._givers: dict[Resource, dict[AtomicChange, None]] = defaultdict(dict)
        self._overbooked: list[Resource] = []
        self._freed = list(room)
        self._waiting = Waiting(lambda resource: self._room.get(resource, math.inf))
        for task in tasks:
            for resource in task.gives:
                self._givers[resource][task] = None

    def tasks(self) -> list[AtomicChange]:
        for task in list(self._left):
            if scarce := [resource for resource in task.takes if resource in self._room]:
                self._waiting.add(task, scarce[0])
            else:
                self._do(task)
        while self._left:
            self._do(self._fitting() or self._least_harmful())
        return self._order

    def _fitting(self) -> AtomicChange | None:
        while self._freed:
            index = self._random.randrange(len(self._freed))
            if (task := self._waiting.release(self._freed[index])) is None:
                self._freed[index] = self._freed[-1]
                self._freed.pop()
            elif task in self._left:
                return task
        return None

    def _least_harmful(self) -> AtomicChange:
        """Choose a task when none fits. Those that relieve an overbooked resource are looked at first."""
        while self._overbooked and self._room[self._overbooked[-1]] >= 0:
            self._overbooked.pop()
        relieving = self._givers[self._overbooked[-1]] if self._overbooked else {}
        allowed = (task for task in chain(relieving, self._left) if not breaks_a_rule(self._room.lacking(task)))
        return min(
            islice(allowed, _CANDIDATES), key=lambda task: (Harm().plus(self._room.lacking(task)), -self._help(task))
        )

    def _help(self, task: AtomicChange) -> float:
        """How much the task gives that others are short of."""
        return sum(
            min(amount, max(0.0, self._demand[resource] - self._room[resource]))
            for resource, amount in task.gives.items()
            if resource in self._room
        )

    def _do(self, task: AtomicChange) -> None:
        self._overbooked += self._room.lacking(task)
        self._room.do(task)
        self._order.append(task)
        del self._left[task]
        for resource, amount in task.takes.items():
            self._demand[resource] -= amount
        for resource in task.gives:
            del self._givers[resource][task]
        self._freed += [resource for resource in task.gives if resource in self._room]
