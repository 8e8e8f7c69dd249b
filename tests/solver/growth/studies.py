"""Tiny studies, and a second reading of what a schedule means, with every set of purchases planned."""

import math
from copy import deepcopy
from functools import cache
from itertools import product
from random import Random

import pytest

from solver import Snapshot, grow, verify
from solver.model.change import apply_change
from tests.solver.judging import AMPLE_S, planned, serves_all

VARIANTS = "plain", "pooled", "whole", "peaks", "protected"
_PLACES = {"links": "link", "nodes": "node", "ingresses": "ingress"}


def two_sites(**fields):
    """One cell, a dear site beside it, and a cheap one that is not built."""
    return {
        "nodes": [
            {"id": "near", "levels_gbps": [2, 4], "unit_cost": 2},
            {"id": "far", "levels_gbps": [], "unit_cost": 1},
        ],
        "links": [
            {"source": "cell", "target": "near", "bandwidth_gbps": 10},
            {"source": "near", "target": "far", "bandwidth_gbps": 10},
        ],
        "traffic_types": [{"id": "video", "max_latency_ms": 50, "message_size_mbit": 0.01}],
        "ingresses": [{"node": "cell", "capacity_gbps": 5, "traffic_gbps": {"video": 1}}],
        "compute": {"levels_gbps": [], "unit_cost": 1},
    } | fields


def years(*growths, upgrades=(), **fields):
    periods = [{"id": f"y{number}", "growth": growth} for number, growth in enumerate(growths)]
    return {"periods": periods, "hours": 100, "upgrades": list(upgrades)} | fields


def tiny_study(seed, variant):
    """Two cells and two sites, with five offers that all matter in some seeds."""
    random = Random(f"{variant} {seed}")

    def about(value):
        return round(value * random.uniform(0.6, 1.4), 2)

    def link(source, target, gbps):
        return {
            "source": source,
            "target": target,
            "bandwidth_gbps": gbps,
            "delay_ms": about(0.3),
            "unit_cost": about(0.1),
        }

    rules = {"pooled": {"pooled": True}, "whole": {"split": False}, "protected": {"protected": True}}.get(variant, {})
    cells = [{"node": name, "capacity_gbps": about(6), "traffic_gbps": {"xr": about(0.5)}} for name in "ab"]
    cells[0]["traffic_gbps"]["video"] = about(1)
    for cell in cells if variant == "peaks" else ():
        cell["peak_gbps"] = {kind: round(1.3 * rate, 2) for kind, rate in cell["traffic_gbps"].items()}
    snapshot = {
        "nodes": [
            {"id": "hub", "levels_gbps": [2, 4, 6], "unit_cost": about(1.5), "fixed_cost": about(1)},
            {"id": "dc", "levels_gbps": random.choice([[], [3]]), "unit_cost": about(0.7), "fixed_cost": about(1)},
        ],
        "links": [link("a", "hub", about(3)), link("b", "a", about(4)), link("hub", "dc", 10), link("b", "dc", 0)],
        "traffic_types": [
            {"id": "xr", "max_latency_ms": about(4), "message_size_mbit": 0.5, "compute_factor": 1.5} | rules,
            {"id": "video", "max_latency_ms": 30, "message_size_mbit": 0.5, "split": variant != "whole"},
        ],
        "ingresses": cells,
        "compute": {"levels_gbps": [], "unit_cost": 1},
        "max_utilisation": {"links": random.choice([0.8, 1.0])},
    }
    upgrades = [
        {"id": "port", "links": [["hub", "a"]], "bandwidth_gbps": 10, "cost": about(150)},
        {"id": "fibre", "links": [["b", "dc"]], "bandwidth_gbps": 10, "cost": about(300)},
        {"id": "rack", "nodes": ["hub"], "levels_gbps": [9, 14], "cost": about(200)},
        {"id": "hall", "nodes": ["dc"], "levels_gbps": [3, 6, 12], "cost": about(500)},
        {"id": "carrier", "ingresses": ["a"], "capacity_gbps": 15, "cost": about(80)},
    ]
    return snapshot, years(1, about(1.5), about(2.2), upgrades=upgrades, discount_rate=random.choice([0, 0.1]))


def network_of(snapshot, study, number, purchases):
    """A period's snapshot, with purchases as an answer lists them."""
    network, upgrades = Snapshot.model_validate(snapshot), {each["id"]: each for each in study["upgrades"]}
    for period in study["periods"][: number + 1]:
        network = apply_change(network, period.get("change", {}))
    network, growth = deepcopy(network.to_dict()), study["periods"][number].get("growth", 1)
    for entry, field in product(network["ingresses"], ["traffic_gbps", "peak_gbps", "radio_peak_gbps"]):
        for kind in entry.get(field, ()):
            entry[field][kind] *= growth.get(kind, 1) if isinstance(growth, dict) else growth
    for purchase in purchases:
        upgrade = upgrades[purchase["upgrade"]]
        for link in network["links"]:
            if [link["source"], link["target"]] in (ends := purchase.get("link", []), ends[::-1]):
                link["bandwidth_gbps"] = max(link["bandwidth_gbps"], upgrade["bandwidth_gbps"])
        for entry in network["ingresses"]:
            if entry["node"] == purchase.get("ingress"):
                entry["capacity_gbps"] = max(entry["capacity_gbps"], upgrade["capacity_gbps"])
        for node in network["nodes"]:
            if node["id"] == purchase.get("node"):
                node["levels_gbps"] = sorted({*node["levels_gbps"], *upgrade["levels_gbps"]})
    return network


def scheduled(snapshot, study, **options):
    """The answer, once each plan, each change and the total have been checked."""
    given = Snapshot.model_validate(snapshot)
    answer, total, purchases = grow(given, study, **{"time_limit_s": AMPLE_S} | options), 0.0, []
    for number, period in enumerate(answer.periods):
        purchases += [purchase.model_dump() for purchase in period.purchases]
        network = Snapshot.model_validate(network_of(snapshot, study, number, purchases))
        assert serves_all(period.plan)
        assert verify(network, period.plan).faults == []
        assert verify(apply_change(given, period.change), period.plan).faults == []
        price = sum(purchase.cost for purchase in period.purchases)
        total += (price + study["hours"] * period.plan.cost) / (1 + study.get("discount_rate", 0)) ** number
    assert answer.total_cost == pytest.approx(total)
    assert answer.lower_bound <= answer.total_cost
    return answer


def bought(answer):
    return [[(purchase.upgrade, purchase.why) for purchase in period.purchases] for period in answer.periods]


def least_total(snapshot, study, periods):
    """The lowest total of any schedule for the first periods that covers and reserves what all purchases would."""
    offers = [
        ({"upgrade": upgrade["id"], name: place}, upgrade["cost"])
        for upgrade in study["upgrades"]
        for field, name in _PLACES.items()
        for place in upgrade.get(field, ())
    ]

    @cache
    def outcome(number, owned):
        plan = planned(network_of(snapshot, study, number, [offers[each][0] for each in owned]))
        exposed = [len(flow.exposed_to) for flow in plan.flows if flow.exposed_to]
        short = round(plan.peak_shortfall.gbps, 2) if plan.peak_shortfall else 0
        return (not serves_all(plan), len(exposed), sum(exposed), short), plan.cost

    least, everything = math.inf, tuple(range(len(offers)))
    for dates in product(range(periods + 1), repeat=len(offers)):
        total = 0.0
        for number in reversed(range(periods)):
            lacks, cost = outcome(number, tuple(each for each in everything if dates[each] <= number))
            if lacks > outcome(number, everything)[0]:
                break
            price = sum(offers[each][1] for each in everything if dates[each] == number)
            total += (price + study["hours"] * cost) / (1 + study["discount_rate"]) ** number
        else:
            least = min(least, total)
    return least
