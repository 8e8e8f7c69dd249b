"""The input of a solve, and the rules that make it consistent.

A snapshot is refused if it names an unknown node or type, gives an id or a link twice, or links a node to itself. The
network need not be connected. One without traffic is valid too, and its plan is empty and optimal.
"""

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
"""The highest `breach_risk` that a traffic type may ask for."""
MAX_QUEUES = 8
MAX_SHARED_RISKS = 256
"""The most shared risks that one node or link may name."""
MAX_MEMBERS = 1_024
"""The most circuits that one link may have."""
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
    """A place in the network. Every end of a link is a node, so list one only to give it settings of its own."""

    id: Id = Field(description="The node's id")
    levels_gbps: Annotated[Levels | None, optional("Its own compute levels. With none, it cannot host")] = None
    unit_cost: Annotated[Amount | None, optional("Its own cost for each Gb/s of compute")] = None
    fixed_cost: Annotated[Amount | None, optional("Its own cost for being on")] = None
    transit: Flag = Field(default=True, description="Whether it forwards traffic between other nodes")
    up: Flag = Field(default=True, description="Whether it is in service")
    risks: Annotated[RiskIds | None, optional("The ids of its shared risks, such as a power feed")] = None
    name: Annotated[str | None, optional("Its name on the page", max_length=256)] = None
    latitude: Annotated[Degrees | None, optional("Degrees north", ge=-90, le=90)] = None
    longitude: Annotated[Degrees | None, optional("Degrees east", ge=-180, le=180)] = None
    address: Annotated[Address | None, optional("Its router's IP address, for routing policies")] = None
    sid: Annotated[Sid | None, optional("Its node SID, as an MPLS label")] = None
    waypoint: Annotated[
        Flag | None,
        optional('Whether it only keeps a parallel link apart. It then needs `"levels_gbps": []`, and is no ingress'),
    ] = None


class Member(Input):
    """One circuit of a link. A bundle has several."""

    id: Id = Field(description="What monitoring calls the circuit")
    bandwidth_gbps: Amount = Field(description="What it adds to the link")
    up: Flag = Field(default=True, description="Whether it is in service")


Members = Annotated[list[Member], Field(min_length=1, max_length=MAX_MEMBERS, fail_fast=True)]


class Link(Input):
    """A link between two nodes."""

    source: Id = Field(description="The node at one end")
    target: Id = Field(description="The node at the other end")
    bandwidth_gbps: Amount = Field(description="Its bandwidth in each direction")
    delay_ms: Amount = Field(default=0.0, description="Its propagation delay")
    unit_cost: Amount = Field(default=0.0, description="The cost of each Gb/s of load, in either direction")
    directed: Flag = Field(default=False, description="Whether it carries traffic only from source to target")
    up: Flag = Field(default=True, description="Whether it is in service")
    risks: Annotated[RiskIds | None, optional("The ids of its shared risks, such as a duct")] = None
    members: Annotated[
        Members | None,
        optional("A bundle's circuits, from which a pull sets the link's bandwidth"),
    ] = None
    adjacency_sids: Annotated[
        dict[Id, Sid] | None,
        optional("The MPLS label with which each end sends on it, by node id", max_length=2),
    ] = None

    @property
    def directions(self) -> list[tuple[str, str]]:
        """The (from, to) pairs that this link serves."""
        forward = self.source, self.target
        return [forward] if self.directed else [forward, (self.target, self.source)]


class Snssai(Input):
    """A 3GPP slice identifier, passed through to exports."""

    sst: int = Field(ge=0, le=255, strict=True, description="The slice/service type")
    sd: Annotated[str | None, optional("The slice differentiator: six hex digits", pattern=r"^[0-9A-Fa-f]{6}$")] = None


class TrafficType(Input):
    """A kind of traffic and its SLA."""

    id: Id = Field(description="The type's id")
    max_latency_ms: PositiveAmount = Field(description="Its SLA: the highest latency allowed")
    percentile: Annotated[
        Percentile | None, optional("The percentage of messages that must meet the SLA. Without it, the mean must")
    ] = None
    message_size_mbit: Annotated[PositiveAmount | None, optional("Its own message size")] = None
    compute_factor: PositiveAmount = Field(default=1.0, description="The Gb/s of compute that one Gb/s of it takes")
    fixed_latency_ms: Amount = Field(
        default=0.0, description="Latency that no capacity can shorten, such as the air interface's"
    )
    split: Flag = Field(default=True, description="Whether a flow may be divided between hosts")
    pooled: Flag = Field(default=False, description="Whether its pieces on one node share one compute queue")
    direction: Direction = Field(default="uplink", description="Which way it loads the links")
    hosts: Annotated[NodeIds | None, optional("The only nodes that may process it. A pin narrows them further")] = None
    priority: Annotated[
        Priority | None, optional("Where not all traffic fits, higher is served first. None counts as 0")
    ] = None
    protected: Flag = Field(default=False, description="Whether its flows get backups against any single failure")
    breach_risk: Annotated[
        Risk | None,
        optional(
            "Use this first for headroom. The service and `replay` forecast peaks so that about this share of "
            "flows outgrow the plan in a slot"
        ),
    ] = None
    snssai: Annotated[Snssai | None, optional("Its 3GPP slice identifier")] = None
    dedicated: Flag = Field(
        default=False, description="Whether the 3GPP export forbids others to borrow its idle radio slices"
    )
    queue: Annotated[
        Queue | None,
        optional("Its queue on links, where the lowest is served first. By default, tighter SLAs go first"),
    ] = None
    dscp: Annotated[Dscp | None, optional("The DSCP that marks its packets")] = None


class Ingress(Input):
    """A node where traffic enters by radio."""

    node: Id = Field(description="The node's id")
    capacity_gbps: Amount = Field(description="The radio capacity that its flows share")
    traffic_gbps: dict[Id, Amount] = Field(
        max_length=MAX_TYPES, description="Each type's rate, by its id. Zero or missing means no flow"
    )
    peak_gbps: Annotated[
        dict[Id, Amount] | None,
        optional(
            "Headroom for a rise known in advance: the rate that each type may reach before the next plan",
            max_length=MAX_TYPES,
        ),
    ] = None
    radio_peak_gbps: Annotated[
        dict[Id, Amount] | None,
        optional("A peak for each type that only its radio slice holds. It buys no compute", max_length=MAX_TYPES),
    ] = None


class Compute(Input):
    """The default levels and prices of all nodes, and their common budget."""

    levels_gbps: Levels = Field(description="The amounts of compute that a node can be switched to")
    budget_gbps: Annotated[Amount | None, optional("The most that all levels may add up to")] = None
    unit_cost: Amount = Field(description="The cost of each Gb/s that is on")
    fixed_cost: Amount = Field(default=0.0, description="What a node costs for being on")


class MaxUtilisation(Input):
    """Caps on load divided by capacity. Each is above 0, and at most 1."""

    links: Annotated[Utilisation | None, optional("The cap for each direction of a link")] = None
    nodes: Annotated[Utilisation | None, optional("The cap for each node's compute")] = None


class Units(Input):
    """The units in which costs and compute are shown. They change no plan."""

    cost: Annotated[Label | None, optional("What costs are in, such as EUR/h")] = None
    gbps_per_vcpu: Annotated[PositiveAmount | None, optional("The compute of one vCPU")] = None


class Pin(Input):
    """A rule that allows one flow only some hosts."""

    ingress: Id = Field(description="The flow's ingress")
    traffic_type: Id = Field(description="The flow's type")
    nodes: NodeIds = Field(description="The only nodes that may process it")


class Snapshot(Input):
    """A snapshot describes a network with its SLAs, prices and traffic in one slot."""

    nodes: list[Node] = Field(
        default_factory=list,
        max_length=MAX_NODES,
        fail_fast=True,
        description="The nodes that have settings. Every end of a link is a node anyway",
    )
    links: list[Link] = Field(max_length=MAX_LINKS, fail_fast=True, description="The network's links")
    traffic_types: list[TrafficType] = Field(max_length=MAX_TYPES, description="The kinds of traffic")
    ingresses: list[Ingress] = Field(
        max_length=MAX_INGRESSES, fail_fast=True, description="The nodes where traffic enters by radio"
    )
    compute: Compute = Field(description="The default levels and prices of all nodes")
    cost_weight: Annotated[
        Amount | None,
        optional("The ms of latency that one unit of cost is worth. Without it, the plan is the cheapest"),
    ] = None
    max_utilisation: Annotated[MaxUtilisation | None, optional("Caps on load divided by capacity")] = None
    units: Annotated[Units | None, optional("Units for display only")] = None
    pins: list[Pin] = Field(
        default_factory=list,
        max_length=MAX_INGRESSES * MAX_TYPES,
        fail_fast=True,
        description="Rules that allow a flow only some hosts",
    )
    message_size_mbit: PositiveAmount = Field(
        default=1.0, description="The mean size of a message. A packet of 1,500 bytes is 0.012"
    )
    observed_at: Annotated[Instant | None, optional("When the traffic was measured")] = None

    def node_ids(self) -> set[str]:
        """Returns the id of every node, whether it is listed or only named by a link."""
        return {node.id for node in self.nodes} | {end for link in self.links for end in (link.source, link.target)}

    def waypoints(self) -> set[str]:
        """Returns the ids of the nodes that are waypoints."""
        return {node.id for node in self.nodes if node.waypoint}

    def message_size(self, kind: TrafficType) -> float:
        """Returns a traffic type's message size in Mbit: its own, or else the snapshot's."""
        return self.message_size_mbit if kind.message_size_mbit is None else kind.message_size_mbit

    def has_priorities(self) -> bool:
        """True if any traffic type gives a `priority`."""
        return any(kind.priority is not None for kind in self.traffic_types)

    def has_forecasts(self) -> bool:
        """True if any traffic type gives a `breach_risk`, and so asks for forecasts."""
        return any(kind.breach_risk for kind in self.traffic_types)

    def flow_rates(self) -> dict[tuple[str, str], float]:
        """Returns each flow's rate in Gb/s, by (ingress, traffic type). An ingress that is down has no flows."""
        return self._rates(of_down_nodes=False)

    def peak_rates(self) -> dict[tuple[str, str], float]:
        """Returns each `peak_gbps` that is above its flow's rate, by (ingress, traffic type).

        That rate may be zero. An ingress that is down has no peaks.
        """
        down = {node.id for node in self.nodes if not node.up}
        return {
            (ingress.node, kind): peak
            for ingress in self.ingresses
            if ingress.peak_gbps and ingress.node not in down
            for kind, peak in ingress.peak_gbps.items()
            if peak > max(ingress.traffic_gbps.get(kind, 0.0), NO_TRAFFIC_GBPS)
        }

    def radio_peak_rates(self) -> dict[tuple[str, str], float]:
        """Returns each `radio_peak_gbps`, by (ingress, traffic type)."""
        return {
            (ingress.node, kind): peak
            for ingress in self.ingresses
            for kind, peak in (ingress.radio_peak_gbps or {}).items()
        }

    def lost_rates(self) -> dict[tuple[str, str], float]:
        """Returns the rates at ingresses that are down, by (ingress, traffic type). No plan can serve them."""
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
        elif (first := min(seen.setdefault(ends, index) for ends in link.directions)) != index:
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
