"""Counts HTTP requests. Each API adds its counts to the store's in batches, so that no request waits for the disk."""

import asyncio
import time
from collections import defaultdict
from contextlib import suppress
from threading import Lock

from anyio import to_thread
from redis import RedisError
from starlette.datastructures import QueryParams
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.errors import UnavailableError
from app.store import keys
from app.store.connection import Store
from app.store.counters import REQUEST_BUCKETS, observation

_METHODS = ("GET", "POST", "PUT", "DELETE")
_FLUSH_SECONDS = 5
"""How often counts are stored. An API that is killed loses the counts of at most this long."""
_OTHER = "other"
"""The label for an unknown method or route, so that a client cannot make up series without end."""


class RequestCounts:
    """The counts of requests that this process has not yet stored. They are kept through an outage of the store."""

    def __init__(self, store: Store) -> None:
        self._store, self._lock = store, Lock()
        self._pending: dict[str, float] = defaultdict(float)

    def add(self, amounts: dict[str, float]) -> None:
        with self._lock:
            for field, amount in amounts.items():
                self._pending[field] += amount

    def flush(self) -> None:
        with self._lock:
            batch, self._pending = self._pending, defaultdict(float)
        if not batch:
            return
        with suppress(RedisError, UnavailableError):
            self._store.check()
            with self._store.redis.pipeline() as writes:
                for field, amount in batch.items():
                    writes.hincrbyfloat(keys.COUNTERS, field, amount)
                writes.execute()
            return
        self.add(batch)

    async def keep_flushing(self) -> None:
        """Store the counts periodically until cancelled, and then once more."""
        try:
            while True:
                await asyncio.sleep(_FLUSH_SECONDS)
                await to_thread.run_sync(self.flush)
        finally:
            self.flush()


class Counting:
    """Middleware that counts a request as its reply begins, so that an event stream is not timed to its end."""

    def __init__(self, app: ASGIApp, counts: RequestCounts) -> None:
        self.app, self.counts = app, counts

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        began = time.perf_counter()

        async def count_and_send(message: Message) -> None:
            if message["type"] == "http.response.start":
                self.counts.add(_amounts(scope, message["status"], time.perf_counter() - began))
            await send(message)

        await self.app(scope, receive, count_and_send)


def _amounts(scope: Scope, status: int, seconds: float) -> dict[str, float]:
    method = scope["method"] if scope["method"] in _METHODS else _OTHER
    route = getattr(scope.get("route"), "path", _OTHER)
    amounts = {f"http_requests|{method}|{route}|{status}": 1.0}
    if QueryParams(scope["query_string"]).get("wait", "0") == "0":
        amounts |= observation(f"http_request_duration|{route}", seconds, REQUEST_BUCKETS)
    return amounts
