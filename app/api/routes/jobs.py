"""The routes that queue, read and cancel jobs."""

import re
import time
from contextlib import suppress
from dataclasses import dataclass
from typing import Annotated, Any

from anyio import to_thread
from fastapi import APIRouter, Header, Path, Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from pydantic import BaseModel, Field, field_validator
from redis import RedisError

from app.api.body import JsonBody, takes
from app.api.conditional import Expected
from app.api.context import Context, NetworkName, RequestStack, Service, parameters_as
from app.api.error_replies import errors
from app.api.prefix import public_path
from app.logs import log
from app.records.jobs import Job, Kind, StoredJob
from app.service import lifecycle
from app.service.intake import Submission, submit
from app.store.jobs import get_job, job_json
from solver.model.calendar import CalendarTime
from solver.model.errors import parse
from solver.model.options import Options

MAX_WAIT_SECONDS = 600
_POLL_SECONDS = 1
"""How often a wait reads its job, in case it missed the event of the job's end or the client has left."""

router = APIRouter(tags=["jobs"])

JobId = Annotated[str, Path(description="The job's id")]
Wait = Annotated[
    float, Query(ge=0, le=MAX_WAIT_SECONDS, allow_inf_nan=False, description="Seconds to wait for the job to end")
]
IdempotencyKey = Annotated[
    str | None,
    Header(alias="Idempotency-Key", max_length=255, description="A post repeated with this key gives the same job"),
]

_LOCATION = {"Location": {"description": "The job's path", "schema": {"type": "string"}}}
ACCEPTED: dict[int | str, dict[str, Any]] = {
    200: {"model": Job, "description": "The job ended within `wait`", "headers": _LOCATION},
    202: {"description": "The job is stored, and will end in a final state", "headers": _LOCATION},
}


class _JobQuery(Options):
    wait: str | None = None


class _TimeParameter(BaseModel):
    at: CalendarTime | None = Field(default=None, description="Try the calendar as it will stand at this time")

    @field_validator("at", mode="before")
    @classmethod
    def _restore_plus(cls, value: object) -> object:
        """Put back the plus of a time zone such as +02:00, which arrives as a space if the client did not escape it."""
        return re.sub(r"(:\d\d(?:\.\d+)?) (?=\d\d:?\d\d$)", r"\1+", value) if isinstance(value, str) else value


@dataclass
class _PostParameters:
    """The parameters that posts of snapshots, telemetry, what-ifs and decisions have in common."""

    request: Request
    service: Service
    held: RequestStack
    network: NetworkName
    body: JsonBody
    expected: Expected
    wait: Wait = 0
    idempotency_key: IdempotencyKey = None

    async def accept(self, kind: Kind) -> Response:
        service, given = self.service, dict(self.request.query_params)
        at = parse(_TimeParameter, {"at": given.pop("at", None)}).at if kind == "what-if" else None
        query = parse(_JobQuery, given)
        options = Options(**query.model_dump(exclude_unset=True, exclude={"wait"}))
        if self.wait:
            self.held.enter_context(service.waits.take())
        key, request_id = self.idempotency_key or None, self.request.state.request_id
        submission = Submission(self.network, kind, self.body, options, key, request_id, at, self.expected)
        async with service.write_lock(self.network):
            job = await to_thread.run_sync(submit, service.store, submission, limiter=service.parsing_threads)
        return await accepted(service, self.request, job, self.wait)


async def accepted(service: Context, request: Request, job: StoredJob, wait: float) -> Response:
    """Reply to the post that queued a job, once the job has ended or `wait` seconds have passed."""
    log.info("job accepted", job_id=job.id, network=job.network, kind=job.kind)
    if wait:
        job = await _await_end(service, request, job, wait)
    status = 200 if wait and job.ended else 202
    return await _reply(service, job, status, {"Location": public_path(request, f"/v1/jobs/{job.id}")})


Post = Annotated[_PostParameters, parameters_as(_PostParameters)]


def query_parameters(model: type[BaseModel]) -> list[dict[str, Any]]:
    """Describe a model's fields as OpenAPI query parameters, for a route that parses its query itself.

    Defaults are left out, since an option's default depends on the network.
    """
    return [
        {"name": name, "in": "query", "required": False, "description": field.pop("description"), "schema": field}
        for name, whole in model.model_json_schema()["properties"].items()
        if (field := {key: value for key, value in whole.items() if key != "default"})
    ]


def _queues_a_job(schema: str, *statuses: int, timed: bool = False) -> dict[str, Any]:
    """Return the arguments of a route that queues a job. `timed` adds the query parameter `at`."""
    parameters = query_parameters(Options)
    if timed:
        parameters += query_parameters(_TimeParameter)
    return {
        "status_code": 202,
        "response_model": Job,
        "responses": errors(404, 408, 412, 413, 415, 422, 429, *statuses) | ACCEPTED,
        "openapi_extra": takes(schema) | {"parameters": parameters},
    }


@router.post("/v1/networks/{network}/snapshots", **_queues_a_job("Snapshot", 409))
async def post_snapshot(post: Post) -> Response:
    """Store a whole snapshot, creating the network if it is new, and plan it. Options hold for this job alone.

    A snapshot whose `observed_at` is before that of the last whole snapshot gets 409. Repeating an `Idempotency-Key`
    with another body or other options gets 422.
    """
    return await post.accept("snapshot")


@router.post("/v1/networks/{network}/telemetry", **_queues_a_job("Change"))
async def post_telemetry(post: Post) -> Response:
    """Merge a change into the last snapshot, and plan the result.

    Each field remembers the `observed_at` of its last report. A report with an earlier time leaves that field alone,
    and the job lists it in `skipped`. Reports with no time apply as they arrive.

    Links are matched by their ends, in either order unless they are directed. `risks` sets `up` on each member of a
    shared risk. A member's own `up` in the same change wins, and then a shared risk that is down.

    A failure that cuts a protected plan publishes the backups at once, with no worker, and supersedes the running job.
    If it cuts only that job's new plan, the job publishes its plan on the backups, with a `warning`.
    """
    return await post.accept("telemetry")


@router.post("/v1/networks/{network}/what-if", **_queues_a_job("Change", timed=True))
async def post_what_if(post: Post) -> Response:
    """Plan a change against the live network, and give the `diff` from its plan. Nothing is stored or published.

    The change goes on top of the calendar's events, as they stand now or `at` a given time.
    """
    return await post.accept("what-if")


@router.post("/v1/networks/{network}/allocate", **_queues_a_job("Decisions"))
async def post_allocate(post: Post) -> Response:
    """Give the best slices and levels to your own hosts, paths and shares, on the last snapshot. Nothing is published.

    The body has decisions, or is a whole plan. The job runs as a what-if does, with the forecast peaks. Its `result` is
    a verified plan with a bound, or a diagnosis. Its `diff` is from the current plan. Options that choose an algorithm,
    replan or shed have no effect.
    """
    return await post.accept("allocate")


@router.get("/v1/jobs/{id}", response_model=Job, response_description="The job", responses=errors(404, 422, 429))
async def read_job(id: JobId, request: Request, service: Service, held: RequestStack, wait: Wait = 0) -> Response:
    """A job and, once it is done, its result.

    When a later job refreshes this job's version, this job keeps its own `result` while SLICEPLAN_KEEP_RESULTS_MIB has
    room. After that it gives the version's latest figures with a `warning`, or 404 once the version is gone.
    """
    job = await run_in_threadpool(get_job, service.store, id)
    if wait and not job.ended:
        held.enter_context(service.waits.take())
        job = await _await_end(service, request, job, wait)
    return await _reply(service, job)


@router.delete("/v1/jobs/{id}", response_model=Job, response_description="The job", responses=errors(404, 422))
async def cancel_job(id: JobId, service: Service) -> Response:
    """Cancel a job. It publishes nothing, but what it posted stays stored. A job that has ended keeps its state.

    A growth job keeps its best answer so far, which can be some seconds behind its `progress`.
    """
    return await _reply(service, await run_in_threadpool(lifecycle.cancel, service.store, id))


async def _await_end(service: Context, request: Request, job: StoredJob, seconds: float) -> StoredJob:
    """Wait up to `seconds` for the job to end, and return it as last seen. An outage of the store raises nothing."""
    deadline = time.monotonic() + seconds
    with service.event_relay.listen(job.network) as listener:
        while True:
            with suppress(RedisError):
                job = await run_in_threadpool(get_job, service.store, job.id)
            if (
                job.ended
                or service.event_relay.closed
                or time.monotonic() >= deadline
                or await request.is_disconnected()
            ):
                return job
            poll = min(deadline, time.monotonic() + _POLL_SECONDS)
            while event := await listener.next(poll - time.monotonic()):
                if event.kind == "job" and job.id in event.data:
                    break


async def _reply(
    service: Context, job: StoredJob, status: int = 200, headers: dict[str, str] | None = None
) -> Response:
    return Response(await run_in_threadpool(job_json, service.store, job), status, headers, "application/json")
