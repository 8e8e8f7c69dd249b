"""What the routes of one API process share, and how they ask for it."""

import asyncio
import inspect
import math
from collections.abc import AsyncIterator, Iterator
from contextlib import ExitStack, contextmanager
from typing import Annotated, Any
from weakref import WeakValueDictionary

from anyio import CapacityLimiter
from fastapi import Depends, Path, Request

from app.api.counting import RequestCounts
from app.api.event_relay import EventRelay
from app.errors import TooManyError
from app.records.networks import NAME_PATTERN
from app.store.connection import Store
from solver.model.snapshot import MAX_BYTES

_PARSING_THREADS = 4
"""How many requests may parse whole documents at once."""
_PREVIEWS = 16
_BODY_BYTES_AT_ONCE = 8 * MAX_BYTES


class Allowance:
    """A cap on something that requests hold for a while. Only the event loop uses it, so it needs no lock."""

    def __init__(self, limit: int, refusal: str) -> None:
        self._left, self._refusal = limit, refusal

    @contextmanager
    def take(self, amount: int = 1) -> Iterator[None]:
        if amount > self._left:
            raise TooManyError(self._refusal)
        self._left -= amount
        try:
            yield
        finally:
            self._left += amount


class Context:
    """What the routes of one API process share: the store, the relay of events, and the limits on open requests."""

    def __init__(self, store: Store, *, await_worker: bool = False) -> None:
        self.store, self.settings, self.event_relay = store, store.settings, EventRelay(store)
        self.requests = RequestCounts(store)
        self.await_worker = await_worker
        """Whether the service is still starting, and is not ready until a worker is."""
        self.found_full_at = -math.inf
        """When the store last refused a write of this process for lack of memory, by `time.monotonic`."""
        self.waits = Allowance(
            self.settings.max_waiting_requests,
            "Too many requests are waiting. Ask without `wait`, or raise SLICEPLAN_MAX_WAITING_REQUESTS.",
        )
        self.streams = Allowance(
            self.settings.max_event_streams,
            "Too many event streams are open. Close one, or raise SLICEPLAN_MAX_EVENT_STREAMS.",
        )
        self.previews = Allowance(_PREVIEWS, "Too many previews are waiting for their servers. Try again shortly.")
        self.body_bytes = Allowance(_BODY_BYTES_AT_ONCE, "Too much is being uploaded at once. Try again shortly.")
        self.parsing_threads = CapacityLimiter(_PARSING_THREADS)
        """The limit on threads that parse whole documents. It bounds memory, and spares threads for quick requests."""
        self._write_locks: WeakValueDictionary[str, asyncio.Lock] = WeakValueDictionary()

    def write_lock(self, network: str) -> asyncio.Lock:
        """Return the lock by which this process's posts to one network take turns.

        Their transactions would otherwise keep conflicting, and each would have to start again.
        """
        return self._write_locks.setdefault(network, asyncio.Lock())


def parameters_as(kind: type) -> Any:
    """Make a FastAPI dependency that collects a request's parameters in a dataclass.

    `Depends(kind)` would do the same, but would make the request wait for a thread to build it.
    """

    async def build(**parameters: Any) -> Any:
        return kind(**parameters)

    build.__signature__ = inspect.signature(kind)  # type: ignore[attr-defined]
    return Depends(build)


async def _context(request: Request) -> Context:
    context: Context = request.app.state.context
    return context


async def _held() -> AsyncIterator[ExitStack]:
    with ExitStack() as stack:
        yield stack


Service = Annotated[Context, Depends(_context)]
"""A route's parameter that receives the process's `Context`."""
RequestStack = Annotated[ExitStack, Depends(_held)]
"""A route's parameter that receives an exit stack, which closes once the reply is sent or the client has gone."""
NetworkName = Annotated[str, Path(pattern=NAME_PATTERN, description="The network's name", examples=["demo"])]
