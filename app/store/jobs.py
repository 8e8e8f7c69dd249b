"""Reads jobs and their results from the store."""

import re
from collections.abc import Sequence
from contextlib import suppress

from redis import RedisError

from app.errors import NotFoundError
from app.records.jobs import StoredJob
from app.store import keys
from app.store.connection import Store, unpack
from app.store.networks import find_network

_ID = re.compile(r"[0-9a-f]{32}")
_DOCUMENTS = ("result", "diff", "replay", "survey", "growth")
_NO_JOB = "There is no such job. Check its id; a job that has ended is kept only for a while."
_LATER_FIGURES = (
    "This job's own figures are no longer kept. Its result is the same version, as a later job evaluated it."
)


def find_job(store: Store, job_id: str | None) -> StoredJob | None:
    """Return the job, or None if there is no such job."""
    record = store.redis.hget(keys.job(job_id), "record") if job_id and _ID.fullmatch(job_id) else None
    return None if record is None else StoredJob.model_validate_json(record)


def find_jobs(store: Store, job_ids: Sequence[str]) -> dict[str, StoredJob]:
    """Return the jobs by id, without those that no longer exist."""
    with store.redis.pipeline(transaction=False) as reads:
        for job_id in job_ids:
            reads.hget(keys.job(job_id), "record")
        return {job.id: job for job in map(StoredJob.model_validate_json, filter(None, reads.execute()))}


def get_job(store: Store, job_id: str) -> StoredJob:
    """Return the job, or raise `NotFoundError`."""
    store.check()
    if job := find_job(store, job_id):
        return job
    raise NotFoundError(_NO_JOB)


def job_json(store: Store, job: StoredJob) -> bytes:
    """Return the job as the API gives it. The result's JSON is spliced in, since parsing a large plan is slow."""
    progress, documents = None, [None] * len(_DOCUMENTS)
    if job.state == "running":
        with suppress(RedisError):  # A post whose job is stored must be answered as accepted.
            progress = store.redis.get(keys.progress(job.id))
    elif job.state == "done" or (job.state, job.kind) == ("cancelled", "growth"):
        # The version is read first. If it is replaced meanwhile, the job then has its own result back.
        version, author = _version_of(store, job)
        documents = store.redis.hmget(keys.job(job.id), _DOCUMENTS)
        if version and not documents[0]:
            documents[0] = version
            if author != job.id.encode():
                job = job.model_copy(update={"warning": " ".join(filter(None, [job.warning, _LATER_FIGURES]))})
        if job.state == "done" and not any(documents):
            raise NotFoundError(_NO_JOB)
    parts = {"progress": progress} | {
        name: text and unpack(text) for name, text in zip(_DOCUMENTS, documents, strict=True)
    }
    spliced = b"".join(b',"%s":%s' % (name.encode(), part or b"null") for name, part in parts.items())
    return job.summary().model_dump_json().encode()[:-1] + spliced + b"}"


def _version_of(store: Store, job: StoredJob) -> tuple[bytes | None, bytes | None]:
    """The version that the job published or refreshed, if that is still kept, and the job that last evaluated it."""
    if job.network_life is None:
        return None, None
    document = store.redis.hget(keys.plans(job.network), job.plan_version)
    author = store.redis.hget(keys.authors(job.network), job.plan_version)
    network = find_network(store, job.network)
    return (document, author) if network and network.life == job.network_life else (None, None)
