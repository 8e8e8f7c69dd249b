"""The input of a solve, and the rules that make it consistent."""

from collections.abc import Hashable, Iterable, Iterator
from itertools import chain
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from solver.model.errors import InputFault, quote, refuse, suggest
from solver.model.fields import NO_TRAFFIC_GBPS, Address, Amount, Flag, Id, Input, Instant, PositiveAmount, optional

MAX_BYTES = 32 * 2**20
MAX_NODES = 50_000
MAX_LINKS = 200_000
MAX_INGRESSES = 5_000
MAX_TYPES = 32
MAX_LEVELS = 16
MAX_PRIORITY = 1_000_000
MAX_RISK = 0.2
MAX_QUEUES = 8
MAX_SHARED_RISKS = 256
"""Of one node or link."""
MAX_MEMBERS = 1_024
"""Of one link."""
RATE_FIELDS = "traffic_gbps", "peak_gbps", "radio_peak_gbps"
"""The fields of an ingress that have a rate for each traffic type."""

Levels = Annotated[list[Amount], Field(max_length=MAX_LEVELS)]
Degrees = Annotated[float, Field(strict=True, allow_inf_nan=False)]
NodeIds = Annotated[list[Id], Field(max_length=MAX_NODES, fail_fast=True)]
RiskIds = Annotated[list[Id], Field(max_length=MAX_SHARED_RISKS, fail_fast=True)]
Percentile = Annotated[float, Field(ge=90, le=99.9999, strict=True)]
Utilisation = Annotated[float, Field(gt=0, le=1, strict=True)]
Priority = Annotated[int, Field(ge=-MAX_PRIORITY, le=MAX_PRIORITY, strict=True)]
Risk = Annotated[float, Field(ge=0.001, le=MAX_RISK, strict=True)]
Label = Annotated[str, Field(min_length=1, max_length=32, strict=True)]
Direction = Literal["uplink", "downlink"]
Queue = Annotated[int, Field(ge=0, lt=MAX_QUEUES, strict=True)]
Dscp = Annotated[int, Field(ge=0, le=63, strict=True)]
Sid = Annotated[int, Field(ge=16, lt=2**20, strict=True)]
"""An MPLS label has 20 bits, and the first 16 values are reserved."""


class Node(Input):
    """A site. Every end of a link is one, so list it only to give it settings of its own."""

    id: Id
    levels_gbps: Annotated[Levels | None, optional("Its own compute levels. Empty: it has no edge cloud")] = None
    unit_cost: Annotated[Amount | None, optional("Its own cost for each Gb/s of compute")] = None
    fixed_cost: Annotated[Amount | None, optional("Its own cost for being on, at any level")] = None
    transit: Flag = Field(default=True, description="False: it forwards no traffic between other nodes")
    up: Flag = Field(default=True, description="False: out of service")
    risks: Annotated[RiskIds | None, optional("Ids of what it shares with others, such as a power feed")] = None
    name: Annotated[str | None, optional("For people", max_length=256)] = None
    latitude: Annotated[Degrees | None, optional("Degrees north", ge=-90, le=90)] = None
    longitude: Annotated[Degrees | None, optional("Degrees east", ge=-180, le=180)] = None
    address: Annotated[Address | None, optional("Its router's IP address, for routing policies")] = None
    sid: Annotated[Sid | None, optional("Its segment identifier as an MPLS label, for routing policies")] = None
    waypoint: Annotated[Flag | None, optional("True: no real site, but a point that keeps a parallel link apart")] = (
        None
    )


class Member(Input):
    """One circuit of a link. A bundle has several."""

    id: Id = Field(description="What monitoring calls it")
    bandwidth_gbps: Amount = Field(description="What it adds to the link while it is up, in Gb/s")
    up: Flag = Field(default=True, description="False: out of service")


Members = Annotated[list[Member], Field(min_length=1, max_length=MAX_MEMBERS, fail_fast=True)]


class Link(Input):
    """A link between two nodes."""

    source: Id
    target: Id
    bandwidth_gbps: Amount = Field(description="B, in Gb/s. Unless the link is directed, it holds in each direction")
    delay_ms: Amount = Field(default=0.0, description="Propagation delay, in ms")
    unit_cost: Amount = Field(default=0.0, description="The cost of each Gb/s of load, in either direction")
    directed: Flag = Field(default=False, description="True: it carries traffic from source to target only")
    up: Flag = Field(default=True, description="False: out of service")
    risks: Annotated[RiskIds | None, optional("Ids of what it shares with others, such as a duct")] = None
    members: Annotated[Members | None, optional("Its circuits, by whose states a pull sets its bandwidth")] = None
    adjacency_sids: Annotated[
        dict[Id, Sid] | None, optional("By end: the MPLS label with which that router sends on this link", max_length=2)
    ] = None

    @property
    def directions(self) -> list[tuple[str, str]]:
        """The (from, to) pairs that this link serves."""
        forward = self.source, self.target
        return [forward] if self.directed else [forward, (self.target, self.source)]


class Snssai(Input):
    """A 3GPP slice identifier, passed through to exports."""

    sst: int = Field(ge=0, le=255, strict=True, description="Slice/service type")
    sd: Annotated[str | None, optional("Slice differentiator: six hex digits", pattern=r"^[0-9A-Fa-f]{6}$")] = None


class TrafficType(Input):
    """A kind of traffic and its SLA."""

    id: Id
    max_latency_ms: PositiveAmount = Field(
        description="τ: the highest latency allowed, in ms: the mean or a percentile"
    )
    percentile: Annotated[Percentile | None, optional("The SLA holds for this share of messages, not the mean")] = None
    message_size_mbit: Annotated[PositiveAmount | None, optional("Its own message size, in Mbit")] = None
    compute_factor: PositiveAmount = Field(default=1.0, description="The Gb/s of compute that one Gb/s of it takes")
    fixed_latency_ms: Amount = Field(
        default=0.0, description="Time that no capacity can shorten, such as the air interface's, in ms"
    )
    split: Flag = Field(default=True, description="False: each of its flows is processed whole, on one node")
    pooled: Flag = Field(default=False, description="True: its pieces on one node share one compute queue, a pool")
    direction: Direction = Field(default="uplink", description="Downlink loads the links from the host to the ingress")
    hosts: Annotated[NodeIds | None, optional("The only nodes that may process it")] = None
    priority: Annotated[Priority | None, optional("Where not all traffic fits, higher is served first")] = None
    protected: Flag = Field(default=False, description="True: its flows should survive any single failure")
    breach_risk: Annotated[
        Risk | None, optional("Forecast its peaks, so that about this share of its flows outgrow a plan in a slot")
    ] = None
    snssai: Annotated[Snssai | None, optional("Its 3GPP slice identifier")] = None
    dedicated: Flag = Field(
        default=False, description="True: others may not borrow its radio slices while they are idle"
    )
    queue: Annotated[Queue | None, optional("Its queue on links. The lowest number is served first")] = None
    dscp: Annotated[Dscp | None, optional("The DSCP that marks its packets, passed through to the plan")] = None


class Ingress(Input):
    """A node where traffic enters by radio."""

    node: Id
    capacity_gbps: Amount = Field(description="C: the radio capacity that its flows share, in Gb/s")
    traffic_gbps: dict[Id, Amount] = Field(
        max_length=MAX_TYPES, description="λ by traffic type, in Gb/s. Zero or missing means no flow"
    )
    peak_gbps: Annotated[
        dict[Id, Amount] | None,
        optional("By traffic type: the rate that its flow may reach before the next plan", max_length=MAX_TYPES),
    ] = None
    radio_peak_gbps: Annotated[
        dict[Id, Amount] | None,
        optional("By traffic type: a higher rate for its radio slice alone to hold, if it can", max_length=MAX_TYPES),
    ] = None


class Compute(Input):
    """The edge clouds' defaults and their common budget."""

    levels_gbps: Levels = Field(description="D: the capacities that a node can be switched to, in Gb/s")
    budget_gbps: Annotated[Amount | None, optional("P: the most capacity that may be on in total, in Gb/s")] = None
    unit_cost: Amount = Field(description="κ: the cost of each Gb/s that is on")
    fixed_cost: Amount = Field(default=0.0, description="What a node costs for being on, at any level")


class MaxUtilisation(Input):
    """Caps on load over capacity, from above 0 to 1."""

    links: Annotated[Utilisation | None, optional("On each link direction's load over its bandwidth")] = None
    nodes: Annotated[Utilisation | None, optional("On the compute that a node's traffic takes, over its level")] = None


class Units(Input):
    """For display only."""

    cost: Annotated[Label | None, optional("What costs are in, such as EUR/h")] = None
    gbps_per_vcpu: Annotated[PositiveAmount | None, optional("The compute of one vCPU, in Gb/s")] = None


class Pin(Input):
    """Confines a flow's processing to some nodes."""

    ingress: Id
    traffic_type: Id
    nodes: NodeIds


class Snapshot(Input):
    """One slot's input: topology, SLAs, traffic and compute."""

    nodes: list[Node] = Field(default_factory=list, max_length=MAX_NODES, fail_fast=True)
    links: list[Link] = Field(max_length=MAX_LINKS, fail_fast=True)
    traffic_types: list[TrafficType] = Field(max_length=MAX_TYPES)
    ingresses: list[Ingress] = Field(max_length=MAX_INGRESSES, fail_fast=True)
    compute: Compute
    cost_weight: Annotated[
        Amount | None, optional("w: the objective is total latency + w × cost. Without it, the cost alone")
    ] = None
    max_utilisation: Annotated[MaxUtilisation | None, optional("How full links and nodes may be")] = None
    units: Annotated[Units | None, optional("How costs and compute are shown")] = None
    pins: list[Pin] = Field(default_factory=list, max_length=MAX_INGRESSES * MAX_TYPES, fail_fast=True)
    message_size_mbit: PositiveAmount = Field(default=1.0, description="A queue adds this over its spare capacity")
    observed_at: Annotated[Instant | None, optional("When it was measured. With no zone, UTC")] = None

    def node_ids(self) -> set[str]:
        """Every node, listed or named by a link."""
        return {node.id for node in self.nodes} | {end for link in self.links for end in (link.source, link.target)}

    def waypoints(self) -> set[str]:
        return {node.id for node in self.nodes if node.waypoint}

    def message_size(self, kind: TrafficType) -> float:
        """A type's own, or else the snapshot's, in Mbit."""
        return self.message_size_mbit if kind.message_size_mbit is None else kind.message_size_mbit

    def has_priorities(self) -> bool:
        return any(kind.priority is not None for kind in self.traffic_types)

    def has_forecasts(self) -> bool:
        return any(kind.breach_risk for kind in self.traffic_types)

    def flow_rates(self) -> dict[tuple[str, str], float]:
        """The rate of each flow by (ingress, traffic type). An ingress that is down has none."""
        return self._rates(of_down_nodes=False)

    def peak_rates(self) -> dict[tuple[str, str], float]:
        """The same for the peaks that are above their flow's rate, which may be zero."""
        down = {node.id for node in self.nodes if not node.up}
        return {
            (ingress.node, kind): peak
            for ingress in self.ingresses
            if ingress.peak_gbps and ingress.node not in down
            for kind, peak in ingress.peak_gbps.items()
            if peak > max(ingress.traffic_gbps.get(kind, 0.0), NO_TRAFFIC_GBPS)
        }

    def radio_peak_rates(self) -> dict[tuple[str, str], float]:
        return {
            (ingress.node, kind): peak
            for ingress in self.ingresses
            for kind, peak in (ingress.radio_peak_gbps or {}).items()
        }

    def lost_rates(self) -> dict[tuple[str, str], float]:
        """The same for the traffic of ingresses that are down, which no plan can serve."""
        return self._rates(of_down_nodes=True)

    def _rates(self, *, of_down_nodes: bool) -> dict[tuple[str, str], float]:
        down = {node.id for node in self.nodes if not node.up}
        return {
            (ingress.node, kind): rate
            for ingress in self.ingresses
            if (ingress.node in down) == of_down_nodes
            for kind, rate in ingress.traffic_gbps.items()
            if rate > NO_TRAFFIC_GBPS
        }

    @model_validator(mode="after")
    def _check_consistency(self) -> Self:
        problems = chain(_duplicates(self), _bad_links(self), _bad_waypoints(self), _bad_references(self))
        if first := next(problems, None):
            refuse(chain([first], problems))
        return self


def _duplicates(snapshot: Snapshot) -> Iterator[InputFault]:
    keys: dict[str, Iterable[Hashable]] = {
        "nodes": (node.id for node in snapshot.nodes),
        "traffic_types": (kind.id for kind in snapshot.traffic_types),
        "ingresses": (ingress.node for ingress in snapshot.ingresses),
        "pins": ((pin.ingress, pin.traffic_type) for pin in snapshot.pins),
    }
    for field, values in keys.items():
        seen: dict[Hashable, int] = {}
        for index, key in enumerate(values):
            if (first := seen.setdefault(key, index)) != index:
                yield InputFault((field, index), f"duplicate of {field}[{first}], {quote(key)}. Keep one of them.")


def _bad_links(snapshot: Snapshot) -> Iterator[InputFault]:
    seen: dict[tuple[str, str], int] = {}
    for index, link in enumerate(snapshot.links):
        if link.source == link.target:
            yield InputFault(("links", index), f"self-loop at {quote(link.source)}. Remove it, or correct one end.")
        elif (first := min(seen.setdefault(way, index) for way in link.directions)) != index:
            yield InputFault(
                ("links", index),
                f"duplicate of links[{first}], between {quote(link.source)} and {quote(link.target)}. "
                'A link serves both directions unless it is "directed". Merge a bundle into one link. Lead a parallel '
                'link through a node of its own, with "waypoint": true and "levels_gbps": [], as import does.',
            )
        for end in link.adjacency_sids or ():
            if end not in (link.source, link.target):
                ends = f"{quote(link.source)} or {quote(link.target)}"
                yield InputFault(
                    ("links", index, "adjacency_sids"), f"{quote(end)} is not one of its ends. Use {ends}."
                )
        if link.members and len({member.id for member in link.members}) < len(link.members):
            yield InputFault(("links", index, "members"), "two have the same id. Give each its own.")


def _bad_waypoints(snapshot: Snapshot) -> Iterator[InputFault]:
    for index, node in enumerate(snapshot.nodes):
        if node.waypoint and node.levels_gbps != []:
            message = f"should be [], since {quote(node.id)} is a waypoint, which has no edge cloud."
            yield InputFault(("nodes", index, "levels_gbps"), message)
    waypoints = snapshot.waypoints()
    for index, ingress in enumerate(snapshot.ingresses):
        if ingress.node in waypoints:
            message = f"{quote(ingress.node)} is a waypoint, where no traffic enters. Use one end of its link."
            yield InputFault(("ingresses", index, "node"), message)


def _bad_references(snapshot: Snapshot) -> Iterator[InputFault]:
    nodes = snapshot.node_ids()
    if len(nodes) > MAX_NODES:
        yield InputFault(
            ("links",), f"names {len(nodes):,} nodes, above the limit of {MAX_NODES:,}. Split the network."
        )
    known = {
        "node": dict.fromkeys(sorted(nodes)),
        "traffic type": dict.fromkeys(kind.id for kind in snapshot.traffic_types),
        "ingress": dict.fromkeys(ingress.node for ingress in snapshot.ingresses),
    }

    def check(what: str, name: str, *location: str | int) -> Iterator[InputFault]:
        if name not in known[what]:
            yield InputFault(location, f"unknown {what} {quote(name)}. {suggest(name, known[what])}")

    for index, ingress in enumerate(snapshot.ingresses):
        yield from check("node", ingress.node, "ingresses", index, "node")
        for field in RATE_FIELDS:
            for kind in getattr(ingress, field) or ():
                yield from check("traffic type", kind, "ingresses", index, field)
    for index, traffic_type in enumerate(snapshot.traffic_types):
        for position, node in enumerate(traffic_type.hosts or ()):
            yield from check("node", node, "traffic_types", index, "hosts", position)
    for index, pin in enumerate(snapshot.pins):
        yield from check("ingress", pin.ingress, "pins", index, "ingress")
        yield from check("traffic type", pin.traffic_type, "pins", index, "traffic_type")
        for position, node in enumerate(pin.nodes):
            yield from check("node", node, "pins", index, "nodes", position)
