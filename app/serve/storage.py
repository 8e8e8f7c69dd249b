"""Gives a command its store: the server in the settings, or else the embedded one, which it starts."""

import shutil
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import IO

from redis import RedisError

from app.errors import UnavailableError
from app.logs import log
from app.serve.parts import Part, stop
from app.settings import Settings
from app.store.causes import DISK_FULL
from app.store.connection import Store
from app.store.embedded import READ_ONLY, WRITABLE, EmbeddedStore, FolderInUseError

_STOP_SECONDS = 10
_RESTART_SECONDS = 6
"""How long a command waits for a running `serve` to restart its store. It outlasts the longest back-off."""
_SOME_ROOM = 2**18
"""With fewer free bytes than this, the disk counts as full."""
_AMPLE_ROOM = 2**26
"""With this many free bytes, the disk never counts as full. The largest write needs less."""


class EmbeddedServer(Part):
    """The embedded store's process. It exits when a write finds the disk full, and is then run read-only."""

    def __init__(self, embedded: EmbeddedStore, store: Store, lock: IO[bytes]) -> None:
        self._embedded, self._store = embedded, store
        self._room_needed = 0
        """While the disk counts as full: how many bytes must be free before it no longer does."""
        if self._room() < _SOME_ROOM:
            self._refuse_writes(_SOME_ROOM)
        log.info("store starting", server=str(embedded.server), folder=str(embedded.folder))
        # The server holds the lock too, so that two can never write the same files.
        super().__init__("store", embedded.command(), keep=[lock.fileno()])

    def keep_alive(self) -> None:
        super().keep_alive()
        if self._room_needed and self._room() >= self._room_needed:
            with suppress(RedisError):
                self._store.redis.config_set(*(word for setting in WRITABLE.items() for word in setting))
                self._room_needed = 0
                log.info("store writable", folder=str(self._embedded.folder))

    def command(self) -> list[str]:
        return self._embedded.command(READ_ONLY if self._room_needed else WRITABLE)

    def cause_of_death(self) -> str:
        if self.process.returncode < 0:
            return super().cause_of_death()
        # Its log is on the same disk, and may have had no room to say so.
        return DISK_FULL if self._disk_is_full() else self._embedded.log_tail()

    def log_death(self) -> None:
        super().log_death()
        if self._disk_is_full():
            # It takes back the part of the write that did fit, so some space is left.
            self._refuse_writes(min(self._room() + _SOME_ROOM, _AMPLE_ROOM))

    def _disk_is_full(self) -> bool:
        return (
            self.process.returncode == 1
            and self._room() < _AMPLE_ROOM
            and "Bad file format" not in self._embedded.log_tail()
        )

    def _refuse_writes(self, room_needed: int) -> None:
        self._room_needed = room_needed
        log.error("disk full", folder=str(self._embedded.folder), free_bytes=self._room(), cause=DISK_FULL)

    def _room(self) -> int:
        with suppress(OSError):
            return shutil.disk_usage(self._embedded.folder).free
        return _AMPLE_ROOM


@contextmanager
def embedded_store(settings: Settings) -> Iterator[tuple[Store, Part]]:
    """Run the embedded store for as long as the block lasts. It has loaded its data when the block begins."""
    embedded = EmbeddedStore(settings)
    with embedded.lock() as lock:
        store = Store(embedded.url, settings)
        part = EmbeddedServer(embedded, store, lock)
        try:
            while not _answers(store):
                if not part.running:
                    raise UnavailableError(
                        f"The embedded store did not start in {embedded.folder}. {part.cause_of_death()}"
                    )
                time.sleep(0.02)
            yield store, part
        finally:
            stop([part], _STOP_SECONDS)


@contextmanager
def reach_store(settings: Settings) -> Iterator[Store]:
    """Give the store to a short command, such as `backup`.

    The embedded store is started for the block, unless a `serve` is running it already.
    """
    embedded = EmbeddedStore(settings)
    store = Store(settings.redis_url.get_secret_value() if settings.redis_url else embedded.url, settings, patient=True)
    deadline = time.monotonic() + _RESTART_SECONDS
    with ExitStack() as stack:
        while not (settings.redis_url or _answers(store)):
            try:
                stack.enter_context(embedded_store(settings))
            except FolderInUseError:
                if time.monotonic() > deadline:
                    raise UnavailableError(
                        f"`sliceplan serve` runs on {embedded.folder}, but its store does not answer. It may be "
                        "loading its data: try again shortly. If it keeps stopping, the log of `serve` says why."
                    ) from None
        yield store


def _answers(store: Store) -> bool:
    try:
        store.check()
    except RedisError:
        return False
    return True
