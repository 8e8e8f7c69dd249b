"""Tasks that take and give back resources, and the spare capacity that is left of each resource."""

from bisect import bisect_right, insort
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from enum import IntEnum
from typing import NamedTuple, Self


class Firmness(IntEnum):
    """What it means to take more of a resource than is left."""

    PREFERENCE = 0
    """Taking too much is avoided, unless that would overbook a `LIMIT`."""
    LIMIT = 1
    """Taking too much overbooks the resource. That is allowed only where no order is found that avoids it."""
    RULE = 2
    """Too much is never taken. Such a resource makes one task wait for others, and those waits must form no cycle."""


class Resource(NamedTuple):
    """Something that tasks take and give back, such as the compute of one site. `place` has its nodes or ids."""

    firmness: Firmness
    kind: str
    place: tuple[str, ...] = ()


@dataclass(eq=False)
class AtomicChange:
    """A task: work that is done in one go. It takes all that it needs before it gives anything back."""

    takes: dict[Resource, float] = field(default_factory=dict)
    gives: dict[Resource, float] = field(default_factory=dict)
    urgent: bool = False

    def add(self, resource: Resource, amount: float) -> None:
        """Make the task take `amount` more of a resource. A negative amount is given back."""
        net = self.takes.pop(resource, 0.0) - self.gives.pop(resource, 0.0) + amount
        if net:
            (self.takes if net > 0 else self.gives)[resource] = abs(net)


class Harm(NamedTuple):
    """How often tasks took more than was left of a `LIMIT`, and of a `PREFERENCE`.

    Less is better, and limits count first.
    """

    limits: int = 0
    preferences: int = 0

    def plus(self, lacking: Iterable[Resource]) -> "Harm":
        firmness = [resource.firmness for resource in lacking]
        return Harm(
            self.limits + firmness.count(Firmness.LIMIT), self.preferences + firmness.count(Firmness.PREFERENCE)
        )


class SpareCapacity(dict[Resource, float]):
    """What is left of each resource. One that is not listed never runs out."""

    def only(self, resources: Iterable[Resource]) -> Self:
        """A copy that has just these resources."""
        return type(self)({resource: self[resource] for resource in resources})

    def lacking(self, task: AtomicChange) -> list[Resource]:
        """The resources of which the task would take more than is left."""
        return [resource for resource, amount in task.takes.items() if amount > self.get(resource, amount)]

    def do(self, task: AtomicChange) -> None:
        """Take and give back what the task does, even if that leaves less than nothing."""
        for sign, amounts in (-1, task.takes), (1, task.gives):
            for resource, amount in amounts.items():
                if resource in self:
                    self[resource] += sign * amount

    def scarce(self, tasks: Iterable[AtomicChange]) -> Self:
        """The room of those resources alone that some order of these tasks could exhaust."""
        return self.only(resource for resource, amount in demand(tasks).items() if amount > self.get(resource, amount))

    def harm(self, tasks: Iterable[AtomicChange]) -> Harm:
        """The harm of doing the tasks in this order."""
        room, harm = self.only(self), Harm()
        for task in tasks:
            harm = harm.plus(room.lacking(task))
            room.do(task)
        return harm


def demand(tasks: Iterable[AtomicChange]) -> dict[Resource, float]:
    """What the tasks take of each resource in all."""
    total: dict[Resource, float] = defaultdict(float)
    for task in tasks:
        for resource, amount in task.takes.items():
            total[resource] += amount
    return total


def breaks_a_rule(lacking: Iterable[Resource]) -> bool:
    """Whether any of these lacking resources may never be overdrawn."""
    return any(resource.firmness is Firmness.RULE for resource in lacking)


class Waiting:
    """Tasks by the resource that each waits for, so that freed room finds its takers without a scan of all tasks."""

    def __init__(self, available: Callable[[Resource], float]) -> None:
        self._available = available
        self._queues: dict[Resource, list[AtomicChange]] = defaultdict(list)

    def holds_back(self, task: AtomicChange) -> bool:
        """Return True, and keep the task waiting, if it does not fit yet."""
        for resource, amount in task.takes.items():
            if amount > self._available(resource):
                self.add(task, resource)
                return True
        return False

    def add(self, task: AtomicChange, resource: Resource) -> None:
        insort(self._queues[resource], task, key=lambda each: each.takes[resource])

    def release(self, resource: Resource) -> AtomicChange | None:
        """Takes out the largest task that waited for this resource and now fits, if there is one."""
        queue = self._queues[resource]
        while fitting := bisect_right(queue, self._available(resource), key=lambda each: each.takes[resource]):
            if not self.holds_back(task := queue.pop(fitting - 1)):
                return task
        return None
