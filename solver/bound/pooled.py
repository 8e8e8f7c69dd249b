"""The pooled bound: links take no time, and all compute is in one place and is bought cheapest first.

Its name has nothing to do with pooled types. For any weights μ and any price λ ≥ 0 of compute, the two facts in
`solver.bound` give

    objective ≥ Σ over ingresses (Σ √(μ·m))² / (radio − Σ r)
              + Σ over flows (λ·d + 2√(λ·μ·s))
              + min over S of (price(S) − λ·S)

where S goes over the totals that the levels can reach within the budget.

The best weights follow from one variable for each type. Call h = size / T the *speed* of a type whose latency is T. An
ingress with the spare radio x, whose types have the compute factors f, then needs at least

    φ = Σ f·h + (Σ √f·h)² / (x − Σ h)

of compute headroom, however it slices its radio. Newton's method finds the best speeds at any size. The bound is the
first formula, so it holds however well that converged.
"""

import bisect
import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from solver.problem.arrays import Floats, total_by
from solver.problem.equations import headroom_for, queue_delay
from solver.problem.network import Network

_PRECISION = 1e-9


@dataclass(frozen=True, eq=False)
class PooledBound:
    """The pooled bound with its relaxation's solution, which tells the planners what latencies and prices to expect."""

    bound: float
    type_latency: Floats
    weight: Floats
    """μ: what a unit of each flow's latency adds to the objective."""
    price: float
    """What a unit of compute headroom is worth."""
    capacity: float
    """The total of compute that the relaxation uses."""


def least_headroom(network: Network) -> Floats:
    """The compute headroom that each ingress needs to meet its SLAs. Infinite if its radio alone breaks them."""
    speed, work = network.minimum_headroom, network.shared_work[network.flow_type]
    spare, shared = network.radio_slack - network.by_ingress(speed), network.by_ingress(np.sqrt(work) * speed) ** 2
    return network.by_ingress(work * speed) + np.divide(shared, spare, out=np.full_like(spare, np.inf), where=spare > 0)


def least_capacity(network: Network) -> float:
    """A lower bound on the total of the levels in any valid plan."""
    demand = float(network.demand.sum())
    return max(demand + float(least_headroom(network).sum()), float(network.measured_demand.sum()) / network.node_limit)


def level_step(network: Network) -> float:
    """The largest step of which every level is a multiple, or zero if they have none worth using."""
    levels = {level * network.rate_unit for ladder in set(network.levels) for level in ladder}
    fractions = [Fraction(repr(level)) for level in levels]
    denominator = math.lcm(*(fraction.denominator for fraction in fractions))
    step = math.gcd(*(int(fraction * denominator) for fraction in fractions)) / denominator
    return step / network.rate_unit if levels and step > 1e-4 * max(levels) else 0.0


def most_capacity(network: Network, top: Floats) -> float:
    """An upper bound on the total of the levels, given the budget and each node's `top` level."""
    most, step = min(network.budget, float(top.sum())), level_step(network)
    if most * (1 + _PRECISION) < _least_level(network):
        return 0.0
    return math.floor(most / step * (1 + _PRECISION)) * step if step else most


def total_range(network: Network, top: Floats) -> tuple[float, float]:
    """The least and the most that the levels of a valid plan can add up to."""
    return _total_ranges(network, top, 0.0)[0]


def _total_ranges(network: Network, top: Floats, near: float) -> list[tuple[float, float]]:
    """Ranges that hold every total of levels that a plan can have, and leave out the gap around `near`."""
    least = max(least_capacity(network), _least_level(network))
    most, step = most_capacity(network, top), level_step(network)
    if not step:
        return [(min(least, most), most)]
    lowest, highest = math.ceil(least / step * (1 - _PRECISION)), round(most / step)
    below = math.floor(near / step)
    if lowest <= below < highest:
        return [(lowest * step, below * step), ((below + 1) * step, most)]
    return [(min(lowest * step, most), most)]


def pooled_bound(network: Network, top: Floats) -> PooledBound:
    """Compute the pooled bound, for hosts with these `top` levels.

    The network must have passed the proofs about radio and compute in `solver.bound.proofs`.
    """
    pool = _PooledRelaxation(network, top)
    free = pool.balance()
    options = []
    for low, high in _total_ranges(network, top, free.capacity):
        response = free if low <= free.capacity <= high else pool.fit(min(max(free.capacity, low), high))
        total = min(max(pool.offered_below(response.price), low), high)
        options.append((response.floor + pool.cost(total) - response.price * total, response))
    bound, best = min(options, key=lambda option: option[0])
    if not network.latency_weight:
        bound = pool.cost(_total_ranges(network, top, free.capacity)[0][0])
    return PooledBound(max(bound, 0.0), queue_delay(network.size, best.speed), best.weight, best.price, best.capacity)


def latency_floors(network: Network, top: Floats) -> tuple[Floats, Floats]:
    """Some prices of compute, the lowest first, and a floor for each.

    No plan has a lower ΣT + price × its total of levels than that price's floor.
    """
    pool = _PooledRelaxation(network, top)
    prices = pool.balance().price * 4.0 ** np.arange(-5, 3)
    return prices, np.array([pool.respond(price).floor for price in prices.tolist()])


def _least_level(network: Network) -> float:
    return min((ladder[0] for ladder in set(network.levels) if ladder), default=math.inf)


@dataclass(frozen=True, eq=False)
class _PooledResponse:
    """The latencies and the compute that the flows choose at one price of compute."""

    price: float
    speed: Floats
    weight: Floats
    capacity: float
    floor: float
    """No plan has less total latency + price × capacity, however well Newton's method converged."""


class _PooledRelaxation:
    """The relaxation behind the pooled bound, as a market: flows ask for compute, and hosts offer it at a price."""

    def __init__(self, network: Network, top: Floats) -> None:
        self.network = network
        order = np.argsort(network.unit_price, kind="stable")
        order = order[top[order] > 0]
        self.prices = network.unit_price[order]
        self.supply = np.concatenate([[0.0], np.cumsum(top[order])])
        self.outlay = np.concatenate([[0.0], np.cumsum(top[order] * self.prices)])
        self.most = most_capacity(network, top)
        self.carries = np.zeros((len(network.radio), len(network.sla)))
        self.carries[network.flow_ingress, network.flow_type] = 1
        self.slowest = headroom_for(network.size, network.sla)
        fair = (network.radio_slack - self.carries @ self.slowest) / (2 * self.carries.sum(axis=1))
        self.speed = self.slowest + np.where(self.carries > 0, fair[:, None], np.inf).min(axis=0)

    def cost(self, total: float) -> float:
        return float(np.interp(total, self.supply, self.outlay))

    def offered_below(self, price: float) -> float:
        return min(self.most, float(self.supply[np.searchsorted(self.prices, price)]))

    def balance(self) -> _PooledResponse:
        """The flows' choice at the price where they ask for as much compute as the hosts offer."""
        prices = np.unique(self.prices[self.prices > 0]).tolist()

        def suffices(price: float) -> bool:
            return self.respond(price).capacity <= self.offered_below(math.nextafter(price, math.inf))

        first = bisect.bisect_left(prices, True, key=suffices)
        if first == len(prices):
            return self.fit(self.most)
        response, cheaper = self.respond(prices[first]), self.offered_below(prices[first])
        return response if response.capacity >= cheaper else self.fit(cheaper)

    def fit(self, total: float) -> _PooledResponse:
        """The flows' choice at the price where they ask for this total. Their headroom goes roughly as 1/√price."""
        traffic, size = float(self.network.demand.sum()), self.network.size
        wanted = max(total - traffic, _PRECISION * total)
        low, high = 0.0, float((size / (self.slowest**2 * (self._stretch(self.slowest) ** 2).sum(axis=0))).max())
        price, last = min(high, float(queue_delay(size, self.speed).sum()) / wanted), None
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

    def respond(self, price: float) -> _PooledResponse:
        network = self.network
        speed = self.speed = self._best_speed(price)
        stretch = self._stretch(speed)[network.flow_ingress, network.flow_type]
        weight = price * (stretch * speed[network.flow_type]) ** 2 / network.flow_size
        type_weight = total_by(network.flow_type, weight, 0)
        allowed = np.where(speed <= self.slowest, np.maximum(type_weight, 1), 1)
        weight *= (allowed / type_weight)[network.flow_type]
        radio = (network.by_ingress(np.sqrt(weight * network.flow_size)) ** 2 / network.radio_slack).sum()
        traffic = network.demand.sum()
        floor = radio + 2 * np.sqrt(price * weight * network.shared_size).sum() + price * traffic
        capacity = traffic + self._headroom(speed)
        return _PooledResponse(price, speed, weight, float(capacity), float(floor - (allowed - 1) @ network.sla))

    def _headroom(self, speed: Floats) -> float:
        """Σφ, the compute headroom that these speeds need. Infinite if a radio cannot give them."""
        work, spare = self.network.shared_work, self.network.radio_slack - self.carries @ speed
        if np.any(spare <= 0):
            return math.inf
        shared = (self.carries @ (np.sqrt(work) * speed)) ** 2 / spare
        return float((self.carries @ (work * speed) + shared).sum())

    def _stretch(self, speed: Floats) -> Floats:
        """√(∂φ/∂h), by ingress and type."""
        root, spare = np.sqrt(self.network.shared_work), self.network.radio_slack - self.carries @ speed
        stretch: Floats = self.carries * (root + (self.carries @ (root * speed) / spare)[:, None])
        return stretch

    def _best_speed(self, price: float) -> Floats:
        """Minimises ΣT + price · Σφ over T ≤ τ, by projected Newton steps from the last answer."""
        size = self.network.size
        speed: Floats = self.speed

        def value(speed: Floats) -> float:
            headroom = self._headroom(speed)
            return float(queue_delay(size, speed).sum()) + price * headroom if headroom < math.inf else math.inf

        current = value(speed)
        for _ in range(100):
            stretch, spare = self._stretch(speed), self.network.radio_slack - self.carries @ speed
            gradient = price * (stretch**2).sum(axis=0) - size / speed**2
            hessian = (stretch.T * (2 * price / spare)) @ stretch + np.diag(2 * size / speed**3)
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
