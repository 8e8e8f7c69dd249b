"""The same network with pools."""

from solver.model.snapshot import Snapshot


def with_pools(snapshot: Snapshot) -> Snapshot:
    """Every type is pooled. A plan with private slices is valid as pools, so no network loses its plan."""
    kinds = [kind.model_copy(update={"pooled": True}) for kind in snapshot.traffic_types]
    return snapshot.model_copy(update={"traffic_types": kinds})
