"""Upper limits on the rates worth planning for: the wanted rates, cut where a radio or a quick proof rules them out."""

import math

import numpy as np

from solver.bound.proofs import Cause, prove_infeasible
from solver.problem.arrays import Flags, Floats
from solver.problem.clock import Clock
from solver.problem.equations import headrooms_for, queue_delay
from solver.problem.graph import Graph
from solver.problem.network import Network

_LEAST_SPARE = 0.05
"""Peaks fit a radio if they leave this share more headroom than its flows would need with instant processing."""
_FREE_RADIO, _SPARE = 0.02, (0.11, 1.0)
"""A radio whose peaks are cut keeps this share of its capacity free, since its last bit would take much compute.

`_SPARE` is the least and the most that it keeps free, as shares of the least headroom that its flows need.
"""
_DEEPEST_TRIM = 0.9995
"""With priorities, a flow is turned away altogether only if cutting this share of its rate is not enough."""


def within_radios(at_peaks: Network) -> tuple[Floats, Floats]:
    """Cuts the peaks at each radio that cannot hold them: the lowest priority first, and its flows in proportion.

    Returns two sets of rates. The first is the most that each flow may reserve. The second is safer to plan for, as it
    is also cut at radios that hold their peaks only just.
    """
    headroom = headrooms_for(
        at_peaks.flow_size, at_peaks.flow_sla - Graph(at_peaks, Clock(math.inf)).least_link_latency
    )
    cannot_fit = headroom >= at_peaks.radio[at_peaks.flow_ingress]
    peaks, headroom = np.where(cannot_fit, at_peaks.measured, at_peaks.rate), np.where(cannot_fit, 0.0, headroom)
    least = at_peaks.by_ingress(headroom)
    fits = (at_peaks.by_ingress(peaks) + (1 + _LEAST_SPARE) * least <= at_peaks.radio)[at_peaks.flow_ingress]
    spare = np.clip(_FREE_RADIO * at_peaks.radio / np.maximum(least, 1e-300), *_SPARE)
    headroom *= 1 + spare[at_peaks.flow_ingress]
    idle, rates = at_peaks.measured == 0, at_peaks.measured.copy()
    room = at_peaks.radio - at_peaks.by_ingress(rates + headroom * ~idle)
    for tier in np.unique(at_peaks.flow_tier):
        own = at_peaks.flow_tier == tier
        own &= ~idle | (at_peaks.by_ingress(headroom * (own & idle)) < room)[at_peaks.flow_ingress]
        room -= at_peaks.by_ingress(headroom * (own & idle))
        wanted = (peaks - rates) * own
        granted = np.clip(room / np.maximum(at_peaks.by_ingress(wanted), 1e-300), 0, 1)[at_peaks.flow_ingress]
        rates = np.where(own & (granted == 1), peaks, rates + granted * wanted)
        room -= at_peaks.by_ingress(wanted)
    return np.where(fits, peaks, rates), rates


def within_proofs(wanted: Network, floor: Floats, clock: Clock) -> Floats:
    """The network's planned rates, cut towards the floor until no quick proof rules them out.

    Each priority gets what those above it have left.
    """
    if floor.any() and not proof_against(wanted, wanted.rate, clock):
        return wanted.rate
    rates = floor
    for tier in np.unique(wanted.flow_tier[wanted.rate > floor]):
        own = wanted.flow_tier == tier
        more = np.where(own, wanted.rate, rates)
        if not wanted.has_reserves:
            more[more > 0] = _fit_radio(Graph(wanted.at(more), clock), own[more > 0])
        while np.any(more > rates) and not clock.expired() and (cause := proof_against(wanted, more, clock)):
            more = _cut_to_end(wanted, rates, more, cause, clock)
        rates = rates if clock.expired() else more
    return rates


def proof_against(network: Network, rates: Floats, clock: Clock, like: Cause | None = None) -> Cause | None:
    """A quick proof that these rates do not fit, or None. With `like`, only proofs of the same reason are tried."""
    return (
        prove_infeasible(Graph(network.at(rates).relaxed, clock), like.reason if like else None)
        if rates.any()
        else None
    )


def _cut_to_end(network: Network, floor: Floats, rates: Floats, cause: Cause, clock: Clock) -> Floats:
    """Lowers rates just enough that this proof of infeasibility no longer holds, by bisection on the depth of the cut.

    It cuts the flows that the proof names. If they are at their floor, it cuts others at the same ingresses, or else
    any. The largest flows are cut first.
    """
    affected = np.isin(np.arange(len(rates)), np.flatnonzero(rates)[cause.flows])
    beside = np.isin(network.flow_ingress, network.flow_ingress[affected])
    can_give = rates > floor
    flows = next(group for group in (affected & can_give, beside & can_give, can_give) if group.any())
    largest = (rates - floor)[flows].max()

    def cut(depth: float, keep_all: bool) -> Floats:
        """The rates with the largest cut by the share `depth`, and the other flows capped at the same amount.

        Unless `keep_all`, a flow is dropped if it is left with little traffic beside the headroom that its SLA needs.
        """
        left = np.where(flows, np.minimum(floor + largest * (1 - depth), rates), rates)
        is_costly = flows & (floor == 0) & (left < depth**2 * np.minimum(network.minimum_headroom, largest))
        return left if keep_all else np.where(is_costly, 0.0, left)

    def persists(trial: Floats) -> bool:
        still = proof_against(network, trial, clock, cause)
        return bool(still and affected[np.flatnonzero(trial)[still.flows]].any())

    keep_all = network.priority is not None and not persists(cut(_DEEPEST_TRIM, True))
    low, high = 0.0, _DEEPEST_TRIM if keep_all else 1.0
    # The bisection ends once the depth is known to 3% of what is cut, or of what is left.
    while high - low > max(0.03 * min(high, 1 - low), 1 - _DEEPEST_TRIM) and not clock.expired():
        middle = (low + high) / 2
        low, high = (middle, high) if persists(cut(middle, keep_all)) else (low, middle)
    return cut(high, keep_all)


def _fit_radio(graph: Graph, own: Flags) -> Floats:
    """The rates with the `own` flows trimmed to fit their radios. A flow that can never meet its SLA gets zero."""
    network = graph.network
    left = network.flow_sla - graph.least_link_latency
    processing = queue_delay(network.processing_size, np.full_like(left, max(graph.useful_top.max(), 1e-200)))
    # The radio leaves processing four times its least time, or half of the spare time where the SLA is tight.
    roomy = np.where(left > 8 * processing, left - 4 * processing, (left - processing) / 2)
    need = headrooms_for(network.flow_size, roomy)
    least = headrooms_for(network.flow_size, left - processing)
    radio = network.radio - network.by_ingress(np.where(own, 0.0, network.rate + need))
    rates = np.where(own & (need < radio[network.flow_ingress]), network.rate, 0.0)
    need[rates == 0] = 0
    for ingress in np.flatnonzero(network.by_ingress(rates + need) > np.maximum(radio, 0.0)).tolist():
        flows = sorted((flow for flow in network.flows_of(ingress) if rates[flow]), key=lambda f: -rates[f] / need[f])
        offered, room = np.cumsum(rates[flows]), radio[ingress] - np.cumsum(need[flows])
        # Keep every flow that could fit at best: `most_that_fits` can raise a rate, but not bring a flow back.
        at_best = np.minimum(offered, radio[ingress] - np.cumsum(least[flows]))
        last = int(np.argmax(at_best * (room > 0)) if network.priority is None else np.count_nonzero(room > 0) - 1)
        rates[flows[last + 1 :]] = 0
        rates[flows[: last + 1]] *= min(1.0, room[last] / offered[last])
    return np.where(own, rates, network.rate)
