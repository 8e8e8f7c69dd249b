"""Puts a proxy's path prefix before the paths that the API gives out, such as a job's `Location`."""

from contextlib import suppress

from fastapi import Request

from app.settings import path_prefix


def public_path(request: Request, path: str) -> str:
    """Return `path` as a client must write it, with the proxy's prefix in front.

    The prefix is SLICEPLAN_ROOT_PATH, or else X-Forwarded-Prefix, to which each proxy may add its own.
    """
    prefix: str = request.app.state.context.settings.root_path
    if not prefix:
        with suppress(ValueError):
            prefix = "".join(map(path_prefix, request.headers.get("x-forwarded-prefix", "").split(",")))
    return prefix + path
