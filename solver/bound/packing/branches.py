"""Branching for the packing bound: each plan stays in one of two new branches, and the last mixture in neither."""

import math
from dataclasses import replace

import numpy as np

from solver.bound.packing.master import Mixture, RestrictedMaster
from solver.bound.packing.relaxation import Branch
from solver.bound.pooled import level_step
from solver.problem.arrays import Floats, total_by

_PLACE_ODDS = 0.2
"""Discounts a branch on where one flow is. Another flow can mostly take its place, so such a branch gains less."""


def branches(master: RestrictedMaster, branch: Branch, mixture: Mixture) -> list[Branch]:
    """Divide a branch in two, on the fractional decision that has the most at stake.

    That is the total of the levels, whether a host is on, or whether a flow is whole at a host. The list is empty if
    the mixture has settled them all.
    """
    network, relaxation = master.network, master.relaxation
    parts, hosts, prices = relaxation.parts, len(relaxation.hosts), mixture.prices
    on = total_by(master.pack_host, mixture.packs, hosts)
    pack, part = master.members[:, master.members[1] % parts.each == 0]
    places = master.pack_host[pack] * network.flow_count + parts.flow[part]
    whole = total_by(places, mixture.packs[pack], hosts * network.flow_count).reshape(hosts, -1)
    headroom = np.sqrt(prices.spare * prices.latency * network.shared_size)
    pack, part = master.members
    at_stake = total_by(
        master.pack_host[pack], mixture.packs[pack] * parts.weight[part] * headroom[parts.flow[part]], hosts
    )

    step = level_step(network)
    steps = mixture.total / step if step else 0.0
    for_total = float(_fractionality(np.array(steps % 1))) * step * prices.spare
    for_host = _fractionality(on) * at_stake / np.maximum(on, 1e-9)
    for_place = _fractionality(whole) * headroom * _PLACE_ODDS
    most = max(for_total, for_host.max(), for_place.max())
    if most <= 0:
        return []
    if most == for_total:
        below = math.floor(steps) * step
        return [replace(branch, most_total=below), replace(branch, least_total=below + step)]
    if most == for_host.max():
        host = int(for_host.argmax())
        return [replace(branch, hosts=(*branch.hosts, (host, choice))) for choice in (True, False)]
    host, flow = divmod(int(for_place.argmax()), network.flow_count)
    return [replace(branch, places=(*branch.places, (host, flow, choice))) for choice in (True, False)]


def _fractionality(weight: Floats) -> Floats:
    """How far each weight is from the nearer of 0 and 1."""
    doubt = np.minimum(weight, 1 - weight)
    return np.where(doubt > 1e-3, doubt, 0.0)
