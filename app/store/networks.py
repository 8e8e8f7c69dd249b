"""Reads networks, and keeps each one's last snapshot, whose traffic is stored apart from its topology."""

import json
from typing import NamedTuple

from pydantic_core import from_json

from app.errors import NotFoundError
from app.records.jobs import StoredJob
from app.records.networks import NetworkRecord
from app.store import keys
from app.store.connection import Store, pack, unpack
from app.store.split_snapshot import SplitSnapshot
from app.store.topology import Topology
from solver.model.clocks import Clocks
from solver.model.snapshot import Snapshot

_WHOLE = "snapshot"
"""The field that holds a snapshot in one piece. Jobs use it, and so do networks last posted to before format 5."""


def no_network(name: str) -> NotFoundError:
    """Return the error for a network that does not exist."""
    return NotFoundError(f'There is no network "{name}". Check its name, or post a snapshot to create it.')


def no_snapshot(name: str) -> NotFoundError:
    """Return the error for a network that has options but no snapshot."""
    return NotFoundError(f'Network "{name}" has no snapshot yet. Post one first.')


def find_network(store: Store, name: str) -> NetworkRecord | None:
    """Return the network's record, or None if there is no such network."""
    record = store.get(keys.network(name))
    return None if record is None else NetworkRecord.model_validate_json(record)


def get_network(store: Store, name: str) -> NetworkRecord:
    """Return the network's record, or raise `NotFoundError`."""
    if network := find_network(store, name):
        return network
    raise no_network(name)


def network_names(store: Store) -> list[str]:
    """Return the names of all networks, sorted."""
    store.check()
    return sorted(name.decode() for name in store.redis.smembers(keys.NETWORKS))


def all_networks(store: Store) -> list[NetworkRecord]:
    """Return the records of all networks, sorted by name."""
    records = store.redis.mget([keys.network(name) for name in network_names(store)])
    return [NetworkRecord.model_validate_json(record) for record in records if record]


class StoredSnapshot(NamedTuple):
    """A snapshot as it is stored: compressed documents, by their fields in its Redis hash."""

    documents: dict[str, bytes]

    def split(self) -> SplitSnapshot:
        if whole := self.documents.get(_WHOLE):
            return SplitSnapshot.of(from_json(unpack(whole)))
        return SplitSnapshot(Topology.read(self.documents), from_json(unpack(self.documents["traffic"])))

    def clocks(self) -> Clocks:
        return Clocks(from_json(unpack(self.documents["clocks"])))

    def to_json(self) -> bytes:
        return unpack(whole) if (whole := self.documents.get(_WHOLE)) else self.split().to_json()

    def to_document(self) -> bytes:
        """The snapshot in one piece, which is how a job or a plan keeps its own."""
        return self.documents.get(_WHOLE) or pack(self.split().to_json())

    def packed_size(self) -> int:
        """Return the compressed size in bytes, without the clocks."""
        return sum(len(document) for field, document in self.documents.items() if field != "clocks")


def stored_snapshot(store: Store, name: str) -> StoredSnapshot:
    """Return the network's last snapshot, with telemetry merged, or raise `NotFoundError`."""
    if not (documents := store.redis.hgetall(keys.snapshot(name))):
        raise no_snapshot(name)
    return StoredSnapshot({field.decode(): document for field, document in documents.items()})


def snapshot_document(store: Store, name: str) -> bytes:
    """Return the network's last snapshot as one compressed document."""
    return stored_snapshot(store, name).to_document()


def snapshot_of_job(store: Store, job: StoredJob) -> StoredSnapshot:
    """The job's own snapshot if it has one, and else its network's last."""
    own = store.redis.hget(keys.job(job.id), "snapshot")
    return StoredSnapshot({_WHOLE: own}) if own else stored_snapshot(store, job.network)


def unpack_snapshot(document: bytes) -> Snapshot:
    """Parse a compressed snapshot."""
    return Snapshot.model_validate(json.loads(unpack(document)))
