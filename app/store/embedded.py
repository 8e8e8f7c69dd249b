"""The Valkey or Redis server that `serve` runs when it is given no other."""

import fcntl
import os
import stat
import time
from contextlib import suppress
from functools import cached_property
from hashlib import sha256
from pathlib import Path
from typing import IO
from urllib.parse import quote

from app.settings import Settings
from app.store.servers import Server, choose_server

_MAX_SOCKET_PATH = 100
"""The longest path of the socket, in bytes. The kernel allows 107 on Linux, and 103 on macOS."""
_LOCK_PATIENCE_SECONDS = 1.5
"""How long to wait for the folder's lock. The parts of a `serve` that was just killed may take a moment to go."""

WRITABLE = {"appendfsync": "always", "min-replicas-to-write": "0"}
"""The server's usual settings. Each write reaches the disk before the reply, so an accepted job survives a crash."""
READ_ONLY = {"appendfsync": "everysec", "min-replicas-to-write": "1"}
"""The server's settings while its disk is full.

It has no replica, so asking for one makes it refuse every write. With `appendfsync always`, it would exit at the next
key that expires.
"""


class FolderInUseError(OSError):
    """Another `serve` has this data folder."""


class EmbeddedStore:
    """The embedded store's folder, lock and command line. It listens only on a private Unix socket."""

    def __init__(self, settings: Settings) -> None:
        self.folder = settings.data_dir.expanduser().resolve()
        self._memory_mib = settings.store_memory_mib
        self.socket = self.folder / "store.sock"
        if len(bytes(self.socket)) > _MAX_SOCKET_PATH:
            digest = sha256(bytes(self.folder)).hexdigest()[:16]
            self.socket = Path(f"/tmp/sliceplan-{os.getuid()}/{digest}.sock")

    @property
    def url(self) -> str:
        return f"unix://{quote(str(self.socket))}"

    @cached_property
    def server(self) -> Server:
        return choose_server(self.folder)

    def lock(self) -> IO[bytes]:
        """Make the folder, and keep others out for as long as any process has the returned file open."""
        try:
            self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            lock = (self.folder / "lock").open("ab")
        except OSError as error:
            raise OSError(f"cannot keep data in {self.folder}: {error.strerror}. Choose another --data-dir.") from None
        if self.socket.parent != self.folder:
            _make_private(self.socket.parent)
        deadline = time.monotonic() + _LOCK_PATIENCE_SECONDS
        while True:
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                return lock
            except BlockingIOError:
                if time.monotonic() > deadline:
                    lock.close()
                    raise FolderInUseError(
                        f"{self.folder} is in use by another `sliceplan serve`. Stop it, or choose another --data-dir."
                    ) from None
                time.sleep(0.05)

    def command(self, mode: dict[str, str] = WRITABLE) -> list[str]:
        options = {
            "port": 0,
            "unixsocket": self.socket,
            "unixsocketperm": 600,
            "dir": self.folder,
            "logfile": "store.log",
            "loglevel": "warning",
            "save": "",
            "appendonly": "yes",
            "aof-use-rdb-preamble": "no",  # Plain commands, which every Valkey and Redis can read.
            **mode,
            "maxmemory": f"{self._memory_mib}mb",
            "maxmemory-policy": "noeviction",
        }
        return [
            self.server.path,
            *(part for name, value in options.items() for part in (f"--{name}", str(value))),
        ]

    def log_tail(self) -> str:
        """Return a sentence with the end of the server's log, to explain why it stopped."""
        with suppress(OSError), (self.folder / "store.log").open("rb") as log:
            log.seek(max(0, log.seek(0, os.SEEK_END) - 2000))
            lines = [line.partition(" # ")[2] for line in log.read().decode(errors="replace").splitlines()]
            return f"Its store.log ends with: {' '.join(lines[-2:])}"
        return "It could not write its store.log there."


def _make_private(folder: Path) -> None:
    folder.mkdir(mode=0o700, exist_ok=True)
    status = folder.lstat()
    if not stat.S_ISDIR(status.st_mode) or status.st_uid != os.getuid() or status.st_mode & 0o077:
        raise OSError(f"{folder} is not this user's alone. Remove it, or choose a shorter --data-dir.")
