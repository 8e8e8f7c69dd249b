"""The rules that hosts, paths and shares must keep before `allocate` can give them slices."""

import math
from collections.abc import Collection, Iterator
from itertools import chain

from solver.model.decisions import DecidedFlow, DecidedPiece, Decisions
from solver.model.errors import InputError, InputFault, quote, suggest
from solver.model.fields import NO_TRAFFIC_GBPS
from solver.model.plan import Plan
from solver.model.snapshot import Snapshot
from solver.verifier.audit import TOLERANCE, Audit, FlowKey, flow_name, link_name

_LEVEL_ROUNDING = 1e-9

Location = tuple[str | int, ...]


def check_decisions(snapshot: Snapshot, decisions: Decisions) -> None:
    """Raises `InputError` for decisions that would break a rule at any rates and with any slices."""
    rules = _DecisionChecks(snapshot, decisions)
    # A mistyped flow or host would be reported twice more, as a missing flow and as an idle node.
    for problems in rules.of_flows(), chain(rules.missing_flows(), rules.of_nodes()):
        if first := next(problems, None):
            raise InputError(chain([first], problems))


class _DecisionChecks:
    """Finds what is malformed in decisions, with the path of each field."""

    def __init__(self, snapshot: Snapshot, decisions: Decisions) -> None:
        self.decisions, self.offers = decisions, levels_on_offer(snapshot)
        self.audit = Audit(snapshot, Plan(status="unknown"), snapshot.flow_rates())
        self.ingresses = dict.fromkeys(entry.node for entry in snapshot.ingresses)
        self.peaks = snapshot.peak_rates()
        self.links = {ends for link in snapshot.links for ends in link.directions}

    def of_flows(self) -> Iterator[InputFault]:
        seen: dict[FlowKey, int] = {}
        for index, flow in enumerate(self.decisions.flows):
            at, name = ("flows", index), flow_name(flow.key)
            if flow.ingress not in self.ingresses:
                yield _unknown((*at, "ingress"), "ingress", flow.ingress, self.ingresses)
            elif flow.traffic_type not in self.audit.kinds:
                yield _unknown((*at, "traffic_type"), "traffic type", flow.traffic_type, self.audit.kinds)
            elif (first := seen.setdefault(flow.key, index)) != index:
                yield InputFault(at, f"duplicate of flows[{first}], the {name}. Give all its pieces in one entry.")
            elif flow.key in self.audit.rates or flow.key in self.peaks:
                yield from self._of_pieces((*at, "pieces"), flow)
            elif flow.rate_gbps != 0:
                why = "it has no traffic" if self.audit.nodes[flow.ingress].up else "its ingress is down"
                yield InputFault(at, f"the snapshot has no {name}, as {why}. Remove it.")

    def missing_flows(self) -> Iterator[InputFault]:
        for key in sorted(self.audit.rates.keys() - {flow.key for flow in self.decisions.flows}):
            yield InputFault(("flows",), f"the {flow_name(key)} is missing. Add it, with its pieces.")

    def of_nodes(self) -> Iterator[InputFault]:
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
                yield InputFault(at, f"duplicate of nodes[{first}], {name}. Keep one of them.")
            elif not levels or not self.audit.nodes[node.id].up:
                yield InputFault(at, f"{name} {'is down' if levels else 'has no edge cloud'}. Remove it.")
            elif node.id not in hosts and not may_stand_by:
                yield InputFault(at, f"{name} would be on with nothing to process. Remove it, or give it a piece.")
            elif abs(nearest_level(levels, node.capacity_gbps) - node.capacity_gbps) >= _LEVEL_ROUNDING:
                offered = ", ".join(f"{level:.12g}" for level in levels)
                message = f"{node.capacity_gbps:.12g} is not a level of {name}. Use one of {offered}."
                yield InputFault((*at, "capacity_gbps"), message)
        for host in sorted(hosts - seen.keys()):
            cure = 'Add it, or leave out "nodes" to have the best levels chosen.'
            yield InputFault(("nodes",), f"{quote(host)} has a piece, but no level. {cure}")

    def _of_pieces(self, at: Location, flow: DecidedFlow) -> Iterator[InputFault]:
        if abs((total := sum(piece.share for piece in flow.pieces)) - 1) > TOLERANCE:
            cure = "Give each as a fraction of the flow, to 7 digits or more." if flow.pieces else "Add a piece."
            yield InputFault(at, f"the shares add up to {total:.9g}, not 1. {cure}")
        if len(flow.pieces) > 1 and not self.audit.kinds[flow.traffic_type].split:
            yield InputFault(at, f'{quote(flow.traffic_type)} has "split": false. Give the flow one piece.')
        seen: dict[str, int] = {}
        for index, piece in enumerate(flow.pieces):
            if piece.node not in self.offers:
                yield _unknown((*at, index, "node"), "node", piece.node, self.offers)
            elif (first := seen.setdefault(piece.node, index)) != index:
                yield InputFault(
                    (*at, index), f"pieces[{first}] is on {quote(piece.node)} too. Merge them, on one path."
                )
            elif fault := self._host_fault(flow.key, piece.node):
                yield InputFault((*at, index, "node"), fault)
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

    def _of_path(self, at: Location, key: FlowKey, piece: DecidedPiece) -> Iterator[InputFault]:
        """Only the first problem is of use, since each check builds on those before it."""
        path, seen = piece.path, set()
        for index, name in enumerate(path):
            if name not in self.offers:
                yield _unknown((*at, index), "node", name, self.offers)
        if path[:1] != [key[0]] or path[-1] != piece.node:
            ends = f"start at the ingress, {quote(key[0])}, and end at the piece's node, {quote(piece.node)}"
            yield InputFault(at, f"should {ends}. Write it in that order, for downlink too.")
        for index, name in enumerate(path):
            if name in seen:
                yield InputFault((*at, index), f"the path comes to {quote(name)} a second time. Cut out the loop.")
            if not self.audit.nodes[name].up:
                yield InputFault((*at, index), f"{quote(name)} is down. Choose a path around it.")
            if 0 < index < len(path) - 1 and not self.audit.nodes[name].transit:
                yield InputFault((*at, index), f"{quote(name)} takes no transit. Choose a path around it.")
            seen.add(name)
        for hop in self.audit.hops(key, path):
            if hop not in self.audit.links or self.audit.links[hop].bandwidth_gbps <= NO_TRAFFIC_GBPS:
                fault = f"the {link_name(hop)} is down" if hop in self.links else f"there is no {link_name(hop)}"
                yield InputFault(at, f"{fault}. Choose another path, and name every node on it.")


def _unknown(at: Location, what: str, name: str, known: Collection[str]) -> InputFault:
    return InputFault(at, f"unknown {what} {quote(name)}. {suggest(name, known)}")


def levels_on_offer(snapshot: Snapshot) -> dict[str, list[float]]:
    """Returns the levels of every node by its id, in Gb/s and in ascending order."""
    own = {node.id: node.levels_gbps for node in snapshot.nodes if node.levels_gbps is not None}
    return {
        name: sorted(level for level in own.get(name, snapshot.compute.levels_gbps) if level > NO_TRAFFIC_GBPS)
        for name in sorted(snapshot.node_ids())
    }


def nearest_level(levels: list[float], capacity: float) -> float:
    """Returns the level that is nearest to a capacity, or infinity if there are no levels."""
    return min(levels, key=lambda level: abs(level - capacity), default=math.inf)
