"""Turns a snapshot with private compute slices into one with pools."""

from solver.model.snapshot import Snapshot


def with_pools(snapshot: Snapshot) -> Snapshot:
    """A copy of the snapshot with every type pooled. Private slices are valid as pools, so it keeps any plan it had."""
    kinds = [kind.model_copy(update={"pooled": True}) for kind in snapshot.traffic_types]
    return snapshot.model_copy(update={"traffic_types": kinds})
