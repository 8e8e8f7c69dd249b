"""Records a release for `test_promises.py`: `python -m tests.releases.record FOLDER`, in a checkout of that release.

The folder must hold a `program.py` that uses the release, and that is run first. It then gets a data folder and a
backup with jobs still queued, the API's replies about them, and every public name.
"""

import json
import shutil
import signal
import subprocess
import sys
from pathlib import Path

from tests.command import SLICEPLAN
from tests.peers import Peer, Reply, source
from tests.releases.networks import CROWDED, GRID, GRID_OPTIONS, PEER_PORT, PORT, SOURCE_HEADERS, grid_report
from tests.releases.surface import surface
from tests.samples import mast_and_hub, mast_rate
from tests.service import PATIENCE, Deployment, environment, until

FOR_GOOD = {"keep_jobs_seconds": 10**9}
NAMELESS_WORKER = "import socket; socket.gethostname = lambda: 'planner'; from app.cli.main import app; app(['worker'])"
PROSE = {"description", "summary", "title", "example", "examples"}
TRACE = "time,ingress,traffic_type,rate_gbps\n2026-03-02T01:00:00Z,mast,video,9\n2026-03-02T01:10:00Z,mast,video,35\n"


def fill_port(client):
    """The network `port` gets two versions and a what-if, and `crowded` a partial plan."""
    client.put("/v1/networks/port/options", json={"seed": 7, "traffic_margin": 0.1}).raise_for_status()
    return [
        client.finish("port", "snapshots", PORT),
        client.finish("port", "telemetry", mast_rate(42, observed_at="2026-03-01T10:20:00Z")),
        client.finish("port", "what-if", mast_rate(10)),
        client.finish("crowded", "snapshots", CROWDED, shed=1),
    ]


def fill_grid(client):
    """The network `grid` learns a forecast, fails over and is surveyed, while its first plan stays applied."""
    client.put("/v1/networks/grid/options", json=GRID_OPTIONS).raise_for_status()
    client.finish("grid", "snapshots", GRID)
    client.put("/v1/networks/grid/applied", json={"version": 1}).raise_for_status()
    client.finish("grid", "telemetry", grid_report(1, video=21))
    client.finish("grid", "telemetry", grid_report(2, video=30))
    failure = client.finish("grid", "telemetry", grid_report(3, video=28) | {"nodes": [{"id": "near", "up": False}]})
    return [failure, client.finish("grid", "failures", None)]


def fill_wired(client, peer):
    """The network `wired` gets a replay, a source that is down, and two webhooks, of which one has a backlog.

    The result is the replay's job, and the secret of that webhook.
    """
    path = "/v1/networks/wired"
    peer.answer = lambda request: Reply(204 if request.path == "/takes" else 503)
    client.put(f"{path}/options", json={}).raise_for_status()
    _, behind = (
        client.post(f"{path}/webhooks", json={"url": f"{peer.url}/{name}"}).raise_for_status().json()
        for name in ("takes", "behind?key=made-up")
    )
    client.finish("wired", "snapshots", mast_and_hub())
    replay = client.post(f"{path}/replays", content=TRACE, headers={"Content-Type": "text/csv"}).raise_for_status()
    assert client.ended(replay.json())["state"] == "done"
    pulled = source(peer.url, headers=SOURCE_HEADERS, every_seconds=2, rename={"cell-1": "mast"})
    client.put(f"{path}/source", json=pulled).raise_for_status()
    until(lambda: client.read(f"{path}/source")["last_pull"])
    until(lambda: all(hook["last_delivery"] for hook in client.read(f"{path}/webhooks")["webhooks"]))
    return replay.json(), behind["secret"]


def stop_with_jobs_queued(deployment, client, worker):
    worker.end(signal.SIGTERM)
    # With the rewrite, the folder has both kinds of file. RQ's note of a worker would leave a local path in it.
    redis = deployment.store().redis
    for key in redis.keys("rq:worker*"):
        redis.delete(key)
    redis.bgrewriteaof()
    until(lambda: redis.info()["aof_rewrites"] and not redis.info()["aof_rewrite_in_progress"])
    return [client.queue("port", "telemetry", mast_rate(12)), client.queue("port", "what-if", mast_rate(35))]


def paths_to_read(client, jobs):
    yield from (f"/v1/jobs/{job['id']}" for job in jobs)
    for name in "port", "crowded", "grid", "wired":
        path = f"/v1/networks/{name}"
        yield from (path + route for route in ("", "/plan", "/plans", "/snapshot", "/options"))
        for version in range(1, client.read(f"{path}/plan")["version"] + 1):
            yield from (f"{path}/plans/{version}", f"{path}/plans/{version}/diff")
    yield from ("/v1/networks/grid/forecast", "/v1/networks/wired/source", "/v1/networks/wired/webhooks")


def without_prose(value, key=None):
    if isinstance(value, dict):
        return {
            name: without_prose(part, name) for name, part in value.items() if key == "properties" or name not in PROSE
        }
    return list(map(without_prose, value)) if isinstance(value, list) else value


def run_program(release, client, folder):
    """The release's program has to end well, with `folder` to work in and the client's service to call."""
    command = [sys.executable, "-P", release / "program.py", SLICEPLAN, client.url]
    done = subprocess.run(command, cwd=folder, env=environment(), capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def record(folder):
    with Deployment() as deployment:
        run_program(folder, deployment.serve(), deployment.folder)
    with Deployment() as deployment, Peer(port=PEER_PORT) as peer:
        client = deployment.serve(workers=0, outbound_hosts=f"127.0.0.1:{PEER_PORT}", **FOR_GOOD)
        worker = deployment.worker((sys.executable, "-c", NAMELESS_WORKER), deployment.embedded.url, **FOR_GOOD)
        jobs = fill_port(client) + fill_grid(client)
        replay, secret = fill_wired(client, peer)
        jobs += [replay, *stop_with_jobs_queued(deployment, client, worker)]
        documents = {"replies": {path: client.read(path) for path in paths_to_read(client, jobs)}}
        documents["webhook"] = {"secret": secret}
        documents["openapi"] = without_prose(client.read("/openapi.json"))
        for name, document in documents.items():
            (folder / f"{name}.json").write_text(json.dumps(document, separators=(",", ":")) + "\n")
        (folder / "surface.txt").write_text("".join(f"{line}\n" for line in sorted(surface(client))))
        backup = deployment.start(SLICEPLAN, "backup", folder / "backup.jsonl", data_dir=deployment.data)
        assert backup.wait(PATIENCE) == 0
        assert client.process.end(signal.SIGTERM) == 0
        shutil.copytree(deployment.data, folder / "data", ignore=shutil.ignore_patterns("store.log"))


if __name__ == "__main__":
    record(Path(sys.argv[1]).resolve())
