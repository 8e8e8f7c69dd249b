"""What keeps a flow from a cheaper host."""

import pytest

from tests.solver.judging import changed, planned

NETWORK = {
    "nodes": [{"id": "edge", "levels_gbps": [4]}, {"id": "cloud", "levels_gbps": [4], "unit_cost": 0.25}],
    "links": [
        {"source": "cell", "target": "edge", "bandwidth_gbps": 10},
        {"source": "cell", "target": "cloud", "bandwidth_gbps": 10, "delay_ms": 8},
    ],
    "traffic_types": [{"id": "xr", "max_latency_ms": 20, "message_size_mbit": 0.01}],
    "ingresses": [{"node": "cell", "capacity_gbps": 5, "traffic_gbps": {"xr": 2}}],
    "compute": {"levels_gbps": [], "unit_cost": 1},
}


def reasons(change):
    (flow,) = planned(changed(NETWORK, change)).flows
    return flow.pieces[0].node, [(host.node, host.kept_by) for host in flow.cheaper_hosts or ()]


def test_a_flow_on_its_cheapest_host_needs_no_reason():
    assert reasons({}) == ("cloud", [])


@pytest.mark.parametrize(
    ("obstacle", "change"),
    [
        ("rule", {"traffic_types": [{"id": "xr", "hosts": ["edge"]}]}),
        ("rule", {"pins": [{"ingress": "cell", "traffic_type": "xr", "nodes": ["edge"]}]}),
        ("sla", {"traffic_types": [{"id": "xr", "max_latency_ms": 7}]}),
        ("full", {"nodes": [{"id": "cloud", "levels_gbps": [1]}]}),
        ("links", {"links": [{"source": "cell", "target": "cloud", "bandwidth_gbps": 1}]}),
        ("cost", {"nodes": [{"id": "cloud", "levels_gbps": [100]}]}),
        ("latency", {"cost_weight": 0.01}),
    ],
)
def test_each_obstacle_is_named(obstacle, change):
    assert reasons(change) == ("edge", [("cloud", obstacle)])


def test_a_toll_that_eats_the_saving_makes_a_host_no_cheaper():
    assert reasons({"links": [{"source": "cell", "target": "cloud", "unit_cost": 2}]}) == ("edge", [])
