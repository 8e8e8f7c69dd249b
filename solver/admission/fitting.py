"""Finds the most that a given placement can carry, whether of the measured traffic or of the peaks."""

from functools import partial
from typing import NamedTuple

import numpy as np

from solver.admission.cones import most_rates
from solver.allocation.evaluation import ROUNDING, Evaluation
from solver.allocation.placement import Placement
from solver.allocation.sizing import frugal_slices, levels_for
from solver.allocation.slices import allocation_seconds, best_slices
from solver.allocation.solution import Solution
from solver.problem.arrays import Floats, largest_share, least_by, most_by
from solver.problem.clock import Clock
from solver.problem.network import Network

_BACK_OFFS = 2e-3, 4e-2, 0.3
"""The largest rates lie on the very edge of the SLAs, where slices may not be found.

Each cut is therefore deepened by these shares in turn, until slices are.
"""
_CONE_ALLOCATIONS = 10
"""A cone program for the rates takes about as long as this many for the slices alone."""
_BISECTIONS = 10
"""The steps of the bisection that replaces the cone program when time is short."""
_MOST_DROPS = 3
"""How often it tries turning whole flows away to make room for more traffic."""


class _PartialPlacement(NamedTuple):
    """A placement of some of the flows, and the rate that it carries of each flow."""

    placement: Placement
    rates: Floats


def most_that_fits(
    wanted: Network,
    floor: Floats,
    placement: Placement,
    clock: Clock,
    *,
    may_raise: bool = True,
    keep_shares: bool = True,
    together: bool = False,
    likely: Floats | None = None,
) -> Solution | None:
    """The solution that carries the most traffic on this placement's hosts and paths, or None.

    Each flow gets from its `floor` up to its rate in `wanted`, and a flow with no piece is left out. Higher priorities
    are raised first, unless all are to rise `together`. Levels go up where needed if `may_raise`. With no time for a
    cone program, rates rise in proportion towards the `likely` ones, if those are given.
    """
    placement = within_budget(wanted, placement)
    if not len(placement.flow) or np.any(floor[np.setdiff1d(np.arange(len(floor)), placement.flow)]):
        return None
    raised = placement.at_levels(_raised_levels(wanted, floor, placement)) if may_raise else placement
    searching = clock.saving(2 * allocation_seconds(wanted))
    carried = _most_carried(wanted, floor, raised, searching, keep_shares, together, likely)
    if wanted.priority is None and not wanted.has_reserves:
        # Turning a flow away altogether frees its headroom, which may admit more traffic than the flow had.
        for _ in range(_MOST_DROPS):
            if not (fewer := _without_costly_flows(wanted, carried)):
                break
            lighter = _most_carried(wanted, floor, fewer, searching, keep_shares)
            if lighter.rates.sum() <= carried.rates.sum():
                break
            carried = lighter
    return _sliced(wanted, floor, carried, placement.level, clock) if carried.rates.any() else None


def within_budget(network: Network, placement: Placement, least: Floats | float = 0.0) -> Placement:
    """The placement with its total of levels brought within the budget.

    The nodes with the most spare capacity are lowered first, but not below `least`, which must itself be within the
    budget. A node that goes off loses its pieces.
    """
    level, load = placement.level.copy(), Evaluation(network, placement).node_load
    while level.sum() > network.budget * (1 + ROUNDING):
        on = np.flatnonzero(level > least)
        node = on[np.argmax(level[on] - load[on])]
        level[node] = max((lower for lower in network.levels[node] if lower < level[node]), default=0.0)
    return placement.only(level[placement.node] > 0).at_levels(level)


def _at(wanted: Network, carried: _PartialPlacement) -> tuple[Network, Placement]:
    """The network of only those flows that have a rate, and the placement renumbered for it."""
    network = wanted.at(carried.rates)
    return network, carried.placement.renumbered(wanted, network)


def _raised_levels(wanted: Network, floor: Floats, placement: Placement) -> Floats:
    """The levels that the wanted rates need. Within a budget, the nodes of the higher priorities come first."""
    level, placed = placement.level.copy(), np.isin(np.arange(wanted.flow_count), placement.flow)
    need = frugal_slices(*_at(wanted, _PartialPlacement(placement, wanted.rate * placed))).need
    enough, tier = levels_for(wanted, need), np.where(wanted.rate > floor, wanted.flow_tier, np.inf)[placement.flow]
    order = np.lexsort((level - need, least_by(placement.node, tier, wanted.node_count)))
    for node in order[(enough > level)[order]].tolist():
        most = min(enough[node], level[node] + wanted.budget * (1 + ROUNDING / 10) - level.sum())
        level[node] = max([level[node], *(each for each in wanted.levels[node] if each <= most)])
    return level


def _most_carried(
    wanted: Network,
    floor: Floats,
    placement: Placement,
    clock: Clock,
    keep_shares: bool,
    together: bool = False,
    likely: Floats | None = None,
) -> _PartialPlacement:
    """Raises each priority in turn into the room that the higher ones have left.

    It uses a cone program. With no time for one, all of a priority's flows rise by the same share.
    """
    carried = _PartialPlacement(placement.only(floor[placement.flow] > 0), floor)
    tier = np.zeros_like(wanted.flow_tier) if together else wanted.flow_tier
    rising = np.isin(np.arange(wanted.flow_count), placement.flow) & (wanted.rate > floor)
    for each in np.unique(tier[rising]):
        own = rising & (tier == each)
        joining = placement.only((own & (floor == 0))[placement.flow])
        with_joining = _PartialPlacement(
            Placement.of(carried.placement.pieces + joining.pieces, placement.level), carried.rates
        )
        missing = (wanted.rate - carried.rates) * own

        def fits(share: float, with_joining: _PartialPlacement = with_joining, missing: Floats = missing) -> bool:
            return bool(
                frugal_slices(*_at(wanted, with_joining._replace(rates=with_joining.rates + share * missing))).solution
            )

        if fits(1.0):
            carried = with_joining._replace(rates=np.where(own, wanted.rate, carried.rates))
        elif together or clock.remaining_s < _CONE_ALLOCATIONS * allocation_seconds(wanted):
            if not together:
                clock.cut_short()
            missing = missing if likely is None else np.clip(likely - carried.rates, 0.0, missing)
            if share := largest_share(partial(fits, missing=missing), _BISECTIONS):
                carried = with_joining._replace(rates=carried.rates + share * missing)
        elif found := most_rates(wanted, carried.rates, own, with_joining.placement, clock, keep_shares=keep_shares):
            carried = _PartialPlacement(*found)
    return carried


def _sliced(wanted: Network, floor: Floats, carried: _PartialPlacement, least: Floats, clock: Clock) -> Solution | None:
    """Finds slices for these rates, at the lowest levels from `least` up.

    The rates that were cut are lowered a little to make that possible. If that fails, the lowest priority's are, and
    then all.
    """
    # `lowest` marks the flows of the lowest priority that has a piece.
    rates, lowest = carried.rates, wanted.flow_tier == wanted.flow_tier[carried.placement.flow].max()
    tries = [rates - share * np.minimum(wanted.rate - rates, rates - floor) for share in _BACK_OFFS]
    tries += [rates - _BACK_OFFS[0] * (rates - floor) * flows for flows in (lowest, np.ones_like(lowest))]
    for eased in {each.tobytes(): each for each in tries}.values():
        network, raised = _at(wanted, carried._replace(rates=eased))
        quick = frugal_slices(network, raised)
        lower = raised.at_levels(np.minimum(np.maximum(levels_for(network, quick.need), least), raised.level))
        frugal = frugal_slices(network, lower, quick.price).solution or quick.solution
        if frugal and not network.latency_weight:
            return frugal
        placement = frugal.placement if frugal else raised
        if solution := (not clock.expired() and best_slices(network, placement, clock, keep_shares=True)) or frugal:
            return solution
    return None


def _without_costly_flows(network: Network, carried: _PartialPlacement) -> Placement | None:
    """The placement without one flow at each ingress that is cut, or None if that gains nowhere.

    It drops the flow whose rate and headroom would admit the most of the others' traffic, beyond its own.
    """
    cut = network.by_ingress(np.where(carried.rates > 0, network.rate - carried.rates, 0.0))[network.flow_ingress]
    others_cut = cut - (network.rate - carried.rates)
    gain = np.where(
        carried.rates > 0, np.minimum(carried.rates + network.minimum_headroom, others_cut) - carried.rates, 0.0
    )
    dropped = (gain > 0) & (gain == most_by(network.flow_ingress, gain, len(network.radio))[network.flow_ingress])
    return carried.placement.only(~dropped[carried.placement.flow]) if dropped.any() else None
