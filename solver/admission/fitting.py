"""The most that a given placement can carry, whether of the measured traffic or of the peaks."""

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
"""The rates lie on the edge of the SLAs, so each cut is made deeper by the first of these shares that gives slices."""
_CONE_ALLOCATIONS = 10
"""A cone program for the rates takes about as long as so many for the slices alone."""
_BISECTIONS = 10
_MOST_DROPS = 3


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
    """A solution with the placement's hosts and paths, at rates from the floor up to the network's planned ones.

    Higher priorities are raised first, unless all are to rise `together`. A flow with no piece is left out.
    With no time for a cone program, rates rise in proportion towards the `likely` ones, if those are known.
    """
    placement = within_budget(wanted, placement)
    if not len(placement.flow) or np.any(floor[np.setdiff1d(np.arange(len(floor)), placement.flow)]):
        return None
    raised = placement.at_levels(_raised_levels(wanted, floor, placement)) if may_raise else placement
    searching = clock.saving(2 * allocation_seconds(wanted))
    load = _carried(wanted, floor, raised, searching, keep_shares, together, likely)
    # With no priorities, a flow goes whole where the headroom that this frees admits more.
    for _ in range(_MOST_DROPS if wanted.priority is None and not wanted.has_reserves else 0):
        fewer = _without_costly_flows(wanted, load)
        if (
            not fewer
            or (lighter := _carried(wanted, floor, fewer, searching, keep_shares)).rates.sum() <= load.rates.sum()
        ):
            break
        load = lighter
    return _sliced(wanted, floor, load, placement.level, clock) if load.rates.any() else None


def within_budget(network: Network, placement: Placement, least: Floats | float = 0.0) -> Placement:
    """Lowers the levels with the most to spare, but not below these, which must be within the budget."""
    level, load = placement.level.copy(), Evaluation(network, placement).node_load
    while level.sum() > network.budget * (1 + ROUNDING):
        on = np.flatnonzero(level > least)
        node = on[np.argmax(level[on] - load[on])]
        level[node] = max((lower for lower in network.levels[node] if lower < level[node]), default=0.0)
    return placement.only(level[placement.node] > 0).at_levels(level)


def _at(wanted: Network, load: _PartialPlacement) -> tuple[Network, Placement]:
    """The network of the flows that have a rate, and the placement by its numbers."""
    network = wanted.at(load.rates)
    return network, load.placement.renumbered(wanted, network)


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


def _carried(
    wanted: Network,
    floor: Floats,
    placement: Placement,
    clock: Clock,
    keep_shares: bool,
    together: bool = False,
    likely: Floats | None = None,
) -> _PartialPlacement:
    """Each priority takes what those above it have left: by a cone program, or with no time for one in proportion."""
    load, tier = _PartialPlacement(placement.only(floor[placement.flow] > 0), floor), wanted.flow_tier * (not together)
    rising = np.isin(np.arange(wanted.flow_count), placement.flow) & (wanted.rate > floor)
    for each in np.unique(tier[rising]):
        own = rising & (tier == each)
        joining = placement.only((own & (floor == 0))[placement.flow])
        whole = _PartialPlacement(Placement.of(load.placement.pieces + joining.pieces, placement.level), load.rates)
        missing = (wanted.rate - load.rates) * own

        def fits(share: float, whole: _PartialPlacement = whole, missing: Floats = missing) -> bool:
            return bool(frugal_slices(*_at(wanted, whole._replace(rates=whole.rates + share * missing))).solution)

        if fits(1.0):
            load = whole._replace(rates=np.where(own, wanted.rate, load.rates))
        elif together or clock.remaining_s < _CONE_ALLOCATIONS * allocation_seconds(wanted):
            if not together:
                clock.cut_short()
            missing = missing if likely is None else np.clip(likely - load.rates, 0.0, missing)
            if share := largest_share(partial(fits, missing=missing), _BISECTIONS):
                load = whole._replace(rates=load.rates + share * missing)
        elif found := most_rates(wanted, load.rates, own, whole.placement, clock, keep_shares=keep_shares):
            load = _PartialPlacement(*found)
    return load


def _sliced(wanted: Network, floor: Floats, load: _PartialPlacement, least: Floats, clock: Clock) -> Solution | None:
    """The load's solution at the lowest levels from `least` up. Its cut rates give way a little, or else all do."""
    rates, lowest = load.rates, wanted.flow_tier == wanted.flow_tier[load.placement.flow].max()
    tries = [rates - share * np.minimum(wanted.rate - rates, rates - floor) for share in _BACK_OFFS]
    tries += [rates - _BACK_OFFS[0] * (rates - floor) * flows for flows in (lowest, True)]
    for eased in {each.tobytes(): each for each in tries}.values():
        network, raised = _at(wanted, load._replace(rates=eased))
        quick = frugal_slices(network, raised)
        lower = raised.at_levels(np.minimum(np.maximum(levels_for(network, quick.need), least), raised.level))
        frugal = frugal_slices(network, lower, quick.price).solution or quick.solution
        if frugal and not network.latency_weight:
            return frugal
        placement = frugal.placement if frugal else raised
        if solution := (not clock.expired() and best_slices(network, placement, clock, keep_shares=True)) or frugal:
            return solution
    return None


def _without_costly_flows(network: Network, load: _PartialPlacement) -> Placement | None:
    """At each ingress with a cut, less the flow whose headroom is worth more than the traffic that would be lost."""
    cut = network.by_ingress(np.where(load.rates > 0, network.rate - load.rates, 0.0))[network.flow_ingress]
    others_cut = cut - (network.rate - load.rates)
    gain = np.where(load.rates > 0, np.minimum(load.rates + network.urgency, others_cut) - load.rates, 0.0)
    dropped = (gain > 0) & (gain == most_by(network.flow_ingress, gain, len(network.radio))[network.flow_ingress])
    return load.placement.only(~dropped[load.placement.flow]) if dropped.any() else None
