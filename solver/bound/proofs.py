"""Quick proofs that a network has no plan. Each gives a `Cause`, from which the diagnosis is written."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

import numpy as np

from solver.bound.bottleneck import bottleneck
from solver.bound.pooled import least_capacity, least_headroom, most_capacity
from solver.model.errors import quote
from solver.model.plan import Diagnosis, Reason
from solver.problem.arrays import Flags, Floats, Ints, least_by, most_by, total_by
from solver.problem.equations import compute_for, headroom_for, headrooms_for, queue_delay
from solver.problem.graph import Graph
from solver.problem.network import Adjacency, Network
from solver.problem.reading import NO_TIME_LEFT

_MOST_PLACES = 20
"""A diagnosis lists at most this many places."""
_MOST_RULES = 4
"""The proof about links is repeated for this many sets of allowed hosts, those with the most traffic."""


def _nothing() -> Ints:
    return np.empty(0, np.int64)


@dataclass(frozen=True, eq=False)
class Cause:
    """Why a network has no plan, with the flows that suffer and the nodes and arcs that limit them."""

    reason: Reason
    message: str
    where: list[str]
    flows: Ints
    nodes: Ints = field(default_factory=_nothing)
    arcs: Ints = field(default_factory=_nothing)

    def diagnosis(self) -> Diagnosis:
        return Diagnosis(reason=self.reason, message=self.message, where=self.where[:_MOST_PLACES])


def prove_infeasible(graph: Graph, only: Reason | None = None) -> Cause | None:
    """The first cause that proves the network to have no plan, or None if no quick proof succeeds.

    `only` tries the proofs of one reason. Use it where the reasons before that one are known not to hold.
    """
    if not graph.network.flow_count:
        return None
    if cause := fixed_latency_too_long(graph.network):  # No capacity would do, so it comes before any lack of that.
        return cause
    proofs: dict[Reason, list[Callable[[Graph], Cause | None]]] = {
        "unreachable": [_unreachable],
        "pins": [_pins_out_of_reach, _pins_overloaded],
        "radio_capacity": [_radio],
        "compute_capacity": [_compute, _too_large_to_be_whole],
        "compute_budget": [_budget],
        "link_capacity": [_links],
        "latency": [_distance, _exits],
    }
    causes = (proof(graph) for reason, own in proofs.items() if only in (None, reason) for proof in own)
    return next(filter(None, causes), None)


def no_placement(network: Network, flows: Ints) -> Cause:
    """The cause to report when a relaxation, or a search of all placements, has shown these flows to have no plan."""
    places = ingress_ids(network, flows)
    message = (
        f"No placement meets every SLA at {listing(places)}, once the latency of links and the size of nodes "
        "are counted."
    )
    return Cause("latency", message, places, flows)


def listing(names: Iterable[str]) -> str:
    """Join names for a message: up to three in quotes, and then how many more there are."""
    unique = list(dict.fromkeys(names))
    shown = [quote(name) for name in unique[:3]]
    if len(unique) > 3:
        shown.append(f"{len(unique) - 3:,} more")
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def ingress_ids(network: Network, flows: Ints) -> list[str]:
    """The ids of the ingresses at which these flows enter, each once."""
    return [network.node_ids[node] for node in np.unique(network.flow_node[flows])]


def gbps(network: Network, amount: float) -> str:
    """Format a rate in the network's internal unit as Gb/s, to two decimals or at least three digits."""
    value = amount * network.rate_unit
    return f"{round(value, 2):.12g} Gb/s" if value >= 1 else f"{value:.3g} Gb/s"


def fixed_latency_too_long(network: Network) -> Cause | None:
    """A proof that some type's fixed latency alone uses up its SLA, or None."""
    flows = np.flatnonzero((network.sla <= 2 * NO_TIME_LEFT * network.fixed_latency)[network.flow_type])
    if not len(flows):
        return None
    kinds = list(dict.fromkeys(network.flow_keys[flow][1] for flow in flows))
    message = f"The fixed latency of {listing(kinds)} takes the whole SLA, and leaves no time for queues and links."
    return Cause("latency", message, kinds, flows)


def _unreachable(graph: Graph) -> Cause | None:
    network = graph.network
    flows = np.flatnonzero(np.isinf(graph.host_latency))
    if not len(flows):
        return None
    places = ingress_ids(network, flows)
    if network.downlink[network.flow_type[flows]].all():
        message = f"No path leads to {listing(places)} from a node that can host, and downlink traffic needs one."
    else:
        message = f"No path leads from {listing(places)} to a node that can host."
    return Cause("unreachable", message, places, flows)


def _pins_out_of_reach(graph: Graph) -> Cause | None:
    network = graph.network
    flows = np.flatnonzero(np.isinf(graph.least_link_latency))
    if not len(flows):
        return None
    places = ingress_ids(network, flows)
    kinds = listing(network.flow_keys[flow][1] for flow in flows)
    message = (
        f"The pins or hosts of {kinds} at {listing(places)} allow no node that is up, can host and can be reached."
    )
    return Cause("pins", message, places, flows)


def _pins_overloaded(graph: Graph) -> Cause | None:
    network = graph.network
    if not network.pins:
        return None
    for_slas = network.demand + headroom_for(network.shared_size, network.flow_sla)
    needs = _needs(network, network.demand, for_slas)
    return next(filter(None, (_pins_fall_short(graph, need, purpose) for need, purpose in needs)), None)


def _needs(network: Network, demand: Floats, for_slas: Floats) -> list[tuple[Floats, str]]:
    """The compute that the SLAs need, and that a cap on utilisation does, each with the words for it."""
    needs = [(for_slas, "to meet the SLAs")]
    if network.node_limit < 1:
        needs.append((demand / network.node_limit, f"to keep to the {_cap(network.node_limit)}"))
    return needs


def _pins_fall_short(graph: Graph, needs: Floats, purpose: str) -> Cause | None:
    network = graph.network
    pinned = np.array(sorted(network.pins))
    rules = {nodes: rule for rule, nodes in enumerate(dict.fromkeys(network.pins[flow] for flow in pinned))}
    rule = np.array([rules[network.pins[flow]] for flow in pinned])
    need = needs[pinned]
    tail = np.repeat(np.arange(len(rules)), [len(nodes) for nodes in rules])
    inside = bottleneck(
        np.concatenate([total_by(rule, need, len(rules)), np.zeros(network.node_count)]),
        np.concatenate([np.zeros(len(rules)), graph.useful_top]),
        tail,
        np.array([node for nodes in rules for node in sorted(nodes)], np.int64) + len(rules),
        np.full(len(tail), np.inf),
    )
    if inside is None:
        return None
    short, nodes = inside[rule], np.flatnonzero(inside[len(rules) :])
    hosts = [network.node_ids[node] for node in nodes]
    message = (
        f"The flows that may use only {listing(hosts)} need at least {gbps(network, need[short].sum())} of compute "
        f"{purpose}, but the top levels there give {gbps(network, graph.useful_top[nodes].sum())}."
    )
    places = list(dict.fromkeys(ingress_ids(network, pinned[short]) + hosts))
    return Cause("pins", message, places, pinned[short], nodes)


def _radio(graph: Graph) -> Cause | None:
    network = graph.network
    flows = np.flatnonzero(np.isinf(least_headroom(network))[network.flow_ingress])
    if not len(flows):
        return None
    places, first = ingress_ids(network, flows), network.flow_ingress[flows[0]]
    headroom = network.by_ingress(network.minimum_headroom)[first]
    message = (
        f"Ingress {quote(places[0])} has {gbps(network, network.radio[first])} of radio, but needs more than "
        f"{gbps(network, network.traffic[first] + headroom)}: {gbps(network, network.traffic[first])} for its "
        "traffic and the rest to meet the SLAs."
    )
    more = f" Radio is also short at {listing(places[1:])}." if places[1:] else ""
    return Cause("radio_capacity", message + more, places, flows)


def _compute(graph: Graph) -> Cause | None:
    network = graph.network
    demand = network.by_ingress(network.demand)
    needs = _needs(network, demand, demand + least_headroom(network))
    return next(filter(None, (_compute_falls_short(network, need, purpose) for need, purpose in needs)), None)


def _compute_falls_short(network: Network, need: Floats, purpose: str) -> Cause | None:
    adjacencies = [network.adjacency(kind) for kind, _ in _directions(network)]
    near, far = np.concatenate([each.near for each in adjacencies]), np.concatenate([each.far for each in adjacencies])
    cut = _cut(network, need, network.top, near, far, np.full(len(near), np.inf))
    if cut is None:
        return None
    short, flows, hosts, _ = cut
    places = ingress_ids(network, flows)
    message = (
        f"The traffic at {listing(places)} needs at least {gbps(network, need[short].sum())} of compute "
        f"{purpose}, but the nodes within reach give {gbps(network, network.top[hosts].sum())} at their top levels."
    )
    return Cause("compute_capacity", message, places, flows, hosts)


def _too_large_to_be_whole(graph: Graph) -> Cause | None:
    network = graph.network
    largest = np.full(network.flow_count, graph.useful_top.max())
    of_rule = {nodes: graph.useful_top[list(nodes)].max(initial=0.0) for nodes in set(network.pins.values())}
    largest[list(network.pins)] = [of_rule[nodes] for nodes in network.pins.values()]
    need = np.maximum(
        compute_for(network.flow_work, network.rate + network.minimum_headroom), network.demand / network.node_limit
    )
    flows = np.flatnonzero(network.flow_whole & (need > largest * (1 + 1e-9)))
    if not len(flows):
        return None
    places, (ingress, kind) = ingress_ids(network, flows), network.flow_keys[flows[0]]
    message = (
        f"The {quote(kind)} traffic at {quote(ingress)} may not be split, and needs at least "
        f"{gbps(network, need[flows[0]])} of compute. "
        f"The largest host open to it has {gbps(network, largest[flows[0]])}."
    )
    more = f" Flows are also too large at {listing(places[1:])}." if places[1:] else ""
    return Cause("compute_capacity", message + more, places, flows)


def _budget(graph: Graph) -> Cause | None:
    network = graph.network
    need, most = least_capacity(network), most_capacity(network, graph.useful_top)
    if need <= most * (1 + 1e-9):
        return None
    usable = "" if most >= network.budget * (1 - 1e-9) else f", of which levels can use {gbps(network, most)}"
    needs = _needs(network, network.demand, network.by_ingress(network.demand) + least_headroom(network))
    _, purpose = max(needs, key=lambda each: each[0].sum())
    message = (
        f"The traffic needs at least {gbps(network, need)} of compute {purpose}, "
        f"but the budget is {gbps(network, network.budget)}{usable}."
    )
    flows = np.arange(network.flow_count)
    return Cause("compute_budget", message, ingress_ids(network, flows), flows)


def _directions(network: Network) -> list[tuple[int, Flags]]:
    """For uplink and downlink, if the network has any: one type of that direction, and which flows have it."""
    kinds = np.unique(network.downlink, return_index=True)[1].tolist()
    return [(kind, network.downlink[network.flow_type] == network.downlink[kind]) for kind in kinds]


def _links(graph: Graph) -> Cause | None:
    """A proof that links are too thin for all traffic of one direction, or for the traffic tied to some hosts."""
    network = graph.network
    directions = [own for _, own in _directions(network)]
    suspects = [(own, network.top > 0) for own in directions]
    traffic: dict[frozenset[int], float] = defaultdict(float)
    for flow, nodes in network.pins.items():
        traffic[nodes] += network.rate[flow]
    for nodes in sorted(traffic, key=traffic.__getitem__, reverse=True)[:_MOST_RULES]:
        within = {rule for rule in traffic if rule <= nodes}
        bound = np.array([network.pins.get(flow) in within for flow in range(network.flow_count)])
        hosts = np.isin(np.arange(network.node_count), list(nodes))
        suspects += [(own & bound, hosts) for own in directions if (own & bound).any()]
    return next(filter(None, (links_fall_short(network, own, hosts) for own, hosts in suspects)), None)


def links_fall_short(network: Network, own: Flags, hosts: Flags) -> Cause | None:
    """A proof that a cut of links keeps the flows flagged `own` from enough compute, or None.

    The flows must have one direction, and be able to use no other nodes than `hosts`.
    """
    usable = np.clip(network.bandwidth - network.minimum_headroom[own].min(), 0, network.limit)
    traffic, adjacency = network.by_ingress(network.rate * own), network.adjacency(network.flow_type[own][0])
    supply = hosts * network.top * network.node_limit / network.flow_work[own].min()
    cut = _cut(network, traffic, supply, adjacency.near, adjacency.far, usable)
    if cut is None or not len(cut[3]):
        return None
    short, flows, near_hosts, arcs = cut
    flows = flows[own[flows]]
    places = ingress_ids(network, flows)
    is_all_traffic = np.isin(network.flow_ingress, network.flow_ingress[flows]).sum() == len(flows)
    whose = "The" if is_all_traffic else f"The {listing(network.flow_keys[flow][1] for flow in flows)}"
    direction = "into" if network.downlink[network.flow_type[flows[0]]] else "out of"
    capped = np.any(usable[arcs] == network.limit[arcs]) and np.any(network.limit < network.bandwidth)
    limit = f"their {_cap(float(network.limit[0] / network.bandwidth[0]))}" if capped else "the SLAs"
    message = (
        f"{whose} traffic at {listing(places)} is {gbps(network, traffic[short].sum())}. The nodes on its side "
        f"of the bottleneck can process {gbps(network, supply[near_hosts].sum())}, and the links {direction} there can "
        f"carry {gbps(network, usable[arcs].sum())} within {limit}."
    )
    return Cause("link_capacity", message, places, flows, near_hosts, arcs)


def _cap(share: float) -> str:
    return f"cap on utilisation of {100 * share:.6g}%"


def _distance(graph: Graph) -> Cause | None:
    """A proof that links and processing leave too little of the SLAs for the radio."""
    network = graph.network
    processing = queue_delay(network.processing_size, np.full(network.flow_count, graph.useful_top.max()))
    need = headrooms_for(network.flow_size, network.flow_sla - graph.least_link_latency - processing)
    short = (network.by_ingress(need) > network.radio_slack * (1 + 1e-9))[network.flow_ingress]
    fails_alone = need > network.radio_slack[network.flow_ingress]
    flows = np.flatnonzero(short & fails_alone if (short & fails_alone).any() else short)
    if not len(flows):
        return None
    places, kinds = ingress_ids(network, flows), list(dict.fromkeys(network.flow_keys[flow][1] for flow in flows))
    message = (
        f"The SLA of {listing(kinds)} cannot be met at {listing(places)}: radio, processing and the way to the "
        f"nearest host take too long. That way alone takes up to "
        f"{graph.least_link_latency[flows].max() * network.time_unit:.4g} ms over idle links."
    )
    return Cause("latency", message, places + kinds, flows)


def _exits(graph: Graph) -> Cause | None:
    network = graph.network
    causes = (_exits_in_direction(network, network.adjacency(kind), own) for kind, own in _directions(network))
    return next(filter(None, causes), None)


def _exits_in_direction(network: Network, adjacency: Adjacency, own: Flags) -> Cause | None:
    """A proof that an ingress's own node and links cannot take its traffic of one direction.

    Traffic ends at the ingress's node or leaves by one of its links. Each of these that is in use needs the headroom of
    the loosest SLA. One of them takes the tightest flow, and needs that flow's headroom.
    """
    count, ingress = len(network.radio), network.flow_ingress[own]
    left = network.flow_sla - queue_delay(network.flow_size, network.radio_slack[network.flow_ingress])
    need, traffic = headrooms_for(network.flow_size, left)[own], network.by_ingress(network.rate * own)
    tightest = most_by(ingress, need, count)
    loosest = np.minimum(least_by(ingress, need, count), tightest)
    headroom = total_by(network.ingress_node, loosest, network.node_count)
    links = total_by(adjacency.near, np.maximum(network.bandwidth - headroom[adjacency.near], 0), network.node_count)
    at_home = network.top[network.ingress_node] / least_by(ingress, network.flow_work[own], count)
    most = np.maximum(at_home - loosest, 0) + links[network.ingress_node] - (tightest - loosest)
    short = np.flatnonzero(traffic > most + 1e-9 * (traffic + tightest))
    if not len(short):
        return None
    flows, nodes = np.flatnonzero(own & np.isin(network.flow_ingress, short)), network.ingress_node[short]
    places = ingress_ids(network, flows)
    message = (
        f"The traffic at {quote(places[0])} is {gbps(network, traffic[short[0]])}. Its own node and its links "
        f"can take at most {gbps(network, max(most[short[0]], 0))} and keep the headroom that the SLAs need."
    )
    more = f" They also fall short at {listing(places[1:])}." if places[1:] else ""
    return Cause("latency", message + more, places, flows, nodes, np.flatnonzero(np.isin(adjacency.near, nodes)))


def _cut(
    network: Network, demand: Floats, supply: Floats, near: Ints, far: Ints, capacity: Floats
) -> tuple[Flags, Ints, Ints, Ints] | None:
    """Find ingresses whose demand cannot reach enough supply. Return them, their flows, their hosts and the cut's arcs.

    A node that takes no transit sends from a twin of its own, which no arc enters.
    """
    size = network.node_count
    closed = np.flatnonzero(~network.transit)
    sender = np.arange(size)
    sender[closed] = size + np.arange(len(closed))
    inside = bottleneck(
        total_by(sender[network.ingress_node], demand, size + len(closed)),
        np.concatenate([supply, np.zeros(len(closed))]),
        np.concatenate([sender[near], sender[closed]]),
        np.concatenate([far, closed]),
        np.concatenate([capacity, np.full(len(closed), np.inf)]),
    )
    if inside is None:
        return None
    short, hosts = inside[sender[network.ingress_node]], np.flatnonzero(inside[:size] & (network.top > 0))
    arcs = np.flatnonzero(inside[sender[near]] & ~inside[far])
    return short, np.flatnonzero(short[network.flow_ingress]), hosts, arcs
