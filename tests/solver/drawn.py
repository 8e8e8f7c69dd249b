"""Hypothesis strategies for snapshots, as JSON data, that use every feature of the format."""

import os
from itertools import combinations

from hypothesis import HealthCheck, Phase, settings
from hypothesis import strategies as st

from solver.model.fields import LEAST_POSITIVE

ANY_AMOUNT = st.sampled_from([0, 1e-300, 1e-12, 1e-9, 1e-4, 1, 1e4, 1e9, 1e12]) | st.floats(0, 1e12)
_SCALED_WITH_RATES = "capacity_gbps", "bandwidth_gbps", "levels_gbps", "budget_gbps", "traffic_gbps"


def seeded(examples):
    """The same examples on every run. Set TEST_EXAMPLES_TIMES for a longer hunt, which also shrinks what fails."""
    return settings(
        max_examples=examples * int(os.environ.get("TEST_EXAMPLES_TIMES", "1")),
        derandomize=True,
        database=None,
        deadline=None,
        phases=[Phase.generate, *[Phase.shrink] * ("TEST_EXAMPLES_TIMES" in os.environ)],
        suppress_health_check=list(HealthCheck),
    )


def _tenths(low, high):
    return st.integers(round(10 * low), round(10 * high)).map(lambda tenths: tenths / 10)


def _one_in(count):
    return st.sampled_from([False] * (count - 1) + [True])


def _some(draw, odds, **fields):
    """Each field with a chance of one in `odds`."""
    return {name: draw(values) for name, values in fields.items() if draw(_one_in(odds))}


_LEVELS = st.sampled_from([[30, 40, 50], [20, 40], [25], [10, 15.5, 37], [60, 100], [0, 30, 30]])


def _links(draw, names):
    tree = {(draw(st.sampled_from(names[:index])), name) for index, name in enumerate(names) if index}
    links = []
    for ends in combinations(names, 2):
        if draw(_one_in(12)) if ends in tree else not draw(_one_in(4)):
            continue
        directed = draw(_one_in(8))
        for source, target in [ends, ends[::-1]][: 1 + (directed and draw(st.booleans()))]:
            link = {"source": source, "target": target, "directed": directed}
            link["bandwidth_gbps"] = draw(st.sampled_from([100, 100, 100, 400, 40, 40, 25, 10, 0]))
            link |= _some(draw, 3, delay_ms=st.sampled_from([0.01, 0.05, 0.3])) | _some(draw, 12, up=st.just(False))
            links.append(link)
    return links


def _widen(draw, document, names):
    """Gives it some of an operator's fields."""
    for kind in document["traffic_types"]:
        kind |= _some(draw, 2, message_size_mbit=st.sampled_from([0.012, 0.1, 1.5]), direction=st.just("downlink"))
        kind |= _some(draw, 3, percentile=st.sampled_from([90, 99]), compute_factor=st.sampled_from([0.2, 0.7, 2]))
        kind |= _some(draw, 5, hosts=st.lists(st.sampled_from(names), unique=True), priority=st.integers(-1, 2))
        kind |= _some(draw, 3, split=st.just(False), fixed_latency_ms=st.sampled_from([0.1, 0.3, 1]))
        kind |= _some(draw, 2, pooled=st.just(True))
    for priced in *document["nodes"], document["compute"]:
        priced |= _some(draw, 3, fixed_cost=st.sampled_from([0, 0.5, 4]))
    for link in document["links"]:
        link |= _some(draw, 3, unit_cost=st.sampled_from([0.005, 0.2]))
    caps = st.sampled_from([0.5, 0.85, 1])
    document["max_utilisation"] = _some(draw, 3, links=caps, nodes=caps)
    for part, field in (document, "cost_weight"), (document["compute"], "budget_gbps"):
        if draw(st.booleans()):
            del part[field]
    return document


@st.composite
def snapshots(draw, most_nodes=7, most_ingresses=3, most_types=3):
    """At the paper's magnitudes. About half have a plan, and half are in the operator's whole model."""
    names = list("abcdefghijklmnop"[: most_nodes - draw(st.integers(0, most_nodes - 1))])
    kinds = ["video", "control", "iot"][: draw(st.integers(1, most_types))]
    entries = draw(st.lists(st.sampled_from(names), min_size=1, max_size=most_ingresses, unique=True))
    ingresses, pins = [], []
    for node in entries:
        traffic = {kind: 0 if draw(_one_in(10)) else draw(_tenths(4, 30) | _tenths(0.1, 60)) for kind in kinds}
        spare = draw(st.sampled_from([10, 10, 20, 20, 50, 5, 5, 3, 1]))
        ingresses.append({"node": node, "capacity_gbps": sum(traffic.values()) + spare, "traffic_gbps": traffic})
        pins += [
            {"ingress": node, "traffic_type": kind, "nodes": draw(st.permutations(names))[: draw(st.integers(1, 3))]}
            for kind in kinds
            if draw(_one_in(10))
        ]
    nodes = [
        {"id": name}
        | _some(draw, 3, levels_gbps=st.just([]) | _LEVELS, unit_cost=st.sampled_from([0.05, 0.3, 0]))
        | _some(draw, 7, transit=st.just(False))
        | _some(draw, 15, up=st.just(False))
        for name in names
    ]
    document = {
        "nodes": nodes,
        "links": _links(draw, names),
        "traffic_types": [
            {"id": kind, "max_latency_ms": draw(st.sampled_from([2, 3.5, 1, 1, 10, 0.5]))} for kind in kinds
        ],
        "ingresses": ingresses,
        "pins": pins,
        "compute": {
            "levels_gbps": draw(_LEVELS),
            "budget_gbps": draw(st.sampled_from([300, 300, 1000, 150, 100, 65])),
            "unit_cost": 0.1,
        },
        "cost_weight": draw(st.sampled_from([0.1, 0.1, 0.003, 2, 0])),
    } | _some(draw, 4, message_size_mbit=st.sampled_from([0.012, 0.5, 2]))
    return _widen(draw, document, names) if draw(st.booleans()) else document


@st.composite
def extreme_snapshots(draw):
    """With a few numbers replaced by any that the format allows."""
    document = draw(snapshots(most_nodes=4, most_ingresses=2, most_types=2))
    document.setdefault("message_size_mbit", 1)
    bounded = "percentile", "priority", "max_utilisation"
    places = [path for path in numbers(document) if not set(bounded) & set(path)]
    for path in draw(st.lists(st.sampled_from(places), min_size=1, max_size=4)):
        least = LEAST_POSITIVE if path[-1] in ("max_latency_ms", "message_size_mbit", "compute_factor") else 0
        document = replaced(document, path, max(draw(ANY_AMOUNT), least))
    return document


def numbers(data, path=()):
    """Each number in JSON data, by its path."""
    if isinstance(data, dict | list):
        keys = data if isinstance(data, dict) else range(len(data))
        return {place: value for key in keys for place, value in numbers(data[key], (*path, key)).items()}
    return {path: data} if type(data) in (int, float) else {}


def replaced(data, path, value):
    if not path:
        return value
    copy = data.copy()
    copy[path[0]] = replaced(data[path[0]], path[1:], value)
    return copy


def shuffled(data, random):
    """With every list and every object's keys in another order."""
    if isinstance(data, dict):
        return {key: shuffled(data[key], random) for key in random.sample(list(data), len(data))}
    if isinstance(data, list):
        return [shuffled(entry, random) for entry in random.sample(data, len(data))]
    return data


def in_other_units(data, factor, scale=1):
    """The same problem with all rates `factor` times higher. Latencies and the objective fall by that factor."""
    if isinstance(data, dict):
        scales = dict.fromkeys(_SCALED_WITH_RATES, factor) | {"unit_cost": factor**-2}
        scales |= dict.fromkeys(["max_latency_ms", "fixed_latency_ms", "delay_ms"], 1 / factor)
        return {key: in_other_units(value, factor, scales.get(key, scale)) for key, value in data.items()}
    if isinstance(data, list):
        return [in_other_units(entry, factor, scale) for entry in data]
    return float(f"{data * scale:.12g}") if type(data) in (int, float) else data
