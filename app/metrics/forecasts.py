"""The metrics of each network's breaches, from its stored record alone."""

from collections.abc import Callable, Iterator

from prometheus_client.core import GaugeMetricFamily, Metric

from app.records.forecasts import KEPT_SLOTS, TypeBreaches
from app.records.networks import NetworkRecord

_OF_TYPE: dict[str, tuple[str, Callable[[TypeBreaches], float | None]]] = {
    "breach_ratio": (
        f"The share of flows that missed their SLA in the last {KEPT_SLOTS} slots",
        lambda kind: kind.breach_share,
    ),
    "breach_risk_ratio": ("The type's `breach_risk`", lambda kind: kind.breach_risk),
    "breached_flows": (f"Breaches in the last {KEPT_SLOTS} slots", lambda kind: kind.breaches),
}


def forecast_metrics(networks: list[NetworkRecord]) -> Iterator[Metric]:
    """Yield, for each traffic type with a breach risk, how often its flows have outgrown their plans."""
    for name, (meaning, read) in _OF_TYPE.items():
        family = GaugeMetricFamily(f"sliceplan_{name}", meaning, labels=["network", "traffic_type"])
        for network in networks:
            for kind in network.breaches:
                if (value := read(kind)) is not None:
                    family.add_metric([network.name, kind.traffic_type], value)
        yield family
