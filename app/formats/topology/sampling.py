"""Made-up traffic that a network can carry."""

from collections.abc import Mapping
from random import Random

from app.formats.topology.draft import counted
from app.formats.topology.greedy_placement import LINK_USE, NearestHostPlacer
from app.formats.topology.sizing import INGRESS_GBPS, DefaultSizes
from app.formats.topology.traffic import Rates
from solver.model.errors import InputError
from solver.model.snapshot import Snapshot

_THINNING_ROUNDS = 40
_THINNING = {"unplaced": 0.6, "placed": 0.95}
"""The factors by which a round lowers an ingress's traffic.

Traffic that was placed gives way a little too, since it may be what fills a host, a link or the budget.
"""
_LIGHT_LINK_USE = 0.1
"""How full links may get in a second attempt, for SLAs that only nearly idle links can keep."""


def sample(
    count: int, seed: int, network: Snapshot, sizing: DefaultSizes, radio_gbps: Mapping[str, float]
) -> tuple[Rates, dict[str, float]]:
    """Draw random rates at `count` nodes, and lower them until they fit. Return them with each type's latency."""
    for link_use in LINK_USE, _LIGHT_LINK_USE:
        placer = NearestHostPlacer(network, link_use)
        rates = _drawn(count, Random(seed), placer.near_hosts(), sizing)
        for _ in range(_THINNING_ROUNDS):
            latencies, unplaced = placer.fit(rates, sizing.aims_ms, sizing.sla_ms)
            unplaced |= {n for n in rates.keys() & radio_gbps if sizing.radio_need(rates[n]) > radio_gbps[n]}
            if not unplaced:
                return rates, latencies
            rates = {n: _scaled(own, _THINNING["unplaced" if n in unplaced else "placed"]) for n, own in rates.items()}
        if placer.was_cut_short:
            raise InputError(
                f"--sample-traffic: reached its own limit on the search for hosts before it had placed {count:,} "
                "ingresses, so the network may still carry them. Ask for fewer, or give your own with --traffic."
            )
    raise InputError(
        "--sample-traffic: found no traffic that fits these SLAs, hosts, levels, budget and radio capacity. "
        "Loosen one of them, or ask for fewer ingresses."
    )


def _drawn(count: int, random: Random, places: list[str], sizing: DefaultSizes) -> Rates:
    if count > len(places):
        raise InputError(f"--sample-traffic: only {counted(len(places), 'node')} can be an ingress. Ask for fewer.")
    rates: Rates = {}
    for node in sorted(random.sample(places, count)):
        total = random.uniform(*INGRESS_GBPS) * sizing.scale
        weights = {kind: random.uniform(1, 4) for kind in sizing.aims_ms}
        rates[node] = _scaled(weights, total / sum(weights.values()))
    return rates


def _scaled(flows: dict[str, float], factor: float) -> dict[str, float]:
    return {kind: float(f"{rate * factor:.3g}") for kind, rate in flows.items()}
