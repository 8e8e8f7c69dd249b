"""A plan's decisions, and which of them differ in another."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Literal, NamedTuple, TypeVar

from solver.model.plan import Flow, Plan

_SAME = 1e-9
"""Figures this close, relatively, differ by rounding alone."""

FlowKey = tuple[str, str]
PoolKey = tuple[str, str]
"""A node and a traffic type."""
Path = tuple[str, ...]
Key = TypeVar("Key")


class Slice(NamedTuple):
    """The key of one radio or compute slice: its flow, its kind, and the node that it is on."""

    ingress: str
    traffic_type: str
    kind: Literal["radio", "compute"]
    node: str


class PlanIndex:
    """A plan's levels, pools, flows and slices, in dictionaries for look-up. No plan counts as an empty one."""

    def __init__(self, plan: Plan | None) -> None:
        self.plan = plan or Plan(status="optimal")
        self.levels = {node.id: node.capacity_gbps for node in self.plan.nodes}
        self.pools = self.plan.pools()
        self.flows: dict[FlowKey, Flow] = {(flow.ingress, flow.traffic_type): flow for flow in self.plan.flows}

    @cached_property
    def slices(self) -> dict[Slice, float]:
        """The size of each slice, in Gb/s. A piece's part of its pool is no slice, as no equipment is set to it."""
        sizes = {}
        for key, flow in self.flows.items():
            sizes[Slice(*key, "radio", flow.ingress)] = flow.slice_gbps
            for piece in flow.pieces:
                if (piece.node, flow.traffic_type) not in self.pools:
                    sizes[Slice(*key, "compute", piece.node)] = piece.compute_gbps
        return sizes

    @cached_property
    def processed(self) -> set[PoolKey]:
        """Each node with each type that it processes, whether in a pool or in slices."""
        return {(piece.node, flow.traffic_type) for flow in self.plan.flows for piece in flow.pieces}

    def hosts(self, key: FlowKey) -> set[str]:
        return {path[-1] for path in self.shares(key)}

    def shares(self, key: FlowKey) -> dict[Path, float]:
        """The share of the flow on each of its paths. It is empty for a flow that the plan lacks."""
        return {tuple(piece.path): piece.share for piece in self.flows[key].pieces} if key in self.flows else {}

    def backups(self, key: FlowKey) -> dict[Path, list[list[str]]]:
        """The flow's backup paths, by the path of each piece that has any."""
        pieces = self.flows[key].pieces if key in self.flows else []
        return {tuple(piece.path): [backup.path for backup in piece.backups] for piece in pieces if piece.backups}

    def standbys(self, key: FlowKey) -> set[str]:
        """The nodes that host the flow's backups."""
        return {path[-1] for paths in self.backups(key).values() for path in paths}


class Differences:
    """The keys of the levels, slices, pools, routes and backups that differ between two plans, as sorted lists."""

    def __init__(self, before: Plan | None, after: Plan) -> None:
        self.old, self.new = PlanIndex(before), PlanIndex(after)

    @cached_property
    def levels(self) -> list[str]:
        return sorted(_differing(self.old.levels, self.new.levels))

    @cached_property
    def slices(self) -> list[Slice]:
        return sorted(_differing(self.old.slices, self.new.slices))

    @cached_property
    def pools(self) -> list[PoolKey]:
        return sorted(_differing(self.old.pools, self.new.pools))

    def is_converted(self, pool: PoolKey) -> bool:
        """Whether this pool takes the place of its type's slices on its node, or they take its place."""
        old, new = self.old, self.new
        return (pool in old.pools) != (pool in new.pools) and pool in old.processed and pool in new.processed

    def is_handed_over(self, cut: Slice) -> bool:
        """Whether this slice's flow stays on its node, and goes into a pool or comes out of one."""
        key = cut.ingress, cut.traffic_type
        converted = cut.kind == "compute" and self.is_converted((cut.node, cut.traffic_type))
        return converted and cut.node in self.old.hosts(key) & self.new.hosts(key)

    @cached_property
    def routes(self) -> list[FlowKey]:
        """The flows that come, go, or have other shares or paths."""
        old, new = self.old, self.new
        return sorted(key for key in old.flows | new.flows if _differing(old.shares(key), new.shares(key)))

    @cached_property
    def backups(self) -> list[FlowKey]:
        """The flows that differ in their backups, and not in their routes."""
        staying = self.new.flows.keys() - self.routes
        return sorted(key for key in staying if self.old.backups(key) != self.new.backups(key))


def same_decisions(before: Plan, after: Plan) -> bool:
    """Whether two plans have the same levels, slices, pools, shares, paths and backups."""
    changed = Differences(before, after)
    return not (changed.levels or changed.slices or changed.pools or changed.routes or changed.backups)


def _differing(old: Mapping[Key, float], new: Mapping[Key, float]) -> list[Key]:
    return [key for key in {**old, **new} if not math.isclose(old.get(key, 0.0), new.get(key, 0.0), rel_tol=_SAME)]
