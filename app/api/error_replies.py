"""Turns every error into a problem document (RFC 9457), and describes the errors for OpenAPI."""

import time
from collections.abc import Iterable, Mapping
from http import HTTPMethod, HTTPStatus
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel, Field
from redis import OutOfMemoryError, RedisError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect
from starlette.routing import Match

from app.api.head import answers_head
from app.api.prefix import public_path
from app.errors import ServiceError
from app.logs import log
from app.store.causes import explain
from solver.model.errors import InputError, InputFault, quote

MEDIA_TYPE = "application/problem+json"
_MAX_TEXT = 600
_RETRY_AFTER = {"Retry-After": "2"}
_HEADERS = {
    408: {"Connection": "close"},  # The rest of a refused body is not worth reading.
    415: {"Accept-Encoding": "gzip"},
}
_NAME_RULE = "should be 1 to 64 letters, digits, dots, hyphens or underscores, starting with a letter or a digit"
_TITLES = {413: "Request Entity Too Large", 416: "Requested Range Not Satisfiable", 422: "Unprocessable Entity"}
"""Python 3.13 has other names for these, and a reply must not depend on the version of Python."""

_MEANINGS = {
    401: ("A token is set, and the request has none or a wrong one", "Send the token as `Authorization: Bearer …`."),
    403: ("The read token was used to write, or the Host or Origin is foreign", "This token may only read."),
    404: ("No such network, job, plan or snapshot", 'There is no network "milan".'),
    408: ("The body took too long to arrive", "The body did not arrive within 60 s."),
    409: ("The snapshot is older than the last one", "observed_at: is older than the last snapshot's."),
    412: ("`If-Match` or `If-None-Match` does not hold. Nothing was stored", "Someone has changed this network's…"),
    413: ("The body is too large, as sent or unpacked", "The body is larger than the limit of 32 MiB."),
    415: ("The body is compressed, but not with gzip", 'Content-Encoding: "br" cannot be read.'),
    422: ("Bad input. Nothing was stored", 'ingresses[1].traffic_gbps: unknown traffic type "vidoe".'),
    429: ("A cap on networks, jobs, waits, streams or uploads is reached", "The what-if queue is full at 16 jobs."),
    503: ("The store is down, full, or of a newer format", "The store is down, or takes no writes."),
}


class FieldError(BaseModel):
    """One thing wrong with the input."""

    field: str = Field(description="Its path, such as `links[3].source`; empty if it concerns the whole")
    message: str = Field(description="What is wrong, and what to do")


class ProblemDocument(BaseModel):
    """An error, after RFC 9457."""

    type: str = "about:blank"
    title: str = Field(description="The status code's name")
    status: int
    detail: str = Field(description="What is wrong, and what to do")
    errors: list[FieldError] = Field(default_factory=list, description="For bad input: up to 20 faults")


def error_reply(
    status: int, detail: str, faults: Iterable[InputFault] = (), headers: Mapping[str, str] | None = None
) -> Response:
    """Build an error's reply. `faults` lists what is wrong with the input, by field."""
    document = ProblemDocument(
        title=_title(status),
        status=status,
        detail=detail[:_MAX_TEXT],
        errors=[FieldError(field=fault.field[:_MAX_TEXT], message=fault.message[:_MAX_TEXT]) for fault in faults],
    )
    headers = {**(headers or {}), **(_RETRY_AFTER if status in (429, 503) else {})}
    return Response(document.model_dump_json(), status, headers, MEDIA_TYPE)


def errors(*statuses: int) -> dict[int | str, dict[str, Any]]:
    """Return a route's OpenAPI `responses` for these error statuses, and for 401, 403 and 503."""
    return {status: described(status) for status in sorted({401, 403, 503, *statuses})}


def described(status: int) -> dict[str, Any]:
    """Return the OpenAPI response of one error status, with an example."""
    meaning, detail = _MEANINGS[status]
    example = ProblemDocument(title=_title(status), status=status, detail=detail).model_dump()
    content = {"schema": {"$ref": "#/components/schemas/ProblemDocument"}, "example": example}
    response: dict[str, Any] = {"description": meaning, "content": {MEDIA_TYPE: content}}
    if status in (429, 503):
        response["headers"] = {"Retry-After": {"description": "Seconds to wait", "schema": {"type": "integer"}}}
    return response


def _title(status: int) -> str:
    return _TITLES.get(status) or HTTPStatus(status).phrase


def handle_errors(app: FastAPI) -> None:
    """Have the application answer each expected kind of exception with a problem document."""
    for kind in InputError, RequestValidationError, ServiceError, RedisError, HTTPException, ClientDisconnect:
        app.add_exception_handler(kind, _reply)


async def _reply(request: Request, error: Exception) -> Response:
    match error:
        case InputError():
            more = f" ({len(error.problems) - 1} more in `errors`)" if len(error.problems) > 1 else ""
            return error_reply(422, f"{error.problems[0]}{more}", error.problems)
        case RequestValidationError():
            return await _reply(request, InputError(map(_parameter_problem, error.errors())))
        case ServiceError():
            return error_reply(error.status, str(error), headers=_HEADERS.get(error.status))
        case RedisError():
            context = request.app.state.context
            cause = explain(error, context.settings)
            log.warning("store unavailable", cause=cause, error=type(error).__name__)
            if isinstance(error, OutOfMemoryError):
                context.found_full_at = time.monotonic()
            return error_reply(503, cause)
        case HTTPException(status_code=404):
            return error_reply(404, f"There is no such route. {public_path(request, '/docs')} lists them.")
        case HTTPException(status_code=405):
            allowed = ", ".join(_allowed_methods(request))
            return error_reply(405, f"This path takes {allowed}, not {request.method}.", headers={"Allow": allowed})
        case HTTPException():
            return error_reply(error.status_code, str(error.detail), headers=error.headers)
        case _:
            return error_reply(400, "The client left before it had sent the whole body.")


def _allowed_methods(request: Request) -> list[str]:
    """Return the methods of every route with the request's path. Starlette names only the first route's."""
    path = request.scope["path"]
    allowed = {
        method.value
        for method in HTTPMethod
        if any(
            route.matches({"type": "http", "path": path, "method": method.value})[0] == Match.FULL
            for route in request.app.routes
        )
    }
    return sorted(allowed | {"HEAD"} if "GET" in allowed and answers_head(path) else allowed)


def _parameter_problem(error: Mapping[str, Any]) -> InputFault:
    location = tuple(error["loc"][1:])
    if error["type"] == "missing":
        return InputFault(location, "is missing. Add it.")
    if error["type"] == "refused":
        return InputFault(location, error["msg"])
    rule = _NAME_RULE if location == ("network",) else error["msg"].removeprefix("Input ").removeprefix("String ")
    return InputFault(location, f"{rule}, not {quote(error['input'])}.")
