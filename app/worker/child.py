"""One solve in a forked child, which may crash, hang or swell without harm to the worker.

The child never touches the store. It writes lines to a pipe: a JSON header, a tab, and perhaps an answer.
"""

import json
import os
import select
import signal
from collections.abc import Callable
from contextlib import suppress
from typing import Any, BinaryIO, NoReturn, Protocol

import psutil

from app.logs import log
from app.orphans import describe_exit, die_with
from solver.model.errors import InputError

_MAX_CAUSE = 300


class Send(Protocol):
    """Sends a message from the child to the worker.

    `document` is the best answer so far, as JSON. `header` has the job's progress, or `finished=True` with the last
    answer.
    """

    def __call__(self, document: str | None = None, /, **header: object) -> None: ...


Work = Callable[[Send], None]


class Child:
    """A forked process that starts `work` at once. Leaving the `with` block kills it."""

    def __init__(self, work: Work) -> None:
        self.best: bytes | None = None
        """The last answer that it sent, as JSON."""
        self.finished = False
        """Whether that answer is final."""
        self.crash: str | None = None
        """Why the child ended without finishing, or None."""
        self.refusal: str | None = None
        """What was wrong with the job's input, if that is why the child ended."""
        self._unread = bytearray()
        self._reaped = False
        self._pipe, far_end = os.pipe()
        parent = os.getpid()
        self.pid = os.fork()
        if self.pid == 0:
            _run(parent, far_end, work)
        os.close(far_end)

    def __enter__(self) -> "Child":
        return self

    def __exit__(self, *_: object) -> None:
        os.close(self._pipe)
        if not self._reaped:
            self._reap()

    def kill(self) -> None:
        """Kill the child, and read the messages that it had already sent."""
        os.kill(self.pid, signal.SIGKILL)
        while not (self.finished or self.crash):
            self.read(1)

    def memory_mib(self) -> float:
        with suppress(psutil.Error):
            return psutil.Process(self.pid).memory_info().rss / 2**20
        return 0.0

    def read(self, seconds: float) -> list[dict[str, Any]]:
        """Wait up to `seconds` for messages, and return their progress: `stage`, `seconds` and `objective`."""
        progress = []
        while not (self.finished or self.crash) and select.select([self._pipe], [], [], seconds)[0]:
            data, seconds = os.read(self._pipe, 2**20), 0
            if not data:
                self.crash = describe_exit(self._reap())
            self._unread += data
            if b"\n" in data:
                *lines, self._unread = self._unread.split(b"\n")
                progress = [header for header in map(self._take, lines) if "stage" in header]
                break
        return progress

    def _take(self, line: bytearray) -> dict[str, Any]:
        text, _, answer = line.partition(b"\t")
        header: dict[str, Any] = json.loads(text)
        self.best = bytes(answer) or self.best
        self.finished, self.crash, self.refusal = "finished" in header, header.get("crash"), header.get("refusal")
        return header

    def _reap(self) -> int:
        os.kill(self.pid, signal.SIGKILL)
        self._reaped = True
        return os.waitstatus_to_exitcode(os.waitpid(self.pid, 0)[1])


def _run(parent: int, descriptor: int, work: Work) -> NoReturn:
    try:
        die_with(parent)
        # Ctrl-C and systemd signal every process. Whether to drain or to requeue is the worker's decision.
        for number in signal.SIGINT, signal.SIGTERM:
            signal.signal(number, signal.SIG_IGN)
        # On a busy machine, the API and the store go first.
        os.nice(5)
        _report(os.fdopen(descriptor, "wb", closefd=False), work)
    finally:
        os._exit(1)


def _report(pipe: BinaryIO, work: Work) -> None:
    def send(document: str | None = None, /, **header: object) -> None:
        pipe.write(f"{json.dumps(header)}\t{document or ''}\n".encode())
        pipe.flush()

    try:
        work(send)
    except InputError as refusal:
        send(refusal=str(refusal), crash="a refusal")
    except Exception as error:  # noqa: BLE001 - Whatever it is, the job must say so.
        log.exception("solver crashed")
        send(crash=f"{type(error).__name__}: {error}"[:_MAX_CAUSE])
