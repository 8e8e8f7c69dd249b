"""How a plan fares, flow by flow, under traffic that it was not made for."""

from typing import Literal

from solver.model.plan import Plan
from solver.model.snapshot import Snapshot
from solver.verifier.audit import Audit, FlowKey, exceeds

Breach = Literal["unplanned", "failure", "load"]
"""Why a flow misses its SLA: the plan lacks the flow, its path is down, or the load has grown too high."""


def breached_flows(snapshot: Snapshot, plan: Plan) -> dict[FlowKey, Breach]:
    """The flows of a later snapshot that miss their SLA while the plan stays in force, unchanged, and why."""
    audit = Audit(snapshot, plan, snapshot.flow_rates())
    return {key: cause for key in audit.rates if (cause := _breach(audit, key))}


def _breach(audit: Audit, key: FlowKey) -> Breach | None:
    if (flow := audit.flows.get(key)) is None:
        return "unplanned"
    hops = (hop for piece in flow.pieces for hop in audit.hops(key, piece.path))
    if not all(hop in audit.links and audit.nodes[hop[0]].up and audit.nodes[hop[1]].up for hop in hops):
        return "failure"
    return "load" if exceeds(audit.latency(key, flow), audit.kinds[key[1]].max_latency_ms) else None
