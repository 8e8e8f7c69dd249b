"""Protected networks, and their failures."""

from functools import cache
from itertools import pairwise
from random import Random

from app.studies.generate import generate
from app.studies.recipe import Recipe
from solver import Snapshot
from solver.model.change import apply_change
from tests.solver.judging import planned


def two_sites(**fields):
    """A mast with a link to each of two sites. `near` is cheaper, so `far` only stands by for the protected control."""
    return {
        "nodes": [{"id": "mast", "levels_gbps": []}, {"id": "far", "unit_cost": 2}],
        "links": [{"source": "mast", "target": name, "bandwidth_gbps": 100} for name in ("near", "far")],
        "traffic_types": [
            {"id": "control", "max_latency_ms": 2, "protected": True, "priority": 1},
            {"id": "video", "max_latency_ms": 5},
        ],
        "ingresses": [{"node": "mast", "capacity_gbps": 60, "traffic_gbps": {"control": 5, "video": 20}}],
        "compute": {"levels_gbps": [10, 40], "unit_cost": 1},
    } | fields


def one_duct():
    """The links to `near` and `far` share a duct, so the dearest site stands by. `far` shares power with the mast."""
    document = two_sites()
    document["nodes"] = [node | {"risks": ["power"]} for node in document["nodes"]] + [{"id": "third", "unit_cost": 3}]
    document["links"] = [link | {"risks": ["duct"]} for link in document["links"]]
    document["links"].append({"source": "mast", "target": "third", "bandwidth_gbps": 100})
    return document


def risky_mesh(seed):
    """A ring with chords, and four risks that fall on any links and nodes. Some links are two one-way ones."""
    random, names = Random(seed), [f"n{number}" for number in range(7)]
    pairs = [*pairwise([*names, names[0]]), *(random.sample(names, 2) for _ in names)]
    hosts = random.sample(names, 4)

    def risks(chance):
        return {"risks": [f"risk{number}" for number in range(4) if random.random() < chance]}

    links = []
    for one, other in sorted({tuple(sorted(pair)) for pair in pairs}):
        directed, link = random.random() < 0.15, {"bandwidth_gbps": random.choice([6, 12, 30])}
        for source, target in [(one, other), (other, one)][: 1 + directed]:
            links.append(link | {"source": source, "target": target, "directed": directed} | risks(0.17))
    return {
        "nodes": [{"id": name, "levels_gbps": [3, 6, 12] * (name in hosts)} | risks(0.1) for name in names],
        "links": links,
        "traffic_types": [
            {"id": "control", "max_latency_ms": 4, "protected": True, "priority": 1, "split": False}
            | {"direction": random.choice(["uplink", "downlink"])},
            {"id": "video", "max_latency_ms": 9},
        ],
        "ingresses": [
            {"node": name, "capacity_gbps": 10, "traffic_gbps": {"control": random.randint(5, 20) / 10, "video": 1}}
            for name in random.sample(names, 3)
        ],
        "compute": {"levels_gbps": [], "unit_cost": 1},
    }


def down(node=None, link=None, risk=None):
    """As a change."""
    if risk:
        return {"risks": [{"id": risk, "up": False}]}
    if link:
        return {"links": [{"source": link[0], "target": link[1], "up": False}]}
    return {"nodes": [{"id": node, "up": False}]}


def failures_of(plan):
    """Each that cuts a path, as a change."""
    paths = [piece.path for flow in plan.flows for piece in flow.pieces]
    links = {tuple(sorted(hop)) for path in paths for hop in pairwise(path)}
    return [down(node) for node in sorted(set().union(*paths))] + [down(link=link) for link in sorted(links)]


@cache
def operator(cells=12):
    """A generated network whose two most urgent types are protected, and its plan."""
    document = generate(Recipe(topology="operator", cells=cells, spur_share=0.1)).to_dict()
    for rank, kind in enumerate(sorted(document["traffic_types"], key=lambda kind: kind["max_latency_ms"])):
        kind |= {"protected": rank < 2, "priority": -rank}
    return Snapshot.model_validate(document), planned(document, time_limit_s=3)


def changed(document, *changes):
    snapshot = Snapshot.model_validate(document) if isinstance(document, dict) else document
    for change in changes:
        snapshot = apply_change(snapshot, change)
    return snapshot
