"""The service's speed, memory and recovery, each against its target. `make bench-service` runs it.

It runs `serve` with two workers on loopback, on generated networks, and exits with 1 if a figure is over its limit. A
GET's figure is over 2,000 requests in a row on one connection. While "solving", both workers plan 1,000 nodes cold.
"Added to a job" is the time from sending a post to reading its result, less `solve_seconds`, over 100 small jobs. A
worker is free for those jobs, so the figure leaves out the wait for one. A worker's memory is its own resident memory,
plus what its solve does not share with it.
"""

import json
import signal
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from datetime import datetime
from http.client import HTTPConnection
from threading import Event

import numpy as np
import psutil
import typer

from app.studies.machine import describe_machine
from benchmarks.figures import Measurement, report
from benchmarks.networks import network
from tests.faults import frozen_solve, queue_slow_job
from tests.samples import mast_and_hub
from tests.service import Client, Deployment, is_gone, new_name, until

READS = 2000
JOBS = 100


def read_times(client: Client, path: str, enough: Callable[[int], bool]) -> list[float]:
    """Time GET requests in ms, one after another on one connection, until `enough` accepts their count."""
    connection, times = HTTPConnection("127.0.0.1", client.port), []
    while not enough(len(times)):
        began = time.perf_counter()
        connection.request("GET", path)
        reply = connection.getresponse()
        reply.read()
        times.append(1000 * (time.perf_counter() - began))
        assert reply.status == 200
    connection.close()
    return times


@contextmanager
def both_workers_solving(client: Client, snapshot: dict, networks: int) -> Iterator[None]:
    """Plans some networks over and over. With three, a worker that finishes finds the next job waiting."""
    done = Event()

    def keep_posting(name: str) -> None:
        while not done.is_set():
            client.finish(name, "snapshots", snapshot, replan="cold")

    with ThreadPoolExecutor() as pool:
        posters = [pool.submit(keep_posting, new_name()) for _ in range(networks)]
        try:
            until(lambda: sum(bool(status["running_job"]) for status in client.read("/v1/networks")["networks"]) >= 2)
            yield
        finally:
            done.set()
        for poster in posters:
            poster.result()


def queue_overhead(client: Client) -> list[float]:
    """For each of many jobs, the ms from sending a post to reading its result, less the solve."""
    name, times = client.planned(mast_and_hub()), []
    for _ in range(JOBS):
        began = time.perf_counter()
        job = client.finish(name, "snapshots", mast_and_hub(), replan="cold")
        times.append(1000 * (time.perf_counter() - began - job["result"]["solve_seconds"]))
    return times


def reads_during_post(client: Client, path: str, snapshot: dict) -> tuple[list[float], float]:
    body, name = json.dumps(snapshot), new_name()
    with ThreadPoolExecutor() as pool:
        post = pool.submit(client.post, f"/v1/networks/{name}/snapshots", content=body)
        times = read_times(client, path, lambda _: post.done())
    assert post.result().status_code == 202
    client.delete(f"/v1/networks/{name}")
    return times, 1000 * post.result().elapsed.total_seconds()


def peak_worker_mib(client: Client, snapshot: dict, **options: object) -> float:
    """A worker's resident memory, plus what its solving child does not share with it."""
    job, peak = client.queue(new_name(), "snapshots", snapshot, **options), 0
    workers = client.process.parts("worker")
    while client.job(job, wait=0.02)["state"] in ("queued", "running"):
        for worker in workers:
            with suppress(psutil.Error):
                private = sum(child.memory_full_info().uss for child in worker.children())
                peak = max(peak, worker.memory_info().rss + private)
    return peak / 2**20


def recovery(client: Client) -> Iterator[Measurement]:
    workers = client.process.parts("worker")
    job = queue_slow_job(client, 60)
    child, began = frozen_solve(*workers), time.perf_counter()
    client.delete(f"/v1/jobs/{job['id']}")
    until(lambda: is_gone(child))
    yield Measurement("From a cancel to the solve's death", time.perf_counter() - began, "s", 2)

    job = queue_slow_job(client, 60)
    frozen_solve(*workers).parent().kill()
    killed = time.time()
    until(lambda: client.job(job)["attempts"] == 2)
    restarted = datetime.fromisoformat(client.job(job)["started_at"]).timestamp()
    yield Measurement("From a worker's death to its job's next start", restarted - killed, "s", 15)

    family, began = client.process.children(recursive=True), time.perf_counter()
    client.process.kill()
    until(lambda: all(map(is_gone, family)))
    yield Measurement("From the death of `serve` to that of its last part", time.perf_counter() - began, "s", 1)


def measure() -> Iterator[Measurement]:
    names = "metro-30", "random-100", "random-1000", "random-10000"
    small, hundred, large, huge = (network(name, 0).to_dict() for name in names)
    with Deployment() as parts:
        client = parts.serve(workers=2)
        until(lambda: client.read("/readyz")["workers"] == 2)
        path = f"/v1/networks/{client.planned(small)}/plan"
        idle = np.percentile(read_times(client, path, lambda count: count >= READS), 99)
        yield Measurement("GET of a 30-node plan, idle, p99", idle, "ms")
        overhead = queue_overhead(client)
        yield Measurement("Added to a job, idle, median", np.median(overhead), "ms", 150)
        with both_workers_solving(client, large, networks=3):
            busy = np.percentile(read_times(client, path, lambda count: count >= READS), 99)
            yield Measurement("GET of that plan, both workers solving, p99", busy, "ms", max(3 * idle, 25))
            times, post = reads_during_post(client, path, huge)
            yield Measurement("POST of the 10,000-node snapshot, both workers solving", post, "ms")
            yield Measurement("The slowest GET during that POST", max(times), "ms", 250)
        third = parts.worker(redis_url=parts.embedded.url)
        with both_workers_solving(client, large, networks=2):
            overhead = queue_overhead(client)
        third.end(signal.SIGTERM)
        yield Measurement("Added to a job on a third worker, two solving, median", np.median(overhead), "ms", 150)
        yield Measurement("The same, p95", np.percentile(overhead, 95), "ms", 150)
        for name, snapshot in ("100 nodes", hundred), ("30 nodes", small):
            yield Measurement(
                f"A worker, NESF on {name}", peak_worker_mib(client, snapshot, algorithm="nesf"), "MiB", 500
            )
        yield Measurement("A worker, auto on 1,000 nodes", peak_worker_mib(client, large), "MiB")
        yield Measurement("A worker, auto on 10,000 nodes", peak_worker_mib(client, huge, time_limit_s=20), "MiB")
        yield Measurement("The API, after all that", client.process.parts("api")[0].memory_info().rss / 2**20, "MiB")
        yield from recovery(client)


def main() -> None:
    print(f"{describe_machine()}.\n")
    report(measure())


if __name__ == "__main__":
    typer.run(main)
