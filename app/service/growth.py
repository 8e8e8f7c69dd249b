"""Queues a growth study, and reads its input and answer. It runs in the what-if queue, and changes no network."""

from dataclasses import dataclass
from uuid import uuid4

from pydantic import TypeAdapter

from app.errors import NotFoundError
from app.formats.documents import read_json
from app.formats.period_length import period_length_warning
from app.formats.prices import read_price_list
from app.formats.text import Report
from app.records.jobs import StoredJob
from app.service import lifecycle
from app.store import keys
from app.store.connection import Store, pack, unpack
from app.store.jobs import get_job
from app.store.networks import get_network, snapshot_document, unpack_snapshot
from app.store.replicas import await_replicas
from app.store.transaction import Transaction, transact
from solver.model.errors import parse
from solver.model.growth import PurchaseSchedule, Runway
from solver.model.horizon import Horizon, refuse_without_traffic
from solver.model.options import Options
from solver.model.snapshot import Snapshot
from solver.model.study import DEFAULT_TIME_LIMIT_S, Study, Upgrade

ANSWER = TypeAdapter[Runway | PurchaseSchedule](Runway | PurchaseSchedule)


@dataclass(frozen=True)
class GrowthRequest:
    """A request for a growth study or for the runway."""

    network: str
    body: bytes
    """The study. With nothing, `{}` or `null`, the runway is wanted."""
    options: Options
    request_id: str | None = None


def submit_growth(store: Store, request: GrowthRequest) -> StoredJob:
    """Queue a study of the network's last snapshot. A refusal changes nothing."""
    settings, job_id = store.settings, uuid4().hex
    settings.check_time_limit(request.options)
    revision = get_network(store, request.network).revision
    snapshot = snapshot_document(store, request.network)
    text, warning = _study_and_warning(request.body, unpack_snapshot(snapshot))
    study = pack(text)
    usual_time = Options(time_limit_s=DEFAULT_TIME_LIMIT_S)

    def step(transaction: Transaction) -> StoredJob:
        lifecycle.check_room(store, "what-if")
        job = StoredJob(
            id=job_id,
            network=request.network,
            kind="growth",
            state="queued",
            options=settings.options(transaction.network.own_options, usual_time, request.options),
            revision=revision,
            warning=warning,
            request_id=request.request_id,
            created_at=transaction.now,
            due_at=transaction.now,
        )
        transaction.writes.hset(keys.job(job_id), mapping={"snapshot": snapshot, "study": study})
        lifecycle.enqueue(transaction, job)
        return job

    job = transact(store, request.network, step)
    await_replicas(store, keys.job(job.id))
    return job


def check_study(store: Store, name: str, body: bytes) -> Study:
    """Parse a growth study, and raise `InputError` unless it fits the network's last snapshot."""
    get_network(store, name)
    return _fitting_study(read_json(body), unpack_snapshot(snapshot_document(store, name)))


def upgrades_in(store: Store, name: str, price_list: bytes, report: Report) -> list[Upgrade]:
    """The upgrades of a CSV price list for the network's last snapshot."""
    get_network(store, name)
    return read_price_list(price_list, unpack_snapshot(snapshot_document(store, name)), report)


def studied_snapshot(store: Store, job_id: str) -> bytes:
    """The snapshot of a growth job, as JSON."""
    return _document(store, job_id, "snapshot")


def answer_of(store: Store, job_id: str) -> Runway | PurchaseSchedule:
    """Return a growth job's answer, or raise `NotFoundError` if it has none."""
    return ANSWER.validate_json(_document(store, job_id, "growth"))


def _study_and_warning(body: bytes, snapshot: Snapshot) -> tuple[str, str | None]:
    """The study as JSON, which is `null` for the runway, and any warning about it."""
    data = read_json(body) if body.strip() else None
    if data is not None and data != {}:
        study = _fitting_study(data, snapshot)
        warning = period_length_warning(study, snapshot.units, "the study's `hours`")
        return study.to_json(), warning and f"The network's {warning}"
    refuse_without_traffic(snapshot)
    return "null", None


def _fitting_study(data: object, snapshot: Snapshot) -> Study:
    study = parse(Study, data)
    Horizon(snapshot, study)
    return study


def _document(store: Store, job_id: str, name: str) -> bytes:
    job = get_job(store, job_id)
    if job.kind != "growth":
        raise NotFoundError(f"This job's kind is {job.kind}. Give the id of a growth job.")
    if not (document := store.redis.hget(keys.job(job.id), name)):
        raise NotFoundError(f"This job is {job.state}, and has no answer.")
    return unpack(document)
