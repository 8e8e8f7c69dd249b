"""Reads the metrics from the store at each scrape."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import accumulate, product
from typing import get_args

from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily, Metric
from prometheus_client.registry import Collector
from prometheus_client.utils import floatToGoString

from app.jobs.records import LINES, FinalState, Kind
from app.metrics.counters import SECONDS_BUCKETS
from app.networks.storage import all_networks
from app.store import keys
from app.store.connection import Store
from solver.model.options import Rung


class StoreCollector(Collector):
    def __init__(self, store: Store) -> None:
        self.store = store

    def collect(self) -> Iterator[Metric]:
        yield from self._jobs()
        yield from self._networks()

    def _jobs(self) -> Iterator[Metric]:
        redis = self.store.redis
        counts = defaultdict(float, {name.decode(): float(n) for name, n in redis.hgetall(keys.COUNTERS).items()})
        jobs = CounterMetricFamily("sliceplan_jobs", "Jobs that have ended", labels=["kind", "outcome"])
        for kind, outcome in product(get_args(Kind), get_args(FinalState)):
            jobs.add_metric([kind, outcome], counts[f"jobs|{kind}|{outcome}"])
        yield jobs
        depth = GaugeMetricFamily("sliceplan_queue_depth", "Jobs that are queued", labels=["line"])
        for line in LINES:
            depth.add_metric([line], redis.scard(keys.unfinished("queued", line)))
        yield depth
        yield _histogram(counts, "solve", "Time in the solver", "rung", get_args(Rung))
        yield _histogram(counts, "queue_wait", "Time from when a job is due to its start", "line", LINES)
        yield GaugeMetricFamily("sliceplan_workers", "Live workers", self.store.live_workers())

    def _networks(self) -> Iterator[Metric]:
        objective = GaugeMetricFamily("sliceplan_plan_objective", "The current plan's objective", labels=["network"])
        compute = GaugeMetricFamily("sliceplan_plan_compute_gbps", "The levels that are on", labels=["network"])
        latency = GaugeMetricFamily(
            "sliceplan_plan_latency_seconds", "A type's slowest flow", labels=["network", "traffic_type"]
        )
        for network in all_networks(self.store):
            if plan := network.plan:
                objective.add_metric([network.name], plan.objective or 0.0)
                compute.add_metric([network.name], plan.compute_gbps)
                for kind in plan.traffic_types:
                    latency.add_metric([network.name, kind.id], kind.latency_ms / 1000)
        yield from (objective, compute, latency)


def _histogram(counts: dict[str, float], name: str, meaning: str, label: str, values: Iterable[str]) -> Metric:
    family = HistogramMetricFamily(f"sliceplan_{name}_seconds", meaning, labels=[label])
    for value in values:
        totals = accumulate(counts[f"{name}|{value}|{bound}"] for bound in SECONDS_BUCKETS)
        buckets = list(zip(map(floatToGoString, SECONDS_BUCKETS), totals, strict=True))
        family.add_metric([value], buckets, counts[f"{name}|{value}|sum"])
    return family
