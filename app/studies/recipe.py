"""The settings of `sliceplan generate`, which say what kind of network to make."""

import math
from random import Random
from typing import Literal, Self

from pydantic import Field, model_validator

from solver.model.errors import InputFault, refuse
from solver.model.fields import Input
from solver.model.snapshot import MAX_INGRESSES, MAX_LINKS, MAX_NODES, MAX_TYPES

_FOR_ALL = {"topology", "seed", "protected", "pooled"}
_FOR_OPERATORS = {
    "risks",
    "cells",
    "ring_cells",
    "ring_bandwidth",
    "spur_share",
    "site_price",
    "transit_price",
    "cost_weight",
}


class Recipe(Input):
    """The settings for one generated network. The same recipe always gives the same network."""

    topology: Literal["metro", "erdos-renyi", "operator"] = Field(
        default="metro",
        description="metro is planar and erdos-renyi is random, both in the paper's model. "
        "operator has access rings, edge sites, data centres and a cloud, with prices",
    )
    nodes: int = Field(default=40, ge=2, le=MAX_NODES, description="How many nodes")
    links: int | None = Field(default=None, ge=1, le=MAX_LINKS, description="How many links; by default 1.5 a node")
    ingresses: int | None = Field(
        default=None, ge=1, le=MAX_INGRESSES, description="How many ingresses; by default a tenth of the nodes"
    )
    types: int = Field(default=5, ge=1, le=MAX_TYPES, description="How many traffic types")
    host_share: float = Field(default=1.0, gt=0, le=1, description="The share of nodes that have an edge cloud")
    large_flows: int = Field(default=0, ge=0, description="How many ingresses have a flow above the top level")
    mixed_bandwidths: bool = Field(default=False, description="Give links 25 to 400 Gb/s, rather than 100 each")
    mixed_costs: bool = Field(default=False, description="Give each site a unit cost of its own")
    mixed_levels: bool = Field(default=False, description="Make some sites smaller or larger than the others")
    delays: bool = Field(default=False, description="Give links propagation delays")
    protected: int = Field(
        default=0, ge=0, le=MAX_TYPES, description="How many types are protected, tightest SLA first"
    )
    pooled: bool = Field(default=False, description="The flows of a type share one pool of compute at each site")
    seed: int = Field(default=0, ge=0, description="Another seed gives another network")
    cells: int = Field(default=100, ge=1, le=MAX_INGRESSES, description="How many cells an operator's network has")
    ring_cells: int = Field(default=6, ge=1, le=40, description="About how many cells share an access ring")
    ring_bandwidth: float = Field(
        default=10, gt=0, le=400, description="The Gb/s of an access ring, unless its traffic needs more"
    )
    spur_share: float = Field(default=0.05, ge=0, le=0.9, description="The share of cells that hang on a single link")
    risks: bool = Field(default=False, description="Add shared risks: a duct into each hub, and power for data centres")
    site_price: float = Field(default=1, ge=0, le=1000, description="A factor on the fixed costs of sites")
    transit_price: float = Field(default=1, ge=0, le=1000, description="A factor on the prices of links")
    cost_weight: float | None = Field(
        default=None, ge=0, le=1e6, description="Weigh cost against latency; by default the cost alone counts"
    )

    def stream(self, purpose: str) -> Random:
        """The random numbers for one aspect of the network, so that switching one aspect on leaves the others alone."""
        return Random(f"{purpose} {self.seed}")

    @property
    def link_count(self) -> int:
        # 2n − 3 is the least that a triangulation of n sites has.
        return self.links or min(self.nodes * 3 // 2, 2 * self.nodes - 3)

    @property
    def ingress_count(self) -> int:
        return self.ingresses or max(2, self.nodes // 10)

    @model_validator(mode="after")
    def _check_topology(self) -> Self:
        self.check_fields_apply()
        return self

    def check_fields_apply(self) -> None:
        """Refuse the fields that were given, but mean nothing for this topology."""
        if self.topology == "operator":
            foreign = self.model_fields_set - _FOR_OPERATORS - _FOR_ALL
            cure = "does not apply to an operator's network, whose size is --cells. Leave it out."
        else:
            foreign = self.model_fields_set & _FOR_OPERATORS
            cure = "applies only to an operator's network. Add --topology operator."
        if foreign:
            refuse([InputFault((field,), cure) for field in sorted(foreign)])

    @model_validator(mode="after")
    def _check_counts(self) -> Self:
        ranges = {
            "links": (self.link_count, self.nodes - 1, math.comb(self.nodes, 2), f"to connect {self.nodes:,} nodes"),
            "ingresses": (self.ingress_count, 1, self.nodes, "at one a node"),
            "large_flows": (self.large_flows, 0, self.ingress_count, "at one an ingress"),
        }
        for field, (count, low, high, why) in ranges.items():
            if not low <= count <= high:
                refuse([InputFault((field,), f"should be from {low:,} to {high:,} {why}, not {count:,}.")])
        return self
