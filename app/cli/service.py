"""`sliceplan serve`, `api`, `worker`, `backup` and `restore`. Each imports its parts late, to keep start-up quick."""

import os
import shutil
import socket
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory, TemporaryFile
from typing import IO, TYPE_CHECKING, Annotated, Any

import typer

from app.cli.files import STDIN, check_writable
from app.cli.tables import counted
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
    """Run the API, the page, workers and a store.

    It restarts any part that dies. Without --redis-url, it runs its own store, which keeps its data on disk. Other
    settings are SLICEPLAN_* variables.
    """
    from app.api.guard import check_exposure
    from app.serve.supervisor import supervise
    from app.tls import check_certificate

    flags = {"host": host, "port": port, "workers": workers, "data_dir": data_dir, "redis_url": redis_url}
    with _running("serve", allow_unauthenticated=allow_unauthenticated or None, **flags) as settings:
        check_exposure(settings)
        check_certificate(settings.client_certificate())
        if settings.wait_replicas and not settings.redis_url:
            raise InputError("SLICEPLAN_WAIT_REPLICAS: the embedded store has none. Unset it, or give --redis-url.")
        supervise(settings, _checked_store(settings) if settings.redis_url else None, say, demo=demo)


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
    from app.tls import check_certificate

    flags = {"host": host, "port": port, "redis_url": redis_url}
    with _running("api", allow_unauthenticated=allow_unauthenticated or None, **flags) as settings:
        check_exposure(settings)
        check_certificate(settings.client_certificate())
        run_api(Context(_checked_store(settings), await_worker=await_worker), listen(settings.host, settings.port))


def worker(
    redis_url: RedisUrl = None,
    check: Annotated[bool, typer.Option("--check", help="Only tell whether a worker on this host is alive.")] = False,
) -> None:
    """Run one worker alone. Any number can share one Redis."""
    with _running("worker", redis_url=redis_url) as settings:
        if not check:
            from app.worker.worker import Worker

            Worker(_checked_store(settings)).run()
            return
        store = _given_store(settings)
        store.check()
        if not any(name.rpartition(":")[0] == socket.gethostname() for name in store.worker_names()):
            raise CommandError("no worker on this host has shown life lately.")


def backup(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="Where to write it, or - for standard output.")],
    data_dir: DataDir = None,
    redis_url: RedisUrl = None,
) -> None:
    """Copy the store to a file. The service may keep running."""
    from app.serve.storage import reach_store
    from app.store.backup import back_up

    with _running("backup", data_dir=data_dir, redis_url=redis_url) as settings:
        if not (settings.redis_url or settings.data_dir.expanduser().is_dir()):
            raise InputError(f"--data-dir: there is no folder {settings.data_dir}. Give the one that `serve` uses.")
        with _replacing(file) as output, reach_store(settings) as store:
            count = back_up(store, output)
    say(f"Backed up {counted(count, 'network')}.")


def restore(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="What `backup` wrote.")],
    data_dir: DataDir = None,
    redis_url: RedisUrl = None,
) -> None:
    """Fill an empty store from a backup. Jobs that had not ended run again."""
    from app.serve.storage import reach_store
    from app.store import backup

    with (
        _running("restore", data_dir=data_dir, redis_url=redis_url) as settings,
        _rereadable(file) as source,
        reach_store(settings) as store,
    ):
        try:
            count = backup.restore(store, source)
        except InputError as error:
            raise InputError(f"{'standard input' if file == STDIN else file}: {error}") from None
    say(f"Restored {counted(count, 'network')}.")


@contextmanager
def _replacing(path: Path) -> Iterator[IO[bytes]]:
    """A file that takes the place of `path` only once it is complete, so a failure spares the last backup."""
    if path == STDIN:
        yield sys.stdout.buffer
        return
    check_writable(path)
    if path.exists() and not path.is_file():
        raise InputError(f"{path}: is not a regular file. Give - to write to standard output.")
    path = path.resolve()
    with TemporaryDirectory(dir=path.parent) as folder:
        draft = Path(folder, "backup")
        with draft.open("wb") as file:
            draft.chmod(0o600)
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)


@contextmanager
def _rereadable(path: Path) -> Iterator[IO[bytes]]:
    """A copy of a file or of standard input that can be read more than once."""
    try:
        source = sys.stdin.buffer if path == STDIN else path.open("rb")
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}. Check the path.") from None
    with source, TemporaryFile() as copy:
        shutil.copyfileobj(source, copy)
        copy.seek(0)
        yield copy


@contextmanager
def _running(part: str, **flags: Any) -> Iterator["Settings"]:
    """Load the settings and start the log for a part of the service. Its failures become `CommandError`s."""
    from redis import RedisError

    from app.logs import start_logging
    from app.settings import load_settings
    from app.store.causes import explain

    settings = load_settings(**flags)
    start_logging(settings, part)
    try:
        yield settings
    except ServiceError as error:
        raise CommandError(error) from None
    except RedisError as error:
        raise CommandError(explain(error, settings)) from None


def _given_store(settings: "Settings") -> "Store":
    from app.store.connection import Store

    if settings.redis_url is None:
        raise InputError("--redis-url: is missing. Give it or SLICEPLAN_REDIS_URL, or use `sliceplan serve`.")
    return Store(settings.redis_url.get_secret_value(), settings)


def _checked_store(settings: "Settings") -> "Store":
    """Connect to the store. One that can never work is refused, but one that is down only earns a warning."""
    from redis import RedisError

    from app.logs import log
    from app.store.causes import explain, setup_fault

    store = _given_store(settings)
    try:
        store.check_writable()
    except RedisError as error:
        if setup_fault(error):
            raise
        log.warning("store unavailable", cause=explain(error, settings))
    return store
