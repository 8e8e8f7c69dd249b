"""Connections to whichever server the Sentinels name as the primary.

redis-py's own Sentinel client asks only when a connection fails. But after a planned failover the old primary stays up,
and for some seconds takes writes that are then lost. So these connections ask every second.
"""

import threading
import time
from collections import deque
from typing import Any

from redis import Redis, RedisError, exceptions

from app.logs import log
from app.redis_url import SentinelUrl
from app.store.causes import SentinelError, SetupError
from app.store.pool import FailoverConnectionPool

_ASK_SECONDS = 1
_SILENCE_FACTOR = 10
"""When no Sentinel answers, the pause before the next try is this many times as long as the failed try took."""
_SENTINEL_OPTIONS: dict[str, Any] = {"socket_timeout": 1, "socket_connect_timeout": 1, "protocol": 2}

Address = tuple[str, int]


class Sentinels:
    """Asks the Sentinels in turn which server is the primary.

    While none answers, the last primary that they named stands. It is safe to share between threads.
    """

    def __init__(self, url: SentinelUrl) -> None:
        self.url = url
        self._clients: deque[Any] = deque(
            Redis.from_pool(FailoverConnectionPool.from_url(each, **_SENTINEL_OPTIONS)) for each in url.sentinels()
        )
        self._asking = threading.Lock()
        self._primary: Address | None = None
        self._fault: RedisError | None = None
        """Why the last question had no answer."""
        self._ask_at, self._suspected = 0.0, False

    def primary(self) -> Address:
        # One thread asks. The others go on with the last answer, if there is one.
        if self._asking.acquire(blocking=self._primary is None):
            try:
                if time.monotonic() >= self._ask_at:
                    self._ask()
            finally:
                self._asking.release()
        if self._primary is None:
            raise (SetupError if isinstance(self._fault, SetupError) else SentinelError)(str(self._fault))
        return self._primary

    def suspect_primary(self) -> None:
        """Turn to the next Sentinel, as the primary is down or a replica. The one that named it may be cut off."""
        if self._fault is None:
            self._ask_at, self._suspected = 0.0, True

    def _ask(self) -> None:
        began, faults = time.monotonic(), []
        if self._suspected:
            self._clients.rotate(-1)
        self._suspected = False
        for _ in range(len(self._clients)):
            try:
                self._follow(self._named_by(self._clients[0]))
                return
            except RedisError as error:
                faults.append(error)
                self._clients.rotate(-1)
        fault = _most_helpful(faults)
        if self._primary and self._fault is None:
            log.warning("sentinels unavailable", cause=str(fault))
        pause = _SILENCE_FACTOR * (time.monotonic() - began) if self._primary else 0
        self._fault, self._ask_at = fault, time.monotonic() + max(_ASK_SECONDS, pause)

    def _named_by(self, sentinel: Any) -> Address:
        if address := sentinel.execute_command("SENTINEL", "GET-MASTER-ADDR-BY-NAME", self.url.name):
            return address[0].decode(), int(address[1])
        raise SetupError(
            "The Sentinels watch no primary of that name. In SLICEPLAN_REDIS_URL, give after the hosts "
            "the name that `sentinel monitor` has in their configuration."
        )

    def _follow(self, primary: Address) -> None:
        if self._primary not in (None, primary):
            log.warning("store failed over", host=primary[0], port=primary[1])
        self._primary, self._fault, self._ask_at = primary, None, time.monotonic() + _ASK_SECONDS


class SentinelPool(FailoverConnectionPool):
    """A pool whose connections go to the primary that the Sentinels name."""

    def __init__(self, sentinels: Sentinels, **options: Any) -> None:
        self._sentinels = sentinels
        super().__init__(**options)

    def point_at_primary(self, connection: Any) -> None:
        primary = self._sentinels.primary()
        if primary != (connection.host, connection.port):
            connection.disconnect()
            connection.host, connection.port = primary

    def suspect_primary(self) -> None:
        self._sentinels.suspect_primary()


def _most_helpful(faults: list[RedisError]) -> RedisError:
    """Return the most helpful error to show, given the fault of each Sentinel."""
    if setup := next((fault for fault in faults if isinstance(fault, SetupError)), None):
        return SetupError(str(setup).replace("://", "+sentinel://"))
    if any("unknown command" in str(fault) for fault in faults):
        return SetupError(
            "A host in SLICEPLAN_REDIS_URL is no Sentinel. Give the Sentinels' port, which is mostly 26379, "
            "or else begin the URL with redis://."
        )
    if any(isinstance(fault, exceptions.NoPermissionError) for fault in faults):
        return SetupError("The Sentinels' ACL refuses their user. Give it +sentinel|get-master-addr-by-name.")
    if any(isinstance(fault, exceptions.AuthenticationError) for fault in faults):
        return SentinelError(
            "The Sentinels refuse the password. Add theirs to SLICEPLAN_REDIS_URL, as ?sentinel_password=PASSWORD."
        )
    return SentinelError("No Sentinel answers. Check the hosts in SLICEPLAN_REDIS_URL, or try again shortly.")
