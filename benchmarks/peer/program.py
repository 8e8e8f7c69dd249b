"""The peer's integer program, on HiGHS.

It has a binary for each level of each host, and a share for each route of each flow. Each pool has two columns: whether
it is open, and its headroom.
"""

import time
from collections import defaultdict
from collections.abc import Hashable

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csc_array

from benchmarks.peer.network import Demand, PeerNetwork, PoolKey, Route, by_pool
from solver.problem.equations import transit_cost

Levels = dict[str, float]
Routes = dict[Demand, list[Route]]

_GOOD_ENOUGH_GAP = 5e-4
_FIRST_PASS_SHARE = 0.6
"""The share of the time for the first solve, in which flows may be divided."""
_FREED_EVERY = 5
"""On a host that has a divided flow, one in this many flows may move in the second solve, to make room."""


def choose(network: PeerNetwork, routes: Routes, deadline: float) -> tuple[Levels, list[Route]] | None:
    """Choose the levels and one route for each flow, or return None if no solution is found by the deadline.

    With every share binary, HiGHS finds little. So flows are divisible at first, and a second solve makes them whole.
    """
    if not all(routes.values()):
        return None
    if not routes:
        return {}, []
    if (first := _solve(network, routes, _FIRST_PASS_SHARE * (deadline - time.monotonic()), whole=False)) is None:
        return None
    used: Routes = defaultdict(list)
    for route in first[1]:
        used[route.demand].append(route)
    crowded = {route.host for pieces in used.values() if len(pieces) > 1 for route in pieces}
    beside = sorted((route for route in first[1] if route.host in crowded), key=lambda r: (r.host, r.compute))
    freed = {route.demand for route in beside[::_FREED_EVERY]}
    narrowed = {d: routes[d] if d in freed or len(pieces) > 1 else pieces for d, pieces in used.items()}
    return _solve(network, narrowed, deadline - time.monotonic(), whole=True)


def _solve(network: PeerNetwork, routes: Routes, seconds: float, *, whole: bool) -> tuple[Levels, list[Route]] | None:
    """The levels that are on, and the routes that carry a share."""
    options = [route for own in routes.values() for route in own]
    levels = [
        (host, level) for host in dict.fromkeys(route.host for route in options) for level in network.prices[host]
    ]
    costs = [network.prices[host][level] for host, level in levels]
    costs += [transit_cost(network.toll(route), route.demand.rate) for route in options]
    rows, pools = _rows(network, levels, options), by_pool(options)
    _add_pools(rows, pools, {route: column for column, route in enumerate(options, start=len(levels))}, len(costs))
    result = milp(
        costs + [0.0, 0.0] * len(pools),
        constraints=rows.constraint(),
        integrality=[True] * len(levels) + [whole] * len(options) + [True, False] * len(pools),
        bounds=Bounds(0, 1),
        options={"time_limit": max(seconds, 0.1), "mip_rel_gap": _GOOD_ENOUGH_GAP},
    )
    if result.x is None:
        return None
    switches, shares, _ = np.split(result.x, [len(levels), len(costs)])
    taken = [route for route, share in zip(options, shares, strict=True) if share > (0.5 if whole else 1e-6)]
    busy = {route.host for route in taken}
    return {host: level for (host, level), on in zip(levels, switches, strict=True) if on > 0.5 and host in busy}, taken


def _rows(network: PeerNetwork, levels: list[tuple[str, float]], routes: list[Route]) -> "_Rows":
    rows, budget = _Rows(), network.snapshot.compute.budget_gbps
    for column, (host, level) in enumerate(levels):
        rows.add(("one level", host), column, 1, at_most=1)
        rows.add(("slices", host), column, -level, at_most=0)
        rows.add(("utilisation", host), column, -network.node_cap * level, at_most=0)
        if budget is not None:
            rows.add("budget", column, level, at_most=budget)
    for column, route in enumerate(routes, start=len(levels)):
        demand = route.demand
        rows.add(demand, column, 1, at_least=1, at_most=1)
        rows.add(("slices", route.host), column, route.compute, at_most=0)
        rows.add(("utilisation", route.host), column, demand.load, at_most=0)
        for hop in demand.hops(route.path):
            rows.add(("load", hop), column, demand.rate, at_most=network.most_load[hop])
    return rows


def _add_pools(rows: "_Rows", pools: dict[PoolKey, list[Route]], columns: dict[Route, int], first: int) -> None:
    """An open pool has the least headroom that any route needs, and a share of what the neediest would add to that."""
    for number, ((host, _), routes) in enumerate(pools.items()):
        is_open, added = first + 2 * number, first + 2 * number + 1
        least = min(route.headroom for route in routes)
        span = max(route.headroom for route in routes) - least
        rows.add(("slices", host), is_open, least, at_most=0)
        rows.add(("slices", host), added, span, at_most=0)
        for demand in dict.fromkeys(route.demand for route in routes):
            rows.add(("open", host, demand), is_open, -1, at_most=0)
            rows.add(("headroom", host, demand), added, -span, at_most=0)
        for route in routes:
            rows.add(("open", host, route.demand), columns[route], 1, at_most=0)
            rows.add(("headroom", host, route.demand), columns[route], route.headroom - least, at_most=0)


class _Rows:
    """Sparse rows by name."""

    def __init__(self) -> None:
        self._numbers: dict[Hashable, int] = {}
        self._limits: list[tuple[float, float]] = []
        self._terms: list[tuple[int, int, float]] = []

    def add(self, row: Hashable, column: int, factor: float, *, at_most: float, at_least: float = -np.inf) -> None:
        if row not in self._numbers:
            self._numbers[row] = len(self._limits)
            self._limits.append((at_least, at_most))
        self._terms.append((self._numbers[row], column, factor))

    def constraint(self) -> LinearConstraint:
        rows, columns, factors = zip(*self._terms, strict=True)
        return LinearConstraint(csc_array((factors, (rows, columns))), *np.transpose(self._limits))
