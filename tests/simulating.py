"""Flows with given slices and paths, for the simulation to run."""

from itertools import pairwise

import pytest

from app.studies.simulation import run
from app.studies.simulation.settings import SimulationSettings
from app.studies.simulation.traffic import traffic_of
from solver import Plan, Snapshot

AMPLE = 1e7
"""A capacity at which a queue takes no time."""


def flow(rate, radio=AMPLE, compute=AMPLE, path="a", pieces=None, **kind):
    """A flow of a type of its own. Each letter of a path is a node, and a piece is (share, compute, path)."""
    return {"rate": rate, "radio": radio, "pieces": pieces or [(1, compute, path)], "kind": kind}


def traffic(flows, bandwidth=AMPLE, delay=0.0):
    named = {f"t{index:03}": flow for index, flow in enumerate(flows)}
    ends = {tuple(sorted(hop)) for flow in flows for _, _, path in flow["pieces"] for hop in pairwise(path)}
    ingresses = {name: flow["pieces"][0][2][0] for name, flow in named.items()}
    snapshot = {
        "nodes": [{"id": node} for node in set(ingresses.values())],
        "links": [{"source": u, "target": v, "bandwidth_gbps": bandwidth, "delay_ms": delay} for u, v in ends],
        "traffic_types": [{"id": name, "max_latency_ms": 1} | flow["kind"] for name, flow in named.items()],
        "ingresses": [
            {
                "node": node,
                "capacity_gbps": 1,
                "traffic_gbps": {name: flow["rate"] for name, flow in named.items() if ingresses[name] == node},
            }
            for node in set(ingresses.values())
        ],
        "compute": {"levels_gbps": [1], "unit_cost": 1},
    }
    planned = [
        {
            "ingress": ingresses[name],
            "traffic_type": name,
            "rate_gbps": flow["rate"],
            "slice_gbps": flow["radio"],
            "latency_ms": 0,
            "pieces": [
                {"node": path[-1], "share": share, "compute_gbps": compute, "path": list(path)}
                for share, compute, path in flow["pieces"]
            ],
        }
        for name, flow in named.items()
    ]
    return traffic_of(Snapshot.model_validate(snapshot), Plan.model_validate({"status": "feasible", "flows": planned}))


def simulated(*flows, bandwidth=AMPLE, delay=0.0, messages=200_000, **settings):
    outcome = run.simulate(traffic(flows, bandwidth, delay), SimulationSettings(messages=messages, **settings))
    assert outcome.complete
    assert [flow.messages for flow in outcome.flows] == [messages] * len(flows)
    return sorted(outcome.flows, key=lambda flow: flow.traffic_type)


def near(value, share=0.03):
    return pytest.approx(value, rel=share)
