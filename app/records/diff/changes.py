"""The entries of a diff: one changed level, slice, pool or flow, each with its reason."""

from typing import Annotated, Literal

from pydantic import BaseModel, Field

from app.records.diff.decisions import Differences, FlowKey, PlanIndex, PoolKey, Slice
from app.records.diff.whys import Why, Whys
from solver.model.fields import optional
from solver.model.plan import Backup

Reason = Annotated[
    Why,
    Field(
        description="`failure`: a node or link is down. `request`: a rule has changed. `sla`: to serve the measured "
        "traffic. `protection`: to cover failures. `peak`: to reserve peaks or a margin. `cost`: nothing forced it, "
        "and the planner chose it for the objective, as after a change of price. A flow that makes room for another "
        "has that flow's reason"
    ),
]


class LevelChange(BaseModel):
    """A node's level, which is 0 while it is off."""

    id: str
    before_gbps: float = Field(description="In Gb/s")
    after_gbps: float = Field(description="In Gb/s")
    why: Reason


class Route(BaseModel):
    """Where a share of a flow goes."""

    node: str
    share: float = Field(description="Of the flow, from 0 to 1")
    path: list[str] = Field(description="From the ingress to the processing node")
    backups: Annotated[list[Backup] | None, optional("In order of preference")] = None


class FlowChange(BaseModel):
    """A flow's pieces. A new flow has none before, and an ended one none after."""

    ingress: str
    traffic_type: str
    rate_gbps: float = Field(description="In the later plan that has it, in Gb/s")
    moved_gbps: float = Field(description="The part that is on another node or path than before, in Gb/s")
    before: list[Route]
    after: list[Route]
    why: Reason


class SliceChange(BaseModel):
    """A slice's size, which is 0 while it does not exist."""

    kind: Literal["radio", "compute"]
    ingress: str
    traffic_type: str
    node: str = Field(description="Where the slice is: the ingress, or the processing node")
    before_gbps: float = Field(description="In Gb/s")
    after_gbps: float = Field(description="In Gb/s")
    why: Reason


class PoolChange(BaseModel):
    """A pool's capacity, which is 0 while it does not exist."""

    node: str
    traffic_type: str
    before_gbps: float = Field(description="In Gb/s")
    after_gbps: float = Field(description="In Gb/s")
    why: Reason


def level_change(changed: Differences, name: str, whys: Whys) -> LevelChange:
    """The diff's entry for a node whose level differs."""
    was, now = changed.old.levels.get(name, 0.0), changed.new.levels.get(name, 0.0)
    return LevelChange(id=name, before_gbps=was, after_gbps=now, why=whys.of_level(name, rises=now > was))


def slice_change(changed: Differences, cut: Slice, whys: Whys) -> SliceChange:
    """The diff's entry for a slice whose size differs. One that is made or removed has its flow's reason."""
    was, now = changed.old.slices.get(cut, 0.0), changed.new.slices.get(cut, 0.0)
    why = whys.of_slices(cut.kind, cut.node) if was and now else whys.of_route((cut.ingress, cut.traffic_type))
    if changed.is_handed_over(cut):
        why = "request"
    return SliceChange(**cut._asdict(), before_gbps=was, after_gbps=now, why=why)


def pool_change(changed: Differences, pool: PoolKey, whys: Whys) -> PoolChange:
    """The diff's entry for a pool whose capacity differs."""
    was, now = changed.old.pools.get(pool, 0.0), changed.new.pools.get(pool, 0.0)
    why = "request" if changed.is_converted(pool) else whys.of_pool(pool)
    return PoolChange(node=pool[0], traffic_type=pool[1], before_gbps=was, after_gbps=now, why=why)


def flow_change(changed: Differences, key: FlowKey, why: Why) -> FlowChange:
    """The diff's entry for a flow whose routes or backups differ."""
    flow = changed.new.flows.get(key) or changed.old.flows[key]
    old, new = changed.old.shares(key), changed.new.shares(key)
    moved = sum(max(0.0, share - old.get(path, 0.0)) for path, share in new.items()) if old else 0.0
    return FlowChange(
        ingress=flow.ingress,
        traffic_type=flow.traffic_type,
        rate_gbps=flow.rate_gbps,
        moved_gbps=moved * flow.rate_gbps,
        before=_routes(changed.old, key),
        after=_routes(changed.new, key),
        why=why,
    )


def _routes(plan: PlanIndex, key: FlowKey) -> list[Route]:
    pieces = plan.flows[key].pieces if key in plan.flows else []
    return [
        Route(node=piece.node, share=piece.share, path=piece.path, backups=piece.backups or None) for piece in pieces
    ]
