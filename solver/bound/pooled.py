"""The pooled bound: all compute in one pool, bought cheapest first, and links that take no time.

With h_n = 1/T_n, an ingress with radio slack s whose types have α = Σh needs at least φ = α·s / (s − α) of compute
headroom. So the whole relaxation has one variable a type, and Newton's method solves it at any size.
"""

import bisect
import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from solver.network import Floats, Network, total_by

_PRECISION = 1e-9


@dataclass(frozen=True, eq=False)
class Pooled:
    """The bound, and the relaxation's solution, which tells the planners what to expect."""

    bound: float
    type_latency: Floats
    weight: Floats
    """μ: what a unit of each flow's latency adds to the objective."""
    price: float
    """What a unit of compute headroom is worth."""
    capacity: float


def least_headroom(network: Network) -> Floats:
    """The compute headroom that each ingress needs to meet its SLAs. Infinite if its radio alone breaks them."""
    demand, slack = network.by_ingress(1 / network.sla[network.flow_type]), network.radio_slack
    need: Floats = np.divide(demand * slack, slack - demand, out=np.full_like(slack, np.inf), where=slack > demand)
    return need


def level_step(network: Network) -> float:
    """The largest step of which every level is a multiple, or zero if they have none worth using."""
    levels = {level * network.rate_unit for ladder in set(network.levels) for level in ladder}
    fractions = [Fraction(repr(level)) for level in levels]
    denominator = math.lcm(*(fraction.denominator for fraction in fractions))
    step = math.gcd(*(int(fraction * denominator) for fraction in fractions)) / denominator
    return step / network.rate_unit if levels and step > 1e-4 * max(levels) else 0.0


def most_capacity(network: Network, top: Floats) -> float:
    """No total of levels within the budget is higher than this."""
    most, step = min(network.budget, float(top.sum())), level_step(network)
    if most * (1 + _PRECISION) < _least_level(network):
        return 0.0
    return math.floor(most / step * (1 + _PRECISION)) * step if step else most


def _total_ranges(network: Network, top: Floats, near: float) -> list[tuple[float, float]]:
    """Ranges that hold every total of levels that a plan can have, and leave out the gap around `near`."""
    least = max(float(network.rate.sum() + least_headroom(network).sum()), _least_level(network))
    most, step = most_capacity(network, top), level_step(network)
    if not step:
        return [(min(least, most), most)]
    lowest, highest = math.ceil(least / step * (1 - _PRECISION)), round(most / step)
    below = math.floor(near / step)
    if lowest <= below < highest:
        return [(lowest * step, below * step), ((below + 1) * step, most)]
    return [(min(lowest * step, most), most)]


def pooled_bound(network: Network, top: Floats) -> Pooled:
    """For a network that passes the radio and compute proofs, with hosts of these top levels."""
    pool = _Pool(network, top)
    free = pool.balance()
    options = []
    for low, high in _total_ranges(network, top, free.capacity):
        response = free if low <= free.capacity <= high else pool.fit(min(max(free.capacity, low), high))
        total = min(max(pool.offered_below(response.price), low), high)
        options.append((response.floor + pool.cost(total) - response.price * total, response))
    bound, best = min(options, key=lambda option: option[0])
    return Pooled(max(bound, 0.0), 1 / best.speed, best.weight, best.price, best.capacity)


def _least_level(network: Network) -> float:
    return min((ladder[0] for ladder in set(network.levels) if ladder), default=math.inf)


@dataclass(frozen=True, eq=False)
class _Response:
    """What the flows do when compute has a price."""

    price: float
    speed: Floats
    weight: Floats
    capacity: float
    floor: float
    """No plan has less total latency + price × capacity, however well Newton's method converged."""


class _Pool:
    def __init__(self, network: Network, top: Floats) -> None:
        self.network = network
        order = np.argsort(network.price, kind="stable")
        order = order[top[order] > 0]
        self.prices = network.price[order]
        self.supply = np.concatenate([[0.0], np.cumsum(top[order])])
        self.outlay = np.concatenate([[0.0], np.cumsum(top[order] * self.prices)])
        self.most = most_capacity(network, top)
        self.carries = np.zeros((len(network.radio), len(network.sla)))
        self.carries[network.flow_ingress, network.flow_type] = 1
        self.slowest = 1 / network.sla
        fair = (network.radio_slack - self.carries @ self.slowest) / (2 * self.carries.sum(axis=1))
        self.speed = self.slowest + np.where(self.carries > 0, fair[:, None], np.inf).min(axis=0)

    def cost(self, total: float) -> float:
        return float(np.interp(total, self.supply, self.outlay))

    def offered_below(self, price: float) -> float:
        return min(self.most, float(self.supply[np.searchsorted(self.prices, price)]))

    def balance(self) -> _Response:
        """At the price where the flows ask for as much as the hosts offer."""
        prices = np.unique(self.prices[self.prices > 0]).tolist()

        def suffices(price: float) -> bool:
            return self.respond(price).capacity <= self.offered_below(math.nextafter(price, math.inf))

        first = bisect.bisect_left(prices, True, key=suffices)
        if first == len(prices):
            return self.fit(self.most)
        response, cheaper = self.respond(prices[first]), self.offered_below(prices[first])
        return response if response.capacity >= cheaper else self.fit(cheaper)

    def fit(self, total: float) -> _Response:
        """At the price where the flows ask for this total. Their headroom goes roughly as 1/√price."""
        traffic = float(self.network.rate.sum())
        wanted = max(total - traffic, _PRECISION * total)
        low, high = 0.0, float((1 / (self.slowest**2 * (self._stretch(self.slowest) ** 2 @ self.carries))).max())
        price, last = min(high, float((1 / self.speed).sum()) / wanted), None
        for _ in range(60):
            response = self.respond(price)
            excess = math.log(max(response.capacity - traffic, 1e-3 * wanted) / wanted)
            low, high = (price, high) if excess > 0 else (low, price)
            if abs(excess) < 1e-6 or low > high * (1 - 1e-9):
                break
            slope = (excess - last[1]) / math.log(price / last[0]) if last and last[0] != price else -0.5
            last, price = (price, excess), price * math.exp(max(-8.0, min(8.0, -excess / min(slope, -1e-3))))
            if not low < price < high:
                price = math.sqrt(low * high) if low else high / 16
        return response

    def respond(self, price: float) -> _Response:
        network = self.network
        speed = self.speed = self._best_speed(price)
        stretch = self._stretch(speed)
        weight = price * (stretch[network.flow_ingress] * speed[network.flow_type]) ** 2
        type_weight = total_by(network.flow_type, weight, 0)
        allowed = np.where(speed <= self.slowest, np.maximum(type_weight, 1), 1)
        weight *= (allowed / type_weight)[network.flow_type]
        roots, traffic = network.by_ingress(np.sqrt(weight)), network.rate.sum()
        floor = (roots**2 / network.radio_slack).sum() + 2 * math.sqrt(price) * roots.sum() + price * traffic
        capacity = traffic + (self.carries @ speed) @ stretch
        return _Response(price, speed, weight, float(capacity), float(floor - (allowed - 1) @ network.sla))

    def _stretch(self, speed: Floats) -> Floats:
        """s / (s − α) of each ingress."""
        slack = self.network.radio_slack
        stretch: Floats = slack / (slack - self.carries @ speed)
        return stretch

    def _best_speed(self, price: float) -> Floats:
        """Minimises Σ 1/h + price · Σφ over h ≥ 1/τ, by projected Newton steps from the last answer."""
        carries, slack = self.carries, self.network.radio_slack
        speed: Floats = self.speed

        def value(speed: Floats) -> float:
            demand = carries @ speed
            if np.any(demand >= slack):
                return math.inf
            return float((1 / speed).sum() + price * (demand * slack / (slack - demand)).sum())

        current = value(speed)
        for _ in range(100):
            stretch = self._stretch(speed)
            gradient = price * (stretch**2 @ carries) - 1 / speed**2
            hessian = (carries.T * (2 * price * stretch**3 / slack)) @ carries + np.diag(2 / speed**3)
            free = np.flatnonzero((speed > self.slowest) | (gradient < 0))
            scale = 1 / np.sqrt(np.diag(hessian)[free])
            balanced = hessian[np.ix_(free, free)] * np.outer(scale, scale) + 1e-13 * np.eye(len(free))
            step = np.zeros_like(speed)
            step[free] = -scale * np.linalg.solve(balanced, scale * gradient[free])
            if -gradient @ step < 1e-13 * current:
                break
            for _ in range(50):
                trial = np.maximum(speed + step, np.maximum(self.slowest, speed / 8))
                if (lower := value(trial)) < current:
                    break
                step /= 2
            else:
                break
            speed, current = trial, lower
        return speed
