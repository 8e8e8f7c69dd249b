"""Gives slices and levels to hosts, paths and shares that were chosen elsewhere, or says why none fit."""

import math
import time
from collections.abc import Callable, Iterator

import numpy as np

from solver.allocation.evaluation import Evaluation
from solver.allocation.placement import Placement
from solver.allocation.solution import Solution
from solver.bound.proofs import fixed_latency_too_long
from solver.model.decisions import DecidedFlow, Decisions
from solver.model.errors import quote
from solver.model.options import Options
from solver.model.plan import ActiveNode, Diagnosis, Flow, Lost, Piece, Plan, Reason
from solver.model.snapshot import Snapshot
from solver.planning import make_plan
from solver.problem.arrays import Floats, most_by
from solver.problem.equations import headrooms_for
from solver.problem.network import Network
from solver.problem.reading import read_network
from solver.state.start import Start
from solver.verifier.audit import TOLERANCE, exceeds, flow_name, link_name
from solver.verifier.decisions import check_decisions, levels_on_offer, nearest_level

ALGORITHM = "allocate"
_OF_REPLANNING = (
    "replan",
    "moved_share",
    "moved_flows",
    "changed_slices",
    "reference_gap",
    "reference_stale",
    "reference_lift",
)
"""The fields of a plan that describe replanning. `allocate` replans internally, but must not report that."""


def make_allocation(
    snapshot: Snapshot, decisions: Decisions, options: Options, should_stop: Callable[[], bool] | None
) -> Plan:
    """Returns the best plan that keeps the decisions, or a diagnosis that names the place where they do not fit."""
    began = time.perf_counter()
    check_decisions(snapshot, decisions)
    start, keep_levels = _as_plan(snapshot, decisions), decisions.nodes is not None
    best, given = _best_case(read_network(snapshot), start, keep_levels)
    if proof := next(_proofs_of_no_fit(best, given), None):
        plan = Plan(status="infeasible", diagnosis=proof, stopped_by="stall", units=snapshot.units)
        if lost := sorted(snapshot.lost_rates().items()):
            plan.lost = [Lost(ingress=ingress, traffic_type=kind, rate_gbps=rate) for (ingress, kind), rate in lost]
    else:
        plan = _best_plan(_with_decided_peaks(snapshot, start), start, keep_levels, options, should_stop)
        if plan.status == "unknown":
            plan.diagnosis = _unproven_diagnosis(best, is_cut_short=plan.stopped_by in ("time_limit", "cancel"))
        elif plan.diagnosis:
            plan.diagnosis.fixes = []  # They were found with other hosts and paths.
    seconds = time.perf_counter() - began
    return plan.model_copy(update=dict.fromkeys(_OF_REPLANNING) | {"algorithm": ALGORITHM, "solve_seconds": seconds})


def _best_plan(
    snapshot: Snapshot, start: Plan, keep_levels: bool, options: Options, should_stop: Callable[[], bool] | None
) -> Plan:
    """The best slices for the pieces of `start`, at its levels if they are to be kept and else at the best ones."""
    rung = "reslice" if keep_levels else "levels"
    fixed = {"algorithm": "auto", "replan": rung, "shed": False, "move_budget": None, "hold_seconds": 0.0}
    return make_plan(snapshot, options.model_copy(update=fixed), start, None, should_stop, proving=True)


def _as_plan(snapshot: Snapshot, decisions: Decisions) -> Plan:
    """The decisions as a plan that has no slices yet. Rounding in shares and levels is evened out."""
    rates = dict.fromkeys(snapshot.peak_rates(), 0.0) | snapshot.flow_rates()
    offers = levels_on_offer(snapshot)

    def unsliced(flow: DecidedFlow) -> Flow:
        total = math.fsum(piece.share for piece in flow.pieces)
        return Flow(
            ingress=flow.ingress,
            traffic_type=flow.traffic_type,
            rate_gbps=rates[flow.key],
            slice_gbps=0,
            latency_ms=0,
            pieces=[
                Piece(node=own.node, share=own.share / total, compute_gbps=0, path=own.path) for own in flow.pieces
            ],
        )

    return Plan(
        status="feasible",
        flows=[unsliced(flow) for flow in decisions.flows if flow.key in rates],
        nodes=[
            ActiveNode(id=node.id, capacity_gbps=nearest_level(offers[node.id], node.capacity_gbps))
            for node in decisions.nodes or ()
        ],
    )


def _with_decided_peaks(snapshot: Snapshot, start: Plan) -> Snapshot:
    """Returns the snapshot without the peaks of flows that the decisions leave out. Those get no reserve."""
    decided = {(flow.ingress, flow.traffic_type) for flow in start.flows}
    ingresses = [
        entry.model_copy(
            update={"peak_gbps": {kind: peak for kind, peak in peaks.items() if (entry.node, kind) in decided}}
        )
        if (peaks := entry.peak_gbps)
        else entry
        for entry in snapshot.ingresses
    ]
    return snapshot.model_copy(update={"ingresses": ingresses})


def _best_case(network: Network, plan: Plan, keep_levels: bool) -> tuple[Solution, Floats | None]:
    """Builds a relaxation in which each flow has all the spare capacity of its radio and its hosts.

    No slices can make a flow quicker than it is there. The second result is the given levels, with those of standbys,
    or None if the levels are free.
    """
    start = Start.read(plan, network)
    placement = Placement.of(start.pieces, start.level if keep_levels else network.top)
    evaluation = Evaluation(network, placement)
    radio_slice = network.rate + network.radio_slack[network.flow_ingress]
    spare = (placement.level - evaluation.node_load)[placement.node]
    compute_slice = evaluation.demand + spare * evaluation.queues.even_part
    return Solution(network, placement, radio_slice, compute_slice), start.level if keep_levels else None


def _proofs_of_no_fit(best: Solution, given: Floats | None) -> Iterator[Diagnosis]:
    """Yields proofs that no slices fit the decisions. Each proof assumes that none before it holds.

    `best` and `given` are the two results of `_best_case`.
    """
    network, evaluation, flow = best.network, best.evaluation, best.placement.flow
    # The verifier allows an SLA this much, so decisions that it would accept are never ruled out.
    fixed = network.fixed_latency[network.flow_type]
    sla = network.flow_sla + TOLERANCE * (network.flow_sla + fixed)
    if cause := fixed_latency_too_long(network):
        yield cause.diagnosis()
    yield from _full_radios(network, sla, "radio_capacity")
    yield from _full_nodes(
        evaluation, evaluation.queues.sharing(headrooms_for(network.processing_size, sla)[flow]), given
    )
    yield from _full_links(evaluation)
    parts = np.array([best.radio_latency[flow], evaluation.link_latency, best.processing_latency])
    for piece in np.flatnonzero(parts.sum(axis=0) > sla[flow]).tolist():
        key, host = network.flow_keys[flow[piece]], network.node_ids[best.placement.node[piece]]
        radio, links, compute = parts[:, piece] * network.time_unit
        own_fixed, allowed = fixed[flow[piece]] * network.time_unit, network.flow_sla[flow[piece]] * network.time_unit
        fixed_part = f"{own_fixed:.4g} fixed, " if own_fixed else ""
        message = (
            f"The {flow_name(key)} takes at least {own_fixed + radio + links + compute:.4g} ms by its path to "
            f"{quote(host)}, and its SLA is {own_fixed + allowed:g} ms: {fixed_part}"
            f"{radio:.4g} on the radio, {links:.4g} on links and {compute:.4g} in processing. Give it a nearer or "
            "emptier host, or a quicker path."
        )
        yield Diagnosis(reason="latency", message=message, where=list(dict.fromkeys([*key, host])))
    yield from _full_radios(network, sla - most_by(flow, parts[1:].sum(axis=0), network.flow_count), "latency")
    yield from _full_nodes(evaluation, evaluation.headroom(sla - best.radio_latency), given)


def _unproven_diagnosis(best: Solution, *, is_cut_short: bool) -> Diagnosis:
    """Names the flow with the least time to spare, where decisions pass every proof and yet got no slices."""
    network = best.network
    message = f"No slices were found {'in the time given' if is_cut_short else 'for these decisions'}"
    if is_cut_short or not network.flow_count:
        return Diagnosis(reason="not_found", message=f"{message}, but none are ruled out.")
    fixed = network.fixed_latency[network.flow_type]
    used = (best.flow_latency + fixed) / (network.flow_sla + fixed)
    key = network.flow_keys[used.argmax()]
    message += (
        f", but none are ruled out. The tightest is the {flow_name(key)}: even with all spare capacity of its radio "
        f"and its hosts, it takes {used.max():.0%} of its SLA."
    )
    return Diagnosis(reason="not_found", message=message, where=list(dict.fromkeys(key)))


def _full_radios(network: Network, time_left: Floats, reason: Reason) -> Iterator[Diagnosis]:
    """Finds the radios that cannot pass each of their flows in the time that it has left."""
    needs = network.traffic + network.by_ingress(headrooms_for(network.flow_size, time_left))
    for ingress, node in enumerate(network.ingress_node.tolist()):
        need, capacity = needs[ingress] * network.rate_unit, network.radio[ingress] * network.rate_unit
        if exceeds(need, capacity) or network.radio_slack[ingress] <= 0:
            cure = "Give them quicker paths." if reason == "latency" else "No other hosts or paths can cure that."
            message = (
                f"The flows at {quote(network.node_ids[node])} need at least {need:.4g} Gb/s of radio to meet their "
                f"SLAs, and it has {capacity:g}. {cure}"
            )
            yield Diagnosis(reason=reason, message=message, where=[network.node_ids[node]])


def _full_nodes(evaluation: Evaluation, headroom: Floats, given: Floats | None) -> Iterator[Diagnosis]:
    """Finds the nodes that cannot give their pieces this headroom, and then a budget that is too low for it."""
    network, unit = evaluation.network, evaluation.network.rate_unit
    hosts, total = np.flatnonzero(evaluation.placement.hosts).tolist(), 0.0
    needs, loads, levels = evaluation.node_need(headroom), evaluation.node_load, evaluation.placement.level
    for node in hosts:
        name, need, level = network.node_ids[node], needs[node] * unit, levels[node] * unit
        if exceeds(need, level) or loads[node] >= levels[node]:
            aim = "meet their SLAs" if needs[node] > loads[node] / network.node_limit else "keep to max_utilisation"
            message = (
                f"The pieces on {quote(name)} need at least {need:.4g} Gb/s of compute to {aim}, and its "
                f"{'top' if given is None else 'given'} level is {level:g}. Move some of them elsewhere."
            )
            yield Diagnosis(reason="compute_capacity", message=message, where=[name])
        total += next(step for step in network.levels[node] if not exceeds(need, step * unit))
    total, budget = (total if given is None else given.sum()) * unit, network.budget * unit
    if exceeds(total, budget):
        which = "lowest levels that hold these pieces" if given is None else "given levels"
        message = f"The {which} add up to {total:g} Gb/s, and the budget is {budget:g}. Use less compute."
        yield Diagnosis(reason="compute_budget", message=message, where=[network.node_ids[node] for node in hosts])


def _full_links(evaluation: Evaluation) -> Iterator[Diagnosis]:
    """Finds the links that the paths saturate, or load above the cap on utilisation."""
    network = evaluation.network
    figures = np.array([evaluation.arc_load, network.bandwidth, network.limit]).T * network.rate_unit
    for arc, (load, bandwidth, limit) in enumerate(figures.tolist()):
        if load >= bandwidth or exceeds(load, limit):
            hop = network.node_ids[network.tail[arc]], network.node_ids[network.head[arc]]
            rule = f"has {bandwidth:g}" if load >= bandwidth else f"may carry {limit:g} under max_utilisation"
            message = f"The paths put {load:.4g} Gb/s on the {link_name(hop)}, which {rule}. Route less over it."
            yield Diagnosis(reason="link_capacity", message=message, where=list(hop))
