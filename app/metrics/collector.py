"""Reads the metrics from the store at each scrape."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import datetime
from itertools import accumulate, product
from typing import Any, NamedTuple, get_args

from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily, Metric
from prometheus_client.registry import Collector
from prometheus_client.utils import floatToGoString

from app.metrics.forecasts import forecast_metrics
from app.metrics.loop import loop_metrics
from app.metrics.networks import network_metrics
from app.metrics.nodes import node_metrics
from app.records.jobs import QUEUE_NAMES, FinalState, Kind, QueueName
from app.records.networks import NetworkRecord
from app.store import keys, server_checks
from app.store.connection import Store
from app.store.counters import REQUEST_BUCKETS, SECONDS_BUCKETS
from app.store.jobs import find_jobs
from app.store.networks import all_networks
from solver.model.options import Rung
from solver.model.plan import DropSource

Counts = dict[str, float]
"""The store's counters by field. A field that was never raised reads as 0."""


class QueueSizes(NamedTuple):
    """How many jobs of one queue are in each state."""

    queued: int
    due: int
    running: int


class ServiceReadings(NamedTuple):
    """What one scrape has read about the service as a whole."""

    counts: Counts
    queues: dict[QueueName, QueueSizes]
    server_info: dict[str, Any]
    """The reply to Redis's INFO."""
    workers: int
    networks: int


class StoreCollector(Collector):
    """Gives Prometheus every metric. It keeps nothing in memory, so all APIs of a store give the same figures."""

    def __init__(self, store: Store) -> None:
        self.store = store

    def collect(self) -> Iterator[Metric]:
        store = self.store
        networks, now = all_networks(store), store.now()
        stored = store.redis.hgetall(keys.COUNTERS)
        readings = ServiceReadings(
            counts=defaultdict(float, {field.decode(): float(amount) for field, amount in stored.items()}),
            queues={queue_name: self._queue_sizes(queue_name, now) for queue_name in QUEUE_NAMES},
            server_info=server_checks.server_info(store.redis),
            workers=store.live_workers(),
            networks=len(networks),
        )
        yield from all_metrics(store, readings, networks, now)

    def _queue_sizes(self, queue_name: QueueName, now: datetime) -> QueueSizes:
        queued = [job_id.decode() for job_id in self.store.redis.smembers(keys.unfinished("queued", queue_name))]
        due = sum(job.due_at <= now for job in find_jobs(self.store, queued).values())
        return QueueSizes(len(queued), due, self.store.redis.scard(keys.unfinished("running", queue_name)))


def all_metrics(
    store: Store, readings: ServiceReadings, networks: list[NetworkRecord], now: datetime
) -> Iterator[Metric]:
    """Yield every metric. With no networks the store is not contacted, which lets the manual list the metrics."""
    yield from _requests(readings.counts)
    yield from _jobs(readings.counts)
    yield from _queues(readings.queues)
    yield from _server(readings.server_info)
    yield GaugeMetricFamily("sliceplan_workers", "Live workers", readings.workers)
    yield GaugeMetricFamily("sliceplan_networks", "Stored networks", readings.networks)
    yield from network_metrics(networks, now)
    yield from loop_metrics(networks, now)
    yield from node_metrics(store, networks)
    yield from forecast_metrics(networks)


def _queues(queues: dict[QueueName, QueueSizes]) -> list[Metric]:
    depth = GaugeMetricFamily("sliceplan_queue_depth", "Jobs in the `plan` or `what-if` queue", labels=["line"])
    due = GaugeMetricFamily("sliceplan_queue_due", "Queued jobs that are not waiting for a slot's end", labels=["line"])
    running = GaugeMetricFamily("sliceplan_jobs_running", "Running jobs", labels=["line"])
    for queue_name, sizes in queues.items():
        depth.add_metric([queue_name], sizes.queued)
        due.add_metric([queue_name], sizes.due)
        running.add_metric([queue_name], sizes.running)
    return [depth, due, running]


def _server(info: dict[str, Any]) -> Iterator[Metric]:
    if used := info.get("used_memory"):
        yield GaugeMetricFamily("sliceplan_store_used_bytes", "The store's memory in use", used)
    if limit := info.get("maxmemory"):
        yield GaugeMetricFamily("sliceplan_store_limit_bytes", "The store's memory limit, if any", limit)
    unsafe = GaugeMetricFamily("sliceplan_store_unsafe", "1 if this Redis setting can lose data", labels=["setting"])
    for setting, present in server_checks.unsafe_settings(info).items():
        unsafe.add_metric([setting], present)
    yield unsafe


def _requests(counts: Counts) -> Iterator[Metric]:
    requests = CounterMetricFamily(
        "sliceplan_http_requests", "Requests, by route template", labels=["method", "route", "code"]
    )
    routes = set()
    for field in sorted(counts):
        name, *labels = field.split("|")
        if name == "http_requests":
            requests.add_metric(labels, counts[field])
            routes.add(labels[1])
    yield requests
    meaning = "Time until the reply begins, except with `wait`"
    yield _histogram(counts, "http_request_duration", meaning, "route", sorted(routes), REQUEST_BUCKETS)


def _jobs(counts: Counts) -> Iterator[Metric]:
    jobs = CounterMetricFamily("sliceplan_jobs", "Jobs that have ended", labels=["kind", "outcome"])
    for kind, outcome in product(get_args(Kind), get_args(FinalState)):
        jobs.add_metric([kind, outcome], counts[f"jobs|{kind}|{outcome}"])
    yield jobs
    meaning = "Results that the verifier rejected, or errors of SCIP, Clarabel or HiGHS. Published plans stay valid"
    dropped = CounterMetricFamily("sliceplan_dropped", meaning, labels=["source"])
    for source in get_args(DropSource):
        dropped.add_metric([source], counts[f"dropped|{source}"])
    yield dropped
    yield _histogram(counts, "solve", "Time in the solver", "rung", get_args(Rung), SECONDS_BUCKETS)
    yield _histogram(
        counts, "queue_wait", "How long due jobs waited for a worker", "line", QUEUE_NAMES, SECONDS_BUCKETS
    )


def _histogram(
    counts: Counts, name: str, meaning: str, label: str, values: Iterable[str], bounds: tuple[float, ...]
) -> Metric:
    family = HistogramMetricFamily(f"sliceplan_{name}_seconds", meaning, labels=[label])
    for value in values:
        totals = accumulate(counts[f"{name}|{value}|{bound}"] for bound in bounds)
        buckets = list(zip(map(floatToGoString, bounds), totals, strict=True))
        family.add_metric([value], buckets, counts[f"{name}|{value}|sum"])
    return family
