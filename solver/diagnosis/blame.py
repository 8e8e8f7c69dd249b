"""Names the settings that prevent a plan, but that a proof cannot point to: allowed hosts, a cap, or a message size."""

from dataclasses import replace

import numpy as np

from solver.bound.proofs import Cause, listing, prove_infeasible
from solver.diagnosis.remedies import Remedy, message_size
from solver.model.plan import Diagnosis
from solver.model.snapshot import Snapshot, TrafficType
from solver.problem.clock import Clock
from solver.problem.equations import queue_size
from solver.problem.graph import Graph
from solver.problem.network import Network
from solver.problem.reading import read_network
from solver.state.run import Run

_NEGLIGIBLE = 1e-4
"""The factor on message sizes that leaves them needing next to no headroom."""
_MOST_SIZES = 3
"""The most message sizes that a diagnosis lists."""


def suspects(original: Run, cause: Cause, clock: Clock) -> set[Remedy]:
    """Finds which of the message size and the types' hosts is to blame for a cause that a quick proof gave.

    A setting is to blame if no quick proof holds once it is lifted. This takes no planning.
    """
    network, snapshot = original.network, original.incumbent.problem.snapshot
    without: dict[Remedy, Network] = {"size": replace(network, size=network.size * _NEGLIGIBLE)}
    if cause.reason != "pins" and any(kind.hosts is not None for kind in _kinds(original, cause)):
        free = [kind.model_copy(update={"hosts": None}) for kind in snapshot.traffic_types]
        without["hosts"] = read_network(snapshot.model_copy(update={"traffic_types": free}))
    return {name for name, each in without.items() if not clock.expired() and not prove_infeasible(Graph(each, clock))}


def blame(diagnosis: Diagnosis, original: Run, cause: Cause, remedies: set[Remedy]) -> None:
    """Adds a sentence to the diagnosis for each setting in `remedies`, each of which would give a plan by itself."""
    kinds = _kinds(original, cause)
    if "hosts" in remedies and cause.reason not in ("pins", "not_found"):
        confined = listing(kind.id for kind in kinds if kind.hosts is not None)
        diagnosis.reason = "pins"
        diagnosis.message += f" The hosts of {confined} leave out nodes that would help."
    if "cap" in remedies and "cap on utilisation" not in diagnosis.message:
        diagnosis.message += " The cap on utilisation, max_utilisation, stands in the way."
    if "size" in remedies:
        sizes = _sizes(original.incumbent.problem.snapshot, kinds)
        diagnosis.message += f" The headroom that a queue needs grows with the message size, {sizes}."


def _kinds(original: Run, cause: Cause) -> list[TrafficType]:
    """The types that suffer, the one that needs the most headroom first."""
    network, kinds = original.network, {kind.id: kind for kind in original.incumbent.problem.snapshot.traffic_types}
    flows = cause.flows[np.argsort(-network.minimum_headroom[cause.flows], kind="stable")]
    return [kinds[network.type_ids[kind]] for kind in dict.fromkeys(network.flow_type[flows].tolist())]


def _sizes(snapshot: Snapshot, kinds: list[TrafficType]) -> str:
    """Words for the message sizes of these types, and for where each size was set."""
    stated = "message_size_mbit" in snapshot.model_fields_set
    source = "by the snapshot's message_size_mbit" if stated else "by default, as no message_size_mbit is given"
    users: dict[tuple[float, str], list[str]] = {}
    for kind in kinds:
        key = snapshot.message_size(kind), "by its own message_size_mbit" if kind.message_size_mbit else source
        users.setdefault(key, []).append(kind.id)
    sizes = [f"{message_size(size)} for {listing(names)} {origin}" for (size, origin), names in users.items()]
    factor = ""
    if percentile := kinds[0].percentile:
        factor = f". At the {percentile:g}th percentile it counts {queue_size(1.0, percentile):.3g} times"
    return f"which is {'; '.join(sizes[:_MOST_SIZES])}{factor}"
