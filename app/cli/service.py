"""`sliceplan serve`, `api` and `worker`. Each imports its parts as it runs, to keep the other commands quick."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from app.cli.terminal import CommandError, say
from app.errors import ServiceError
from solver.model.errors import InputError

if TYPE_CHECKING:
    from app.settings import Settings
    from app.store.connection import Store

Host = Annotated[str | None, typer.Option(help="The address to listen on.  [default: 127.0.0.1]")]
Port = Annotated[int | None, typer.Option(help="The port to listen on; 0 takes a free one.  [default: 8000]")]
DataDir = Annotated[Path | None, typer.Option(help="The embedded store's folder.  [default: .sliceplan]")]
RedisUrl = Annotated[
    str | None, typer.Option(help="A Redis or Valkey server. If it has a password, prefer SLICEPLAN_REDIS_URL.")
]
Unauthenticated = Annotated[
    bool, typer.Option("--allow-unauthenticated", help="Listen beyond this machine although no token is set.")
]


def serve(
    host: Host = None,
    port: Port = None,
    workers: Annotated[int | None, typer.Option(help="How many jobs can run at once.  [default: 2]")] = None,
    data_dir: DataDir = None,
    redis_url: RedisUrl = None,
    allow_unauthenticated: Unauthenticated = False,
    demo: Annotated[bool, typer.Option("--demo", help="Plan an example network, with live telemetry.")] = False,
) -> None:
    """Run the API, workers and a store.

    Restarts any part that dies. With no --redis-url, the store is an embedded Valkey that keeps its data on disk.
    Other settings are SLICEPLAN_* variables.
    """
    from app.api.guard import check_exposure
    from app.serve.supervisor import supervise

    flags = {"host": host, "port": port, "workers": workers, "data_dir": data_dir, "redis_url": redis_url}
    with _running("serve", allow_unauthenticated=allow_unauthenticated or None, **flags) as settings:
        check_exposure(settings)
        supervise(settings, _given_store(settings) if settings.redis_url else None, say, demo=demo)


def api(
    host: Host = None,
    port: Port = None,
    redis_url: RedisUrl = None,
    allow_unauthenticated: Unauthenticated = False,
    await_worker: Annotated[bool, typer.Option(hidden=True)] = False,
) -> None:
    """Run the API alone. Any number can share one Redis."""
    from app.api.context import Context
    from app.api.guard import check_exposure
    from app.api.listener import listen
    from app.api.server import run_api

    flags = {"host": host, "port": port, "redis_url": redis_url}
    with _running("api", allow_unauthenticated=allow_unauthenticated or None, **flags) as settings:
        check_exposure(settings)
        run_api(Context(_given_store(settings), await_worker=await_worker), listen(settings.host, settings.port))


def worker(redis_url: RedisUrl = None) -> None:
    """Run one worker alone. Any number can share one Redis."""
    with _running("worker", redis_url=redis_url) as settings:
        store = _given_store(settings)
        from app.worker.worker import Worker

        Worker(store).run()


@contextmanager
def _running(part: str, **flags: Any) -> Iterator["Settings"]:
    from redis import RedisError

    from app.logs import start_logging
    from app.settings import load_settings
    from app.store.connection import explain

    settings = load_settings(**flags)
    start_logging(settings, part)
    try:
        yield settings
    except ServiceError as error:
        raise CommandError(error) from None
    except RedisError as error:
        raise CommandError(explain(error)) from None


def _given_store(settings: "Settings") -> "Store":
    """A store that is down may yet come up, so that is only a warning. One of a newer format is refused."""
    from redis import RedisError

    from app.logs import log
    from app.store.connection import Store, explain

    if settings.redis_url is None:
        raise InputError("--redis-url: is missing. Give it or SLICEPLAN_REDIS_URL, or use `sliceplan serve`.")
    store = Store(settings.redis_url.get_secret_value(), settings)
    try:
        store.check()
    except RedisError as error:
        log.warning("store unavailable", cause=explain(error))
    return store
