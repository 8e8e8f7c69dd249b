"""Turns a diff's changes into steps that fit when they are applied in order.

Steps that belong together form a task, such as a move with the slices that it needs and those that it leaves. This
module says what each task takes and gives back, and `order` finds their sequence.
"""

from collections import defaultdict
from typing import get_args

from app.records.diff.changes import FlowChange, LevelChange, PoolChange, SliceChange
from app.records.diff.decisions import Differences, FlowKey
from app.records.diff.order import Firmness, Resource, SpareCapacity, in_order
from app.records.diff.steps import Move, Resize, Step, level_step, move_step, pool_step, slice_step
from app.records.diff.ties import StepGroup, is_left, tie_handovers, tie_to_levels, tie_to_pools
from app.records.diff.usage import BUDGET, ResourceUse, booking, load
from app.records.diff.whys import Why
from solver.model.snapshot import Snapshot

_ROUNDING = 1e-9
"""The share of a resource by which sums of its parts may be off."""


def steps_for(
    changed: Differences,
    snapshot: Snapshot | None,
    levels: list[LevelChange],
    slices: list[SliceChange],
    pools: list[PoolChange],
    flows: list[FlowChange],
    backups: list[FlowChange],
) -> list[Step]:
    """Turn a diff's changes into steps, in the order in which to apply them.

    A node that is down holds nothing, so its steps make no room and come last.
    """
    usage = ResourceUse(changed, snapshot)
    resizes = [*map(slice_step, slices), *map(pool_step, pools), *map(level_step, levels)]
    moves = [(flow, move_step(flow)) for flow in flows]
    moves += [(flow, move_step(flow, stays=True)) for flow in backups]
    tasks = _tasks(usage, changed, [step for step in resizes if step.node not in usage.down], moves)
    room = _room(usage, changed, tasks)
    steps: list[Step] = []
    for task in in_order(sorted(tasks, key=_preference), room):
        _mark_overbooking(task, room.lacking(task))
        room.do(task)
        steps += task.steps
    return steps + [step for step in resizes if step.node in usage.down]


def _tasks(
    usage: ResourceUse, changed: Differences, resizes: list[Resize], moves: list[tuple[FlowChange, Move]]
) -> list[StepGroup]:
    levels = {step.node: _level_task(step) for step in resizes if step.kind == "level"}
    pools = {(step.node, str(step.traffic_type)): _slices_task([step]) for step in resizes if step.kind == "pool"}
    slices: dict[tuple[str | None, str | None], list[Resize]] = defaultdict(list)
    for step in resizes:
        if step.kind in ("radio", "compute"):
            slices[step.ingress, step.traffic_type].append(step)
    tasks = []
    for flow, move in moves:
        own = slices[flow.ingress, flow.traffic_type]
        raises = [step for step in own if step.action == "raise" and move.kind != "backups"]
        lowers = [step for step in own if step.action == "lower" and _is_left(step, flow)]
        own[:] = [step for step in own if step not in (*raises, *lowers)]
        task = _slices_task([*raises, move, *lowers])
        _add_traffic(task, usage, flow)
        tie_to_levels(task, flow, levels)
        tie_to_pools(task, flow, pools)
        tasks.append(task)
    tasks += [_slices_task([step]) for own in slices.values() for step in own]
    for task in tasks:
        tie_handovers(task, changed, pools)
    return [*levels.values(), *pools.values(), *tasks]


def _is_left(step: Resize, flow: FlowChange) -> bool:
    """Whether traffic leaves this slice. If none does, the slice may shrink before its flow is moved."""
    return not flow.after if step.kind == "radio" else is_left(step.node, flow)


def _level_task(step: Resize) -> StepGroup:
    task, rise = StepGroup(steps=[step]), step.after_gbps - step.before_gbps
    task.add(BUDGET, rise)
    task.add(booking("compute", step.node), -rise)
    task.add(load(step.node), -rise)
    return task


def _slices_task(steps: list[Step]) -> StepGroup:
    task = StepGroup(steps=steps)
    for step in steps:
        if isinstance(step, Resize):
            task.add(booking(step.kind, step.node), step.after_gbps - step.before_gbps)
    return task


def _add_traffic(task: StepGroup, usage: ResourceUse, flow: FlowChange) -> None:
    key: FlowKey = flow.ingress, flow.traffic_type
    task.urgent = bool(flow.after) and usage.is_cut(key, flow.before)
    for sign, routes in (-1, flow.before), (1, flow.after):
        for resource, amount in usage.loads(key, routes):
            task.add(resource, sign * amount)


def _room(usage: ResourceUse, changed: Differences, tasks: list[StepGroup]) -> SpareCapacity:
    """The spare capacity of each resource before the first step.

    The later plan is valid, so whatever it ends up using is there.
    """
    sizes, used = usage.sizes(), usage.used_by(changed.old)
    growth: dict[Resource, float] = defaultdict(float)
    turnover: dict[Resource, float] = defaultdict(float)
    for task in tasks:
        for sign, amounts in (1, task.takes), (-1, task.gives):
            for resource, amount in amounts.items():
                growth[resource] += sign * amount
                turnover[resource] += amount
    room = SpareCapacity({resource: 0.0 for resource in growth if resource.firmness is Firmness.RULE})
    for resource, net in growth.items():
        if (size := sizes.get(resource)) is not None:
            room[resource] = max(size - used[resource], net) + _ROUNDING * (size + turnover[resource])
    return room


_KINDS = [
    ("raise", "level"),
    ("move", "stop"),
    ("raise", "pool"),
    ("move", "route"),
    ("raise", "radio"),
    ("raise", "compute"),
    ("move", "start"),
    ("move", "backups"),
    ("lower", "radio"),
    ("lower", "compute"),
    ("lower", "pool"),
    ("lower", "level"),
]
"""The order of tasks where there is room for any order. A flow's slices thus grow before any of them shrinks."""


def _preference(task: StepGroup) -> tuple[bool, int, int, float]:
    """The sort key of a task. Flows that a failure has cut come first, and the largest of the reductions."""
    main = next((step for step in task.steps if step.action == "move"), task.steps[0])
    kind = _KINDS.index((main.action, main.kind))
    if main.action == "lower":
        return True, kind, 0, main.after_gbps - main.before_gbps
    return not task.urgent, kind, get_args(Why).index(main.why), 0.0


def _mark_overbooking(task: StepGroup, lacking: list[Resource]) -> None:
    for step in task.steps:
        if isinstance(step, Move):
            is_short = any(load(route.node) in lacking for route in step.routes)
        else:
            is_short = booking(step.kind, step.node) in lacking
        step.overbooks = is_short or None
