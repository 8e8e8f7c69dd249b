"""Posts telemetry to many networks while parts of the service are killed at random. `make soak` runs it.

It then holds the service to its promises: every accepted job ended, no report was lost, and every plan is valid for the
traffic that its job was given, and was published in order. Every network has a webhook, and some more have a source: no
version may be lost or come out of order, and no pull may be made twice at once.

It posts to 50 small networks, and repeats a post with its `Idempotency-Key` through any outage. About every five
seconds it kills a solve, a worker, the API, the store or `serve`. A restart would hide a leak, so memory is then
watched over as many posts again, with no kills. While parts are killed, the webhooks' receiver fails 8% of deliveries,
stalls on 2%, and restarts about every 12 s. Five more networks are pulled every second, from a server that takes up to
1.5 s. A second API, which is never killed, competes for all these calls.
"""

import time
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from functools import partial
from random import Random
from threading import Event

import httpx
import psutil
import typer

from app.studies.machine import describe_machine
from benchmarks.figures import Measurement, report
from benchmarks.soak_peers import CALL_SECONDS, Prometheus, Receiver
from solver import Plan, Snapshot, verify
from solver.model.change import apply_change
from tests.command import SLICEPLAN
from tests.peers import source
from tests.samples import ring
from tests.service import PATIENCE, START_PATIENCE, Client, Deployment, until

COLLECTORS = 5
KEEP = 10
"""How many plans and jobs the service keeps. It is low, so that the store's size levels off early in the run."""
POSTED_PER_PULLED = 10
"""For every this many networks that are posted to, there is one more that has a source."""
PARTS = ["solve", "worker", "api", "store", "serve"]


def insist(client: Client, method: str, path: str, **request: object) -> httpx.Response:
    """Repeat a request through any outage, as a collector would."""

    def attempt() -> httpx.Response | None:
        with suppress(httpx.TransportError):
            if (reply := client.request(method, path, **request)).status_code != 503:
                return reply
        time.sleep(0.1)
        return None

    return until(attempt, START_PATIENCE)


class SoakedNetwork:
    """One network's collector and controller: what it has posted, and what it has seen."""

    def __init__(self, client: Client, number: int, seed: int) -> None:
        self.client, self.path, self.random = client, f"/v1/networks/soak-{number}", Random(f"{seed}/{number}")
        self.snapshots = [Snapshot.model_validate(ring())]
        self.unended: list[str] = []
        self.states: Counter[str] = Counter()
        self.faults: Counter[str] = Counter()
        self.published: list[tuple[int, int]] = []
        self._post("snapshots", ring())

    def report(self) -> None:
        ingress = self.random.choice(ring()["ingresses"])
        kind, peak = self.random.choice(sorted(ingress["traffic_gbps"].items()))
        change = {"ingresses": [{"node": ingress["node"], "traffic_gbps": {kind: peak * self.random.uniform(0.3, 1)}}]}
        self.snapshots.append(apply_change(self.snapshots[-1], change))
        self._post("telemetry", change)
        self.collect(wait=0)

    def collect(self, wait: float) -> None:
        """Judge the jobs that have ended, before retention drops them."""
        for job_id in self.unended.copy():
            reply = insist(self.client, "GET", f"/v1/jobs/{job_id}", params={"wait": wait})
            job = reply.json() if reply.is_success else {"state": "lost"}
            if job["state"] not in ("queued", "running"):
                self.unended.remove(job_id)
                self.states[job["state"]] += 1
            if job["state"] == "done":
                self._judge(job)

    def conclude(self) -> None:
        self.collect(wait=60)
        self.states["lost"] += len(self.unended)
        versions = [version for _, version in sorted(self.published)]
        plan = insist(self.client, "GET", f"{self.path}/plan").json()
        self.faults["order"] += versions != sorted(versions) or plan["version"] != versions[-1]
        self.faults["stale"] += not verify(self.snapshots[-1], Plan.model_validate(plan))
        self.faults["reports"] += (
            insist(self.client, "GET", f"{self.path}/snapshot").json() != self.snapshots[-1].to_dict()
        )

    def _post(self, route: str, document: dict) -> None:
        key = {"Idempotency-Key": str(len(self.snapshots))}
        reply = insist(self.client, "POST", f"{self.path}/{route}", json=document, headers=key)
        assert reply.status_code == 202, reply.text
        self.unended.append(reply.json()["id"])

    def _judge(self, job: dict) -> None:
        self.faults["invalid"] += not verify(self.snapshots[job["revision"] - 1], Plan.model_validate(job["result"]))
        self.published.append((job["revision"], job["plan_version"] or 0))


class Loop:
    """Every network's webhook, and the networks that have a source."""

    def __init__(self, client: Client, receiver: Receiver) -> None:
        self.client, self.receiver, self.pulled = client, receiver, list[str]()

    def subscribe(self, name: str) -> None:
        """Give a network a webhook. This must come before its first plan."""
        self.client.put(f"/v1/networks/{name}/options", json={}).raise_for_status()
        reply = self.client.post(f"/v1/networks/{name}/webhooks", json={"url": f"{self.receiver.url}/{name}"})
        self.receiver.secrets[name] = reply.json()["secret"]

    def add_pulled(self, name: str, prometheus: Prometheus) -> None:
        self.subscribe(name)
        self.client.queue(name, "snapshots", ring())
        document = source(f"{prometheus.url}/{name}", every_seconds=1)
        self.client.put(f"/v1/networks/{name}/source", json=document).raise_for_status()
        self.pulled.append(name)

    def await_deliveries(self) -> None:
        """Wait until every retry has succeeded, so that no backlog hides a leak by draining."""
        for name in self.receiver.secrets:
            until(lambda name=name: not self._read(name, "/webhooks")["webhooks"][0]["failures"], 2 * START_PATIENCE)

    def conclude(self) -> Iterator[Measurement]:
        stopped = 0
        for name in self.pulled:
            pull, since = self._read(name, "/source")["last_pull"], datetime.now(UTC) - timedelta(seconds=PATIENCE)
            stopped += pull is None or datetime.fromisoformat(pull["at"]) < since
            insist(self.client, "DELETE", f"/v1/networks/{name}/source")
        yield Measurement("Sources that are no longer pulled", stopped, limit=0)
        versions = {
            name: until(partial(self._last_version, name), 2 * START_PATIENCE) for name in self.receiver.secrets
        }
        yield from self.receiver.figures(versions)

    def _last_version(self, name: str) -> int | None:
        """The network's last plan version, or None while it still has a job or its webhook has a backlog."""
        status = self._read(name, "")
        busy = status["running_job"] or status["waiting_job"] or self._read(name, "/webhooks")["webhooks"][0]["backlog"]
        return None if busy else status["plan_version"]

    def _read(self, name: str, route: str) -> dict:
        return insist(self.client, "GET", f"/v1/networks/{name}{route}").json()


class Chaos:
    """Runs `serve`, and kills each kind of part in turn, in a random order. A second API vies for the calls."""

    def __init__(self, parts: Deployment, seed: int, ports: list[int]) -> None:
        hosts = ",".join(f"127.0.0.1:{port}" for port in ports)
        self.settings = {
            "keep_plans": KEEP,
            "keep_jobs": KEEP,
            "outbound_hosts": hosts,
            "outbound_seconds": CALL_SECONDS,
        }
        self.parts, self.random, self.kills, self.done = parts, Random(seed), 0, Event()
        self.client = self._serve()
        self.process = self.client.process
        parts.start(SLICEPLAN, "api", "--port", 0, redis_url=parts.embedded.url, **self.settings)

    def run(self, pause: float) -> None:
        while not self.done.is_set():
            for part in self.random.sample(PARTS, len(PARTS)):
                if not self.done.wait(self.random.uniform(0.5, 1.5) * pause):
                    with suppress(psutil.NoSuchProcess):
                        self._kill(part)

    def _serve(self, port: int | None = None) -> Client:
        return self.parts.serve(port=port, workers=2, **self.settings)

    def _kill(self, part: str) -> None:
        while not (victims := self._find(part)):
            if self.done.wait(0.002):
                return
        self.random.choice(victims).kill()
        self.kills += 1
        if part == "serve":
            self.process = self._serve(self.client.port).process

    def _find(self, part: str) -> list[psutil.Process]:
        if part == "solve":
            return [child for worker in self.process.parts("worker") for child in worker.children()]
        return [self.process] if part == "serve" else self.process.parts(part)


def post(networks: list[SoakedNetwork], rounds: int, round_seconds: float) -> None:
    """Post one report to each network in each round."""
    with ThreadPoolExecutor(COLLECTORS) as pool:
        for _ in range(rounds):
            began = time.monotonic()
            list(pool.map(SoakedNetwork.report, networks))
            time.sleep(max(0.0, began + round_seconds - time.monotonic()))


def memory_mib(chaos: Chaos, networks: list[SoakedNetwork]) -> dict[str, float]:
    """Wait for every job to end, and return the memory of each part of the service."""
    for network in networks:
        network.collect(wait=60)
    parts = {"API": "api", "workers": "worker"}
    sizes = {name: sum(each.memory_info().rss for each in chaos.process.parts(part)) for name, part in parts.items()}
    sizes["store"] = chaos.parts.store().redis.info("memory")["used_memory"]
    return {name: size / 2**20 for name, size in sizes.items()}


def soak(count: int, posts: int, seed: int) -> Iterator[Measurement]:
    """Run the soak with `count` networks, and yield each of its figures."""
    rounds = posts // count
    with (
        Prometheus(seed) as prometheus,
        Receiver(seed) as receiver,
        Deployment() as parts,
        ThreadPoolExecutor(2) as pool,
    ):
        chaos = Chaos(parts, seed, [prometheus.port, receiver.port])
        loop = Loop(chaos.client, receiver)
        for number in range(count):
            loop.subscribe(f"soak-{number}")
        for number in range(max(1, count // POSTED_PER_PULLED)):
            loop.add_pulled(f"pulled-{number}", prometheus)
        networks = [SoakedNetwork(chaos.client, number, seed) for number in range(count)]
        killer, faults = pool.submit(chaos.run, pause=5), pool.submit(receiver.misbehave, chaos.done)
        try:
            post(networks, rounds, round_seconds=2)
        finally:
            chaos.done.set()
        killer.result()
        faults.result()
        yield Measurement(f"Parts killed during {rounds * count:,} posts to {count} networks", chaos.kills)

        # A restart would hide a leak, so memory is watched over as many posts again, with no kills.
        until(lambda: insist(chaos.client, "GET", "/readyz").json()["workers"] == 2, START_PATIENCE)
        post(networks, rounds // 4, round_seconds=1)
        loop.await_deliveries()
        before = memory_mib(chaos, networks)
        post(networks, rounds, round_seconds=1)
        for part, after in memory_mib(chaos, networks).items():
            name = f"Memory of the {part} after {rounds * count:,} more, from {before[part]:.1f} MiB"
            yield Measurement(name, after, "MiB", 1.05 * before[part] + 1)
        for network in networks:
            network.conclude()
        yield from loop.conclude()
        yield from prometheus.figures()

    states, faults = (sum((getattr(each, tally) for each in networks), Counter()) for tally in ("states", "faults"))
    yield from (Measurement(f"Jobs {state}", states[state]) for state in ("done", "superseded", "failed"))
    yield Measurement("Accepted jobs that never ended", states["lost"], limit=0)
    yield Measurement("Invalid plans", faults["invalid"], limit=0)
    yield Measurement("Networks with plans out of order", faults["order"], limit=0)
    yield Measurement("Networks that lost a report", faults["reports"], limit=0)
    yield Measurement("Networks whose last plan is not for their last report", faults["stale"], limit=0)


def main(networks: int = 50, posts: int = 2000, seed: int = 0) -> None:
    print(f"{describe_machine()}.\n")
    report(soak(networks, posts, seed))


if __name__ == "__main__":
    typer.run(main)
