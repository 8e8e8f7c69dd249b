"""The cone program that raises some flows of a placement as far as their SLAs, and those of the others, allow."""

from dataclasses import replace

import numpy as np

from solver.allocation.conic import Affine, ConicProgram
from solver.allocation.placement import Placement
from solver.allocation.slices import add_slices, idle_latency
from solver.problem.arrays import Flags, Floats, least_by, total_by
from solver.problem.clock import Clock
from solver.problem.equations import queue_delay
from solver.problem.network import Network

_LEAST_SHARE = 1e-4
"""The solver's tolerance on a flow's rate. A smaller share of it counts as nothing, and a smaller lack as none."""
_PREFERENCE = 0.01
"""The type with the tightest SLA is worth up to this share more, so that between equal cuts a looser type gives way."""
_LEAST_WORTH = 0.01
"""All of a flow counts for at least this share of the mean flow, or else rounding would decide a tiny one's fate."""
_PRECEDENCE = 1000.0
"""Traffic that is granted already is worth this factor more than new traffic, or more if it takes more compute."""
_SLIVER, _SLIVER_WORTH = 2e-3, 100.0
"""With priorities, this first share of each flow is worth `_SLIVER_WORTH` times the rest, so that no flow starves."""
_MOST_SOLVES = 2
"""The most times that the program is solved with success. Each frees the headroom of empty pieces, and gains less."""


def most_rates(
    wanted: Network, floor: Floats, rising: Flags, placement: Placement, clock: Clock, *, keep_shares: bool
) -> tuple[Placement, Floats] | None:
    """Raises the `rising` flows as far above the floor as this placement allows.

    Returns the pieces that stay and each flow's rate, or None if those flows can get nothing more. A piece needs
    headroom even when it is empty, so empty pieces are removed and the program is solved again.
    """
    found, solves = None, 0
    while rising[placement.flow].any() and solves < _MOST_SOLVES and not clock.expired():
        placed = np.isin(np.arange(wanted.flow_count), placement.flow)
        network = wanted.at(np.where(rising, wanted.rate, floor) * placed)
        own, least = placement.renumbered(wanted, network), floor[placed]
        rate = _piece_rates(network, own, least, clock, keep_shares)
        if clock.expired():
            break
        is_new, tiny = least[own.flow] == 0, _LEAST_SHARE * _ceilings(network, own) * (own.share if keep_shares else 1)
        if not is_new.all():  # Beside higher priorities, less than a sliver is only what their rounding has left.
            tiny[is_new] *= _SLIVER / 2 / _LEAST_SHARE
        keep = ~is_new if rate is None else (rate > tiny) | (~is_new & keep_shares)
        served = total_by(own.flow, keep * (0.0 if rate is None else rate), network.flow_count)
        if np.all(served >= least * (1 - _LEAST_SHARE)) and (keep & rising[placement.flow]).any():
            served = np.where(served > network.rate * (1 - _LEAST_SHARE), network.rate, np.maximum(served, least))
            shared = placement if keep_shares or rate is None else placement.with_shares(np.maximum(rate, tiny))
            found, solves = (shared.only(keep), wanted.taken_from(network, served)), solves + 1
        elif (keep := keep | ~is_new).all() or not keep[is_new].any():
            keep = ~is_new | _affordable(network, own, is_new)
        if keep.all():
            break
        placement = placement.only(keep)
    return found


def _ceilings(network: Network, placement: Placement) -> Floats:
    """By piece: an upper limit on its rate, from its flow, its radio, its links and its host."""
    on_links = least_by(placement.hop_piece, network.bandwidth[placement.hop_arc], len(placement.flow))
    at_ends = np.minimum(network.top[placement.node] / network.flow_work[placement.flow], on_links)
    return np.minimum(np.minimum(network.rate, network.radio[network.flow_ingress])[placement.flow], at_ends)


def _piece_rates(
    network: Network, placement: Placement, floor: Floats, clock: Clock, keep_shares: bool
) -> Floats | None:
    """Solves the cone program, and returns each piece's rate. None if the SLAs cannot be met at any rates.

    The floor is a heavily weighted goal and not a constraint, so a flow gets less only if nothing else will do.
    """
    program, ceilings, count = ConicProgram(), _ceilings(network, placement), network.flow_count
    most = np.minimum(total_by(placement.flow, ceilings, 0), network.rate)
    rate = program.amounts(most)[placement.flow] * placement.share if keep_shares else program.amounts(ceilings)
    served = rate.total_by(placement.flow, count)
    program.nonnegative(1 - served / network.rate)
    # Caps on utilisation count the measured rates, so they do not limit reserves.
    uncapped = replace(network, node_limit=1.0, limit=network.bandwidth) if network.has_reserves else network
    add_slices(program, uncapped, placement, rate)

    def first_part(amount: Floats, worth: Floats) -> Affine:
        """A term of the objective: each flow earns `worth` for each unit served, up to its `amount`."""
        flows = np.flatnonzero(amount)
        part = program.variables(amount[flows])
        program.nonnegative(1 - part / amount[flows])
        program.nonnegative((served[flows] - part) / most[flows])
        return (part * worth[flows]).total()

    is_rising, room = network.rate > floor, np.maximum(most - floor, _LEAST_SHARE * most)
    urgency, mean = np.argsort(np.argsort(-network.sla, kind="stable")) / len(network.sla), room[is_rising].mean()
    # Among reserves small ones count for more, so that one huge peak does not cut many others.
    worth = 1 / np.sqrt(room * mean) if network.has_reserves else np.maximum(1 / mean, _LEAST_WORTH / room)
    worth = np.where(is_rising, worth * (1 + _PREFERENCE * urgency)[network.flow_type], 0.0) / count
    precedence = _PRECEDENCE * np.maximum(network.flow_work / network.flow_work[is_rising].min(), 1.0)
    gain = (served * worth).total() + first_part(floor, precedence * np.maximum(1 / mean, _LEAST_WORTH / most) / count)
    if network.priority is not None:
        gain += first_part(_SLIVER * most * (floor == 0), _SLIVER_WORTH * worth)
    answer = program.minimise(gain * -1.0, clock)
    return None if answer.infeasible else answer[rate]


def _affordable(network: Network, placement: Placement, is_new: Flags) -> Flags:
    """Which pieces to keep when the new ones break an SLA even while empty.

    It drops those with no time left for queueing, or else the few that ask the most headroom for their traffic.
    """
    left = (network.flow_sla - queue_delay(network.flow_size, network.radio[network.flow_ingress]))[placement.flow]
    left -= idle_latency(network, placement)
    left -= queue_delay(network.processing_size[placement.flow], placement.level[placement.node])
    worth = left * placement.share * network.rate[placement.flow]
    if np.any(left[is_new] <= 0) or not is_new.any():
        return left > 0
    return worth > np.quantile(worth[is_new], 0.15)
