"""Snapshots that have no plan, each with the reason that it should get and a place that it should name."""

from tests.samples import mast_and_hub, mast_rate, ring
from tests.solver.judging import changed


def _hub_link(**fields):
    return changed(mast_and_hub(), {"links": [{"source": "mast", "target": "hub", **fields}]})


def _pinned(document, ingress, nodes, kinds=("video",)):
    return document | {"pins": [{"ingress": ingress, "traffic_type": kind, "nodes": nodes} for kind in kinds]}


_BEHIND_A_RELAY = mast_and_hub(
    nodes=[{"id": "mast", "levels_gbps": []}, {"id": "relay", "levels_gbps": [], "transit": False}],
    links=[{"source": "relay", "target": end, "bandwidth_gbps": 100} for end in ("mast", "hub")],
)


def last_link(bandwidth_gbps):
    """58.7 Gb/s enter where 20 can be processed. The rest has one way out, and the SLAs lie far apart."""
    return mast_and_hub(
        traffic_types=[{"id": "control", "max_latency_ms": 1}, {"id": "video", "max_latency_ms": 3.5}],
        ingresses=[{"node": "mast", "capacity_gbps": 67, "traffic_gbps": {"control": 17.3, "video": 41.4}}],
        nodes=[{"id": "mast", "levels_gbps": [20]}, {"id": "hub", "levels_gbps": [100]}],
        links=[{"source": "mast", "target": "hub", "bandwidth_gbps": bandwidth_gbps}],
        compute={"levels_gbps": [100], "budget_gbps": 120, "unit_cost": 0.1},
    )


TROUBLES = {
    "link down": (_hub_link(up=False), "unreachable", "mast"),
    "no bandwidth": (_hub_link(bandwidth_gbps=0), "unreachable", "mast"),
    "wrong way": (_hub_link(source="hub", target="mast", directed=True), "unreachable", "mast"),
    "host down": (changed(mast_and_hub(), {"nodes": [{"id": "hub", "up": False}]}), "unreachable", "mast"),
    "no transit": (_BEHIND_A_RELAY, "unreachable", "mast"),
    "pinned to no host": (_pinned(mast_and_hub(), "mast", ["mast"]), "pins", "mast"),
    "pinned to too little": (_pinned(ring(), "a", ["b"], ["control", "video"]), "pins", "b"),
    "radio full": (changed(mast_and_hub(), mast_rate(49.9)), "radio_capacity", "mast"),
    "hub too small": (changed(mast_and_hub(), {"compute": {"levels_gbps": [15]}}), "compute_capacity", "mast"),
    "budget short": (changed(ring(), {"compute": {"budget_gbps": 90}}), "compute_budget", "a"),
    "budget below any level": (changed(mast_and_hub(), {"compute": {"budget_gbps": 25}}), "compute_budget", "mast"),
    "link too thin": (_hub_link(bandwidth_gbps=12), "link_capacity", "mast"),
    "too far": (_hub_link(delay_ms=4), "latency", "mast"),
    "link nearly full": (_hub_link(bandwidth_gbps=20.335), "latency", "mast"),
    "link full and long": (_hub_link(bandwidth_gbps=20.5, delay_ms=1.5), "latency", "mast"),
    "no headroom at the ingress": (last_link(40), "latency", "mast"),
    "two causes": (
        changed(_hub_link(up=False), {"ingresses": [{"node": "mast", "capacity_gbps": 19}]}),
        "unreachable",
        "mast",
    ),
}
