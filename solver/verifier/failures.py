"""Checks a plan's backups: where they lead, what they leave exposed, and whether they have room after each failure."""

import math
from collections.abc import Iterator

from solver.model.errors import quote
from solver.verifier.audit import Audit, exceeds, flow_name, link_name
from solver.verifier.losses import loss_name, loss_of


def backup_faults(audit: Audit) -> Iterator[str]:
    """Finds backups that break a rule of paths and hosts, or whose host is off."""
    for key, flow in audit.flows.items():
        for backup in (backup for piece in flow.pieces for backup in piece.backups or ()):
            faults = list(audit.route_faults(key, backup))
            missing = (hop for hop in audit.hops(key, backup.path) if hop not in audit.links)
            faults += (f"the {link_name(hop)} is missing or down" for hop in missing)
            if backup.node not in audit.levels:
                faults.append("that node is off")
            yield from (f"{flow_name(key)}, backup on {quote(backup.node)}: {fault}" for fault in faults)


def misreported_exposure(audit: Audit) -> Iterator[str]:
    """Finds protected flows whose `exposed_to` is not the set of failures that cut a piece and all its backups."""
    for key, flow in audit.flows.items():
        if audit.kinds[key[1]].protected:
            exposed = audit.losses.exposing(flow)
            listed = set(map(loss_of, flow.exposed_to or ()))
            for loss in sorted(exposed ^ listed):
                fault = "leaves out" if loss in exposed else "wrongly lists"
                yield f"{flow_name(key)}: exposed_to {fault} {loss_name(loss)}"


def failure_faults(audit: Audit) -> Iterator[str]:
    """Finds nodes that lack the compute for all that is on them after a failure that sets a backup to work."""
    if not any(piece.backups for flow in audit.flows.values() for piece in flow.pieces):
        return
    from solver.verifier.needs import NodeNeeds  # NumPy and SciPy are slow to load, and only backups need them.

    for loss, needs in NodeNeeds(audit).needs():
        for (name, level), need in zip(audit.levels.items(), needs.tolist(), strict=True):
            if not math.isfinite(need):
                yield f"if {loss_name(loss)} fails, node {quote(name)} has a piece whose path is too slow or saturated"
            elif exceeds(need, level):
                lack = f"needs {need:.7g} Gb/s, above its level of {level:g}"
                yield f"if {loss_name(loss)} fails, node {quote(name)} {lack}"
