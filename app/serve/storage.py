"""The store of a command: the server that it was given, or else the embedded one."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

from redis import RedisError

from app.errors import UnavailableError
from app.serve.parts import Part, stop
from app.settings import Settings
from app.store.connection import Store
from app.store.embedded import EmbeddedStore

_STOP_SECONDS = 10


@contextmanager
def embedded_store(settings: Settings) -> Iterator[tuple[Store, Part]]:
    """Run the embedded store for as long as the block lasts. It has loaded its data when the block begins."""
    embedded = EmbeddedStore(settings)
    with embedded.lock() as lock:
        # The server holds the lock too, so that two can never write the same files.
        part = Part("store", embedded.command(), keep=[lock.fileno()])
        try:
            store = Store(embedded.url, settings)
            while not _answers(store):
                if not part.running:
                    raise UnavailableError(f"The embedded store did not start. {embedded.folder}/store.log says why.")
                time.sleep(0.02)
            yield store, part
        finally:
            stop([part], _STOP_SECONDS)


@contextmanager
def reach_store(settings: Settings) -> Iterator[Store]:
    """The store for one errand. The embedded one is started for it, unless a `serve` is running it."""
    url = settings.redis_url.get_secret_value() if settings.redis_url else EmbeddedStore(settings).url
    store = Store(url, settings, patient=True)
    if settings.redis_url or _answers(store):
        yield store
    else:
        with embedded_store(settings):
            yield store


def _answers(store: Store) -> bool:
    try:
        store.check()
    except RedisError:
        return False
    return True
