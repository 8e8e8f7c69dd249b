"""Gives each request an id and a line in the log, and turns a fault of ours into a problem document."""

import re
import time
from uuid import uuid4

import structlog
from starlette.datastructures import Headers, MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.api.error_replies import error_reply
from app.logs import log

_GIVEN_ID = re.compile(r"[\w.-]{1,64}", re.ASCII)
_MAX_PATH = 200


class Tracing:
    """Middleware that gives each request its `X-Request-ID`, logs it, and answers 500 to an unexpected exception."""

    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self.app(scope, receive, send)
            return
        given = Headers(scope=scope).get("x-request-id", "")
        request_id = given if _GIVEN_ID.fullmatch(given) else uuid4().hex[:16]
        scope.setdefault("state", {})["request_id"] = request_id
        began, status = time.perf_counter(), 0

        async def send_with_id(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status, headers = message["status"], MutableHeaders(scope=message)
                headers["X-Request-ID"] = request_id
                headers.setdefault("X-Content-Type-Options", "nosniff")
            await send(message)

        structlog.contextvars.clear_contextvars()
        structlog.contextvars.bind_contextvars(request_id=request_id)
        try:
            await self.app(scope, receive, send_with_id)
        except Exception:  # noqa: BLE001 - The last resort, so that a client never sees a traceback.
            log.exception("request failed")
            if not status:
                detail = f"The service is at fault. Its log has the cause, under request {request_id}."
                await error_reply(500, detail)(scope, receive, send_with_id)
        # Pages, probes and Prometheus read all day long.
        routine = scope["method"] == "GET" and (status < 400 or scope["path"] == "/readyz")
        (log.debug if routine else log.info)(
            "request",
            method=scope["method"],
            path=scope["path"][:_MAX_PATH],
            status=status,
            seconds=round(time.perf_counter() - began, 4),
        )
