"""The servers that the service calls during the soak: a slow Prometheus, and an unreliable receiver of webhooks."""

import socket
import time
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import ExitStack
from itertools import pairwise
from random import Random
from threading import Event, Lock

from standardwebhooks import Webhook, WebhookVerificationError

from benchmarks.figures import Measurement
from tests.peers import Peer, Reply, Request, flow, vector
from tests.samples import ring

CALL_SECONDS = 5
"""The service's limit on a call, which a stall outlasts."""
_LONGEST_QUERY_SECONDS = 1.5
_FAILING, _STALLING = 0.08, 0.02
"""The shares of deliveries that fail, and that stall."""
_UP_SECONDS, _DOWN_SECONDS = 12, 2


class Prometheus(Peer):
    """A fake Prometheus that answers slowly, and counts pulls that overlap. Each network has a path of its own."""

    def __init__(self, seed: int) -> None:
        self._random, self._lock, self._answering = Random(seed), Lock(), Counter[str]()
        self._overlaps = 0
        super().__init__(self._answer)

    def figures(self) -> Iterator[Measurement]:
        yield Measurement("Pulls", len(self.requests))
        yield Measurement("Pulls made while another of their network was", self._overlaps, limit=0)

    def _answer(self, request: Request) -> Reply:
        with self._lock:
            self._overlaps += self._answering[request.path] > 0
            self._answering[request.path] += 1
        time.sleep(self._random.uniform(0, _LONGEST_QUERY_SECONDS))
        with self._lock:
            self._answering[request.path] -= 1
        peaks = [(each["node"], *peak) for each in ring()["ingresses"] for peak in each["traffic_gbps"].items()]
        return vector(*(flow(node, kind, peak * self._random.uniform(0.3, 1)) for node, kind, peak in peaks))


class Receiver(ExitStack):
    """A receiver of webhooks that fails, stalls and restarts while `misbehave` runs. A network's path is its name."""

    def __init__(self, seed: int) -> None:
        super().__init__()
        self.secrets: dict[str, str] = {}
        self._random, self._troubled, self._counts = Random(seed), False, Counter[str]()
        self._heard: dict[str, list[str]] = defaultdict(list)
        self._taken: dict[str, dict[str, tuple[str, int]]] = defaultdict(dict)
        # This keeps the port while the server is down, so that no call can reach anything else.
        keeper = self.enter_context(socket.socket())
        keeper.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        keeper.bind(("127.0.0.1", 0))
        self._server = Peer(self._answer, keeper.getsockname()[1])
        self.port, self.url = self._server.port, self._server.url
        self.callback(lambda: self._server.server_close())

    def misbehave(self, done: Event) -> None:
        self._troubled = True
        while not done.wait(self._random.uniform(0.5, 1.5) * _UP_SECONDS):
            self._server.server_close()
            done.wait(_DOWN_SECONDS)
            self._server = Peer(self._answer, self.port)
            self._counts["restarts"] += 1
        self._troubled = False

    def figures(self, last_versions: dict[str, int]) -> Iterator[Measurement]:
        """Count lost, disordered and wrongly signed events. Call this once every backlog is empty."""
        lost = disordered = 0
        for name, last in last_versions.items():
            taken = self._taken[name]
            versions = [version for kind, version in taken.values() if kind == "plan.published"]
            verdicts = [kind for kind, _ in taken.values() if kind != "plan.published"]
            places = {event_id: place for place, event_id in enumerate(taken)}
            lost += len(set(range(1, last + 1)) - set(versions))
            disordered += (
                any(later <= earlier for earlier, later in pairwise(versions))
                or any(later == earlier for earlier, later in pairwise(["sla.restored", *verdicts]))
                or any(places.get(later, -1) < places.get(earlier, 0) for earlier, later in pairwise(self._heard[name]))
            )
        yield Measurement("Events that the receiver took", sum(map(len, self._taken.values())))
        yield Measurement(
            "Its failures, stalls and restarts", sum(map(self._counts.__getitem__, ("fails", "stalls", "restarts")))
        )
        yield Measurement("Versions that it never took", lost, limit=0)
        yield Measurement("Networks whose events came out of order", disordered, limit=0)
        yield Measurement("Deliveries with a wrong signature", self._counts["unsigned"], limit=0)

    def _answer(self, request: Request) -> Reply:
        name, event_id = request.path[1:], request.headers["webhook-id"]
        try:
            Webhook(self.secrets[name]).verify(request.body, dict(request.headers))
        except WebhookVerificationError:
            self._counts["unsigned"] += 1
        self._heard[name].append(event_id)
        luck = self._random.random() if self._troubled else 1
        if luck < _FAILING + _STALLING:
            self._counts["stalls" if luck < _STALLING else "fails"] += 1
            if luck < _STALLING:
                time.sleep(CALL_SECONDS + 1)
            return Reply(500)
        self._taken[name].setdefault(event_id, request.event)
        return Reply(204)
