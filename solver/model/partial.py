"""The shape of a change: a snapshot in which only the keys of entries are required."""

from typing import Annotated, Any

from pydantic import ConfigDict, Field

from solver.model.fields import Address, Amount, Flag, Id, Input, Instant, PositiveAmount
from solver.model.snapshot import (
    MAX_INGRESSES,
    MAX_LINKS,
    MAX_NODES,
    MAX_TYPES,
    Degrees,
    Direction,
    Dscp,
    Label,
    Levels,
    Members,
    NodeIds,
    Percentile,
    Pin,
    Priority,
    Queue,
    Risk,
    RiskIds,
    Sid,
    Utilisation,
)


def _value(description: str, **constraints: Any) -> Any:
    """Declares a field of a change: left out, the stored value stays, and null resets it."""
    # A factory keeps `"default": null` out of the schema: an absent field stays as it is, whereas null resets it.
    return Field(default_factory=lambda: None, description=description, **constraints)


class Entry(Input):
    """The base of a change to one entry of a list.

    An entry that the snapshot lacks is created, and then needs every required field.
    """

    remove: Flag = Field(default=False, description="True: delete this entry")


class NodeChange(Entry):
    """Changes the node with this id. The snapshot, a link or an ingress must name it."""

    id: Id = Field(description="The node's id")
    levels_gbps: Levels | None = _value("Its own compute levels, in Gb/s, replaced whole")
    unit_cost: Amount | None = _value("Its own cost for each Gb/s of compute")
    fixed_cost: Amount | None = _value("Its own cost for being on, at any level")
    transit: Flag | None = _value("False: it forwards no traffic between other nodes")
    up: Flag | None = _value("False: out of service")
    risks: RiskIds | None = _value("The ids of its shared risks, replaced whole")
    name: str | None = _value("Its name on the page", max_length=256)
    latitude: Degrees | None = _value("Degrees north", ge=-90, le=90)
    longitude: Degrees | None = _value("Degrees east", ge=-180, le=180)
    address: Address | None = _value("Its router's IP address, for routing policies")
    sid: Sid | None = _value("Its segment identifier as an MPLS label, for routing policies")
    waypoint: Flag | None = _value("True: no real site, but a point that keeps a parallel link apart")


class LinkChange(Entry):
    """Changes the link with these ends, in either order unless it is directed."""

    source: Id = Field(description="The node at one end")
    target: Id = Field(description="The node at the other end")
    bandwidth_gbps: Amount | None = _value("Its bandwidth in each direction")
    delay_ms: Amount | None = _value("Propagation delay, in ms")
    unit_cost: Amount | None = _value("The cost of each Gb/s of load, in either direction")
    directed: Flag | None = _value("True: it carries traffic from source to target only")
    up: Flag | None = _value("False: out of service")
    risks: RiskIds | None = _value("The ids of its shared risks, replaced whole")
    members: Members | None = _value("Its circuits, replaced whole. Also give the link's new `bandwidth_gbps`")
    adjacency_sids: Annotated[dict[Id, Sid | None], Field(max_length=2)] | None = _value(
        "By end: the MPLS label with which that router sends on this link"
    )


class RiskChange(Input):
    """Sets `up` on every node and link that names this shared risk, except those whose own `up` the change gives."""

    id: Id = Field(description="The shared risk's id")
    up: Flag | None = Field(description="False: they are all out of service. True or null: they are all back")


class SnssaiChange(Input):
    """Changes a 3GPP slice identifier."""

    sst: int | None = _value("Slice/service type", ge=0, le=255, strict=True)
    sd: str | None = _value("Slice differentiator: six hex digits", pattern=r"^[0-9A-Fa-f]{6}$")


class TrafficTypeChange(Entry):
    """Changes the traffic type with this id."""

    id: Id = Field(description="The type's id")
    max_latency_ms: PositiveAmount | None = _value("Its SLA, in ms")
    percentile: Percentile | None = _value("The SLA holds for this share of messages, not for the mean")
    message_size_mbit: PositiveAmount | None = _value("Its own message size, in Mbit")
    compute_factor: PositiveAmount | None = _value("The Gb/s of compute that one Gb/s of it takes")
    fixed_latency_ms: Amount | None = _value("Time that no capacity can shorten, such as the air interface's, in ms")
    split: Flag | None = _value("False: each of its flows is processed whole, on one node")
    pooled: Flag | None = _value("True: its pieces on one node share one compute queue, a pool")
    direction: Direction | None = _value("Downlink loads the links from the host to the ingress")
    hosts: NodeIds | None = _value("The only nodes that may process it, replaced whole")
    priority: Priority | None = _value("Where not all traffic fits, higher is served first")
    protected: Flag | None = _value("True: its flows should survive any single failure")
    breach_risk: Risk | None = _value(
        "Use this first for headroom. Peaks are forecast so that about this share of flows outgrow the plan in a slot"
    )
    snssai: SnssaiChange | None = _value("Its 3GPP slice identifier")
    dedicated: Flag | None = _value("True: others may not borrow its radio slices while they are idle")
    queue: Queue | None = _value("Its queue on links. The lowest number is served first")
    dscp: Dscp | None = _value("The DSCP that marks its packets, passed through to the plan")


class IngressChange(Entry):
    """Changes the ingress at this node."""

    node: Id = Field(description="The node's id")
    capacity_gbps: Amount | None = _value("Its radio capacity, in Gb/s")
    traffic_gbps: Annotated[dict[Id, Amount | None], Field(max_length=2 * MAX_TYPES)] | None = _value(
        "Rates by traffic type, in Gb/s. Types that are left out keep their rates"
    )
    peak_gbps: Annotated[dict[Id, Amount | None], Field(max_length=2 * MAX_TYPES)] | None = _value(
        "Peaks by traffic type, in Gb/s. Types that are left out keep their peaks"
    )
    radio_peak_gbps: Annotated[dict[Id, Amount | None], Field(max_length=2 * MAX_TYPES)] | None = _value(
        "Peaks that only radio slices hold, by traffic type. Types that are left out keep theirs"
    )


class ComputeChange(Input):
    """Changes the nodes' default levels and prices, or their budget."""

    levels_gbps: Levels | None = _value("The amounts of compute that a node can be switched to, replaced whole")
    budget_gbps: Amount | None = _value("The most that all levels may add up to")
    unit_cost: Amount | None = _value("The cost of each Gb/s that is on")
    fixed_cost: Amount | None = _value("What a node costs for being on, at any level")


class MaxUtilisationChange(Input):
    """Changes the caps on load over capacity."""

    links: Utilisation | None = _value("The cap for each direction of a link")
    nodes: Utilisation | None = _value("The cap for each node's compute")


class UnitsChange(Input):
    """Changes how costs and compute are shown."""

    cost: Label | None = _value("What costs are in, such as EUR/h")
    gbps_per_vcpu: PositiveAmount | None = _value("The compute of one vCPU, in Gb/s")


class Change(Input):
    """What differs from the stored snapshot. A field that is absent stays as it is, and null resets one."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {"ingresses": [{"node": "harbour", "traffic_gbps": {"video": 2.5}}]},
                {"links": [{"source": "harbour", "target": "exchange", "up": False}]},
            ]
        }
    )

    nodes: Annotated[list[NodeChange], Field(max_length=MAX_NODES, fail_fast=True)] | None = _value(
        "Changes to nodes, which are found by their id"
    )
    links: Annotated[list[LinkChange], Field(max_length=MAX_LINKS, fail_fast=True)] | None = _value(
        "Changes to links, which are found by their ends"
    )
    risks: Annotated[list[RiskChange], Field(max_length=MAX_LINKS, fail_fast=True)] | None = _value(
        "Shared risks that fail or come back, by id. Where two disagree on a node or link, it is down"
    )
    traffic_types: Annotated[list[TrafficTypeChange], Field(max_length=2 * MAX_TYPES)] | None = _value(
        "Changes to traffic types, which are found by their id"
    )
    ingresses: Annotated[list[IngressChange], Field(max_length=MAX_INGRESSES, fail_fast=True)] | None = _value(
        "Changes to ingresses, which are found by their node"
    )
    compute: ComputeChange | None = _value("Changes to the default levels and prices, or the budget")
    cost_weight: Amount | None = _value("The objective is total latency + this × cost. Null: the cost alone")
    max_utilisation: MaxUtilisationChange | None = _value("Changes to the caps on load divided by capacity")
    units: UnitsChange | None = _value("Changes to the units for display")
    pins: Annotated[list[Pin], Field(max_length=MAX_INGRESSES * MAX_TYPES, fail_fast=True)] | None = _value(
        "All the pins, which replace the stored ones"
    )
    message_size_mbit: PositiveAmount | None = _value("The mean size of a message. A packet of 1,500 bytes is 0.012")
    observed_at: Instant | None = _value("When it was measured. A value older than the stored one is skipped")
