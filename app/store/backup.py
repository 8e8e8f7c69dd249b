"""Backs up and restores the store, in a format that any Redis or Valkey can take, unlike their own dump files.

A backup is JSON lines: a header, a line for each network with its keys as they are stored, and a trailer with their
digest.
"""

import json
from collections.abc import Iterable, Iterator
from hashlib import sha256
from typing import IO, Any, Literal

from pydantic import Base64Bytes, BaseModel, Field, ValidationError
from redis import WatchError

from app.errors import ConflictError
from app.records.jobs import StoredJob
from app.records.networks import NAME_PATTERN, NetworkRecord
from app.store import keys
from app.store.calls import calls_of, schedule
from app.store.connection import Store, check_format
from app.store.networks import find_network, network_names
from solver.model.errors import InputError

_MARK = "sliceplan_backup"
_HASHES = {
    "snapshot": keys.snapshot,
    "plans": keys.plans,
    "planned_snapshots": keys.planned_snapshots,
    "whys": keys.whys,
    "authors": keys.authors,
    "forecast": keys.forecast,
    "source": keys.source,
    "applied": keys.applied,
    "calendar": keys.calendar,
}
"""For each field of `_Copy` that is a Redis hash, the function that gives its key."""
_JobField = Literal[
    "record", "snapshot", "trace", "plan", "decisions", "study", "result", "diff", "replay", "survey", "growth"
]


class _Copy(BaseModel):
    """All of one network's data at one instant, which is one line of a backup."""

    name: str = Field(pattern=NAME_PATTERN)
    record: str
    snapshot: dict[str, Base64Bytes]
    plans: dict[str, Base64Bytes]
    planned_snapshots: dict[str, Base64Bytes]
    whys: dict[str, Base64Bytes] = Field(default_factory=dict)
    authors: dict[str, Base64Bytes] = Field(default_factory=dict)
    forecast: dict[str, Base64Bytes] = Field(default_factory=dict)
    source: dict[str, Base64Bytes] = Field(default_factory=dict)
    applied: dict[str, Base64Bytes] = Field(default_factory=dict)
    calendar: dict[str, Base64Bytes] = Field(default_factory=dict)
    outbox: dict[str, int] = Field(default_factory=dict)
    history: dict[str, int]
    ended_jobs: list[str]
    displaced: list[str] = Field(default_factory=list)
    jobs: dict[str, dict[_JobField, Base64Bytes]]


def back_up(store: Store, file: IO[bytes]) -> int:
    """Write every network to the file, and return how many there were. The service may be running."""
    names, count, digest = network_names(store), 0, sha256()
    file.write(json.dumps({_MARK: keys.FORMAT_VERSION}).encode() + b"\n")
    for name in names:
        if copy := _read_network(store, name):
            line = copy.model_dump_json().encode()
            file.write(line + b"\n")
            digest.update(line)
            count += 1
    file.write(_trailer(digest.hexdigest()) + b"\n")
    return count


def restore(store: Store, file: IO[bytes]) -> int:
    """Fill an empty store from a backup, and return how many networks it had. The file is checked first."""
    if network_names(store):
        raise ConflictError("The store already has networks. Restore into an empty one, or delete them first.")
    count = sum(1 for _ in _copies(file))
    file.seek(0)
    for copy, jobs in _copies(file):
        _write_network(store, copy, jobs)
    return count


def _read_network(store: Store, name: str) -> _Copy | None:
    while True:
        with store.redis.pipeline() as reads:
            reads.watch(keys.network(name))
            network = find_network(store, name)
            if network is None:
                return None
            ended = [job_id.decode() for job_id in store.redis.lrange(keys.ended_jobs(name), 0, -1)]
            job_ids = [*ended, *network.unfinished_jobs]
            reads.multi()
            reads.zrange(keys.history(name), 0, -1, withscores=True, score_cast_func=int)
            reads.zrange(keys.outbox(name), 0, -1, withscores=True, score_cast_func=int)
            reads.lrange(keys.displaced(name), 0, -1)
            for key in *(key_of(name) for key_of in _HASHES.values()), *map(keys.job, job_ids):
                reads.hgetall(key)
            try:
                history, outbox, displaced, *hashes = reads.execute()
            except WatchError:
                continue
        own: dict[str, Any] = {
            field: _text_keys(values.items()) for field, values in zip(_HASHES, hashes, strict=False)
        }
        jobs = hashes[len(_HASHES) :]
        return _Copy.model_construct(
            name=name,
            record=network.model_dump_json(),
            **own,
            outbox=_text_keys(outbox),
            history=_text_keys(history),
            ended_jobs=ended,
            displaced=[job_id.decode() for job_id in displaced],
            jobs={job_id: _text_keys(job.items()) for job_id, job in zip(job_ids, jobs, strict=True) if job},
        )


def _trailer(digest: str) -> bytes:
    return json.dumps({"sha256": digest}).encode()


def _text_keys(pairs: Iterable[tuple[bytes, Any]]) -> dict[Any, Any]:
    return {key.decode(): value for key, value in pairs}


def _copies(file: IO[bytes]) -> Iterator[tuple[_Copy, list[StoredJob]]]:
    try:
        version = json.loads(file.readline(100))[_MARK]
    except (ValueError, KeyError, TypeError):
        raise InputError("is not a backup. Give a file that `sliceplan backup` wrote.") from None
    check_format(version)
    digest = sha256()
    for number, line in enumerate(map(bytes.strip, file), 2):
        if line == _trailer(digest.hexdigest()):
            return
        digest.update(line)
        try:
            copy = _Copy.model_validate_json(line)
            NetworkRecord.model_validate_json(copy.record)
            jobs = [StoredJob.model_validate_json(job.get("record", b"")) for job in copy.jobs.values()]
        except ValidationError:
            raise InputError(f"is damaged or cut short, at or before line {number}. Use another backup.") from None
        yield copy, jobs
    raise InputError("is cut short. Use another backup.")


def _write_network(store: Store, copy: _Copy, jobs: list[StoredJob]) -> None:
    name = copy.name
    hashes: dict[str, dict[Any, bytes]] = {
        **{key_of(name): getattr(copy, field) for field, key_of in _HASHES.items()},
        **{keys.job(job_id): fields for job_id, fields in copy.jobs.items()},
    }
    with store.redis.pipeline() as writes:
        writes.set(keys.FORMAT, keys.FORMAT_VERSION)
        writes.sadd(keys.NETWORKS, name)
        writes.set(keys.network(name), copy.record)
        writes.delete(*keys.data_of_network(name), *hashes)
        for key, fields in hashes.items():
            if fields:
                writes.hset(key, mapping=fields)
        if copy.history:
            writes.zadd(keys.history(name), copy.history)
        if copy.outbox:
            writes.zadd(keys.outbox(name), copy.outbox)
        for call in calls_of(NetworkRecord.model_validate_json(copy.record)):
            schedule(writes, call, 0)
        if "calendar" in copy.calendar:
            writes.zadd(keys.CALENDARS, {name: 0})
        if copy.ended_jobs:
            writes.rpush(keys.ended_jobs(name), *copy.ended_jobs)
        if copy.displaced:
            writes.rpush(keys.displaced(name), *copy.displaced)
        for job in jobs:
            if job.ended:
                writes.expire(keys.job(job.id), store.settings.keep_jobs_seconds)
            else:
                # With its timer run out, the first worker puts it back in its queue.
                writes.sadd(keys.unfinished(job.state, job.queue_name), job.id)
                writes.zadd(keys.TIMERS, {job.id: 0})
        writes.execute()
