"""The processes that `serve` keeps alive."""

import os
import subprocess
import time
from collections.abc import Iterable, Mapping, Sequence

from app.logs import log
from app.orphans import describe_exit, die_with

_STEADY_SECONDS = 5
"""A part that dies sooner than this after its start is restarted ever more slowly."""
_MAX_PAUSE_SECONDS = 4


class Part:
    """One child process of `serve`: the API, a worker or the store. `keep_alive` restarts it when it has died."""

    def __init__(
        self, name: str, command: Sequence[str], environment: Mapping[str, str] | None = None, keep: Sequence[int] = ()
    ) -> None:
        """Start the process. It inherits the file descriptors in `keep`."""
        self.name, self._command, self._environment, self._keep = name, command, environment, keep
        self._pause, self._restart_at = 0.0, 0.0
        self._start()

    @property
    def running(self) -> bool:
        return self.process.poll() is None

    def keep_alive(self) -> None:
        """Restart the process if it has died, and its back-off has passed. This never blocks."""
        if self.running:
            return
        now = time.monotonic()
        if not self._restart_at:
            steady = now - self._started > _STEADY_SECONDS
            self._pause = 0.0 if steady else min(_MAX_PAUSE_SECONDS, 2 * self._pause + 0.1)
            self._restart_at = now + self._pause
            self.log_death()
        if now >= self._restart_at:
            self._start()

    def command(self) -> Sequence[str]:
        return self._command

    def cause_of_death(self) -> str:
        return describe_exit(self.process.returncode)

    def log_death(self) -> None:
        """Log the process's death. This is called once after each death, before the restart."""
        process = self.process
        log.warning(
            "part died", name=self.name, pid=process.pid, exit_code=process.returncode, cause=self.cause_of_death()
        )

    def _start(self) -> None:
        parent = os.getpid()
        self._started, self._restart_at = time.monotonic(), 0.0
        # In a session of its own it does not get the terminal's Ctrl-C, so the parts can be stopped in order.
        self.process = subprocess.Popen(
            self.command(),
            env=self._environment,
            stdin=subprocess.DEVNULL,
            pass_fds=self._keep,
            start_new_session=True,
            umask=0o077,
            preexec_fn=lambda: die_with(parent),
        )
        log.debug("part started", name=self.name, pid=self.process.pid)


def stop(parts: Iterable[Part], seconds: float) -> None:
    """Send SIGTERM to the parts, and kill those that have not stopped within `seconds`."""
    processes, deadline = [part.process for part in parts], time.monotonic() + seconds
    for process in processes:
        process.terminate()
    for process in processes:
        try:
            process.wait(max(0.0, deadline - time.monotonic()))
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()
