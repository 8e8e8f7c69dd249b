"""Passes the store's events to an API's waiting requests and event streams, over one shared subscription."""

import asyncio
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from redis import RedisError
from redis.asyncio import Redis

from app.logs import log
from app.store.connection import CLIENT_OPTIONS, Store
from app.store.events import StreamEvent

_BACKLOG = 1000
_PING_SECONDS = 2
_SILENT_SECONDS = 10
_RETRY_SECONDS = 0.25


class EventListener:
    """One reader's queue of the events of one network, in order."""

    def __init__(self) -> None:
        self._events: asyncio.Queue[StreamEvent | None] = asyncio.Queue(_BACKLOG)
        self.missed = False
        """Whether events may have been lost, because the store was away or the reader is slow."""

    def tell(self, event: StreamEvent | None) -> None:
        """Add an event to the queue. None says that an unknown number of events may have been missed."""
        self.missed |= event is None or self._events.full()
        with suppress(asyncio.QueueFull):
            self._events.put_nowait(event)

    def clear(self) -> None:
        """Drop the backlog, for a reader that is about to read the state itself."""
        self._events, self.missed = asyncio.Queue(_BACKLOG), False

    async def next(self, seconds: float) -> StreamEvent | None:
        """The next event, or None if there is none in time."""
        with suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                return await self._events.get()
        return None


class EventRelay:
    """Subscribes to the store's events, and hands each to the listeners of its network."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._listeners: dict[str, set[EventListener]] = defaultdict(set)
        self.closed = False

    @contextmanager
    def listen(self, network: str) -> Iterator[EventListener]:
        """Give a listener that receives the network's events for as long as the block lasts."""
        listener = EventListener()
        self._listeners[network].add(listener)
        try:
            yield listener
        finally:
            self._listeners[network].discard(listener)
            if not self._listeners[network]:
                del self._listeners[network]

    def close(self) -> None:
        """End every wait and every stream, because the process is stopping."""
        self.closed = True
        self._wake_all()

    async def run(self) -> None:
        """Pass events on until cancelled, through any outage of the store."""
        while True:
            with suppress(RedisError, OSError):
                await self._relay()
            await asyncio.sleep(_RETRY_SECONDS)

    async def _relay(self) -> None:
        """Pass events on over one connection. Return when the server falls silent or is no longer the primary."""
        began = heard = time.monotonic()
        url = await asyncio.to_thread(self._store.primary_url)
        async with Redis.from_url(url, **CLIENT_OPTIONS) as redis, redis.pubsub() as subscription:
            await subscription.subscribe(self._store.channel)
            while time.monotonic() - heard < _SILENT_SECONDS and self._store.pool.demoted_at < began:
                message = await subscription.get_message(timeout=_PING_SECONDS)
                if message is None:
                    if await asyncio.to_thread(self._store.primary_url) != url:
                        return
                    await subscription.ping()
                    continue
                heard = time.monotonic()
                if message["type"] == "subscribe":
                    self._wake_all()
                elif message["type"] == "message":
                    self._pass_on(message["data"])

    def _pass_on(self, message: bytes) -> None:
        if event := StreamEvent.read(message):
            for listener in self._listeners.get(event.network, ()):
                listener.tell(event)
        else:
            log.warning("stray message ignored", channel=self._store.channel, bytes=len(message))

    def _wake_all(self) -> None:
        for listeners in self._listeners.values():
            for listener in listeners:
                listener.tell(None)
