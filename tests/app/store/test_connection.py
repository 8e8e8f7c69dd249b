import signal
from concurrent.futures import ThreadPoolExecutor

import pytest

from app.store import keys
from tests.command import sliceplan
from tests.faults import frozen_solve, queue_slow_job, slow_network
from tests.samples import mast_and_hub, mast_rate
from tests.service import PATIENCE, Deployment, until


@pytest.fixture(scope="module")
def parts():
    """Two APIs and two workers on one store."""
    with Deployment() as deployment:
        deployment.apis = [deployment.api(), deployment.api()]
        deployment.workers = [deployment.worker(overrun_seconds=PATIENCE) for _ in range(2)]
        yield deployment


@pytest.fixture
def client(parts):
    return parts.apis[0]


def assert_unavailable(client, name, cause):
    for reply in client.post(f"/v1/networks/{name}/telemetry", json=mast_rate(21)), client.get("/readyz"):
        assert (reply.status_code, reply.headers["Retry-After"]) == (503, "2")
        assert cause in reply.json()["detail"]
    assert client.status_of("/healthz") == 200


@pytest.mark.slow
def test_two_apis_and_two_workers_lose_no_report_and_publish_in_order(parts):
    kinds = [f"type{number}" for number in range(20)]
    types = [{"id": kind, "max_latency_ms": 50} for kind in ["video", *kinds]]
    names = [api.planned(mast_and_hub(traffic_types=types)) for api in parts.apis]

    def report(number):
        change = {"ingresses": [{"node": "mast", "traffic_gbps": {kinds[number]: 0.1}}]}
        return [parts.apis[number % 2].queue(name, "telemetry", change) for name in names]

    with ThreadPoolExecutor(6) as pool:
        jobs = [job for jobs in pool.map(report, range(len(kinds))) for job in jobs]
    assert {parts.apis[1].ended(job)["state"] for job in jobs} <= {"done", "superseded"}
    for name in names:
        served = [plan["served_gbps"] for plan in parts.apis[0].read(f"/v1/networks/{name}/plans")["plans"]]
        assert served == sorted(served, reverse=True)
        assert served[0] == pytest.approx(22)


def test_while_the_store_is_down_the_api_says_so_and_then_all_recovers(parts, client):
    name, job = client.planned(mast_and_hub()), queue_slow_job(client, 1)
    until(lambda: client.job(job)["state"] == "running")
    child = frozen_solve(*parts.workers)
    with client.events(name) as events:
        assert next(events)[0] == "network"
        parts.store_process.end()
        child.resume()
        assert_unavailable(client, name, "down")
        assert client.status_of(f"/v1/networks/{name}/plan") == 503
        parts.start_store()
        assert next(events)[0] == "network"
    assert client.ended(job)["state"] == "done"
    assert client.finish(name, "telemetry", mast_rate(42))["plan_version"] == 2


def test_a_store_that_hangs_is_taken_for_down(parts, client):
    parts.store_process.send_signal(signal.SIGSTOP)
    try:
        assert client.status_of("/readyz") == 503
    finally:
        parts.store_process.resume()
    client.planned(mast_and_hub())


def test_a_full_store_still_serves_plans_and_deletes_networks_and_then_recovers(parts, client):
    name, redis = client.planned(mast_and_hub()), parts.store().redis
    unfinished = queue_slow_job(client, PATIENCE)
    spare = unfinished["network"]
    until(lambda: client.job(unfinished)["state"] == "running")
    frozen_solve(*parts.workers)
    redis.config_set("maxmemory", 1)
    try:
        assert_unavailable(client, name, "full")
        assert client.read(f"/v1/networks/{name}/plan")["version"] == 1
        assert client.delete(f"/v1/networks/{spare}").status_code == 204
        assert (client.job(unfinished)["state"], client.status_of(f"/v1/networks/{spare}")) == ("cancelled", 404)
    finally:
        redis.config_set("maxmemory", 0)
    assert client.finish(name, "telemetry", mast_rate(42))["plan_version"] == 2


@pytest.mark.slow
def test_a_store_that_posts_have_filled_is_not_ready_until_there_is_room(deployment):
    # The server keeps a latency histogram for each command in use. In so small a store, those would fill the room made.
    deployment.start_store("--maxmemory", "2mb", "--latency-tracking", "no")
    client, body = deployment.api(), slow_network()
    replies = (client.post(f"/v1/networks/n{number}/snapshots", json=body) for number in range(1000))
    count, refusal = next((count, reply) for count, reply in enumerate(replies) if reply.status_code != 202)
    for reply in refusal, client.get("/readyz"):
        assert (reply.status_code, "is full" in reply.json()["detail"]) == (503, True)
    for number in range(count // 2):
        assert client.delete(f"/v1/networks/n{number}").status_code == 204
    until(lambda: client.status_of("/readyz") == 200)
    client.queue("again", "snapshots", body)


def test_data_of_a_newer_format_is_refused_and_left_alone(by_hand, api):
    by_hand.plan("snapshot", mast_and_hub())
    by_hand.store.redis.incr(keys.FORMAT)
    assert_unavailable(api, "net", "from a newer sliceplan")
    assert api.status_of("/v1/networks/net/plan") == api.delete("/v1/networks/net").status_code == 503
    for command in "api", "worker", "serve":
        result = sliceplan(command, "--redis-url", by_hand.store.url)
        assert (result.exit_code, "Upgrade sliceplan" in result.stderr) == (1, True)
    assert int(by_hand.store.redis.get(keys.FORMAT)) == keys.FORMAT_VERSION + 1


def test_an_older_format_is_marked_as_this_one_only_once_it_is_written_to(by_hand, api):
    by_hand.plan("snapshot", mast_and_hub())
    by_hand.store.redis.set(keys.FORMAT, 1)
    assert api.status_of("/v1/networks/net/plan") == 200
    assert int(by_hand.store.redis.get(keys.FORMAT)) == 1
    api.queue("net", "telemetry", {"cost_weight": None})
    assert int(by_hand.store.redis.get(keys.FORMAT)) == keys.FORMAT_VERSION
