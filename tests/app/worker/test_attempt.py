"""What befalls a solve does not befall its worker or its network."""

import json
import sys

import pytest

from app.studies.generate import generate
from app.studies.recipe import Recipe
from solver import Plan, Snapshot, verify
from tests import faulty_worker
from tests.faults import frozen_solve, queue_slow_job, slow_network
from tests.faulty_worker import SWELLING_MIB, Fault
from tests.samples import mast_and_hub, mast_rate, ring
from tests.service import PATIENCE, Deployment, is_gone, new_name, until


@pytest.fixture(scope="module")
def parts():
    with Deployment() as deployment:
        client = deployment.api()
        command = sys.executable, "-P", faulty_worker.__file__
        yield (
            client,
            deployment.worker(command=command, overrun_seconds=2, give_way_seconds=0.2, solve_memory_mib=SWELLING_MIB),
        )


@pytest.fixture
def client(parts):
    """Afterwards, the same worker must still plan."""
    yield parts[0]
    assert parts[0].finish(new_name(), "snapshots", mast_and_hub())["worker"].endswith(f":{parts[1].pid}")


@pytest.fixture
def worker(parts):
    until(lambda: not parts[1].children())
    return parts[1]


def holds(snapshot, plan):
    return verify(Snapshot.model_validate(snapshot), Plan.model_validate(plan)).valid


def limit_for(fault):
    """A hang is noticed by the clock, which must leave time for a plan. Swelling must be noticed long before it."""
    return {Fault.HANG_AT_ONCE: 0.5, Fault.HANG_WITH_A_PLAN: 3}.get(fault, 600)


def test_what_a_solve_drops_is_in_its_result_the_log_and_a_metric(client, worker):
    job = client.finish(new_name(), "snapshots", mast_and_hub(), seed=Fault.DROP.value)
    drops = [drop for stage in job["result"]["stages"] for drop in stage.get("dropped", [])]
    assert drops
    assert drops == [{"source": "scip", "message": "as \x1b asked"}] * len(drops)
    lines = [json.loads(line) for line in worker.log().splitlines() if "scip: " in line]
    told = [(line["level"], line["event"], line["job_id"]) for line in lines]
    assert told == [("warning", r"scip: as \u001b asked", job["id"])] * len(drops)
    metrics = client.get("/metrics").text
    for source, count in ("scip", len(drops)), ("verifier", 0):
        assert f'sliceplan_dropped_total{{source="{source}"}} {count}.0' in metrics


def test_a_solve_that_is_killed_runs_again(client, worker):
    job = queue_slow_job(client)
    frozen_solve(worker).kill()
    job = client.ended(job)
    assert (job["state"], job["attempts"], job["plan_version"]) == ("done", 2, 1)
    assert holds(slow_network(), job["result"])


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        (Fault.SEGFAULT, "crashed twice, last with signal 11"),
        (Fault.RAISE, "crashed twice, last with ZeroDivisionError: as asked"),
        (Fault.HANG_AT_ONCE, "past its time limit of 0.5 s and was killed before it had a plan"),
        (Fault.SWELL_AT_ONCE, f"memory cap of {SWELLING_MIB} MiB and was killed before it had a plan"),
    ],
)
def test_a_job_whose_solver_fails_says_why_and_does_not_block_its_network(client, fault, cause):
    name = client.planned(mast_and_hub())
    job = client.ended(client.queue(name, "telemetry", mast_rate(35), seed=fault.value, time_limit_s=limit_for(fault)))
    assert (job["state"], job["result"], job["attempts"]) == ("failed", None, 2 if "twice" in cause else 1)
    assert cause in job["error"]
    assert client.read(f"/v1/networks/{name}/plan")["version"] == 1
    assert client.finish(name, "telemetry", {})["plan_version"] == 2


@pytest.mark.parametrize(
    ("fault", "cause"), [(Fault.HANG_WITH_A_PLAN, "past its time limit"), (Fault.SWELL_WITH_A_PLAN, "memory cap")]
)
@pytest.mark.slow
def test_a_solve_that_hangs_or_swells_is_killed_and_its_best_plan_published(client, worker, fault, cause):
    job = client.finish(new_name(), "snapshots", ring(), seed=fault.value, time_limit_s=limit_for(fault))
    assert cause in job["warning"]
    assert holds(ring(), job["result"])
    assert job["result"] == client.read(f"/v1/networks/{job['network']}/plan")
    assert all(map(is_gone, worker.children()))


def test_cancelling_ends_a_queued_job_and_kills_a_running_one_even_in_c(client, worker):
    running = client.queue(new_name(), "snapshots", ring(), seed=Fault.HANG_WITH_A_PLAN.value, time_limit_s=600)
    until(lambda: (client.job(running)["progress"] or {}).get("objective"))
    [child], queued = worker.children(), client.queue(new_name(), "snapshots", ring())
    for job in queued, running:
        assert client.delete(f"/v1/jobs/{job['id']}").json()["state"] == "cancelled"
    until(lambda: is_gone(child))
    client.planned(mast_and_hub())
    assert [client.job(job)["attempts"] for job in (queued, running)] == [0, 1]
    assert {client.status_of(f"/v1/networks/{job['network']}/plan") for job in (queued, running)} == {404}


def test_cancelling_ends_a_job_that_is_starting(client):
    """The worker is still reading this large snapshot, so there is no solve to kill yet."""
    name, snapshot = client.planned(mast_and_hub()), generate(Recipe(nodes=4000, ingresses=2)).to_dict()
    with client.events(name) as events:
        next(events)
        job = client.queue(name, "snapshots", snapshot, seed=Fault.HANG_AT_ONCE.value, time_limit_s=10 * PATIENCE)
        next(data for event, data in events if event == "job" and data["state"] == "running")
        assert client.delete(f"/v1/jobs/{job['id']}").json()["state"] == "cancelled"
    assert client.finish(name, "snapshots", mast_and_hub())["plan_version"] == 1


@pytest.mark.parametrize(("fault", "has_plan"), [(Fault.HANG_WITH_A_PLAN, True), (Fault.HANG_AT_ONCE, False)])
def test_a_long_what_if_gives_way_to_a_real_job(client, fault, has_plan):
    name = client.planned(mast_and_hub())
    what_if = client.queue(name, "what-if", mast_rate(42), seed=fault.value, time_limit_s=600)
    until(lambda: (progress := client.job(what_if)["progress"]) and bool(progress["objective"]) == has_plan)
    assert client.job(what_if, wait=0.4)["state"] == "running"
    assert client.finish(name, "telemetry", mast_rate(35))["plan_version"] == 2
    what_if = client.job(what_if)
    assert (what_if["state"], what_if["status"] != "unknown", bool(what_if["diff"])) == ("done", has_plan, has_plan)
    assert "planning jobs were waiting" in what_if["warning"]


def test_a_network_too_large_for_exact_gets_the_reason_as_its_result(client):
    result = client.finish(new_name(), "snapshots", slow_network(), algorithm="exact")["result"]
    assert result["status"] == "unknown"
    assert "exact" in result["diagnosis"]["message"]
