"""Accepts a trace to replay. A replay runs in the what-if queue, and changes no network."""

from dataclasses import dataclass
from datetime import date
from uuid import uuid4

from pydantic import BaseModel, Field

from app.errors import TooLargeError, TooManyError
from app.formats.table import LimitError
from app.formats.times import DateOrder
from app.formats.trace import SAMPLE_SLOTS, Slot, check_learning_slots, read_trace
from app.records.jobs import StoredJob
from app.service import lifecycle
from app.service.claims import Claim
from app.store import keys
from app.store.calendars import calendar_of
from app.store.connection import Store, pack, unpack
from app.store.jobs import find_jobs
from app.store.networks import get_network, snapshot_document, unpack_snapshot
from app.store.replicas import await_replicas
from app.store.transaction import Transaction, transact
from solver.model.calendar import NO_EVENTS, Calendar, left_out_warning
from solver.model.errors import InputError
from solver.model.options import Options
from solver.model.snapshot import Snapshot

MAX_SLOTS = 2016
"""The longest trace that the service replays: two weeks of ten-minute slots."""
MAX_SAMPLE_FLOWS = 10_000


class TraceQuery(BaseModel):
    """The query parameters that say how to read a replay's trace."""

    sample: bool = Field(default=False, description="With no body: replay a made-up day that peaks at the live rates")
    day: date | None = Field(
        default=None, description="The date of a made-up day. With a calendar, its present day by default"
    )
    traffic_unit: str | None = Field(default=None, description="The unit of bare figures: Mb/s, or GB for volumes")
    traffic_column: str | None = Field(default=None, description="The title of the traffic's column, if several fit")
    traffic_type: str | None = Field(default=None, description="The type of all traffic, if the trace names none")
    period: str | None = Field(
        default=None,
        description="The time over which each volume was counted, such as 15min. By default as the file shows",
    )
    date_order: DateOrder | None = Field(
        default=None, description="How to read dates such as 03/04/2026. By default as the file shows"
    )
    timezone: str | None = Field(
        default=None, description="The zone of times that have none, such as Europe/Rome. By default UTC"
    )
    encoding: str | None = Field(default=None, description="The trace's encoding, such as cp1252, if it is not Unicode")
    learning_slots: int = Field(
        default=0, ge=0, description="How many first slots only teach the forecast, and are not counted"
    )


class Trace(BaseModel):
    """What a replay job keeps as its input, besides the snapshot."""

    slots: list[Slot] | None
    """The trace's slots, or None for a made-up day."""
    notes: list[str]
    learning_slots: int = 0
    day: date | None = None
    """The date of a made-up day, if it matters."""
    calendar: Calendar = NO_EVENTS
    """The network's calendar as it was when the job was queued."""


@dataclass(frozen=True)
class ReplayRequest:
    """A request for a replay. `body` is the trace's CSV, and is empty for a made-up day."""

    network: str
    body: bytes
    query: TraceQuery
    options: Options
    request_id: str | None = None


def submit_replay(store: Store, request: ReplayRequest) -> StoredJob:
    """Queue a replay of the network as it is now. A refusal changes nothing."""
    store.settings.check_time_limit(request.options)
    network = get_network(store, request.network)
    document = snapshot_document(store, request.network)
    _check_room(store)  # A large trace takes seconds to read.
    snapshot, job_id = unpack_snapshot(document), uuid4().hex
    read = _read(request, snapshot)
    read.calendar = calendar_of(store, network)
    read.day = request.query.day or (network.running_time(store.now()).date() if network.calendar else None)
    if network.calendar:
        read.notes += [left_out_warning(name, why) for name, why in network.calendar.misfits.items()]
    trace = pack(read.model_dump_json(exclude_unset=True))  # In an event's change, null is not the same as absent.

    def step(transaction: Transaction) -> StoredJob:
        _check_room(store)
        own = transaction.network.own_options
        job = StoredJob(
            id=job_id,
            network=request.network,
            kind="replay",
            state="queued",
            options=store.settings.options(own, request.options, has_priorities=snapshot.has_priorities()),
            revision=network.revision,
            request_id=request.request_id,
            created_at=transaction.now,
            due_at=transaction.now,
        )
        transaction.writes.hset(keys.job(job_id), mapping={"snapshot": document, "trace": trace})
        lifecycle.enqueue(transaction, job)
        return job

    job = transact(store, request.network, step)
    await_replicas(store, keys.job(job.id))
    return job


def trace_of(claim: Claim) -> Trace | None:
    """Return the trace of a claimed replay job, or None once the job has ended."""
    document = claim.store.redis.hget(keys.job(claim.job.id), "trace")
    return Trace.model_validate_json(unpack(document)) if document else None


def _read(request: ReplayRequest, snapshot: Snapshot) -> Trace:
    query, notes = request.query, list[str]()
    if query.sample == bool(request.body):
        raise InputError("give one trace: a CSV of time,ingress,traffic_type,rate_gbps as the body, or else `sample`.")
    if query.day and not query.sample:
        raise InputError("day: is for a made-up day. A trace has its own times, so leave it out.")
    if query.sample:
        flows = len(snapshot.flow_rates())
        if not flows:
            raise InputError("the network has no traffic to make up a day from. Give it some, or send a trace.")
        if flows > MAX_SAMPLE_FLOWS:
            raise TooLargeError(f"A day is made up for at most {MAX_SAMPLE_FLOWS:,} flows. Send a trace.")
        check_learning_slots("learning_slots", query.learning_slots, SAMPLE_SLOTS)
        return Trace(slots=None, notes=notes, learning_slots=query.learning_slots)
    try:
        slots = read_trace(
            request.body,
            snapshot,
            encoding=query.encoding,
            unit=query.traffic_unit,
            timezone=query.timezone,
            report=notes.append,
            column=query.traffic_column,
            traffic_type=query.traffic_type,
            period=query.period,
            date_order=query.date_order,
            max_slots=MAX_SLOTS,
        )
    except LimitError:
        raise TooLargeError(
            f"The trace has too many slots: the service replays at most {MAX_SLOTS:,}. "
            "Shorten it, or use `sliceplan replay`."
        ) from None
    check_learning_slots("learning_slots", query.learning_slots, len(slots))
    return Trace(slots=slots, notes=notes, learning_slots=query.learning_slots)


def _check_room(store: Store) -> None:
    """Raise `TooManyError` if enough replays are under way. Each holds a worker for minutes."""
    ids = [
        job_id.decode()
        for state in ("queued", "running")
        for job_id in store.redis.smembers(keys.unfinished(state, "what-if"))
    ]
    replays = [job for job in find_jobs(store, ids).values() if job.kind == "replay"]
    if len(replays) >= store.settings.max_replays:
        under_way = "".join(f" Job {job.id} replays {job.network}." for job in replays[:1])
        raise TooManyError(
            f"The service's limit of replays at a time is {store.settings.max_replays}.{under_way} "
            "Try again later, or raise SLICEPLAN_MAX_REPLAYS."
        )
