"""What every command shares: exit codes, and messages that keep a user's text from acting on the terminal."""

import logging
import sys
from enum import IntEnum


class ExitCode(IntEnum):
    """How a command ended, as the shell sees it."""

    DONE = 0
    FAULT = 1
    BAD_INPUT = 2
    NO_PLAN = 3
    INTERRUPTED = 130


class CommandError(Exception):
    """A failure that is not the input's fault, such as a service that is down. It ends the command with code 1."""


class SayingHandler(logging.Handler):
    """A log handler that prints the solver's messages on standard error, for a command that sets up no log."""

    def emit(self, record: logging.LogRecord) -> None:
        prefix = f"{record.levelname.lower()}: " if record.levelno > logging.INFO else ""
        say(prefix + printable(record.getMessage()))


def printable(text: str) -> str:
    """`text` with control characters spelled out."""
    if text.isprintable():
        return text
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)


def say(message: str) -> None:
    """Tell the user something on standard error, which leaves standard output to the result."""
    print("\n".join(map(printable, message.split("\n"))), file=sys.stderr, flush=True)
