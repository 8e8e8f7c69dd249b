"""Has a running service plan the slots of a replay, for `replay --url`."""

import time
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from typing import Any
from urllib.parse import quote
from uuid import uuid4

import httpx

from app.formats.trace import Slot
from app.settings import CertificateSettings
from app.tls import NO_TLS, ClientCertificate, client_context, fault_in_page, tls_fault
from solver import Options, Plan, Snapshot
from solver.model.calendar import NO_EVENTS, Calendar
from solver.model.errors import InputError, parse

_WAIT_S = 1
"""Each request waits this long for its job, so that a request to stop is soon seen."""
_TIMEOUT_S = 60.0
_PATIENCE_S = 30.0
"""How long a service that has answered before may be down or busy."""
_MAX_DETAIL = 1000


class RemoteServiceError(Exception):
    """The service cannot be reached, or is at fault."""


class RemotePlanner:
    """A replay's `Planner` that posts each slot to a service, and waits for its plan.

    The first slot is posted as a snapshot, and the others as telemetry. The posts carry the slots' times only if a hold
    or a calendar needs them. The service refuses times in the future, so a trace whose `end` lies ahead is shifted
    back, and the calendar with it.
    """

    def __init__(
        self,
        client: httpx.Client,
        network: str,
        options: Options,
        end: datetime,
        should_stop: Callable[[], bool],
        calendar: Calendar = NO_EVENTS,
    ) -> None:
        self._client, self._should_stop = client, should_stop
        self._calendar, self._is_timed = calendar, options.hold_seconds > 0 or bool(calendar.events)
        self._setback = max(timedelta(), end - datetime.now(UTC))
        self._network = f"v1/networks/{quote(network, safe='')}"
        self._options = options.to_dict()
        self._has_answered = False

    def __call__(self, snapshot: Snapshot, slot: Slot, _in_force: Plan | None) -> Plan | None:
        route, body = "telemetry", slot.change
        if not self._has_answered:
            route, body = "snapshots", snapshot.to_dict()
            body.pop("observed_at", None)  # Or a recorded snapshot would be refused as late.
        if self._is_timed:
            body["observed_at"] = (slot.time - self._setback).isoformat()
        if route == "snapshots" and self._calendar.events:
            self._put_calendar(body)
        job = self._ask("POST", f"{self._network}/{route}", self._options, body)
        while job["state"] != "done":
            if self._should_stop():
                return None
            if job["state"] not in ("queued", "running"):
                raise RemoteServiceError(f"job {job['id']} ended as {job['state']}: {_why(job)}")
            job = self._ask("GET", f"v1/jobs/{quote(str(job['id']), safe='')}", {})
        plan = parse(Plan, job["result"])
        for event in plan.events or ():
            event.start, event.end = event.start + self._setback, event.end + self._setback
        return plan

    def _put_calendar(self, snapshot: dict[str, Any]) -> None:
        """Put the replay's calendar. The service checks it against the network's snapshot, so that must be there."""
        self._ask("POST", f"{self._network}/snapshots", self._options, snapshot)
        events = [event.shifted(-self._setback) for event in self._calendar.events]
        request = self._client.build_request("PUT", f"{self._network}/calendar", json=Calendar(events=events).to_dict())
        if not (reply := self._send(request)).is_success:
            raise _refusal(reply)

    def _ask(self, method: str, path: str, query: dict[str, Any], body: object = None) -> dict[str, Any]:
        """Send a request whose reply is a job, and return that job. An idempotency key makes a post safe to repeat."""
        headers = {"Idempotency-Key": uuid4().hex} if method == "POST" else {}
        request = self._client.build_request(method, path, params=query | {"wait": _WAIT_S}, json=body, headers=headers)
        reply = self._send(request)
        content = _json_object(reply)
        if reply.is_success and {"id", "state"} <= content.keys():
            self._has_answered = True
            return content
        raise _refusal(reply)

    def _send(self, request: httpx.Request) -> httpx.Response:
        deadline = time.monotonic() + (_PATIENCE_S if self._has_answered else 0.0)
        while True:
            last_try = self._should_stop() or time.monotonic() >= deadline
            try:
                reply = self._client.send(request)
                if last_try or reply.status_code not in (429, 502, 503):
                    return reply
            except httpx.RequestError as error:
                if last_try:
                    cause = tls_fault(error, _certificate()) or f"{error}. Check that the service runs"
                    raise RemoteServiceError(f"no answer from {request.url.netloc.decode()}: {cause}.") from None
            time.sleep(_WAIT_S)


def connect(url: str, token: str | None) -> httpx.Client:
    """An HTTP client for the service at `url`. Raises `InputError` if the address or the token is malformed."""
    try:
        address = httpx.URL(url)
    except httpx.InvalidURL:
        address = httpx.URL()
    if address.scheme not in ("http", "https") or not address.host or address.query or (address.port or 0) > 65535:
        raise InputError("--url: should be the service's address, such as http://127.0.0.1:8000.")
    if token and not (token.isascii() and token.isprintable() and token == token.strip()):
        raise InputError("SLICEPLAN_TOKEN has a character that a header cannot carry. Check for a space or line break.")
    headers = {"Authorization": f"Bearer {token}"} if token else {}
    context = client_context(_certificate()) if address.scheme == "https" else NO_TLS
    return httpx.Client(base_url=address, headers=headers, timeout=_TIMEOUT_S, verify=context)


def _certificate() -> ClientCertificate | None:
    return CertificateSettings().client_certificate()


def _refusal(reply: httpx.Response) -> Exception:
    detail = str(_json_object(reply).get("detail", "Check that --url is the address of a sliceplan service."))[
        :_MAX_DETAIL
    ]
    if fault := fault_in_page(reply.content, _certificate()):
        detail = f"{fault}."
    if reply.status_code in (401, 403):
        detail += " This command sends the token in SLICEPLAN_TOKEN."
    if reply.status_code == 409:
        detail = "The network has a snapshot that is newer than the trace. Replay under a name of its own."
    message = f"the service answered {reply.status_code}: {detail}"
    return InputError(message) if reply.is_client_error and reply.status_code != 429 else RemoteServiceError(message)


def _json_object(reply: httpx.Response) -> dict[str, Any]:
    try:
        content = reply.json()
    except ValueError:
        return {}
    return content if isinstance(content, dict) else {}


def _why(job: dict[str, Any]) -> str:
    if job["state"] == "failed":
        return str(job.get("error"))[:_MAX_DETAIL]
    return "something else is using this network. Replay under a name of its own."
