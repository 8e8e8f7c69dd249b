"""Ties a child process's life to its parent's, and describes how a process ended."""

import ctypes
import os
import signal
import sys

_PR_SET_PDEATHSIG = 1
_WATCH = 'while kill -0 "$0" && kill -0 "$1"; do sleep 0.2; done 2>/dev/null; kill -0 "$0" 2>/dev/null || kill -9 "$1"'


def die_with(parent: int) -> None:
    """Have this process killed when `parent` dies.

    Call it in a child, just after the fork. It holds across `exec`, and even if the child hangs in C.
    """
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    else:
        watch(parent)
    if os.getppid() != parent:
        os._exit(1)


def describe_exit(code: int) -> str:
    """Put a process's return code in words. A negative code is the signal that killed it."""
    return f"exit code {code}" if code >= 0 else f"signal {-code} ({signal.strsignal(-code)})"


def watch(parent: int) -> None:
    """Start a shell that kills this process once `parent` is gone.

    It stands in for Linux's parent-death signal on other systems, and checks five times a second.
    """
    os.posix_spawn("/bin/sh", ["sh", "-c", _WATCH, str(parent), str(os.getpid())], {"PATH": os.defpath})
