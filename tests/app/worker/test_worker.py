"""A worker that dies, stalls or is told to stop loses no job."""

import json
import signal
import time
from datetime import datetime

import pytest

from app.store import keys
from app.store.tickets import take_ticket
from tests.by_hand import ByHand
from tests.faults import frozen_solve, queue_slow_job
from tests.samples import mast_and_hub
from tests.service import PATIENCE, Deployment, is_gone, until


@pytest.fixture(scope="module")
def parts():
    with Deployment() as deployment:
        deployment.client = deployment.api()
        yield deployment


@pytest.fixture
def client(parts):
    parts.store().redis.flushall()
    return parts.client


@pytest.fixture
def start_worker(parts, client):
    """Each test has workers of its own."""
    workers = []

    def start(**settings):
        workers.append(parts.worker(overrun_seconds=PATIENCE, **settings))
        return workers[-1]

    yield start
    for worker in workers:
        worker.end()


@pytest.mark.slow
def test_a_killed_workers_solve_dies_with_it_and_another_takes_the_job(client, start_worker):
    workers = [start_worker(lease_seconds=3) for _ in range(2)]
    job, child = queue_slow_job(client), frozen_solve(*workers)
    victim = child.parent()
    victim.kill()
    until(lambda: is_gone(child))
    job = client.ended(job)
    assert (job["state"], job["attempts"], job["plan_version"]) == ("done", 2, 1)
    assert not job["worker"].endswith(f":{victim.pid}")
    until(lambda: client.read("/readyz")["workers"] == 1)


@pytest.mark.slow
def test_a_worker_that_wakes_up_late_publishes_nothing(client, start_worker):
    late = start_worker(lease_seconds=3)
    job, child = queue_slow_job(client), frozen_solve(late)
    late.suspend()
    child.resume()
    start_worker()
    assert client.ended(job)["attempts"] == 2
    newer = client.finish(job["network"], "snapshots", mast_and_hub())
    late.resume()
    until(lambda: "job dropped" in late.log())
    assert client.read(f"/v1/networks/{job['network']}/plan") == newer["result"]


def test_after_sigterm_a_worker_finishes_its_job_and_takes_no_other(client, start_worker):
    worker = start_worker(drain_seconds=PATIENCE)
    job, child = queue_slow_job(client), frozen_solve(worker)
    other = client.queue("other", "snapshots", mast_and_hub())
    for process in worker, child:  # As systemd does.
        process.terminate()
    child.resume()
    assert worker.wait(PATIENCE) == 0
    assert [(client.job(each)["state"], client.job(each)["attempts"]) for each in (job, other)] == [
        ("done", 1),
        ("queued", 0),
    ]
    assert client.read("/readyz")["workers"] == 0
    ids = {"event": "job done", "job_id": job["id"], "network": job["network"], "request_id": job["request_id"]}
    assert any(json.loads(line).items() >= ids.items() for line in worker.log().splitlines())


@pytest.mark.parametrize(
    ("drain_seconds", "signals"), [(0.2, [signal.SIGTERM]), (10 * PATIENCE, [signal.SIGINT, signal.SIGTERM])]
)
def test_a_job_that_outlasts_the_drain_or_a_second_signal_is_handed_back(
    parts, client, start_worker, drain_seconds, signals
):
    worker = start_worker(drain_seconds=drain_seconds)
    job, child = queue_slow_job(client), frozen_solve(worker)
    for number in signals:
        worker.send_signal(number)
    assert (worker.wait(PATIENCE), is_gone(child)) == (0, True)
    assert client.job(job)["state"] == "queued"
    assert ByHand(parts.store()).take().job.id == job["id"]


def test_a_worker_plans_a_slots_telemetry_together_at_its_end(parts, client, start_worker):
    start_worker()
    slotted = parts.api(slot_seconds=1)
    job = slotted.finish(slotted.planned(mast_and_hub()), "telemetry", {})
    created, due, started = (datetime.fromisoformat(job[f"{moment}_at"]) for moment in ("created", "due", "started"))
    assert created <= due <= started
    assert due.microsecond == 0


def test_a_suspended_worker_says_so_takes_no_job_and_still_stops(parts, client, start_worker):
    redis, worker = parts.store().redis, start_worker()
    redis.set("rq:suspended", 1)
    until(lambda: "worker suspended" in worker.log())
    job = client.queue("net", "snapshots", mast_and_hub())
    assert client.job(job, wait=0.5)["state"] == "queued"
    redis.delete("rq:suspended")
    assert client.ended(job)["state"] == "done"
    redis.set("rq:suspended", 1)
    until(lambda: worker.log().count("worker suspended") == 2)
    assert worker.end(signal.SIGTERM) == 0


def test_the_wait_for_a_ticket_can_be_shorter_than_a_second(parts, client):
    """Slots end, and signals are heeded, between two such waits."""
    store, waits = parts.store(), []
    for _ in range(5):
        began = time.monotonic()
        assert take_ticket(store, 0.1) is None
        waits.append(time.monotonic() - began)
    assert 0.05 < min(waits) < 0.9


def test_a_worker_logs_an_unforeseen_fault_and_goes_on(parts, client, start_worker):
    redis, worker, damaged = parts.store().redis, start_worker(), "0" * 32
    redis.hset(keys.job(damaged), "record", "{")
    redis.zadd(keys.TIMERS, {damaged: 0})
    until(lambda: "worker fault" in worker.log())
    redis.delete(keys.job(damaged))
    assert client.finish("net", "snapshots", mast_and_hub())["worker"].endswith(f":{worker.pid}")
