"""Peaks for pooled flows, which add up in each pool to the forecast of that pool's sum.

A pooled flow has two peaks. Its own peak becomes `radio_peak_gbps`, and sizes its radio slice. Its part of its pool's
peak becomes `peak_gbps`, and buys compute and room on links. The pools are those of the plan in force.

A pool's error is its share of the type's error, plus what its flows stray from that share. So a pool with all of a
type's flows gets the forecast of the type's sum, and a smaller one relatively more, up to its flows' own peaks. A flow
that is split over pools takes the higher of its parts. Where the few flows on a link could fill it, their peaks rise to
the forecast of that link's sum.
"""

from dataclasses import dataclass

import numpy as np

from app.forecast.grid import Rates
from app.forecast.sharing import Floats, Groups, Sharing


@dataclass(frozen=True)
class Outlook:
    """The forecasts of single flows and of types' sums, at one breach risk. Flows that are not forecast have zeros."""

    expected: Rates
    peak: Rates
    sum_peak: Floats
    """By type: the peak of the sum of its flows."""


def pooled_peaks(outlook: Outlook, sharing: Sharing) -> Rates:
    """Each flow's part of its pool's peak, between its rate and its own peak. Without a plan, a type is one pool."""
    rate = np.where(outlook.peak > 0, np.minimum(sharing.plausible, outlook.peak), 0)
    rise, part = outlook.peak - rate, np.zeros(rate.shape)
    sites, links = sharing.sites, sharing.links
    np.maximum.at(part, (sites.row, sites.column), _parts(outlook, rate, sites))
    placed = np.zeros(rate.shape, bool)
    placed[sites.row, sites.column] = True
    row, column = np.nonzero(~placed)
    rest = Groups(row, column, np.zeros_like(row), np.ones(len(row)), np.zeros(1))
    part[row, column] = _parts(outlook, rate, rest)
    part[:, ~sharing.pooled] = 1

    # A link has fewer flows than a pool. A peak buys compute too, so it is raised only for a link that may overflow.
    on_link = _parts(outlook, rate, links)
    more = links.parts(rise) * np.where(sharing.pooled[links.column], on_link, 1)
    tight = (links.sums(sharing.given) + np.bincount(links.group, more, len(links.room)) > links.room)[links.group]
    np.maximum.at(part, (links.row[tight], links.column[tight]), on_link[tight])
    peaks: Rates = (rate + part * rise).astype(np.float32)
    return peaks


def _parts(outlook: Outlook, rate: Rates, groups: Groups) -> Floats:
    """By member: how far from their rates to their own peaks the flows of its group and type must go, from 0 to 1."""
    pool, column = groups.by_type(), groups.column

    def in_pool(parts: Floats) -> Floats:
        return np.bincount(pool, parts)[pool].astype(float)

    margin = np.maximum(outlook.peak - outlook.expected, 0).astype(float)
    total, squares = outlook.expected.sum(axis=0, dtype=float)[column], (margin**2).sum(axis=0)[column]
    expected, own_squares = in_pool(groups.parts(outlook.expected)), in_pool(groups.parts(margin) ** 2)
    share = expected / np.maximum(total, 1e-30)
    common = share * (outlook.sum_peak[column] - total)
    stray = (1 - share) ** 2 * own_squares + share**2 * np.maximum(squares - own_squares, 0)
    peak = expected + np.minimum(common, 0) + np.sqrt(np.maximum(common, 0) ** 2 + stray)
    # One flow may reach its own peak alone, which matters where a few flows make up most of a pool.
    now, largest = in_pool(groups.parts(rate)), np.zeros(len(pool))
    rises = groups.parts(outlook.peak - rate)
    np.maximum.at(largest, pool, rises)
    parts: Floats = np.clip(np.maximum(peak - now, largest[pool]) / np.maximum(in_pool(rises), 1e-30), 0, 1)
    return parts
