"""Request headers that may come as several lines."""

from starlette.datastructures import MutableHeaders
from starlette.types import ASGIApp, Receive, Scope, Send

_LISTS = ("if-match", "if-none-match", "content-encoding", "x-forwarded-prefix")


class JoinedLists:
    """Middleware that joins the repeated lines of a header with commas.

    Both forms mean the same (RFC 9110, 5.3), but Starlette reads only the first line.
    """

    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http":
            headers = MutableHeaders(scope=scope)
            for name in _LISTS:
                if len(lines := headers.getlist(name)) > 1:
                    headers[name] = ", ".join(lines)
        await self.app(scope, receive, send)
