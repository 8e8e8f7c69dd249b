"""Answers HEAD requests, which probes and `curl -I` use, and which FastAPI leaves out."""

import re

from starlette.types import ASGIApp, Receive, Scope, Send

_ENDLESS = re.compile(r"/v1/networks/[^/]+/events")


def answers_head(path: str) -> bool:
    """Whether a path that takes GET takes HEAD too."""
    return not _ENDLESS.fullmatch(path)


class HeadAsGet:
    """Middleware that shows the routes a HEAD as a GET. Uvicorn still sees the HEAD, and leaves the body out."""

    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope.get("method") == "HEAD" and answers_head(scope["path"]):
            scope = {**scope, "method": "GET"}
        await self.app(scope, receive, send)
