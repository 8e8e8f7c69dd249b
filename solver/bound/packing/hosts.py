"""The hosts' subproblem in the packing bound: which level and set of parts earn each host the most.

Parts pay rewards for being served, and their latency has a price. Parts with the load L in all, on a level S, leave
S − L for their headrooms. At best their latency then costs Q² / (S − L), where Q sums each part's √(price × size). That
is the maximum over λ of 2Q√λ − λ(S − L), so any one λ gives each part a gain of its own, and the sum of the gains
bounds every set. That prunes a search over the sets, which grows them by one part at a time, at all hosts at once.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from solver.problem.arrays import Flags, Floats, Ints, total_by

_ZOOMS = 2.0, 1.25, 1.06, 1.015, 1.0
"""Each round of the search for a level's λ tries two steps of this factor up and down."""
_MARKUPS = np.array([0.0, 0.85, 0.96, 1.0, 1.04, 1.15, 1.6])
"""Sets are pruned with each of these multiples of the level's λ."""
_MOST_SETS = 10_000
"""At most this many sets of each size are grown. What the others might earn is bounded."""
_SETS_PER_HOST = 2
"""This many of each host's best sets go to the master program."""


class HostSubproblem(NamedTuple):
    """The data of the hosts' subproblem at one set of multipliers."""

    reward: Floats
    """What a part pays a host, less the cost of its path there, by host and part."""
    load: Floats
    root: Floats
    """√(price of latency × size) of each part."""
    each: int
    """How many parts each flow has. They are adjacent, and a host holds at most one of them."""
    level: Floats
    """The size of each level, by host and rank."""
    price: Floats
    """The price of each level, by host and rank. Infinite where there is no such level."""
    node_limit: float
    spare_price: float
    """What a host earns for capacity that it leaves over."""
    known: Floats
    """What each host is already known to earn. At least zero, unless the host must be on."""


@dataclass(frozen=True, eq=False)
class Packs:
    """Sets of parts, each on a host at a level. They are the master program's columns."""

    host: Ints
    rank: Ints
    marginal: Floats
    """λ: a part's best headroom is its root / √λ."""
    pack: Ints
    """Entry i says that `part[i]` is a member of `pack[i]`."""
    part: Ints


class _Sets(NamedTuple):
    """Sets of parts that all have the same size, each on one level of a host, with the sums over their parts."""

    level: Ints
    parent: Ints
    """The set that this one grew from, among the sets with one part less."""
    offer: Ints
    """The offer that was added to the parent."""
    load: Floats
    root: Floats
    paid: Floats
    """Rewards, less the price of the level."""
    earning: Floats
    marginal: Floats

    def only(self, keep: Flags | Ints) -> "_Sets":
        return _Sets._make(values[keep] for values in self)


def best_packs(subproblem: HostSubproblem, tolerance: float) -> tuple[Floats, Packs, int]:
    """Return an upper bound on each host's earning, the packs that beat what was known, and a count of the work."""
    search = _PackSearch(subproblem)
    best, most, work = subproblem.known.copy(), subproblem.known.copy(), search.work
    sets, start = search.empty_sets(), search.first
    np.maximum.at(best, search.host, sets.earning)
    generations, good = [sets], [sets]
    while len(sets.level):
        count = search.end[sets.level] - start
        sets = search.extended(sets, start, count, best)
        np.maximum.at(best, search.host[sets.level], sets.earning)
        good.append(sets.only(sets.earning > subproblem.known[search.host[sets.level]] + tolerance))
        most_earning, host, start = search.most_earning(sets), search.host[sets.level], search.after[sets.offer]
        keep = np.flatnonzero(most_earning > best[host] + tolerance)
        choices = search.end[sets.level[keep]] - start[keep]
        if choices.sum() > _MOST_SETS:
            order = np.argsort(_places(sets.level[keep], most_earning[keep]), kind="stable")
            keep = keep[order[choices[order].cumsum() <= _MOST_SETS]]
        most_earning[keep] = -np.inf
        np.maximum.at(most, host, most_earning)
        work += int(count.sum()) + 4 * len(most_earning)
        sets, start = sets.only(keep), start[keep]
        generations.append(sets)
    good[0] = good[0].only(good[0].earning > subproblem.known[search.host] + tolerance)
    return np.maximum(most, best), _best_of(search, good, generations), work


class _PackSearch:
    """The levels that may earn more than is known, and for each the *offers* that could be part of such a set.

    A level's offers are in a row, flow by flow, and the flow with the highest gain comes first.
    """

    def __init__(self, subproblem: HostSubproblem) -> None:
        self.subproblem = subproblem
        own = np.maximum((subproblem.price / subproblem.level).min(axis=1), subproblem.spare_price)
        own = np.where(np.isfinite(own), own, subproblem.spare_price)
        gain = _gain(subproblem.reward, subproblem.load, subproblem.root, own[:, None])
        self.host, self.rank = np.nonzero(np.isfinite(subproblem.price))
        self.size, self.chosen, self.work = (
            subproblem.level[self.host, self.rank],
            own[self.host],
            subproblem.reward.size // 4,
        )
        margin = self._choose_marginals(gain > 0)
        self.marginals = np.maximum(self.chosen[:, None] * _MARKUPS, subproblem.spare_price)

        level, part = np.nonzero(gain[self.host] > -margin[:, None])
        reward, load, root = subproblem.reward[self.host[level], part], subproblem.load[part], subproblem.root[part]
        gain, flows = _gain(reward, load, root, self.chosen[level]), _Runs(level, part // subproblem.each)
        top = flows.most(gain)[flows.run]
        alone = _earning(reward, root, self.size[level] - load, subproblem.spare_price)[0]
        useful = (alone > subproblem.spare_price * self.size[level]) & (load < subproblem.node_limit * self.size[level])
        keep = np.flatnonzero(useful & (np.maximum(top, 0.0) - gain < margin[level]))
        keep = keep[np.lexsort((-top[keep], level[keep]))]
        self.work += 2 * len(level) + 8 * len(keep)
        level, self.part, self.gain = level[keep], part[keep], gain[keep]
        self.reward, self.load, self.root = reward[keep], load[keep], root[keep]

        self.first, self.end = (np.searchsorted(level, np.arange(len(margin)), side) for side in ("left", "right"))
        flows = _Runs(level, self.part // subproblem.each)
        self.after = np.append(flows.first[1:], len(level))[flows.run]
        gains = _gain(self.reward[:, None], self.load[:, None], self.root[:, None], self.marginals[level])
        so_far = np.maximum(flows.most(np.column_stack([gains, self.gain])), 0.0).cumsum(axis=0)
        to_come = so_far[flows.run[self.end[level] - 1]] - so_far[flows.run]
        self.to_come, self.promise = to_come[:, :-1], self.gain + to_come[:, -1]
        """What the flows after an offer can add at each λ, and the same with the offer itself at the chosen λ."""

    def _choose_marginals(self, gainful: Flags) -> Floats:
        """Raise each level's λ to where its bound is least, and drop the levels that this rules out.

        Returns how far each bound is above what is known. Only parts that gain at the first λ can gain at a higher one.
        """
        subproblem, floor = self.subproblem, self.chosen
        level, part = np.nonzero(gainful[self.host])
        reward = subproblem.reward[self.host[level], part]
        outlay = subproblem.price[self.host, self.rank] + subproblem.known[self.host]
        margin, chosen, factors = np.zeros(len(floor)), floor.copy(), np.ones(1)
        for factor in _ZOOMS:
            trials, flows = np.maximum(chosen[:, None] * factors, floor[:, None]), _Runs(level, part // subproblem.each)
            gains = _gain(reward[:, None], subproblem.load[part, None], subproblem.root[part, None], trials[level])
            totals = [total_by(level[flows.first], each, len(floor)) for each in np.maximum(flows.most(gains), 0.0).T]
            margins = np.transpose(totals) + trials * self.size[:, None] - outlay[:, None]
            best = np.arange(len(floor)), margins.argmin(axis=1)
            margin, chosen = np.where(margin >= 0, margins[best], margin), trials[best]
            factors, self.work = factor ** np.arange(-2.0, 3.0), self.work + gains.size // 2
            keep = margin[level] > 0
            level, part, reward = level[keep], part[keep], reward[keep]
            margin[margin <= 0] = -1.0
        alive = margin > 0
        self.host, self.rank, self.size = self.host[alive], self.rank[alive], self.size[alive]
        self.chosen = chosen[alive]
        return margin[alive]

    def empty_sets(self) -> _Sets:
        level, nothing, spare_price = np.arange(len(self.host)), np.zeros(len(self.host)), self.subproblem.spare_price
        paid = -self.subproblem.price[self.host, self.rank]
        return _Sets(level, level, level, nothing, nothing, paid, paid + spare_price * self.size, nothing + spare_price)

    def extended(self, sets: _Sets, start: Ints, count: Ints, best: Floats) -> _Sets:
        """Extend each set by each of `count` offers from `start`, where that could beat the host's best."""
        size = self.size[sets.level]
        gained = _gain(sets.paid, sets.load - size, sets.root, self.chosen[sets.level])
        parent = np.repeat(np.arange(len(count)), count)
        offer = np.arange(len(parent)) + (start - count.cumsum() + count)[parent]
        keep = self.promise[offer] > (best[self.host[sets.level]] - gained)[parent]
        keep &= self.load[offer] < (self.subproblem.node_limit * size - sets.load)[parent]
        parent, offer = parent[keep], offer[keep]
        load, root = sets.load[parent] + self.load[offer], sets.root[parent] + self.root[offer]
        paid = sets.paid[parent] + self.reward[offer]
        earning, marginal = _earning(paid, root, size[parent] - load, self.subproblem.spare_price)
        larger = _Sets(sets.level[parent], parent, offer, load, root, paid, earning, marginal)
        # A part that lowers the earning of a set lowers that of every larger one too.
        return larger.only(earning > sets.earning[parent])

    def most_earning(self, sets: _Sets) -> Floats:
        """For each set, an upper bound on the earning of any set that grows from it."""
        marginals, over = self.marginals[sets.level], sets.load - self.size[sets.level]
        own = _gain(sets.paid[:, None], over[:, None], sets.root[:, None], marginals)
        own = np.where(marginals <= sets.marginal[:, None], sets.earning[:, None], own)
        most_earning: Floats = (own + self.to_come[sets.offer]).min(axis=1)
        return most_earning


class _Runs:
    """Runs of entries that agree in two keys."""

    def __init__(self, outer: Ints, inner: Ints) -> None:
        starts = (np.diff(outer, prepend=-1) != 0) | (np.diff(inner, prepend=-1) != 0)
        self.first, self.run = np.flatnonzero(starts), starts.cumsum() - 1

    def most(self, values: Floats) -> Floats:
        most: Floats = np.maximum.reduceat(values, self.first, axis=0)
        return most


def _gain(reward: Floats, load: Floats, root: Floats, marginal: Floats) -> Floats:
    gain: Floats = reward - marginal * load - 2 * np.sqrt(marginal) * root
    return gain


def _earning(paid: Floats, root: Floats, room: Floats, spare_price: float) -> tuple[Floats, Floats]:
    """What each set earns with the best headrooms, and the λ of those headrooms."""
    marginal = np.maximum((root / np.maximum(room, 1e-30)) ** 2, spare_price)
    return _gain(paid, -room, root, marginal), marginal


def _places(group: Ints, merit: Floats) -> Ints:
    """Each entry's place in its group, from 0 for the highest merit."""
    order, places = np.lexsort((-merit, group)), np.empty(len(group), np.int64)
    places[order] = np.arange(len(order)) - np.searchsorted(group[order], group[order])
    return places


def _best_of(search: _PackSearch, good: list[_Sets], generations: list[_Sets]) -> Packs:
    sets = _Sets(*map(np.concatenate, zip(*good, strict=True)))
    parts = np.repeat(np.arange(len(good)), [len(each.level) for each in good])
    chosen = _places(search.host[sets.level], sets.earning) < _SETS_PER_HOST
    sets, parts = sets.only(chosen), parts[chosen]
    members, parent = [(np.flatnonzero(parts), sets.offer[parts > 0])], sets.parent.copy()
    for size in range(len(good) - 2, 0, -1):
        pack = np.flatnonzero(parts > size)
        members.append((pack, generations[size].offer[parent[pack]]))
        parent[pack] = generations[size].parent[parent[pack]]
    pack, offer = map(np.concatenate, zip(*members, strict=True))
    return Packs(search.host[sets.level], search.rank[sets.level], sets.marginal, pack, search.part[offer])
