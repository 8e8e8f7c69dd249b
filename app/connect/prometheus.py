"""A client for Prometheus's query API, as Prometheus, Thanos, Mimir and VictoriaMetrics speak it.

A partial reply would give rates that are too low, so every sign of one fails the query. Prometheus answers with only a
warning when a `remote_read` backend is down, Thanos does the same for a store, and VictoriaMetrics sets `isPartial`.

Users of Google's managed service report that it answers 400 to a parameter that it does not know. So a refused query is
sent again without the parameters that are meant for Thanos and VictoriaMetrics.
"""

import math
import re
from http import HTTPStatus
from typing import Any, NamedTuple
from urllib.parse import urlencode

import httpx
from anyio import to_thread
from pydantic import BaseModel, TypeAdapter, ValidationError

from app.connect.addresses import peer, read_url
from app.connect.client import CallError, ReplyTooLargeError, call, certificate_refusal, read_body, refusal
from app.formats.documents import MAX_VALUES
from app.records.credentials import without_credentials
from app.records.sources import Source
from app.tls import ClientCertificate

_LONGEST_GET = 2000
"""The longest query, in characters, that is sent by GET, which is all that some proxies allow. Others are posted."""
_LONGEST_QUOTE = 300
_MAX_WARNINGS = 10
_ERROR_BYTES = 2**16
_WHOLE_OR_NOTHING = {"partial_response": "false"}
"""Thanos would otherwise answer from the stores that it can reach, with no more than a warning."""
_EXACT_TIMES = {"nocache": "1"}
"""VictoriaMetrics would otherwise shift a range of 50 points or more."""
_PROMQL_NOTES = "PromQL info:", "PromQL warning:"
"""These begin a remark on the query. Any other warning may be of data that is missing, and has no fixed words."""
_CURES = {
    400: "Correct the query.",
    401: "Check the source's headers.",
    403: "Check the source's headers.",
    404: "Check the URL's path, which should end before /api/v1.",
}


class SourceError(CallError):
    """The fault is in the source's URL, headers or query, and not in the server."""


class OverworkedError(CallError):
    """The server has given up on the query, and may manage a smaller one."""


class Series(BaseModel):
    """One time series of a query's result, with its labels in `metric`."""

    metric: dict[str, str] = {}
    value: tuple[float, float] | None = None
    """An instant query's time and value. A native histogram has none."""
    values: list[tuple[float, float]] = []
    """A range query's times and values."""

    @property
    def present(self) -> float:
        """An instant query's value, or NaN if the series has none."""
        return self.value[1] if self.value else math.nan


class QueryResult(NamedTuple):
    """A query's series, and PromQL's remarks on the query."""

    series: list[Series]
    warnings: list[str]


class _Data(BaseModel):
    resultType: str
    result: Any = None


class _Reply(BaseModel):
    status: str
    data: _Data | None = None
    error: str = ""
    warnings: list[str] | None = None
    infos: list[str] | None = None
    isPartial: bool = False
    """VictoriaMetrics sets this when some of its storage did not answer."""


_SERIES = TypeAdapter(list[Series])


class Prometheus:
    """Queries one source's server. A query raises `CallError` unless its whole result arrives within `seconds`."""

    def __init__(self, source: Source, seconds: float, certificate: ClientCertificate | None = None) -> None:
        self._source, self._seconds, self._url = source, seconds, read_url(source.url)
        self._certificate = certificate
        self._unwanted: set[str] = set()
        """The extra parameters that the server has refused, and has then answered without."""

    async def instant(self, query: str, time: float | None = None) -> QueryResult:
        """Evaluate a query at one time, in seconds since the epoch. The default is the server's own present."""
        parameters = {"query": query} | ({} if time is None else {"time": f"{time:.3f}"})
        return await self._ask("query", "vector", parameters, _WHOLE_OR_NOTHING)

    async def range(self, query: str, start: float, end: float, step: float) -> QueryResult:
        """Evaluate a query at each step from `start` to `end`, all in seconds."""
        times = {
            name: f"{seconds:.3f}".removesuffix(".000")
            for name, seconds in (("start", start), ("end", end), ("step", step))
        }
        return await self._ask("query_range", "matrix", {"query": query} | times, _EXACT_TIMES | _WHOLE_OR_NOTHING)

    async def _ask(self, route: str, kind: str, parameters: dict[str, str], extras: dict[str, str]) -> QueryResult:
        """Send a query with `extras`, parameters that only some servers know, and retry without any that are refused.

        The last reply is the one that counts, since a refusal of an extra would hide a fault of the query itself.
        """
        sent = {name: value for name, value in extras.items() if name not in self._unwanted}
        reply, body = await self._send(route, parameters | sent)
        while refused := _extras_to_drop(reply.status_code, body, list(sent)):
            sent = {name: value for name, value in sent.items() if name not in refused}
            reply, body = await self._send(route, parameters | sent)
        if not reply.is_success:
            raise self._refused(reply.status_code, refusal(reply), body)
        self._unwanted |= extras.keys() - sent.keys()
        if reply.status_code == HTTPStatus.PARTIAL_CONTENT:
            raise self._partial()
        return await to_thread.run_sync(self._read, body, kind)

    async def _send(self, route: str, parameters: dict[str, str]) -> tuple[httpx.Response, bytes]:
        path, _, own = self._url.raw_path.decode().partition("?")
        form, headers = urlencode(parameters), self._source.headers
        method, query, content = "GET", "&".join(filter(None, [own, form])), None
        if len(form) > _LONGEST_GET:
            method, query, content = "POST", own, form.encode()
            headers = headers | {"Content-Type": "application/x-www-form-urlencoded"}
        url = self._url.copy_with(raw_path=f"{path.rstrip('/')}/api/v1/{route}?{query}".removesuffix("?").encode())
        async with call(method, url, headers, content, self._seconds, self._certificate) as reply:
            if reply.is_redirect:
                raise CallError(f"{refusal(reply)}.")
            body = await read_body(reply)
        if message := certificate_refusal(reply, body, self._certificate):
            raise CallError(message)
        return reply, body

    def _read(self, body: bytes, kind: str) -> QueryResult:
        who = peer(self._url)
        if sum(map(body.count, b",[{")) > MAX_VALUES:
            raise ReplyTooLargeError(f"The reply of {who} holds more than the limit of {MAX_VALUES:,} values.")
        try:
            reply = _Reply.model_validate_json(body)
            if reply.status != "success" or reply.data is None:
                raise CallError(f"{who} answered with an error: {self._quoted(reply.error)}")
            if reply.data.resultType != kind:
                found = self._quoted(reply.data.resultType)
                raise SourceError(f"The query gives a {found}. It should give an instant vector, as `sum by (…)` does.")
            series = _SERIES.validate_python(reply.data.result or [])
        except ValidationError:
            raise CallError(f"The reply of {who} is not that of Prometheus's query API. Check the URL.") from None
        if reply.isPartial:
            raise self._partial()
        for warning in reply.warnings or ():
            if not warning.startswith(_PROMQL_NOTES):
                words = self._quoted(warning).rstrip(".")
                raise CallError(f"The reply of {who} may be partial, since it warns: {words}. Mend that on the server.")
        notes = [*(reply.warnings or ()), *(reply.infos or ())]
        return QueryResult(series, [self._quoted(note) for note in notes[:_MAX_WARNINGS]])

    def _partial(self) -> CallError:
        return CallError(f"{peer(self._url)} marked its reply as partial, so its rates may be too low.")

    def _refused(self, status: int, words: str, body: bytes) -> CallError:
        try:
            text = _Reply.model_validate_json(body[:_ERROR_BYTES]).error
        except ValidationError:
            text = "" if body.lstrip().startswith(b"<") else body[:_ERROR_BYTES].decode(errors="replace")
        detail = self._quoted(text).rstrip(".")
        sentence = f"{words}: {detail}" if detail else words
        message = f"{sentence}. {_CURES.get(status, '')}".strip()
        if status in (HTTPStatus.SERVICE_UNAVAILABLE, HTTPStatus.GATEWAY_TIMEOUT):
            return OverworkedError(message)
        busy = status in (HTTPStatus.REQUEST_TIMEOUT, HTTPStatus.TOO_MANY_REQUESTS)
        return SourceError(message) if HTTPStatus.BAD_REQUEST <= status < 500 and not busy else CallError(message)

    def _quoted(self, text: str) -> str:
        line = " ".join(without_credentials(text, self._source.url, self._source.headers).split())
        return line if len(line) <= _LONGEST_QUOTE else line[:_LONGEST_QUOTE] + "…"


def _extras_to_drop(status: int, body: bytes, extras: list[str]) -> list[str]:
    """Return the extra parameters to try without: those that a refusal names, or for a 400 that names none, the first.

    Thanos tells of a store that is down by a 422 or a 5xx. To ask that again would give up what the extra is for.
    """
    if status not in (HTTPStatus.BAD_REQUEST, HTTPStatus.UNPROCESSABLE_ENTITY):
        return []
    named = [name for name in extras if re.search(rf"\b{name}\b".encode(), body[:_ERROR_BYTES])]
    return named or (extras[:1] if status == HTTPStatus.BAD_REQUEST else [])
