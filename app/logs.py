"""Structured logs on standard error, ours and the libraries' alike, with no secret in them."""

import json
import logging
import sys
from collections.abc import Iterable

import structlog
from structlog.typing import EventDict, Processor, WrappedLogger

from app.settings import Settings

log: structlog.stdlib.BoundLogger = structlog.get_logger("sliceplan")


def start_logging(settings: Settings, part: str) -> None:
    """Set up this process's logs. `part` says which process of the service a line is from."""
    as_text = settings.log_format == "text" or (settings.log_format == "auto" and sys.stderr.isatty())
    renderer: Processor = structlog.processors.JSONRenderer()
    if as_text:
        renderer = structlog.dev.ConsoleRenderer(colors=sys.stderr.isatty(), pad_event_to=16, sort_keys=False)

    def add_part(_logger: WrappedLogger, _level: str, event: EventDict) -> EventDict:
        return {**event, "part": part}

    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(
        structlog.stdlib.ProcessorFormatter(
            processors=[
                structlog.stdlib.ProcessorFormatter.remove_processors_meta,
                structlog.contextvars.merge_contextvars,
                structlog.processors.add_log_level,
                structlog.processors.TimeStamper(fmt="%H:%M:%S" if as_text else "iso", utc=not as_text),
                structlog.processors.format_exc_info,
                add_part,
                _censor(settings.secrets()),
                renderer,
            ]
        )
    )
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
    logging.captureWarnings(True)
    for name in "sliceplan", "solver":
        logging.getLogger(name).setLevel(settings.log_level.upper())
    structlog.configure(
        processors=[structlog.stdlib.filter_by_level, structlog.stdlib.ProcessorFormatter.wrap_for_formatter],
        logger_factory=structlog.stdlib.LoggerFactory(),
        wrapper_class=structlog.stdlib.BoundLogger,
        cache_logger_on_first_use=True,
    )


def _censor(secrets: Iterable[str]) -> Processor:
    """Return a log processor that blanks out these secrets.

    It also escapes control characters, so that a user's text cannot forge a line or drive a terminal.
    """
    longest_first = sorted(secrets, key=len, reverse=True)

    def censor(_logger: WrappedLogger, _level: str, event: EventDict) -> EventDict:
        for key, value in event.items():
            if isinstance(value, str):
                for secret in longest_first:
                    value = value.replace(secret, "[secret]")
                event[key] = value if key == "exception" or value.isprintable() else json.dumps(value)[1:-1]
        return event

    return censor
