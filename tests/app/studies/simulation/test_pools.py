"""Pools against the theory of one queue. Messages have 1 Mbit, and a pool's figures are in Gb/s of traffic."""

import math
from statistics import fmean

import pytest

from app.studies.simulation import run
from app.studies.simulation.settings import SimulationSettings
from app.studies.simulation.traffic import MisfitError, traffic_of
from solver import Plan, Snapshot
from tests.simulating import AMPLE, near

FACTOR = 3
DIRECTIONS = ["uplink", "downlink"]


def traffic(cells, pools, radio=AMPLE, silent=(), **kind):
    """Each cell is {host: its rate there}, and a cell named as a host needs no link. One piece has all of a pool."""
    parts = {host: FACTOR * size for host, size in pools.items()}
    flows = [
        {"ingress": cell, "traffic_type": "t", "rate_gbps": sum(rates.values()), "slice_gbps": radio, "latency_ms": 0}
        | {
            "pieces": [
                {"node": host, "share": rate / sum(rates.values()), "compute_gbps": parts.pop(host, 0)}
                | {"path": list(dict.fromkeys([cell, host]))}
                for host, rate in rates.items()
            ]
        }
        for cell, rates in cells.items()
    ]
    snapshot = {
        "links": [{"source": a, "target": b, "bandwidth_gbps": AMPLE} for a in cells for b in cells[a] if a != b],
        "traffic_types": [{"id": "t", "max_latency_ms": 1, "pooled": True, "compute_factor": FACTOR} | kind],
        "ingresses": [
            {"node": cell, "capacity_gbps": 1, "traffic_gbps": {"t": 0 if cell in silent else sum(rates.values())}}
            for cell, rates in cells.items()
        ],
        "compute": {"levels_gbps": [1], "unit_cost": 1},
    }
    return traffic_of(Snapshot.model_validate(snapshot), Plan.model_validate({"status": "feasible", "flows": flows}))


def simulated(pooled, messages=100_000, **settings):
    outcome = run.simulate(pooled, SimulationSettings(messages=messages, **settings))
    assert [flow.messages for flow in outcome.flows] == [messages] * len(pooled.streams)
    return outcome.flows


@pytest.mark.parametrize("direction", DIRECTIONS)
@pytest.mark.parametrize("links", ["shared", "priority", "single"])
def test_a_pool_is_one_m_m_1_queue_for_all_its_flows(direction, links):
    """Among routers, the flow at the host runs apart from the others, and the busiest has had its messages first."""
    cells = {"a": {"h": 3}, "b": {"h": 1.2}, "c": {"h": 0.3}, "h": {"h": 1.5}}
    size = 0.01
    pooled = traffic(cells, {"h": 10}, direction=direction, percentile=95, message_size_mbit=size)
    for flow in simulated(pooled, 60_000, links=links):
        assert flow.mean_ms == near(size / (10 - 6), 0.05)
        assert flow.percentile_ms == near(math.log(20) * size / (10 - 6), 0.06)


@pytest.mark.parametrize("direction", DIRECTIONS)
@pytest.mark.parametrize(("sizes", "mean"), [("exponential", 1 / 4), ("fixed", 0.1 * (1 + 0.6 / (2 * 0.4)))])
def test_a_rare_flow_waits_behind_the_busy_ones_of_its_pool(direction, sizes, mean):
    cells = {"a": {"h": 5.9}, "b": {"h": 0.1}, "c": {"h": 1e-6}}
    flows = simulated(traffic(cells, {"h": 10}, direction=direction), 50_000, sizes=sizes)
    assert [flow.mean_ms for flow in flows] == [near(mean, 0.05)] * 3


@pytest.mark.parametrize("direction", DIRECTIONS)
def test_a_split_flow_meets_others_in_each_of_its_pools_and_has_its_own_radio(direction):
    cells = {"a": {"g": 1, "h": 3}, "b": {"h": 2}}
    split, whole = simulated(traffic(cells, {"g": 2, "h": 10}, radio=8, direction=direction))
    assert (split.mean_ms, whole.mean_ms) == (near(1 / 4 + 0.25 / 1 + 0.75 / 5, 0.04), near(1 / 6 + 1 / 5, 0.04))


@pytest.mark.parametrize("direction", DIRECTIONS)
def test_a_pool_too_full_for_the_run_is_right_on_average_and_says_so(direction):
    pooled = traffic({"a": {"h": 5}, "b": {"h": 4.999}}, {"h": 10}, direction=direction)
    runs = [simulated(pooled, 100, seed=seed)[0] for seed in range(200)]
    assert fmean(flow.mean_ms for flow in runs) == near(1 / 0.001, 0.2)
    assert all(flow.messages_for_pool > 10**9 and not flow.clear_miss for flow in runs)


def test_a_pool_keeps_the_part_of_a_silent_flow():
    (flow,) = simulated(traffic({"a": {"h": 5}, "b": {"h": 4}}, {"h": 10}, silent="a"))
    assert flow.mean_ms == near(1 / 6)
    assert flow.messages_for_pool is None


def test_an_overloaded_pool_is_refused_by_name():
    with pytest.raises(MisfitError, match='the pool of "t" on "h" does not exceed its load'):
        traffic({"a": {"h": 5}, "b": {"h": 5}}, {"h": 10})
