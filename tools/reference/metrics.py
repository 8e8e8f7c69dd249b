"""The reference of metrics, from the names, types, labels and help that `/metrics` gives."""

from collections import defaultdict
from datetime import UTC, datetime

from prometheus_client.core import Metric

from app.metrics.collector import ServiceReadings, all_metrics
from app.settings import Settings
from app.store.connection import Store
from tools.reference.markdown import table

_OPENING = """# Metrics

`GET /metrics` serves these metrics, each with the prefix `sliceplan_`. They are gauges unless marked. They are kept in
the store, so every API gives the same values: combine instances with `max`, never `sum`."""
_OF_NETWORKS = """## Each network

These also have the label `network`. While new traffic has no plan, the plan's figures stand still."""


def page() -> str:
    """Return the page's Markdown."""
    metrics = _empty_metrics()
    of_service = [_row(metric) for metric in metrics if "network" not in _labels(metric)]
    of_networks = [_row(metric) for metric in metrics if "network" in _labels(metric)]
    header = "Metric", "Meaning"
    return "\n\n".join([_OPENING, table(header, of_service), _OF_NETWORKS, table(header, of_networks)])


def _empty_metrics() -> list[Metric]:
    """Return every metric of a service that has no networks. The store is never contacted."""
    server_info = {"used_memory": 1, "maxmemory": 1}  # A metric of the store's memory is left out without its value.
    readings = ServiceReadings(defaultdict(float), {}, server_info, workers=0, networks=0)
    return list(all_metrics(Store("unix:///", Settings.model_construct()), readings, [], datetime.now(UTC)))


def _labels(metric: Metric) -> tuple[str, ...]:
    """Return a metric's label names, for which prometheus_client has no public attribute."""
    labels: tuple[str, ...] = vars(metric)["_labelnames"]
    return labels


def _row(metric: Metric) -> tuple[str, str]:
    name = metric.name.removeprefix("sliceplan_") + ("_total" if metric.type == "counter" else "")
    if labels := [label for label in _labels(metric) if label != "network"]:
        name += "{" + ",".join(labels) + "}"
    return f"`{name}`" if metric.type == "gauge" else f"`{name}` ({metric.type})", metric.documentation
