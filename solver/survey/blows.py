"""What each failure does to a plan's pieces, from their paths alone."""

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from solver.failover.seating import Seat, Seating, host_of
from solver.problem.arrays import Floats, total_by
from solver.problem.network import Path


@dataclass
class Blow:
    """One failure, by its number in the network. Pieces are given by their index in the seating."""

    failure: int
    cut: list[int] = field(default_factory=list)
    covered: dict[int, Path] = field(default_factory=dict)
    """With the backup that each takes."""
    lost: list[int] = field(default_factory=list)


def blows(seating: Seating) -> list[Blow]:
    """Those that touch a piece, worst first."""
    network = seating.network
    found: dict[int, Blow] = defaultdict(lambda: Blow(0))
    for index, seat in enumerate(seating.seats):
        ingress = int(network.flow_node[seat.flow])
        for failure in network.failures.of_node[ingress]:
            found[failure].lost.append(index)
        backups = [(path, network.failures.cutting(ingress, path)) for path in seat.backups]
        for failure in network.failures.cutting(ingress, seat.path or ()):
            if (detour := next((path for path, cuts in backups if failure not in cuts), None)) is None:
                found[failure].cut.append(index)
            else:
                found[failure].covered[index] = detour
    for failure, blow in found.items():
        blow.failure = failure

    def harm(blow: Blow) -> list[float]:
        parts = blow.cut, blow.lost, list(blow.covered)
        return [*(float(f"{rate:.9g}") for part in parts for rate in by_tier(seating, part).tolist()), -blow.failure]

    return sorted(found.values(), key=harm, reverse=True)


def by_tier(seating: Seating, pieces: list[int]) -> Floats:
    """The traffic of these pieces, from the highest priority to the lowest."""
    tier = seating.network.flow_tier
    return total_by(tier[seating.flow[pieces]], seating.rate[pieces], int(tier.max()) + 1)


def struck(seating: Seating, blow: Blow) -> tuple[Seating, list[Seat]]:
    """The seating once the backups have taken over, and the seats that then wait for a place."""
    network, seats = seating.network, seating.seats
    taking_over = (
        Seat(seats[index].flow, host_of(network, seats[index].flow, path), path, seats[index].share)
        for index, path in blow.covered.items()
    )
    left = seating.without([*blow.cut, *blow.covered, *blow.lost]).joined(taking_over)
    level = np.where(network.failures.taken_by(blow.failure)[0], 0.0, left.level)
    return left.at_levels(level), [seats[index]._replace(path=None) for index in blow.cut]
