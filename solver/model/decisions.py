"""Hosts, paths and shares that were chosen elsewhere, for `allocate` to give slices and levels."""

from typing import Annotated, Any, ClassVar

from pydantic import BaseModel, ConfigDict, Field, model_validator

from solver.model.fields import Amount, Id, Input, optional
from solver.model.plan import ActiveNode, Flow, Piece, Plan
from solver.model.snapshot import MAX_INGRESSES, MAX_NODES, MAX_TYPES, NodeIds


class _PartOfPlan(Input):
    """The base of every part of the decisions, which may be cut from a whole plan.

    The other fields that a plan has in the same place are ignored. Any further field is refused as misspelt.
    """

    model_config = ConfigDict(json_schema_extra={"additionalProperties": True})
    _whole: ClassVar[type[BaseModel]]

    @model_validator(mode="before")
    @classmethod
    def _ignore_figures(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        # A whole plan has a status, and may carry what a service or a replay added, such as its version.
        ignored = data if cls._whole is Plan and "status" in data else cls._whole.model_fields
        return {key: value for key, value in data.items() if key in cls.model_fields or key not in ignored}


class DecidedPiece(_PartOfPlan):
    """The share of a flow that one node is to process, and its path there.

    The host must be up, and allowed by the flow's pin and its type's `hosts`. The path has no loop, crosses only links
    and transit nodes that are up, and starts at the ingress even for downlink. Shares may be off by a millionth.
    """

    _whole = Piece

    node: Id = Field(description="The piece's host")
    share: float = Field(
        gt=0, strict=True, allow_inf_nan=False, description="Its share of the flow. A flow's shares add up to 1"
    )
    path: NodeIds = Field(description="The nodes from the ingress to the host, including both, without loops")


class DecidedFlow(_PartOfPlan):
    """Where one traffic type that enters at one ingress is to be processed."""

    _whole = Flow

    ingress: Id = Field(description="The flow's ingress")
    traffic_type: Id = Field(description="The flow's type")
    pieces: list[DecidedPiece] = Field(
        max_length=MAX_NODES, fail_fast=True, description="Where it is processed, with one piece for each host"
    )
    rate_gbps: Annotated[Amount | None, optional("Ignored, except that 0 allows a flow which the snapshot lacks")] = (
        None
    )

    @property
    def key(self) -> tuple[str, str]:
        """The flow's ingress and traffic type."""
        return self.ingress, self.traffic_type


class DecidedNode(_PartOfPlan):
    """A node that is to be on. One that hosts no piece only stands by, and stays on if a backup uses it."""

    _whole = ActiveNode

    id: Id = Field(description="The node's id")
    capacity_gbps: Amount = Field(description="One of its levels")


class Decisions(_PartOfPlan):
    """Decisions are the hosts, paths and shares that you give to `allocate`. A whole plan will do too."""

    _whole = Plan

    flows: list[DecidedFlow] = Field(
        max_length=MAX_INGRESSES * MAX_TYPES,
        fail_fast=True,
        description="Every flow of the snapshot. One with only a peak is optional",
    )
    nodes: Annotated[
        list[DecidedNode] | None,
        optional("The nodes that are on. Without it, the best levels are chosen", max_length=MAX_NODES),
    ] = None
