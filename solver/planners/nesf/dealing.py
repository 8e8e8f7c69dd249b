"""Turns each ingress's candidate nodes into the pieces of a reduced problem."""

from collections.abc import Iterable
from itertools import product

from solver.planners.nesf.scope import Scope
from solver.problem.network import Network
from solver.scip.variables import CandidatePiece


def deal(network: Network, ingress: int, scope: Scope, hosts: list[int]) -> list[CandidatePiece]:
    """Deal an ingress's hosts to its flows like cards, and return the resulting pieces. This fixes the paper's b.

    Flows are in order of falling rate and SLA. The dealing goes on until every host and every flow has had a turn. A
    flow that may not be split takes no part, and may choose any one of the hosts.
    """
    unpinned = [flow for flow in network.flows_of(ingress) if flow not in scope.pinned]
    flows = sorted(
        (flow for flow in unpinned if not network.flow_whole[flow]),
        key=lambda flow: (-network.rate[flow], -network.flow_sla[flow]),
    )
    turns = max(len(flows), len(hosts)) if flows and hosts else 0
    pairs = [(flows[turn % len(flows)], hosts[turn % len(hosts)]) for turn in range(turns)]
    dealt = _candidates(scope, pairs, required=True)
    stranded = sorted(set(unpinned) - {piece.flow for piece in dealt})
    return _pinned(scope) + dealt + _candidates(scope, product(stranded, hosts))


def offer_all(network: Network, ingress: int, scope: Scope, hosts: list[int]) -> list[CandidatePiece]:
    """Return an optional piece for each of an ingress's flows on each host. This leaves the paper's b free."""
    flows = [flow for flow in network.flows_of(ingress) if flow not in scope.pinned]
    return _pinned(scope) + _candidates(scope, product(flows, hosts))


def _pinned(scope: Scope) -> list[CandidatePiece]:
    return _candidates(scope, ((flow, node) for flow, hosts in scope.pinned.items() for node in hosts))


def _candidates(scope: Scope, pairs: Iterable[tuple[int, int]], *, required: bool = False) -> list[CandidatePiece]:
    """The pieces for those pairs of a flow and a host that have a path.

    A host may be within reach of some flows of an ingress, and for others too far or behind a one-way link.
    """
    return [
        CandidatePiece(flow, node, paths, required) for flow, node in pairs if (paths := scope.paths_to(flow, node))
    ]
