import os
import signal
import socket
import stat

import pytest

from solver import Plan, Snapshot, verify
from tests.command import SLICEPLAN
from tests.faults import frozen_solve, queue_slow_job
from tests.samples import mast_and_hub, mast_rate
from tests.service import PATIENCE, Deployment, is_gone, until


@pytest.fixture(scope="module")
def served():
    """A `serve` in awkward surroundings: a long data folder with spaces, and a stranger's `app` and `solver`."""
    with Deployment() as parts:
        for name in "app", "solver":
            (parts.folder / f"{name}.py").write_text("raise SystemExit('the wrong module')")
        parts.data = parts.folder / ("Città Studi " * 9).strip()
        parts.client = parts.serve(lease_seconds=3, overrun_seconds=PATIENCE)
        yield parts


def busy(client):
    """A published plan, a job that is running and one that waits, and the solve of the first, stopped."""
    plan = client.finish(client.planned(mast_and_hub()), "telemetry", mast_rate(42))
    [worker] = client.process.parts("worker")
    until(lambda: not worker.children())
    running, child = queue_slow_job(client), frozen_solve(worker)
    return plan, [running, client.queue(f"{plan['network']}-2", "snapshots", mast_and_hub())], child


def assert_nothing_lost(client, plan, jobs):
    until(lambda: client.status_of("/readyz") == 200)
    assert [client.ended(job)["plan_version"] for job in jobs] == [1, 1]
    assert client.read(f"/v1/networks/{plan['network']}/plan") == plan["result"]
    assert client.read(f"/v1/networks/{plan['network']}/plans/1")["version"] == 1


@pytest.mark.parametrize("part", ["api", "worker", "store"])
@pytest.mark.slow
def test_a_killed_part_is_restarted_and_nothing_is_lost(served, part):
    client = served.client
    plan, jobs, child = busy(client)
    [victim] = client.process.parts(part)
    victim.kill()
    if part != "worker":
        child.resume()
    until(lambda: [other for other in client.process.parts(part) if other != victim])
    assert_nothing_lost(client, plan, jobs)
    assert "part died" in client.process.log()


def test_a_second_serve_on_the_same_folder_refuses_to_start(served):
    second = served.start(SLICEPLAN, "serve", "--port", 0, "--data-dir", served.data)
    assert second.wait(PATIENCE) == 1
    assert "in use by another `sliceplan serve`" in second.log()
    served.client.planned(mast_and_hub())


def test_the_embedded_store_has_a_private_socket_and_no_port(served):
    [store] = served.client.process.parts("store")
    [path] = {connection.laddr for connection in store.net_connections("unix")} - {""}
    assert store.net_connections("inet") == []
    assert [stat.S_IMODE(os.lstat(each).st_mode) for each in (path, served.data)] == [0o600, 0o700]


def test_a_port_that_is_taken_is_named(deployment):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        process = deployment.start(SLICEPLAN, "serve", "--port", taken.getsockname()[1])
        assert process.wait(PATIENCE) == 1
    assert process.log().endswith("Choose another --port.\n")


@pytest.mark.slow
@pytest.mark.parametrize(("how", "code"), [(signal.SIGKILL, -signal.SIGKILL), (signal.SIGINT, 0)])
def test_no_part_outlives_serve_and_a_restart_carries_on(deployment, how, code):
    client = deployment.serve(lease_seconds=3, drain_seconds=0.2, overrun_seconds=PATIENCE)
    plan, jobs, _ = busy(client)
    family = client.process.children(recursive=True)
    assert len(family) >= 4
    os.killpg(client.process.pid, how)  # As a terminal does.
    assert client.process.wait(PATIENCE) == code
    until(lambda: all(map(is_gone, family)))
    assert "Traceback" not in client.process.log()
    assert_nothing_lost(deployment.serve(), plan, jobs)


def test_with_a_redis_url_it_uses_that_server_and_keeps_the_password_to_itself(deployment):
    deployment.start_store()
    redis = deployment.store().redis
    redis.config_set("requirepass", "hush-4c1e")
    client = deployment.serve(redis_url=f"{deployment.embedded.url}?password=hush-4c1e", log_level="debug")
    assert redis.exists(f"sliceplan:network:{client.planned(mast_and_hub())}")
    assert client.process.parts("store") == []
    command_lines = [
        word for part in client.process.parts("api") + client.process.parts("worker") for word in part.cmdline()
    ]
    assert "hush-4c1e" not in client.process.log() + "".join(command_lines)


@pytest.mark.slow
def test_the_demo_is_planned_by_the_time_it_says_where_to_look_and_then_gets_telemetry(deployment):
    client = deployment.serve("--demo", time_limit_s=2)
    client.process.wait_until(lambda: f"{client.url}/v1/networks/demo/plan" in client.process.log())
    assert client.read("/v1/networks/demo")["plan_version"] >= 1

    def replanned():
        """A snapshot with telemetry, and its job, unless the next slot came between the two reads."""
        before, snapshot, after = (client.read(f"/v1/networks/demo{route}") for route in ("", "/snapshot", ""))
        job = before["last_job"]
        return before == after and (job["kind"], job["state"]) == ("telemetry", "done") and (job, snapshot)

    job, snapshot = until(replanned)
    assert verify(Snapshot.model_validate(snapshot), Plan.model_validate(client.job(job)["result"]))
