"""Random networks with traffic. Each is sized to fit a known plan, so it has one."""

from app.studies.generate.operator import operator_network
from app.studies.generate.paper import paper_network
from app.studies.generate.witness import Witness
from app.studies.pooling import with_pools
from app.studies.recipe import Recipe
from solver.model.snapshot import Snapshot


def generate(recipe: Recipe) -> Snapshot:
    """Generate a connected network with traffic, in a time about proportional to its size."""
    return generate_with_witness(recipe)[0]


def generate_with_witness(recipe: Recipe) -> tuple[Snapshot, Witness]:
    """Generate a network, and return it with the rough plan that it was sized for."""
    snapshot, witness = operator_network(recipe) if recipe.topology == "operator" else paper_network(recipe)
    return with_protection_and_pools(snapshot, recipe), witness


def with_protection_and_pools(snapshot: Snapshot, recipe: Recipe) -> Snapshot:
    """The network with its types protected and pooled as the recipe asks."""
    tightest = sorted(snapshot.traffic_types, key=lambda kind: kind.max_latency_ms)[: recipe.protected]
    kinds = [
        kind.model_copy(update={"protected": True}) if kind in tightest else kind for kind in snapshot.traffic_types
    ]
    snapshot = snapshot.model_copy(update={"traffic_types": kinds})
    return with_pools(snapshot) if recipe.pooled else snapshot
