"""Slices and levels that just meet the SLAs, in closed form. That is quick, and all that a cheapest plan needs."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from solver.allocation.evaluation import ROUNDING, Evaluation
from solver.allocation.placement import Placement
from solver.allocation.queues import ComputeQueues
from solver.allocation.solution import Solution
from solver.problem.arrays import Floats, least_by, most_by, total_by
from solver.problem.equations import headroom_for
from solver.problem.network import Network

_ROUNDS, _BALANCING_ROUNDS = 40, 4
"""The most rounds of raising nodes' prices, and the rounds before them that only divide each pool's price."""
_LEAST_PRICE_PART = 1e-3
"""Even a piece with much time to spare pays this share of an even part of its pool's price."""
_LEAST_TIME_LEFT = 1e-3
"""A flow counts as having at least this share of its SLA left, so that a hopeless one does not take its whole radio."""
_STANDBY_WORTH = 2.5
"""The factor on the price of a protected flow's headroom, which is paid for on its host and on its farther standby."""


def frugal_radio(network: Network, link_latency: Floats, price: Floats) -> Floats:
    """Returns the radio slices with which compute headroom costs least, at this price of each flow's compute.

    A flow with a time t left after its links needs the radio headroom size / t in any case. Minimising the price of its
    compute headroom shares the rest of the radio in proportion to √(price · size · processing size) / t.
    """
    highest_price = most_by(network.flow_ingress, price, len(network.radio))[network.flow_ingress]
    price = np.where(network.flow_protected, _STANDBY_WORTH * highest_price, price)
    left = np.maximum(network.flow_sla - link_latency, _LEAST_TIME_LEFT * network.flow_sla)
    least = headroom_for(network.flow_size, left)
    claim = np.sqrt(price * network.processing_size * network.flow_size) / left
    fitting = np.minimum(network.radio_slack / network.by_ingress(least), 1.0)
    spare = np.maximum(network.radio_slack - network.by_ingress(least), 0.0) / network.by_ingress(claim)
    return network.rate + least * fitting[network.flow_ingress] + claim * spare[network.flow_ingress]


def spare_compute(solution: Solution, allowed: Floats) -> Floats:
    """By node: the capacity that its pieces do not need, if each flow may take the `allowed` time."""
    evaluation = solution.evaluation
    needed = evaluation.by_node(evaluation.least_compute(solution.radio_slice, allowed))
    return np.maximum(solution.placement.level - needed, 0.0)


def roomy_radio(solution: Solution, allowed: Floats, spare: Floats) -> Floats:
    """Moves the radio slices towards fair shares, as far as each node's `spare` compute can make up for the lost time.

    The cheapest slices give nearly all of a radio to its most urgent flow, which hardly needs the last of it, and leave
    the others no room to grow. A fair share is half by rate and half even. Each flow may take the `allowed` time.
    """
    network, evaluation, flow = solution.network, solution.evaluation, solution.placement.flow
    time_allowed = allowed - solution.radio_latency
    needed = evaluation.by_node(evaluation.headroom(time_allowed))
    more = spare[solution.placement.node] / needed[solution.placement.node]
    slower = (time_allowed[flow] - evaluation.link_latency) * more / (1 + more) / solution.radio_latency[flow]
    given = least_by(network.flow_ingress[flow], slower / (1 + slower), len(network.radio))[network.flow_ingress]
    part = (
        network.rate / network.traffic[network.flow_ingress] + 1 / np.diff(network.first_flow)[network.flow_ingress]
    ) / 2
    fair = network.rate + part * network.radio_slack[network.flow_ingress]
    return solution.radio_slice + given * (fair - solution.radio_slice)


class FrugalSlices(NamedTuple):
    """What `frugal_slices` found: a solution if the slices fit, and in any case what each piece and node needs."""

    solution: Solution | None
    """The placement with its slices, or None if they do not fit."""
    piece_need: Floats
    """Each piece's least compute slice. It is infinite if the piece has no time left."""
    need: Floats
    """The capacity that each node needs for those slices, and to keep to its cap."""
    price: Floats
    """What compute turned out to be worth on each node, relative to the others."""


def frugal_slices(network: Network, placement: Placement, price: Floats | None = None) -> FrugalSlices:
    """Seeks slices that meet the SLAs within a placement's levels, by Lagrangian prices on the nodes' compute.

    `price` is a first guess of what compute is worth on each node. It rises where the slices do not fit, so that the
    radios favour that node's flows. The pieces of a pool pay for its headroom together, and each round shifts that
    price to those that need the most.
    """
    evaluation, level = Evaluation(network, placement), placement.level
    room, queues = np.maximum(level - evaluation.node_load, 1e-12 * level), evaluation.queues
    if price is None:
        price = np.maximum(network.unit_price, 0.02 * network.unit_price.max() or 1.0)
    misses, price, price_part = [], price * (level > 0), queues.even_part

    def sliced(price: Floats, price_part: Floats) -> tuple[Floats, Floats]:
        flow_price = total_by(placement.flow, price[placement.node] * price_part, network.flow_count)
        radio_slice = frugal_radio(network, evaluation.slowest_link_latency, flow_price)
        return radio_slice, evaluation.queue_headroom(evaluation.time_allowed(radio_slice))

    if not queues.are_private:
        for _ in range(_BALANCING_ROUNDS):
            price_part = _shifted(queues, price_part, sliced(price, price_part)[1])
    for _ in range(_ROUNDS):
        radio_slice, each = sliced(price, price_part)
        headroom = queues.sharing(each)
        wanted = evaluation.by_node(headroom)
        result = FrugalSlices(None, evaluation.demand + headroom, evaluation.node_need(headroom), price)
        if np.all(wanted <= room):
            solution = with_radio(network, placement, radio_slice)
            return result._replace(solution=solution if solution.valid else None)
        misses.append(result)
        # These slices have the least need at these prices, so if that is too much, none fit.
        if np.isinf(wanted).any() or price @ (evaluation.by_node(each * price_part) + evaluation.node_load - level) > 0:
            break
        fullness = np.divide(wanted, room, out=np.ones_like(wanted), where=level > 0)
        price = price * np.clip(fullness, 0.95, 1.1) ** 8 * np.where(fullness > 1, 1.1, 1.0)
        price, price_part = np.maximum(price / price.max(), 1e-6) * (level > 0), _shifted(queues, price_part, each)
    return min(misses, key=lambda miss: np.maximum(miss.need - level, 0).sum())


def _shifted(queues: ComputeQueues, price_part: Floats, headroom: Floats) -> Floats:
    """Shifts each pool's price towards its neediest pieces, and returns each piece's part of it.

    A flow's headroom goes at most as 1/√price, so this step lifts no piece's headroom above that of its pool.
    """
    if queues.are_private or np.isinf(headroom).any():
        return price_part
    return queues.parts(
        np.maximum(price_part * (headroom / queues.most(headroom)) ** 2, _LEAST_PRICE_PART * queues.even_part)
    )


def with_radio(network: Network, placement: Placement, radio_slice: Floats) -> Solution:
    """Completes a placement and its radio slices into a solution, which may not be valid.

    Each piece gets the compute that it needs, and a part of its node's remaining compute in proportion to its load.
    """
    evaluation, node = Evaluation(network, placement), placement.node
    headroom = np.minimum(evaluation.headroom(evaluation.time_allowed(radio_slice)), placement.level[node])
    room, needed = (placement.level - evaluation.node_load)[node], evaluation.by_node(headroom)[node]
    rest = np.maximum(room - needed, 0.0) * evaluation.demand / evaluation.node_load[node]
    return Solution(network, placement, radio_slice, evaluation.demand + headroom * np.minimum(room / needed, 1) + rest)


def levels_for(network: Network, need: Floats) -> Floats:
    """By node: the lowest level that holds this need, which is also the cheapest. It is the top level if none does."""
    capacity = np.minimum(need * (1 - ROUNDING), network.top)
    nodes, level = np.flatnonzero(capacity), np.zeros(network.node_count)
    offered = network.level_table[nodes]
    level[nodes] = np.where(offered >= capacity[nodes, None], offered, np.inf).min(axis=1)
    return level


def at_fitting_levels(network: Network, placement: Placement, price: Floats | None = None) -> Solution | None:
    """The solution with these hosts, paths and shares at the cheapest levels that hold it."""
    roomy = frugal_slices(replace(network, budget=np.inf), placement.at_levels(network.top * placement.hosts), price)
    if not roomy.solution:
        return None
    return frugal_slices(network, placement.at_levels(levels_for(network, roomy.need)), roomy.price).solution


def lowered(solution: Solution, sliced: Callable[[Placement], Solution | None]) -> Solution:
    """Lowers each node by one level wherever other slices make that fit. `sliced` finds the slices for a placement.

    Radios can favour the flows of a node that is just too full, so its need is not fixed. The nodes that are closest to
    fitting are tried first.
    """
    network, evaluation = solution.network, solution.evaluation
    need = evaluation.node_need(evaluation.headroom(evaluation.time_allowed(solution.radio_slice)))
    least = evaluation.node_need(evaluation.headroom(evaluation.time_allowed(network.radio[network.flow_ingress])))
    lower = np.where(network.level_table < solution.placement.level[:, None], network.level_table, 0.0).max(axis=1)
    nodes = np.flatnonzero(solution.placement.hosts & (least <= lower * (1 + ROUNDING)))
    for node in nodes[np.argsort((need / np.maximum(lower, 1e-300))[nodes], kind="stable")].tolist():
        level = np.where(np.arange(network.node_count) == node, lower, solution.placement.level)
        solution = sliced(solution.placement.at_levels(level)) or solution
    return solution


def at_levels(solution: Solution, level: Floats) -> Solution:
    """The solution at other levels. Where a level does not fall, no piece gets less compute than it had."""
    old, node, evaluation = solution.placement.level, solution.placement.node, solution.evaluation
    headroom = evaluation.queues.total(solution.compute_slice - evaluation.demand) * evaluation.queues.even_part
    raised = solution.compute_slice + (level - old)[node] * headroom / evaluation.by_node(headroom)[node]
    anew = with_radio(solution.network, solution.placement.at_levels(level), solution.radio_slice)
    compute_slice = np.where((level >= old)[node], raised, anew.compute_slice)
    return replace(anew, compute_slice=compute_slice, backups=solution.backups)
