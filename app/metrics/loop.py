"""The metrics of each network's source, webhooks and controller, from its stored record alone."""

from datetime import datetime

from prometheus_client.core import CounterMetricFamily, Metric

from app.metrics.networks import gauge
from app.records.networks import NetworkRecord


def loop_metrics(networks: list[NetworkRecord], now: datetime) -> list[Metric]:
    """Return the metrics of pulls, webhook deliveries and applied plans."""
    return [*_sources(networks), *_webhooks(networks), *_applied(networks, now)]


def _sources(networks: list[NetworkRecord]) -> list[Metric]:
    up = gauge("source_up", "1 if the last pull succeeded")
    missing = gauge("source_missing_flows", "Flows for which the last pull had no series")
    skipped = gauge("source_skipped_series", "Series that the last pull left out")
    for network in networks:
        if (source := network.source) and source.up is not None:
            up.add_metric([network.name], source.up)
            missing.add_metric([network.name], source.missing)
            skipped.add_metric([network.name], source.skipped)
    return [up, missing, skipped]


def _webhooks(networks: list[NetworkRecord]) -> list[Metric]:
    up = gauge("webhook_up", "0 if the last delivery failed", "webhook")
    backlog = gauge("webhook_backlog", "Events waiting for the receiver", "webhook")
    meaning = "Events lost to a full backlog"
    dropped = CounterMetricFamily("sliceplan_webhook_dropped", meaning, labels=["network", "webhook"])
    for network in networks:
        for webhook in network.webhooks:
            labels = [network.name, webhook.id]
            up.add_metric(labels, not webhook.failures)
            backlog.add_metric(labels, webhook.backlog(network.last_event))
            dropped.add_metric(labels, webhook.dropped)
    return [up, backlog, dropped]


def _applied(networks: list[NetworkRecord], now: datetime) -> list[Metric]:
    version = gauge("applied_version", "The version that the controller last reported")
    holds = gauge("applied_meets_sla", "1 if the applied version meets the SLAs")
    waiting = gauge("plan_unapplied_seconds", "How long a newer version has waited to be applied")
    for network in networks:
        if applied := network.applied:
            version.add_metric([network.name], applied.version)
            holds.add_metric([network.name], bool(network.applied_meets_sla))
            waiting.add_metric([network.name], (now - (applied.behind_since or now)).total_seconds())
    return [version, holds, waiting]
