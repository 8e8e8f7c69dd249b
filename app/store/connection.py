"""The connection to the store, the check of its data's format, and the compression of stored documents."""

from datetime import UTC, datetime
from typing import Any

from isal import isal_zlib
from redis import Redis

from app.errors import NewerFormatError
from app.logs import log
from app.redis_url import SentinelUrl
from app.settings import Settings
from app.store import keys, server_checks
from app.store.pool import FailoverConnectionPool
from app.store.sentinel import SentinelPool, Sentinels

CLIENT_OPTIONS: dict[str, Any] = {"socket_timeout": 3, "socket_connect_timeout": 2, "protocol": 2}


class Store:
    """A Redis server, and the settings that say how to use it. Safe to share between threads."""

    def __init__(self, url: str, settings: Settings, *, patient: bool = False) -> None:
        """Set up the client without connecting. With `patient`, it waits minutes for a reply, not seconds."""
        self.url, self.settings = url, settings
        options = CLIENT_OPTIONS | ({"socket_timeout": 300} if patient else {})
        self._sentinels = Sentinels(sentinel_url) if (sentinel_url := SentinelUrl.read(url)) else None
        self.pool: FailoverConnectionPool = (
            SentinelPool.from_url(sentinel_url.primary(), sentinels=self._sentinels, **options)
            if sentinel_url
            else FailoverConnectionPool.from_url(url, **options)
        )
        # redis-py types each reply as a union of every form that it can take.
        self.redis: Any = Redis.from_pool(self.pool)
        # Channels, unlike keys, are shared by all databases of a server.
        self.channel = f"sliceplan:events:{self.redis.get_connection_kwargs().get('db', 0)}"
        self._unsafe: dict[str, bool] = {}

    found_format: bytes | None = None
    """The store's format version at the last `get`. A write that finds an older one raises it to this release's."""

    def primary_url(self) -> str:
        """Return the primary's plain URL, for a separate client to use. This may ask the Sentinels."""
        return self._sentinels.url.primary(*self._sentinels.primary()) if self._sentinels else self.url

    def now(self) -> datetime:
        """The store's time, which all machines share."""
        seconds, microseconds = self.redis.time()
        return datetime.fromtimestamp(seconds + microseconds / 1e6, UTC)

    def get(self, key: str) -> bytes | None:
        """Return a key's value. Raise `NewerFormatError` if this release cannot read the store's format."""
        version, value = self.redis.mget(keys.FORMAT, key)
        check_format(version)
        self.found_format = version
        return value  # type: ignore[no-any-return]

    def check(self) -> None:
        """Raise unless the store answers, and holds data that this release can read."""
        check_format(self.redis.get(keys.FORMAT))

    def check_writable(self) -> None:
        """Raise unless the store passes `check`, and takes all of the service's commands.

        It also logs a warning, once, for each setting of the server that could lose data.
        """
        self.get(keys.PROBE)  # This checks the data's format.
        server_checks.check_rights(self.redis, self.channel)
        known, self._unsafe = self._unsafe, server_checks.unsafe_settings(server_checks.server_info(self.redis))
        for setting, present in self._unsafe.items():
            if present and not known.get(setting):
                log.warning("store may lose data", setting=setting, cause=server_checks.UNSAFE_SETTINGS[setting])
        self.redis.set(keys.PROBE, "", ex=1)

    def live_workers(self) -> int:
        return len(self.worker_names())

    def worker_names(self) -> list[str]:
        """Return the names of the live workers, each as HOST:PID."""
        return [name.decode() for name in self.redis.zrangebyscore(keys.WORKERS, self.now().timestamp(), "+inf")]


def check_format(version: bytes | int | None) -> None:
    """Raise `NewerFormatError` unless this release reads the format version. An empty store has None."""
    text = version.decode(errors="replace") if isinstance(version, bytes) else str(version or keys.FORMAT_VERSION)
    if text not in map(str, range(1, keys.FORMAT_VERSION + 1)):
        raise NewerFormatError(
            f"The data has format version {text[:20]}, from a newer sliceplan; this one reads up to "
            f"{keys.FORMAT_VERSION}. Upgrade sliceplan, or restore an older backup into an empty store."
        )


def pack(document: str | bytes) -> bytes:
    """Compress a document for the store. ISA-L writes zlib's format three times as fast as zlib does."""
    return isal_zlib.compress(document.encode() if isinstance(document, str) else document, 1)


def unpack(document: bytes) -> bytes:
    """Decompress a stored document."""
    return isal_zlib.decompress(document)
