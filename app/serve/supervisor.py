"""`serve`: starts the store, the API and the workers, restarts those that die, and stops them in order."""

import os
import signal
import socket
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress

from redis import RedisError

from app.api.listener import listen, local_host, local_url
from app.errors import ServiceError
from app.serve.demo import Demo
from app.serve.parts import Part, stop
from app.serve.storage import embedded_store
from app.settings import PREFIX, Settings
from app.store import keys
from app.store.connection import Store

_TICK_SECONDS = 0.1
_STOP_SECONDS = 5
# -P, because the current folder may well hold another `app` or `solver`.
_SLICEPLAN = (sys.executable, "-P", "-m", "app.cli")


def supervise(settings: Settings, given: Store | None, tell: Callable[[str], None], *, demo: bool) -> None:
    """Run the API and the workers until SIGINT, SIGTERM or SIGHUP.

    If `given` is None, this runs the embedded store too. `tell` prints a message for the user.
    """
    with ExitStack() as stack:
        parts: list[Part] = []
        if given is None:
            store, server = stack.enter_context(embedded_store(settings))
            with suppress(RedisError):
                store.redis.delete(keys.WORKERS)  # A `serve` that was killed leaves its workers listed.
        else:
            store, server = given, None
        signals: list[int] = []
        for number in signal.SIGINT, signal.SIGTERM, signal.SIGHUP:
            if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # nohup has it ignored.
                signal.signal(number, lambda number, _frame: signals.append(number))
        with listen(settings.host, settings.port) as probe:
            port = probe.getsockname()[1]
        stack.callback(stop, parts, settings.drain_seconds + _STOP_SECONDS)
        parts += _start_parts(settings, store, port)
        url = local_url(settings.host, port)
        tell(f"Starting sliceplan at {url}. The first start compiles the search, which takes 10 to 20 s.")
        example, announced = Demo(store) if demo else None, False
        while not signals:
            for part in filter(None, [server, *parts]):
                part.keep_alive()
            with suppress(RedisError, ServiceError):
                if example:
                    example.advance()
                if not announced and _is_up(settings, store, port) and (example is None or example.planned()):
                    announced = True
                    tell(_welcome(url, example))
            time.sleep(_TICK_SECONDS)


def _start_parts(settings: Settings, store: Store, port: int) -> list[Part]:
    # The URL may hold a password, which every user could read in a command line.
    environment = os.environ | {f"{PREFIX}REDIS_URL": store.url, f"{PREFIX}DATA_DIR": str(settings.data_dir)}
    # A flag has won over each of these variables, which the parts would otherwise read, and might refuse.
    environment |= {f"{PREFIX}PORT": str(port), f"{PREFIX}WORKERS": str(settings.workers)}
    api = [*_SLICEPLAN, "api", "--host", settings.host, "--port", str(port)]
    if settings.allow_unauthenticated:
        api.append("--allow-unauthenticated")
    if settings.workers:
        api.append("--await-worker")
    workers = [Part("worker", [*_SLICEPLAN, "worker"], environment) for _ in range(settings.workers)]
    return [Part("api", api, environment), *workers]


def _is_up(settings: Settings, store: Store, port: int) -> bool:
    try:
        socket.create_connection((local_host(settings.host), port), timeout=1).close()
    except OSError:
        return False
    return not settings.workers or store.live_workers() > 0


def _welcome(url: str, example: Demo | None) -> str:
    places = {"Web page": "/", "API": "/docs", "Metrics": "/metrics"}
    if example:
        places["Example plan"] = f"/v1/networks/{example.name}/plan"
    lines = (f"  {name:<13} {url}{path}" for name, path in places.items())
    return "\n".join(["sliceplan is ready. Ctrl-C stops it.", *lines])
