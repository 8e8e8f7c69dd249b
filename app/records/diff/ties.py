"""Makes tasks wait for others, so that compute is there before a flow arrives, and goes only after it has left.

A raised level or pool waits for no task here, and no task waits for a lowered one. So the waits form no cycle.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

from app.records.diff.changes import FlowChange, Route
from app.records.diff.decisions import Differences, PoolKey, Slice
from app.records.diff.order import AtomicChange, Firmness, Resource
from app.records.diff.steps import Resize, Step

_SAME_SHARE = 1e-9


@dataclass(eq=False)
class StepGroup(AtomicChange):
    """A task made of steps that are applied together, such as a move with its new and its old slices."""

    steps: list[Step] = field(default_factory=list)


def is_left(node: str, flow: FlowChange) -> bool:
    """Whether the flow has less on this node than it had, or nothing."""
    was, now = _share(flow.before, node), _share(flow.after, node)
    return now < was - _SAME_SHARE or not now


def tie_to_levels(task: StepGroup, flow: FlowChange, levels: Mapping[str, StepGroup]) -> None:
    """Make a flow's move wait until its nodes are on or raised, and make their lowering wait for the move.

    Backups book nothing, so the room on a standby would not enforce that order.
    """
    arriving, standing_by = _hosts(flow.after), _standbys(flow.after)
    leaving = _hosts(flow.before) | _standbys(flow.before)
    for node in sorted((arriving | standing_by | leaving) & levels.keys()):
        level = levels[node]
        step = level.steps[0]
        assert isinstance(step, Resize)
        if step.action == "lower" and node in leaving:
            _tie(task, level, (node,))
        elif step.action == "raise" and (node in standing_by or (node in arriving and not step.before_gbps)):
            _tie(level, task, (node,))


def tie_to_pools(task: StepGroup, flow: FlowChange, pools: Mapping[PoolKey, StepGroup]) -> None:
    """Make a pool grow before this flow arrives in it, or shrink only after the flow has left."""
    for node in sorted(_hosts(flow.before) | _hosts(flow.after)):
        if pool := pools.get(place := (node, flow.traffic_type)):
            grows = pool.steps[0].action == "raise"
            if grows and _share(flow.after, node) > _share(flow.before, node) + _SAME_SHARE:
                _tie(pool, task, place)
            elif not grows and is_left(node, flow):
                _tie(task, pool, place)


def tie_handovers(task: StepGroup, changed: Differences, pools: Mapping[PoolKey, StepGroup]) -> None:
    """Where a type becomes pooled, make the pool before its slices go. Where it stops, make the slices first."""
    for step in task.steps:
        if step.kind == "compute" and step.ingress and step.traffic_type:
            place = step.node, step.traffic_type
            if place in pools and changed.is_handed_over(Slice(step.ingress, step.traffic_type, "compute", step.node)):
                first, then = (task, pools[place]) if step.action == "raise" else (pools[place], task)
                _tie(first, then, place)


def _tie(first: AtomicChange, then: AtomicChange, place: tuple[str, ...]) -> None:
    """Make `then` wait for `first`, by a token that the one gives and the other takes."""
    turn = Resource(Firmness.RULE, "turn", place)
    first.add(turn, -1)
    then.add(turn, 1)


def _share(routes: list[Route], node: str) -> float:
    return sum(route.share for route in routes if route.node == node)


def _hosts(routes: list[Route]) -> set[str]:
    return {route.node for route in routes}


def _standbys(routes: list[Route]) -> set[str]:
    return {backup.node for route in routes for backup in route.backups or ()}
