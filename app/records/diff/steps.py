"""The steps in which a diff is applied."""

from collections.abc import Collection
from typing import Annotated, Literal

from pydantic import BaseModel, Field

from app.records.diff.changes import FlowChange, LevelChange, PoolChange, Reason, Route, SliceChange
from app.records.diff.decisions import FlowKey
from solver.model.fields import optional

MoveKind = Literal["stop", "route", "start", "backups"]
Overbooks = Annotated[
    bool | None,
    optional(
        "True if this step books more than a site has, or loads it beyond its level, until later steps make room. "
        "Flows must pass each other there, and no order was found that avoids it"
    ),
]
Weakens = Annotated[
    bool | None,
    optional("True if this step moves a flow that loses protection, or lowers a node that stood by for such a flow"),
]


class Resize(BaseModel):
    """Sets a level, a slice or a pool. From 0 it is switched on or made, and to 0 switched off or removed."""

    action: Literal["raise", "lower"]
    kind: Literal["level", "compute", "radio", "pool"] = Field(
        description="The node's level, a flow's slice on that node, or a type's pool there"
    )
    node: str
    ingress: Annotated[str | None, optional("For a slice: that of its flow")] = None
    traffic_type: Annotated[str | None, optional("For a slice or a pool")] = None
    before_gbps: float = Field(description="In Gb/s")
    after_gbps: float = Field(description="In Gb/s")
    why: Reason
    overbooks: Overbooks = None
    weakens: Weakens = None


class Move(BaseModel):
    """Replaces all of a flow's routes, and their backups."""

    action: Literal["move"]
    kind: MoveKind = Field(description="The flow ends, goes elsewhere, begins, or stays where it is with other backups")
    ingress: str
    traffic_type: str
    routes: list[Route] = Field(description="None for a flow that stops")
    why: Reason
    overbooks: Overbooks = None
    weakens: Weakens = None


Step = Annotated[Resize | Move, Field(discriminator="action")]


def level_step(level: LevelChange) -> Resize:
    """The step that sets a node's new level."""
    return _resize(level, kind="level", node=level.id)


def slice_step(cut: SliceChange) -> Resize:
    """The step that sets a slice's new size."""
    return _resize(cut, kind=cut.kind, node=cut.node, ingress=cut.ingress, traffic_type=cut.traffic_type)


def pool_step(pool: PoolChange) -> Resize:
    """The step that sets a pool's new capacity."""
    return _resize(pool, kind="pool", node=pool.node, traffic_type=pool.traffic_type)


def move_step(flow: FlowChange, *, stays: bool = False) -> Move:
    """The step that gives a flow its new routes. With `stays`, only their backups differ."""
    kind: MoveKind = "backups" if stays else "route"
    if not flow.before:
        kind = "start"
    elif not flow.after:
        kind = "stop"
    return Move(
        action="move", kind=kind, ingress=flow.ingress, traffic_type=flow.traffic_type, routes=flow.after, why=flow.why
    )


def mark_weakening(steps: list[Step], flows: Collection[FlowKey], standbys: Collection[str]) -> None:
    """Set `weakens` on the steps that move these flows, which lose protection, or that lower their standbys."""
    for step in steps:
        if isinstance(step, Move):
            step.weakens = (step.ingress, step.traffic_type) in flows or None
        elif (step.action, step.kind) == ("lower", "level"):
            step.weakens = step.node in standbys or None


def _resize(change: LevelChange | SliceChange | PoolChange, **what: str) -> Resize:
    action = "raise" if change.after_gbps > change.before_gbps else "lower"
    sizes = {"before_gbps": change.before_gbps, "after_gbps": change.after_gbps}
    return Resize.model_validate({"action": action, "why": change.why, **sizes, **what})
