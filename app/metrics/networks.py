"""Each network's metrics, from its stored record alone, so that a scrape reads no plan or snapshot."""

from collections.abc import Callable, Iterator
from datetime import datetime
from typing import get_args

from prometheus_client.core import GaugeMetricFamily, Metric

from app.formats.compute import vcpus
from app.records.networks import NetworkRecord
from app.records.plans import PlanSummary
from solver.model.plan import Status, TypeLatency

_OF_PLAN: dict[str, tuple[str, Callable[[PlanSummary], float | None]]] = {
    "objective": ("The plan's objective", lambda plan: plan.objective),
    "gap_ratio": ("The plan's gap to its lower bound", lambda plan: plan.gap),
    "cost": ("Compute cost plus transit cost", lambda plan: plan.cost),
    "compute_cost": ("The cost of the nodes that are on", lambda plan: plan.compute_cost),
    "transit_cost": ("The cost of the load on links", lambda plan: plan.transit_cost),
    "nodes": ("How many nodes are on", lambda plan: plan.nodes_on),
    "compute_gbps": ("The sum of all nodes' levels", lambda plan: plan.compute_gbps),
    "compute_vcpus": (
        "All levels in vCPUs, if the snapshot has that unit",
        lambda plan: vcpus(plan.compute_gbps, plan.units),
    ),
    "compute_utilisation_ratio": (
        "Compute in use over compute that is on",
        lambda plan: plan.compute_utilisation,
    ),
    "link_utilisation_ratio": ("Load over bandwidth on the busiest link", lambda plan: plan.max_link_utilisation),
    "moved_ratio": ("The share of traffic that the latest replanning moved", lambda plan: plan.moved_share or 0.0),
    "changed_slices_ratio": (
        "The share of slices that the latest replanning changed",
        lambda plan: plan.changed_slices or 0.0,
    ),
    "exposed_flows": ("Protected flows that one failure can cut", lambda plan: plan.exposed_flows),
    "unavoidably_exposed_flows": (
        "Exposed flows that provably no plan can protect better",
        lambda plan: plan.unavoidably_exposed_flows,
    ),
    "unserved_gbps": ("Traffic that a partial plan turns away", lambda plan: plan.unserved_gbps),
    "unreserved_gbps": ("The part of the peaks that does not fit", lambda plan: plan.unreserved_gbps),
}
_OF_TYPE: dict[str, tuple[str, Callable[[TypeLatency], float | None]]] = {
    "latency_seconds": (
        "The slowest flow's latency: the mean, or the SLA's percentile",
        lambda kind: kind.latency_ms / 1000,
    ),
    "sla_seconds": ("The type's latency limit", lambda kind: kind.max_latency_ms / 1000),
    "sla_percentile": ("The SLA's percentile; absent for the mean", lambda kind: kind.percentile),
}


def network_metrics(networks: list[NetworkRecord], now: datetime) -> Iterator[Metric]:
    """Yield the metrics of each network's traffic, latest result and current plan.

    `now` must be the store's time, so that no difference between machines' clocks enters an age.
    """
    yield from _inputs(networks, now)
    yield from _results([network for network in networks if network.snapshot])
    yield from _plans({network.name: network.plan for network in networks if network.plan}, now)


def gauge(name: str, meaning: str, *labels: str) -> GaugeMetricFamily:
    """Make an empty gauge whose labels are `network` and then `labels`."""
    return GaugeMetricFamily(f"sliceplan_{name}", meaning, labels=["network", *labels])


def _inputs(networks: list[NetworkRecord], now: datetime) -> list[Metric]:
    age = gauge("telemetry_age_seconds", "Time since the last snapshot or telemetry")
    traffic = gauge("traffic_gbps", "The latest traffic, without lost traffic")
    lost = gauge("lost_gbps", "Traffic at ingresses that are down")
    budget = gauge("compute_budget_gbps", "The compute budget, if any")
    for network in networks:
        if snapshot := network.snapshot:
            age.add_metric([network.name], (now - snapshot.received_at).total_seconds())
            traffic.add_metric([network.name], snapshot.traffic_gbps)
            if snapshot.budget_gbps is not None:
                budget.add_metric([network.name], snapshot.budget_gbps)
        if network.lost_gbps is not None:
            lost.add_metric([network.name], network.lost_gbps)
    return [age, traffic, lost, budget]


def _results(networks: list[NetworkRecord]) -> list[Metric]:
    holds = gauge("plan_meets_sla", "1 if the current plan meets the SLAs at the latest traffic")
    version = gauge("plan_version", "The current plan's version; 0 until there is one")
    status = gauge("last_result", "1 for the status of the latest result, what-ifs aside", "status")
    diagnosis = gauge("diagnosis_info", "Why the latest result has no plan for all the traffic", "reason")
    for network in networks:
        holds.add_metric([network.name], network.plan_meets_sla)
        version.add_metric([network.name], network.plan.version if network.plan else 0)
        for each in get_args(Status):
            status.add_metric([network.name, each], each == network.last_status)
        if network.diagnosis:
            diagnosis.add_metric([network.name, network.diagnosis.reason], 1)
    return [holds, version, status, diagnosis]


def _plans(plans: dict[str, PlanSummary], now: datetime) -> Iterator[Metric]:
    family = gauge("plan_age_seconds", "Time since a job published or confirmed the plan")
    for network, plan in plans.items():
        family.add_metric([network], (now - plan.updated_at).total_seconds())
    yield family
    for name, (meaning, read) in _OF_PLAN.items():
        family = gauge(f"plan_{name}", meaning)
        for network, plan in plans.items():
            if (value := read(plan)) is not None:
                family.add_metric([network], value)
        yield family
    for name, (meaning, read_type) in _OF_TYPE.items():
        family = gauge(f"plan_{name}", meaning, "traffic_type")
        for network, plan in plans.items():
            for kind in plan.traffic_types:
                if (value := read_type(kind)) is not None:
                    family.add_metric([network, kind.id], value)
        yield family
    family = gauge("plan_cost_unit_info", "The unit of costs, if given", "unit")
    for network, plan in plans.items():
        if plan.units and plan.units.cost:
            family.add_metric([network, plan.units.cost], 1)
    yield family
