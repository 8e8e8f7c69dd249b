"""Gives slices and levels to hosts, paths and shares that were chosen elsewhere, or says why none fit."""

import math
import time
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator
from itertools import chain

from solver.model.decisions import DecidedFlow, DecidedPiece, Decisions
from solver.model.errors import InputError, Problem, quote, suggest
from solver.model.fields import NO_TRAFFIC_GBPS
from solver.model.options import Options
from solver.model.plan import ActiveNode, Diagnosis, Flow, Lost, Piece, Plan, Reason
from solver.model.snapshot import MaxUtilisation, Snapshot
from solver.problem.equations import compute_for, headroom_for, path_delay, queue_delay
from solver.verifier.audit import TOLERANCE, Audit, FlowKey, exceeds, flow_name, link_name

ALGORITHM = "allocate"
_OF_REPLANNING = "replan", "moved_share", "moved_flows", "reference_gap", "reference_stale", "reference_lift"
_LEVEL_ROUNDING = 1e-9

Location = tuple[str | int, ...]
PieceKey = tuple[FlowKey, str]
"""A flow and a host."""


def make_allocation(
    snapshot: Snapshot, decisions: Decisions, options: Options, should_stop: Callable[[], bool] | None
) -> Plan:
    """The best plan that keeps the decisions, or a diagnosis that names the place where they do not fit."""
    began = time.perf_counter()
    check_decisions(snapshot, decisions)
    start, keep_levels = _as_plan(snapshot, decisions), decisions.nodes is not None
    fit = _Fit(snapshot, start, keep_levels)
    if misfit := next(fit.misfits(), None):
        plan = Plan(status="infeasible", diagnosis=misfit, stopped_by="stall", units=snapshot.units)
        if lost := sorted(snapshot.lost_rates().items()):
            plan.lost = [Lost(ingress=ingress, traffic_type=kind, rate_gbps=rate) for (ingress, kind), rate in lost]
    else:
        plan = _best_plan(_with_decided_peaks(snapshot, start), start, keep_levels, options, should_stop)
        if plan.status == "unknown":
            plan.diagnosis = fit.suspicion(is_cut_short=plan.stopped_by in ("time_limit", "cancel"))
        elif plan.diagnosis:
            plan.diagnosis.fixes = []  # They were found with other hosts and paths.
    seconds = time.perf_counter() - began
    return plan.model_copy(update=dict.fromkeys(_OF_REPLANNING) | {"algorithm": ALGORITHM, "solve_seconds": seconds})


def _best_plan(
    snapshot: Snapshot, start: Plan, keep_levels: bool, options: Options, should_stop: Callable[[], bool] | None
) -> Plan:
    """The best slices for the pieces of `start`, at its levels if they are to be kept and else at the best ones."""
    from solver.planning import make_plan  # The API checks decisions with this module, and loads no planner.

    rung = "reslice" if keep_levels else "levels"
    fixed = {"algorithm": "auto", "replan": rung, "shed": False, "move_budget": None, "hold_seconds": 0.0}
    return make_plan(snapshot, options.model_copy(update=fixed), start, None, should_stop, proving=True)


def _as_plan(snapshot: Snapshot, decisions: Decisions) -> Plan:
    """The decisions as a plan that has no slices yet. Rounding in shares and levels is evened out."""
    rates = dict.fromkeys(snapshot.peak_rates(), 0.0) | snapshot.flow_rates()
    offers = _offers(snapshot)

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
            ActiveNode(id=node.id, capacity_gbps=_nearest(offers[node.id], node.capacity_gbps))
            for node in decisions.nodes or ()
        ],
    )


def _with_decided_peaks(snapshot: Snapshot, start: Plan) -> Snapshot:
    """A flow that has only a peak may be left out of the decisions. Nothing is then reserved for it."""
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


def _offers(snapshot: Snapshot) -> dict[str, list[float]]:
    """The levels of every node, in ascending order."""
    own = {node.id: node.levels_gbps for node in snapshot.nodes if node.levels_gbps is not None}
    return {
        name: sorted(level for level in own.get(name, snapshot.compute.levels_gbps) if level > NO_TRAFFIC_GBPS)
        for name in sorted(snapshot.node_ids())
    }


def _nearest(levels: list[float], capacity: float) -> float:
    return min(levels, key=lambda level: abs(level - capacity), default=math.inf)


def check_decisions(snapshot: Snapshot, decisions: Decisions) -> None:
    """Raises `InputError` for decisions that would break a rule at any rates and with any slices."""
    rules = _Rules(snapshot, decisions)
    # A mistyped flow or host would be reported twice more, as a missing flow and as an idle node.
    for problems in rules.of_flows(), chain(rules.missing_flows(), rules.of_nodes()):
        if first := next(problems, None):
            raise InputError(chain([first], problems))


class _Rules:
    """Finds what is malformed in decisions, with the path of each field."""

    def __init__(self, snapshot: Snapshot, decisions: Decisions) -> None:
        self.decisions, self.offers = decisions, _offers(snapshot)
        self.audit = Audit(snapshot, Plan(status="unknown"), snapshot.flow_rates())
        self.ingresses = dict.fromkeys(entry.node for entry in snapshot.ingresses)
        self.peaks = snapshot.peak_rates()
        self.down_links = {ends for link in snapshot.links if not link.up for ends in link.directions}

    def of_flows(self) -> Iterator[Problem]:
        seen: dict[FlowKey, int] = {}
        for index, flow in enumerate(self.decisions.flows):
            at, name = ("flows", index), flow_name(flow.key)
            if flow.ingress not in self.ingresses:
                yield _unknown((*at, "ingress"), "ingress", flow.ingress, self.ingresses)
            elif flow.traffic_type not in self.audit.kinds:
                yield _unknown((*at, "traffic_type"), "traffic type", flow.traffic_type, self.audit.kinds)
            elif (first := seen.setdefault(flow.key, index)) != index:
                yield Problem(at, f"duplicate of flows[{first}], the {name}. Give all its pieces in one entry.")
            elif flow.key in self.audit.rates or flow.key in self.peaks:
                yield from self._of_pieces((*at, "pieces"), flow)
            elif flow.rate_gbps != 0:
                why = "it has no traffic" if self.audit.nodes[flow.ingress].up else "its ingress is down"
                yield Problem(at, f"the snapshot has no {name}, as {why}. Remove it.")

    def missing_flows(self) -> Iterator[Problem]:
        for key in sorted(self.audit.rates.keys() - {flow.key for flow in self.decisions.flows}):
            yield Problem(("flows",), f"the {flow_name(key)} is missing. Add it, with its pieces.")

    def of_nodes(self) -> Iterator[Problem]:
        if self.decisions.nodes is None:
            return
        hosts = {piece.node for flow in self.decisions.flows for piece in flow.pieces}
        may_stand_by = any(self.audit.kinds[flow.traffic_type].protected for flow in self.decisions.flows)
        seen: dict[str, int] = {}
        for index, node in enumerate(self.decisions.nodes):
            at, name, levels = ("nodes", index), quote(node.id), self.offers.get(node.id)
            if levels is None:
                yield _unknown((*at, "id"), "node", node.id, self.offers)
            elif (first := seen.setdefault(node.id, index)) != index:
                yield Problem(at, f"duplicate of nodes[{first}], {name}. Keep one of them.")
            elif not levels or not self.audit.nodes[node.id].up:
                yield Problem(at, f"{name} {'is down' if levels else 'has no edge cloud'}. Remove it.")
            elif node.id not in hosts and not may_stand_by:
                yield Problem(at, f"{name} would be on with nothing to process. Remove it, or give it a piece.")
            elif abs(_nearest(levels, node.capacity_gbps) - node.capacity_gbps) >= _LEVEL_ROUNDING:
                offered = ", ".join(f"{level:.12g}" for level in levels)
                message = f"{node.capacity_gbps:.12g} is not a level of {name}. Use one of {offered}."
                yield Problem((*at, "capacity_gbps"), message)
        for host in sorted(hosts - seen.keys()):
            cure = 'Add it, or leave out "nodes" to have the best levels chosen.'
            yield Problem(("nodes",), f"{quote(host)} has a piece, but no level. {cure}")

    def _of_pieces(self, at: Location, flow: DecidedFlow) -> Iterator[Problem]:
        if abs((total := sum(piece.share for piece in flow.pieces)) - 1) > TOLERANCE:
            cure = "Give each as a fraction of the flow, to 7 digits or more." if flow.pieces else "Add a piece."
            yield Problem(at, f"the shares add up to {total:.9g}, not 1. {cure}")
        seen: dict[str, int] = {}
        for index, piece in enumerate(flow.pieces):
            if piece.node not in self.offers:
                yield _unknown((*at, index, "node"), "node", piece.node, self.offers)
            elif (first := seen.setdefault(piece.node, index)) != index:
                yield Problem((*at, index), f"pieces[{first}] is on {quote(piece.node)} too. Merge them, on one path.")
            elif fault := self._host_fault(flow.key, piece.node):
                yield Problem((*at, index, "node"), fault)
            elif problem := next(self._of_path((*at, index, "path"), flow.key, piece), None):
                yield problem

    def _host_fault(self, key: FlowKey, host: str) -> str | None:
        if not self.audit.nodes[host].up or not self.offers[host]:
            return f"{quote(host)} {'is down' if self.offers[host] else 'has no edge cloud'}. Choose another host."
        rules = {"the flow's pin": self.audit.pins.get(key), "its type's hosts": self.audit.kinds[key[1]].hosts}
        for rule, allowed in rules.items():
            if allowed is not None and host not in allowed:
                return f"{quote(host)} is ruled out by {rule}. Choose a node that is listed there."
        return None

    def _of_path(self, at: Location, key: FlowKey, piece: DecidedPiece) -> Iterator[Problem]:
        """Only the first problem is of use, since each check builds on those before it."""
        path, seen = piece.path, set()
        for index, name in enumerate(path):
            if name not in self.offers:
                yield _unknown((*at, index), "node", name, self.offers)
        if path[:1] != [key[0]] or path[-1] != piece.node:
            ends = f"start at the ingress, {quote(key[0])}, and end at the piece's node, {quote(piece.node)}"
            yield Problem(at, f"should {ends}. Write it in that order, for downlink too.")
        for index, name in enumerate(path):
            if name in seen:
                yield Problem((*at, index), f"the path comes to {quote(name)} a second time. Cut out the loop.")
            if not self.audit.nodes[name].up:
                yield Problem((*at, index), f"{quote(name)} is down. Choose a path around it.")
            if 0 < index < len(path) - 1 and not self.audit.nodes[name].transit:
                yield Problem((*at, index), f"{quote(name)} takes no transit. Choose a path around it.")
            seen.add(name)
        for hop in self.audit.hops(key, path):
            if hop not in self.audit.links:
                fault = f"the {link_name(hop)} is down" if hop in self.down_links else f"there is no {link_name(hop)}"
                yield Problem(at, f"{fault}. Choose another path, and name every node on it.")


def _unknown(at: Location, what: str, name: str, known: Collection[str]) -> Problem:
    return Problem(at, f"unknown {what} {quote(name)}. {suggest(name, known)}")


class _Fit:
    """Necessary conditions for slices to exist. With the paths and shares given, every load is known."""

    def __init__(self, snapshot: Snapshot, start: Plan, keep_levels: bool) -> None:
        self.snapshot, self.keep_levels = snapshot, keep_levels
        self.audit = audit = Audit(snapshot, start, snapshot.flow_rates())
        self.caps = snapshot.max_utilisation or MaxUtilisation()
        self.levels = {name: [level] for name, level in audit.levels.items()} if keep_levels else _offers(snapshot)
        self.radio = {entry.node: entry.capacity_gbps for entry in snapshot.ingresses}
        self.pieces = {(key, piece.node): piece for key in sorted(audit.flows) for piece in audit.flows[key].pieces}
        self.traffic: dict[str, float] = defaultdict(float)
        self.work: dict[str, float] = defaultdict(float)
        for (key, host), piece in self.pieces.items():
            rate = piece.share * audit.rates[key]
            self.traffic[key[0]] += rate
            self.work[host] += compute_for(audit.kinds[key[1]].compute_factor, rate)

    def misfits(self) -> Iterator[Diagnosis]:
        """Proofs that no slices fit, in the order of their reasons. Each assumes that none before it holds."""
        # The verifier allows an SLA this much, so decisions that it would accept are never ruled out.
        slas = {(key, host): self._sla(key) * (1 + TOLERANCE) for key, host in self.pieces}
        yield from self._of_radios(slas, "radio_capacity")
        yield from self._of_nodes(slas)
        yield from self._of_links()
        best = {piece: self._best_latencies(*piece) for piece in self.pieces}
        for (key, host), (radio, links, compute) in best.items():
            if radio + links + compute > slas[key, host]:
                message = (
                    f"The {flow_name(key)} takes at least {radio + links + compute:.4g} ms by its path to "
                    f"{quote(host)}, and its SLA is {self._sla(key):g} ms: {radio:.4g} on the radio, {links:.4g} on "
                    f"links and {compute:.4g} in processing. Give it a nearer or emptier host, or a quicker path."
                )
                yield Diagnosis(reason="latency", message=message, where=list(dict.fromkeys([*key, host])))
        yield from self._of_radios({at: slas[at] - links - cpu for at, (_, links, cpu) in best.items()}, "latency")
        yield from self._of_nodes({at: slas[at] - radio - links for at, (radio, links, _) in best.items()})

    def suspicion(self, *, is_cut_short: bool) -> Diagnosis:
        """For decisions that pass every proof and yet got no slices. It names the flow with the least time to spare."""
        message = f"No slices were found {'in the time given' if is_cut_short else 'for these decisions'}"
        used = {(key, host): sum(self._best_latencies(key, host)) / self._sla(key) for key, host in self.pieces}
        if is_cut_short or not used:
            return Diagnosis(reason="not_found", message=f"{message}, but none are ruled out.")
        key, host = max(used, key=used.__getitem__)
        message += (
            f", but none are ruled out. The tightest is the {flow_name(key)} on {quote(host)}: even with all spare "
            f"capacity of its radio and its node, it takes {used[key, host]:.0%} of its SLA."
        )
        return Diagnosis(reason="not_found", message=message, where=list(dict.fromkeys([*key, host])))

    def _of_radios(self, time_left: dict[PieceKey, float], reason: Reason) -> Iterator[Diagnosis]:
        headroom: dict[FlowKey, float] = defaultdict(float)
        for (key, _), left in time_left.items():
            headroom[key] = max(headroom[key], headroom_for(self.audit.size(key), left))
        needs = dict(self.traffic)
        for (ingress, _), own in headroom.items():
            needs[ingress] += own
        for ingress, need in needs.items():
            if exceeds(need, capacity := self.radio[ingress]) or self.traffic[ingress] >= capacity:
                cure = "Give them quicker paths." if reason == "latency" else "No other hosts or paths can cure that."
                message = (
                    f"The flows at {quote(ingress)} need at least {need:.4g} Gb/s of radio to meet their SLAs, "
                    f"and it has {capacity:g}. {cure}"
                )
                yield Diagnosis(reason=reason, message=message, where=[ingress])

    def _of_nodes(self, time_left: dict[PieceKey, float]) -> Iterator[Diagnosis]:
        needs = dict(self.work)
        for (key, host), left in time_left.items():
            needs[host] += headroom_for(self._processing_size(key), left)
        total = 0.0
        for host, for_slas in sorted(needs.items()):
            need, levels = max(for_slas, self.work[host] / (self.caps.nodes or 1)), self.levels[host]
            if exceeds(need, levels[-1]) or self.work[host] >= levels[-1]:
                message = (
                    f"The pieces on {quote(host)} need at least {need:.4g} Gb/s of compute to "
                    f"{'meet their SLAs' if need == for_slas else 'keep to max_utilisation'}, and its "
                    f"{'given' if self.keep_levels else 'top'} level is {levels[-1]:g}. Move some of them elsewhere."
                )
                yield Diagnosis(reason="compute_capacity", message=message, where=[host])
            total += next(level for level in levels if not exceeds(need, level))
        total = sum(self.audit.levels.values()) if self.keep_levels else total
        if (budget := self.snapshot.compute.budget_gbps) is not None and exceeds(total, budget):
            which = "given levels" if self.keep_levels else "lowest levels that hold these pieces"
            message = f"The {which} add up to {total:g} Gb/s, and the budget is {budget:g}. Use less compute."
            yield Diagnosis(reason="compute_budget", message=message, where=sorted(needs))

    def _of_links(self) -> Iterator[Diagnosis]:
        for hop, load in sorted(self.audit.load.items()):
            bandwidth = self.audit.links[hop].bandwidth_gbps
            limit = bandwidth * (self.caps.links or 1)
            if load >= bandwidth or exceeds(load, limit):
                rule = f"has {bandwidth:g}" if load >= bandwidth else f"may carry {limit:g} under max_utilisation"
                message = f"The paths put {load:.4g} Gb/s on the {link_name(hop)}, which {rule}. Route less over it."
                yield Diagnosis(reason="link_capacity", message=message, where=list(hop))

    def _best_latencies(self, key: FlowKey, host: str) -> tuple[float, float, float]:
        """A piece's time on the radio, on links and in processing, if no other flow took any spare capacity."""
        audit, size = self.audit, self.audit.size(key)
        links = [(audit.links[hop], audit.load[hop]) for hop in audit.hops(key, self.pieces[key, host].path)]
        queueing = sum(queue_delay(1.0, link.bandwidth_gbps - load) for link, load in links)
        return (
            queue_delay(size, self.radio[key[0]] - self.traffic[key[0]]),
            path_delay(size, float(queueing), sum(link.delay_ms for link, _ in links)),
            queue_delay(self._processing_size(key), self.levels[host][-1] - self.work[host]),
        )

    def _sla(self, key: FlowKey) -> float:
        return self.audit.kinds[key[1]].max_latency_ms

    def _processing_size(self, key: FlowKey) -> float:
        return compute_for(self.audit.kinds[key[1]].compute_factor, self.audit.size(key))
