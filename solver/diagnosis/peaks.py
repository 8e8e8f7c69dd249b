"""Says where peaks do not fit, and finds a change with which a verified plan holds them.

The change raises the radios, links, top levels and budget that the plan's own hosts and paths need, so a smaller one
may do. A partial plan gets a diagnosis in its place. A large network that uses up its time limit may get no fix.
"""

from collections import defaultdict
from functools import reduce

import numpy as np

from solver.allocation.placement import Placement
from solver.allocation.sizing import at_fitting_levels
from solver.allocation.solution import Solution
from solver.bound.proofs import listing
from solver.diagnosis.bottlenecks import Bottlenecks, RaisedCapacity
from solver.diagnosis.remedies import Place, Remedies, combined, link_names, rounded_up
from solver.model.change import apply_change
from solver.model.errors import InputError
from solver.model.options import Options
from solver.model.plan import Bottleneck, PeakShortfall
from solver.model.snapshot import Snapshot
from solver.problem.clock import Clock
from solver.problem.graph import Graph
from solver.protection.backups import covered, with_backups
from solver.state.problem import Problem
from solver.state.writing import write_plan
from solver.verifier import verify

_MOST_PLACES = 20
"""The most bottlenecks that a plan lists."""
_NO_BOTTLENECK = (
    "The capacity is there, but the plan could not use it. Loosen the limits on change, or raise the time limit."
)


def with_bottlenecks_and_fix(
    shortfall: PeakShortfall, problem: Problem, solution: Solution, clock: Clock
) -> PeakShortfall:
    """Adds the bottlenecks and a fix to the peak shortfall of a solution that serves all its traffic.

    The shortfall is returned as it is if none is found in time.
    """
    bottlenecks = Bottlenecks(problem, solution, clock)
    if (fewest := bottlenecks.fewest()) is None:
        return shortfall
    # Backups may need a radio or a site that the peaks alone do not.
    with_radios = [each for each in bottlenecks.all if each.kind == "radio" or each in fewest]
    for increases in dict.fromkeys(map(frozenset, (fewest, with_radios, bottlenecks.all))):
        higher = _HigherCapacities(problem, solution, sorted(increases), clock)
        if not clock.expired() and higher.works(bottlenecks.placement):
            found = {
                "bottlenecks": higher.places[:_MOST_PLACES],
                "fixes": [reduce(combined, higher.fixes)] if higher.fixes else [],
            }
            sentences = shortfall.message, _in_words(higher.places), _about_caps(problem.snapshot, higher.places)
            return shortfall.model_copy(update=found | {"message": " ".join(filter(None, sentences))})
    return shortfall


class _HigherCapacities:
    """Higher capacities as a change to the snapshot."""

    def __init__(self, problem: Problem, solution: Solution, increases: list[RaisedCapacity], clock: Clock) -> None:
        self.problem, self.solution, self.clock = problem, solution, clock
        network, names = problem.at_peaks, problem.at_peaks.node_ids
        self.remedies = remedies = Remedies(problem.snapshot, Graph(network, clock))
        raised: dict[str, dict[Place, float]] = defaultdict(dict)
        for kind, place, capacity in increases:
            if kind == "link":
                ends = names[network.tail[place]], names[network.head[place]]
                ids: Place = ends if ends in remedies.links else ends[::-1]
            else:
                ids = (names[network.ingress_node[place] if kind == "radio" else place],)
            raised[kind][ids] = max(raised[kind].get(ids, 0.0), rounded_up(capacity * network.rate_unit, 2))
        self.places = [
            Bottleneck(kind=kind, where=list(ids)) for kind in ("radio", "link", "site") for ids in raised[kind]
        ]
        writers = {"radio": remedies.radios_of, "link": remedies.bandwidths_of, "site": remedies.top_levels_of}
        self.fixes = [write(raised[kind]) for kind, write in writers.items() if raised[kind]]

    def works(self, placement: Placement) -> bool:
        """True if a plan then holds every peak, and covers as much as before. It raises the budget if need be."""
        snapshot, before = self.problem.snapshot, self.solution
        try:
            snapshot = apply_change(snapshot, reduce(combined, self.fixes).change) if self.fixes else snapshot
        except InputError:  # A capacity can pass a limit of the format.
            return False
        unlimited = snapshot.model_copy(update={"compute": snapshot.compute.model_copy(update={"budget_gbps": None})})
        problem = Problem(unlimited, Options())
        if np.any(problem.peaks[0] < problem.at_peaks.rate) or not (
            found := at_fitting_levels(problem.at_peaks, placement)
        ):
            return False
        if found.network.protected.any():
            standing_by = before.placement.level * (before.network.rate_unit / found.network.rate_unit)
            found = covered(with_backups(found, before.backups_by_place, standing_by), self.clock).at_lowest_levels
            if found.exposed > before.exposed:
                return False
        plan, budget = write_plan(problem, found), snapshot.compute.budget_gbps
        if budget is not None and (total := sum(node.capacity_gbps for node in plan.nodes)) > budget:
            self.places.append(Bottleneck(kind="budget", where=[]))
            self.fixes.append(self.remedies.budget_of(rounded_up(total, 6)))
        return bool(verify(unlimited, plan))


def _in_words(places: list[Bottleneck]) -> str:
    where = {kind: [each.where for each in places if each.kind == kind] for kind in ("radio", "link", "site", "budget")}
    words = {
        "radio": f"the radio at {listing(ids[0] for ids in where['radio'])}",
        "link": link_names(where["link"]),
        "site": f"the compute at {listing(ids[0] for ids in where['site'])}",
        "budget": "the compute budget",
    }
    full = "; ".join(text for kind, text in words.items() if where[kind])
    return f"Too small: {full}." if full else _NO_BOTTLENECK


def _about_caps(snapshot: Snapshot, places: list[Bottleneck]) -> str:
    """A warning for the raised radios whose forecast equals their capacity, or an empty string.

    A forecast is never above its radio's capacity, so it may rise once the radio is larger.
    """
    forecast = {kind.id for kind in snapshot.traffic_types if kind.breach_risk}
    raised = {place.where[0] for place in places if place.kind == "radio"}
    capped = [
        ingress.node
        for ingress in snapshot.ingresses
        if ingress.node in raised
        and any(
            (peaks or {}).get(kind) == ingress.capacity_gbps
            for peaks in (ingress.peak_gbps, ingress.radio_peak_gbps)
            for kind in forecast
        )
    ]
    if not capped:
        return ""
    return f"The radio caps the forecast at {listing(capped)}. After the fix the forecast may rise, and need more."
