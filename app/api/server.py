"""Runs the API on uvicorn."""

import asyncio
import gc
import socket
import sys
from types import FrameType

import uvicorn

from app.api.application import create_app
from app.api.context import Context
from app.logs import log

_GRACE_SECONDS = 3
_SWITCH_SECONDS = 0.0005
_OBJECTS_BETWEEN_COLLECTIONS = 2000


class _ApiServer(uvicorn.Server):
    """A uvicorn server that ends waits and event streams as it stops. Stock uvicorn would wait for them."""

    def __init__(self, context: Context) -> None:
        super().__init__(
            uvicorn.Config(
                create_app(context),
                log_config=None,
                access_log=False,
                server_header=False,
                ws="none",
                timeout_graceful_shutdown=_GRACE_SECONDS,
            )
        )
        self._event_relay = context.event_relay

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        self._event_relay.close()
        await super().shutdown(sockets)

    def handle_exit(self, sig: int, frame: FrameType | None) -> None:
        """Stop on a signal. Uvicorn's own handler raises the signal again, which makes the exit look like a crash."""
        self.force_exit = self.should_exit  # A second signal does not wait for open requests.
        self.should_exit = True


def run_api(context: Context, listener: socket.socket) -> None:
    """Serve the API on a listening socket until SIGINT or SIGTERM."""
    server = _ApiServer(context)
    # A quick request needs the interpreter many times. It must not wait 5 ms each time for a thread that is parsing.
    sys.setswitchinterval(_SWITCH_SECONDS)
    gc.freeze()
    # The command line collects seldom. Here each closed connection is garbage in a cycle, and 20 MiB would pile up.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    host, port = listener.getsockname()[:2]
    log.info("api listening", host=host, port=port)
    asyncio.run(server.serve([listener]))
