"""Hosts, paths and shares that were chosen elsewhere, for `allocate` to give slices and levels."""

from typing import Annotated, Any, ClassVar

from pydantic import BaseModel, ConfigDict, Field, model_validator

from solver.model.fields import Amount, Id, Input, optional
from solver.model.plan import ActiveNode, Flow, Piece, Plan
from solver.model.snapshot import MAX_INGRESSES, MAX_NODES, MAX_TYPES, NodeIds


class _PartOfPlan(Input):
    """The other fields that a plan has in the same place are ignored. Any further field is refused as misspelt."""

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
    """The share of a flow that one node is to process, and its path there."""

    _whole = Piece

    node: Id
    share: float = Field(gt=0, strict=True, allow_inf_nan=False, description="α: a flow's shares add up to 1")
    path: NodeIds = Field(description="The nodes from the ingress to the processing node, with both")


class DecidedFlow(_PartOfPlan):
    """Where one traffic type that enters at one ingress is to be processed."""

    _whole = Flow

    ingress: Id
    traffic_type: Id
    pieces: list[DecidedPiece] = Field(max_length=MAX_NODES, fail_fast=True)
    rate_gbps: Annotated[
        Amount | None, optional("The snapshot's rate counts. With 0, the snapshot need not have this flow")
    ] = None

    @property
    def key(self) -> tuple[str, str]:
        return self.ingress, self.traffic_type


class DecidedNode(_PartOfPlan):
    """A node that is to be on."""

    _whole = ActiveNode

    id: Id
    capacity_gbps: Amount = Field(description="S: one of its levels, in Gb/s")


class Decisions(_PartOfPlan):
    """The hosts, paths and shares of every flow, and perhaps the levels. A whole plan can be read as its decisions."""

    _whole = Plan

    flows: list[DecidedFlow] = Field(max_length=MAX_INGRESSES * MAX_TYPES, fail_fast=True)
    nodes: Annotated[
        list[DecidedNode] | None,
        optional("The nodes that are on. Without it, the best levels are chosen", max_length=MAX_NODES),
    ] = None
