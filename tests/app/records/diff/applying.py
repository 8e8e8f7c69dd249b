"""A network that takes a diff's steps one by one, as JSON. It shares no code with what orders them."""

from collections import Counter
from itertools import pairwise

import pytest

SLACK = 1e-6


class Equipment:
    """Set up as the plan `before`, and carrying the traffic of `after`, which is a plan for `snapshot`."""

    def __init__(self, snapshot, before, after):
        self.snapshot = snapshot
        self.down = {node["id"] for node in snapshot.get("nodes", []) if not node.get("up", True)}
        self.kinds = {kind["id"]: kind for kind in snapshot["traffic_types"]}
        self.rates = {key_of(flow): flow["rate_gbps"] for flow in (*before["flows"], *after["flows"])}
        self.sizes, self.routes = settings_of(before)

    def take(self, step):
        if step["action"] == "move":
            self.routes[key_of(step)] = routes_of(step["routes"])
            self.routes = {key: routes for key, routes in self.routes.items() if routes}
        else:
            place = step["kind"], step["node"], step.get("ingress"), step.get("traffic_type")
            assert self.sizes.pop(place, 0) == step["before_gbps"]
            self.sizes |= {place: step["after_gbps"]} if step["after_gbps"] else {}

    def excess(self):
        """By how much each site's `load` and booked `compute`, and each `radio`'s slices, pass what it has."""
        over = Counter({("radio", each["node"]): -each["capacity_gbps"] for each in self.snapshot["ingresses"]})
        for (kind, node, *_), size in self.sizes.items():
            for what in ("load", "compute") if kind == "level" else ("compute" if kind == "pool" else kind,):
                over[what, node] += -size if kind == "level" else size
        for key, routes in self.routes.items():
            for node, (share, *_) in routes.items():
                over["load", node] += share * self.rates[key] * self.kinds[key[1]].get("compute_factor", 1)
        return {place: amount for place, amount in over.items() if amount > SLACK and place[1] not in self.down}

    def levels_on(self):
        return sum(size for (kind, node, *_), size in self.sizes.items() if kind == "level" and node not in self.down)

    def uplink_loads(self):
        loads = Counter()
        for key, routes in self.routes.items():
            for share, path, _ in routes.values():
                loads.update(dict.fromkeys(pairwise(path), share * self.rates[key]))
        return loads


def key_of(flow):
    return flow["ingress"], flow["traffic_type"]


def routes_of(pieces):
    return {piece["node"]: (piece["share"], piece["path"], piece.get("backups") or []) for piece in pieces}


def settings_of(plan):
    """Sizes by (kind, node, ingress, traffic type), and routes by flow."""
    sizes = {("level", node["id"], None, None): node["capacity_gbps"] for node in plan["nodes"]}
    for node in plan["nodes"]:
        sizes |= {
            ("pool", node["id"], None, each["traffic_type"]): each["compute_gbps"] for each in node.get("pools", [])
        }
    for flow in plan["flows"]:
        sizes["radio", flow["ingress"], *key_of(flow)] = flow["slice_gbps"]
        for piece in flow["pieces"]:
            if ("pool", piece["node"], None, flow["traffic_type"]) not in sizes:
                sizes["compute", piece["node"], *key_of(flow)] = piece["compute_gbps"]
    return sizes, {key_of(flow): routes_of(flow["pieces"]) for flow in plan["flows"]}


def check_steps(snapshot, before, after, steps):
    """Asserts what must hold after each step, and returns how many overbook.

    Traffic that has risen may overload a site before the first step. So a step overbooks if it adds to an excess.
    """
    equipment, old, new = Equipment(snapshot, before, after), settings_of(before), settings_of(after)
    excess = equipment.excess()
    for step in steps:
        equipment.take(step)
        earlier, excess = excess, equipment.excess()
        worse = [place for place, amount in excess.items() if amount > earlier.get(place, 0) + SLACK / 1000]
        assert bool(worse) == step.get("overbooks", False), (step, worse)
        assert not (worse and step["action"] == "lower"), step
        for key in equipment.routes if step["kind"] in ("level", "pool") else {key_of(step)} & equipment.routes.keys():
            _check_flow(equipment, key, old, new)
    assert equipment.sizes == pytest.approx(new[0])
    assert equipment.routes.keys() == new[1].keys()
    for key, routes in new[1].items():
        assert equipment.routes[key] == {node: (pytest.approx(share), *rest) for node, (share, *rest) in routes.items()}
    assert not excess
    pools = Counter((step["node"], step["traffic_type"]) for step in steps if step["kind"] == "pool")
    assert set(pools.values()) <= {1}
    return sum(step.get("overbooks", False) for step in steps)


def _queue(sizes, node, key):
    pool = "pool", node, None, key[1]
    return pool if pool in sizes else ("compute", node, *key)


def _check_flow(equipment, key, old, new):
    """Compute is there before a flow arrives, and goes only after it has left. So do the nodes that stand by."""
    (old_sizes, old_routes), (new_sizes, new_routes), sizes = old, new, equipment.sizes
    routes = equipment.routes[key]
    assert ("radio", key[0], *key) in sizes, key
    for node, (share, _, backups) in routes.items():
        place = "compute", node, *key
        was, now = (plan.get(_queue(plan, node, key), 0) for plan in (old_sizes, new_sizes))
        least = min(was, now)
        if share > new_routes.get(key, {}).get(node, [0])[0] + SLACK:
            least = was
        elif share > old_routes.get(key, {}).get(node, [0])[0] + SLACK:
            least = now
        there = max(sizes.get(place, 0), sizes.get(("pool", node, None, key[1]), 0))
        assert there >= max(least - SLACK, SLACK), place
        assert ("level", node, None, None) in sizes, place
        for standby in (("level", backup["node"], None, None) for backup in backups):
            plans = [plan for plan, its in ((old_sizes, old_routes), (new_sizes, new_routes)) if its.get(key) == routes]
            assert sizes.get(standby, 0) >= min(plan.get(standby, 0) for plan in plans or (old_sizes, new_sizes)), key
