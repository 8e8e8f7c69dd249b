"""Reads a snapshot into a `Network`: the arrays that every stage works on."""

import math
from collections import Counter, defaultdict
from dataclasses import replace
from functools import reduce
from statistics import median_high

import numpy as np

from solver.model.fields import NO_TRAFFIC_GBPS
from solver.model.snapshot import MaxUtilisation, Node, Snapshot
from solver.problem.arrays import Floats, Ints
from solver.problem.equations import level_cost, queue_size
from solver.problem.failures import Failures, RiskGroup
from solver.problem.network import Network

NO_TIME_LEFT = 1e-9
"""A type whose fixed latency takes its whole SLA keeps this share of the SLA, since the time left is a divisor."""
_TYPICAL_TOP_LEVEL = 40.0
"""Rates are scaled so that the median of the nodes' top levels is near this number."""
_SLAS_TO_COST = 0.01
"""Where only cost counts, the objective is scaled so that the sum of the SLAs is this share of a typical cost.

The search counts latency even then, because it needs a slope to follow.
"""


def read_network(snapshot: Snapshot) -> Network:
    """Reads a snapshot into a network that is planned for the measured rates, with no reserve for peaks."""
    with_peaks = read_network_at_peaks(snapshot)
    return with_peaks.serving(with_peaks.measured) if with_peaks.has_reserves else with_peaks


def read_network_at_peaks(snapshot: Snapshot) -> Network:
    """Reads a snapshot into a network in which each flow is planned for its peak, if it has one.

    The numbers are scaled, so that Mb/s and Tb/s, and any size of message, look alike to the solvers. The unit of rate
    is a power of two near 1/40 of a typical top level, so converting is exact. The unit of time gives a typical type
    the size 1.
    """
    compute, caps = snapshot.compute, snapshot.max_utilisation or MaxUtilisation()
    listed = {node.id: node for node in snapshot.nodes}
    names = sorted(snapshot.node_ids() - {node.id for node in snapshot.nodes if not node.up})
    index = {name: position for position, name in enumerate(names)}
    nodes = [listed.get(name, _ORDINARY_NODE) for name in names]
    offers = [tuple(compute.levels_gbps if node.levels_gbps is None else node.levels_gbps) for node in nodes]
    tops = [top for offer in offers if (top := max(offer, default=0.0)) > NO_TRAFFIC_GBPS]
    rate_unit = 2.0 ** round(math.log2(float(np.median(tops))) - math.log2(_TYPICAL_TOP_LEVEL)) if tops else 1.0
    sizes = {kind.id: queue_size(snapshot.message_size(kind), kind.percentile) for kind in snapshot.traffic_types}
    typical_size = median_high(sizes.values() or [snapshot.message_size_mbit])
    time_unit = typical_size / rate_unit
    sorted_levels = {
        offer: tuple(sorted({level / rate_unit for level in offer if level > NO_TRAFFIC_GBPS})) for offer in set(offers)
    }
    levels = [sorted_levels[offer] for offer in offers]
    level_table = _padded(levels)
    unit_cost = np.array([compute.unit_cost if node.unit_cost is None else node.unit_cost for node in nodes], float)
    fixed_cost = np.array([compute.fixed_cost if node.fixed_cost is None else node.fixed_cost for node in nodes], float)
    arcs = np.array(
        sorted(
            (index[tail], index[head], link.bandwidth_gbps, link.delay_ms, link.unit_cost)
            for link in snapshot.links
            if link.up and link.bandwidth_gbps > NO_TRAFFIC_GBPS and link.source in index and link.target in index
            for tail, head in link.directions
        ),
        float,
    ).reshape(-1, 5)

    measured = snapshot.flow_rates()
    rates = dict(sorted((measured | snapshot.peak_rates()).items()))
    entries = {name: position for position, name in enumerate(sorted({name for name, _ in rates}))}
    kinds = {name: position for position, name in enumerate(sorted({name for _, name in rates}))}
    types = sorted((kind for kind in snapshot.traffic_types if kind.id in kinds), key=lambda kind: kind.id)
    sla = np.array([kind.max_latency_ms for kind in types], float) / time_unit
    fixed_latency = np.array([kind.fixed_latency_ms for kind in types], float) / time_unit
    flow_counts = Counter(name for _, name in rates)
    radio = {ingress.node: ingress.capacity_gbps for ingress in snapshot.ingresses}
    tail, head = arcs[:, 0].astype(np.int64), arcs[:, 1].astype(np.int64)
    network = Network(
        rate_unit=rate_unit,
        time_unit=time_unit,
        objective_unit=time_unit,
        latency_weight=1.0,
        cost_weight=(snapshot.cost_weight or 0.0) / time_unit,
        budget=math.inf if compute.budget_gbps is None else compute.budget_gbps / rate_unit,
        node_ids=names,
        levels=levels,
        level_table=level_table,
        cost=level_cost(fixed_cost[:, None], unit_cost[:, None], np.nan_to_num(level_table, posinf=0.0) * rate_unit),
        node_limit=caps.nodes or 1.0,
        transit=np.array([node.transit for node in nodes], bool),
        tail=tail,
        head=head,
        bandwidth=arcs[:, 2] / rate_unit,
        limit=arcs[:, 2] / rate_unit * (caps.links or 1.0),
        delay=arcs[:, 3] / time_unit,
        toll=arcs[:, 4] * rate_unit,
        failures=Failures(names, tail, head, _members_of_risks(snapshot, index, tail, head)),
        type_ids=list(kinds),
        sla=np.maximum(sla - fixed_latency, NO_TIME_LEFT * sla),
        fixed_latency=fixed_latency,
        percentiles=[kind.percentile for kind in types],
        size=np.array([sizes[name] for name in kinds], float) / typical_size,
        work=np.array([kind.compute_factor for kind in types], float),
        downlink=np.array([kind.direction == "downlink" for kind in types], bool),
        whole=np.array([not kind.split for kind in types], bool),
        pooled=np.array([kind.pooled for kind in types], bool),
        sharers=np.array([flow_counts[kind.id] if kind.pooled else 1 for kind in types], float),
        protected=np.array([kind.protected for kind in types], bool),
        priority=np.array([kind.priority or 0 for kind in types], np.int64) if snapshot.has_priorities() else None,
        ingress_node=np.array([index[name] for name in entries], np.int64),
        radio=np.array([radio[name] for name in entries], float) / rate_unit,
        flow_id=np.arange(len(rates)),
        flow_ingress=np.array([entries[name] for name, _ in rates], np.int64),
        flow_type=np.array([kinds[name] for _, name in rates], np.int64),
        rate=np.array(list(rates.values()), float) / rate_unit,
        measured=np.array([measured.get(key, 0.0) for key in rates], float) / rate_unit,
        pins=_allowed_hosts(snapshot, list(rates), index),
    )
    return network if snapshot.cost_weight is not None else _for_cost_alone(network)


def _members_of_risks(snapshot: Snapshot, index: dict[str, int], tail: Ints, head: Ints) -> dict[str, RiskGroup]:
    """Finds the nodes and arcs of each shared risk.

    Any arc of a link will do, since a link fails in both directions.
    """
    members: dict[str, RiskGroup] = defaultdict(lambda: RiskGroup([], []))
    for node in snapshot.nodes:
        for risk in node.risks or () if node.up else ():
            members[risk].nodes.append(index[node.id])
    if links := [link for link in snapshot.links if link.up and link.risks]:
        arc_between = {frozenset(ends): arc for arc, ends in enumerate(zip(tail.tolist(), head.tolist(), strict=True))}
        for link in links:
            if (arc := arc_between.get(frozenset(map(index.get, (link.source, link.target))))) is not None:
                for risk in link.risks or ():
                    members[risk].arcs.append(arc)
    return {risk: RiskGroup(*(sorted(set(part)) for part in members[risk])) for risk in sorted(members)}


def _allowed_hosts(
    snapshot: Snapshot, flows: list[tuple[str, str]], index: dict[str, int]
) -> dict[int, frozenset[int]]:
    """Returns the only hosts allowed, for each flow that has such a rule: its type's hosts, narrowed by its pin."""

    def numbered(names: list[str]) -> frozenset[int]:
        return frozenset(index[name] for name in names if name in index)

    hosts = {kind.id: numbered(kind.hosts) for kind in snapshot.traffic_types if kind.hosts is not None}
    pins = {(pin.ingress, pin.traffic_type): numbered(pin.nodes) for pin in snapshot.pins}
    rules = ([rule for rule in (pins.get(key), hosts.get(key[1])) if rule is not None] for key in flows)
    return {flow: reduce(frozenset.intersection, own) for flow, own in enumerate(rules) if own}


def _for_cost_alone(network: Network) -> Network:
    """Returns the network with the cost alone as its objective, scaled by `_SLAS_TO_COST`."""
    paid = [np.median(costs[costs > 0]) if costs.any() else 0.0 for costs in (network.unit_cost, network.toll)]
    typical_cost = float(paid[0] * network.demand.sum() + paid[1] * network.rate.sum())
    unit = _SLAS_TO_COST * typical_cost / float(network.sla.sum()) if typical_cost > 1e-100 else 1.0
    return replace(network, objective_unit=unit, latency_weight=0.0, cost_weight=1 / unit)


def _padded(levels: list[tuple[float, ...]]) -> Floats:
    width = max(1, max(map(len, levels), default=0))
    rows = {own: own + (math.inf,) * (width - len(own)) for own in set(levels)}
    return np.array([rows[own] for own in levels], float).reshape(-1, width)


_ORDINARY_NODE = Node(id="any")
