"""Makes the pulls and webhook deliveries that are due.

Every API process runs a dispatcher, and a lease in the store gives each call to one of them. If that process dies,
another takes over once the lease has run out.

Calls wait side by side on the event loop, so a slow peer holds up nothing but its own next call. Workers do not make
them, because a worker forks and so can have no threads.
"""

import asyncio
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any, TypeVar

from anyio import CapacityLimiter, to_thread
from redis import RedisError
from redis.exceptions import LockNotOwnedError
from redis.lock import Lock

from app.connect.sources import make_pull
from app.connect.webhooks import make_delivery
from app.errors import UnavailableError
from app.logs import log
from app.service.sources import due_pull
from app.service.webhooks import due_delivery
from app.store.calls import LEASE_SECONDS, Call, due_calls, lease_on
from app.store.connection import Store

_POLL_SECONDS = 0.2
_RENEW_SECONDS = LEASE_SECONDS / 4
_SAFE_SECONDS = LEASE_SECONDS - 1
"""A call is broken off this long after its last renewal, before another process can begin it."""
_CALLS_AT_ONCE = 256
"""The most open calls to peers that answered last time.

Peers that failed have a separate allowance of the same size, so that dead peers crowd out no live one.
"""
_STORE_THREADS = 4

Result = TypeVar("Result")


class Dispatcher:
    """Polls the store for calls that are due, and makes each in a task of its own."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._in_hand: dict[Call, asyncio.Task[None]] = {}
        self._room = {failing: asyncio.Semaphore(_CALLS_AT_ONCE) for failing in (False, True)}
        self._threads = CapacityLimiter(_STORE_THREADS)

    async def run(self) -> None:
        """Dispatch calls until cancelled, carrying on through any outage of the store."""
        # Names are looked up in the loop's own threads, of which a few dead name servers would take all.
        asyncio.get_running_loop().set_default_executor(ThreadPoolExecutor(2 * _CALLS_AT_ONCE))
        try:
            while True:
                with suppress(RedisError, UnavailableError):
                    for call in await self._ask(due_calls, self._store):
                        if call not in self._in_hand:
                            self._in_hand[call] = asyncio.create_task(self._attend(call))
                await asyncio.sleep(_POLL_SECONDS)
        finally:
            for task in self._in_hand.values():
                task.cancel()
            await asyncio.gather(*self._in_hand.values(), return_exceptions=True)

    async def _attend(self, call: Call) -> None:
        """Make the call if its lease can be had. After trouble with the store, wait a lease's length to retry."""
        lease, began = lease_on(self._store, call), time.monotonic()
        try:
            if await self._ask(lease.acquire):
                await self._hold(lease, call, began)
        except (RedisError, UnavailableError, TimeoutError):
            log.warning("call put off", network=call.network, cause="the store is down or full")
            await asyncio.sleep(LEASE_SECONDS)
        except Exception:  # noqa: BLE001
            log.exception("call crashed", network=call.network)
        finally:
            del self._in_hand[call]

    async def _hold(self, lease: Lock, call: Call, began: float) -> None:
        """Make the call for as long as it is due, renewing its lease meanwhile. Break off if the lease may be lost."""
        async with asyncio.timeout(began + _SAFE_SECONDS - time.monotonic()) as deadline:
            renewing = asyncio.create_task(self._renew(lease, deadline))
            try:
                while await self._make(call):
                    pass
            except asyncio.CancelledError:
                if not deadline.expired():  # This process is stopping, and another can go on at once.
                    with suppress(RedisError):
                        await self._ask(lease.release)
                raise
            finally:
                renewing.cancel()
        await self._ask(lease.release)

    async def _renew(self, lease: Lock, deadline: asyncio.Timeout) -> None:
        clock = asyncio.get_running_loop().time
        while True:
            await asyncio.sleep(_RENEW_SECONDS)
            until = clock() + _SAFE_SECONDS
            try:
                await self._ask(lease.reacquire)
            except LockNotOwnedError:
                until = clock()
            except RedisError:
                continue
            if not deadline.expired():
                deadline.reschedule(until)

    async def _make(self, call: Call) -> bool:
        """Make the call if it is still due, and return whether it was. Another process may just have made it."""
        store = self._store
        if call.webhook:
            if delivery := await self._ask(due_delivery, store, call):
                async with self._room[delivery.webhook.failures > 0]:
                    await make_delivery(store, delivery)
            return delivery is not None
        if pull := await self._ask(due_pull, store, call.network):
            async with self._room[pull.state.up is False]:
                await make_pull(store, pull)
        return pull is not None

    async def _ask(self, function: Callable[..., Result], *arguments: Any) -> Result:
        """Run a quick store operation, in threads kept for those, so that parsing a reply never delays a renewal."""
        return await to_thread.run_sync(function, *arguments, limiter=self._threads)
