"""Turns each ingress's candidate nodes into the pieces of a reduced problem."""

from solver.nesf.scope import Scope
from solver.network import Network
from solver.scip.variables import Candidate


def deal(network: Network, ingress: int, scope: Scope, hosts: list[int]) -> list[Candidate]:
    """Fixes b: the hosts go to the flows, by descending (λ, τ), in order and repeatedly until all have had a turn."""
    flows = sorted(
        (flow for flow in network.flows_of(ingress) if flow not in scope.pinned),
        key=lambda flow: (-network.rate[flow], -network.sla[network.flow_type[flow]]),
    )
    turns = max(len(flows), len(hosts)) if flows and hosts else 0
    pairs = [(flows[turn % len(flows)], hosts[turn % len(hosts)]) for turn in range(turns)]
    return _pinned(scope) + [Candidate(flow, node, scope.paths_to(node), required=True) for flow, node in pairs]


def offer_all(network: Network, ingress: int, scope: Scope, hosts: list[int]) -> list[Candidate]:
    """Leaves b free: any flow may use any of the hosts."""
    flows = [flow for flow in network.flows_of(ingress) if flow not in scope.pinned]
    return _pinned(scope) + [Candidate(flow, node, scope.paths_to(node)) for flow in flows for node in hosts]


def _pinned(scope: Scope) -> list[Candidate]:
    return [Candidate(flow, node, scope.paths_to(node)) for flow, hosts in scope.pinned.items() for node in hosts]
