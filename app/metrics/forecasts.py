"""How each network's forecasts have fared, from its stored record alone."""

from collections.abc import Callable, Iterator

from prometheus_client.core import GaugeMetricFamily, Metric

from app.records.forecasts import KEPT_SLOTS, TypeBreaches
from app.records.networks import NetworkRecord

_OF_TYPE: dict[str, tuple[str, Callable[[TypeBreaches], float | None]]] = {
    "breach_ratio": (
        f"The share of a type's flows that missed their SLA under the plan in force, over the last {KEPT_SLOTS} slots",
        lambda kind: kind.breach_share,
    ),
    "breach_risk_ratio": ("The share that the type allows", lambda kind: kind.breach_risk),
    "breached_flows": ("How many breaches that share stands for", lambda kind: kind.breaches),
}


def forecast_metrics(networks: list[NetworkRecord]) -> Iterator[Metric]:
    for name, (meaning, read) in _OF_TYPE.items():
        family = GaugeMetricFamily(f"sliceplan_{name}", meaning, labels=["network", "traffic_type"])
        for network in networks:
            for kind in network.breaches:
                if (value := read(kind)) is not None:
                    family.add_metric([network.name, kind.traffic_type], value)
        yield family
