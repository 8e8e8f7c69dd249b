"""The planned capacity of each node and each pool, for autoscalers."""

from collections.abc import Iterator
from itertools import chain, islice

from prometheus_client.core import GaugeMetricFamily, Metric

from app.records.capacities import Capacities
from app.records.networks import NetworkRecord
from app.store.connection import Store
from app.store.plans import current_capacities

Series = tuple[list[str], float]
"""A series' labels and value. The labels are the network and the node, and for a pool also the traffic type."""


def node_metrics(store: Store, networks: list[NetworkRecord]) -> Iterator[Metric]:
    """Yield each node's level and each pool's capacity, up to SLICEPLAN_MAX_NODE_SERIES series.

    Past that cap, the series at 0 are left out first, since a missing series reads as 0. Those of the newest networks
    go next.
    """
    limit, count = store.settings.max_node_series, 0
    on: list[Series] = []
    off: list[Series] = []
    for network in sorted(networks, key=lambda network: network.created_at):
        if capacities := current_capacities(store, network):
            count += capacities.series
            on += islice(_on(network.name, capacities), limit - len(on))
            off += islice(_off(network.name, capacities), limit - len(off))
    levels = GaugeMetricFamily(
        "sliceplan_plan_node_capacity_gbps", "A node's level; 0 if off or down", labels=["network", "node"]
    )
    pools = GaugeMetricFamily(
        "sliceplan_plan_pool_gbps",
        "A pool's capacity; 0 if it has none there",
        labels=["network", "node", "traffic_type"],
    )
    for labels, gbps in (on + off)[:limit]:
        (levels if len(labels) == 2 else pools).add_metric(labels, gbps)
    yield levels
    yield pools
    meaning = "Series of nodes and pools beyond `SLICEPLAN_MAX_NODE_SERIES`"
    yield GaugeMetricFamily("sliceplan_node_series_omitted", meaning, max(0, count - limit))


def _on(network: str, capacities: Capacities) -> Iterator[Series]:
    yield from (([network, node], gbps) for node, gbps in capacities.on.items())
    yield from (([network, node, kind], gbps) for node, kind, gbps in capacities.pools)


def _off(network: str, capacities: Capacities) -> Iterator[Series]:
    places = chain(((node,) for node in capacities.off), capacities.closed_pools())
    return (([network, *place], 0.0) for place in places)
