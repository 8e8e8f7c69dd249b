"""The slices of a cheapest plan."""

import pytest

from solver import Snapshot
from solver.verifier import meets_sla
from tests.solver.judging import changed, planned, with_rates


def site(name, radio=10.0, level=100.0):
    """A cell with a large flow and a small, urgent one, and a host of its own."""
    return {
        "nodes": [{"id": f"{name}-host", "levels_gbps": [level]}],
        "links": [{"source": name, "target": f"{name}-host", "bandwidth_gbps": 1e6}],
        "ingresses": [{"node": name, "capacity_gbps": radio, "traffic_gbps": {"video": 3.0, "control": 0.1}}],
    }


def network(*sites):
    return {field: [entry for each in sites for entry in each[field]] for field in sites[0]} | {
        "traffic_types": [
            {"id": "video", "max_latency_ms": 20, "message_size_mbit": 0.01},
            {"id": "control", "max_latency_ms": 1, "message_size_mbit": 0.001, "compute_factor": 10},
        ],
        "compute": {"levels_gbps": [], "unit_cost": 1},
    }


def holds(document, plan):
    return meets_sla(Snapshot.model_validate(document), plan)


@pytest.mark.parametrize(("document", "most"), [(site("a"), 10 / 3.1), (site("a", level=6), 6 / 4)])
def test_all_flows_can_grow_nearly_until_the_radio_or_the_node_is_full(document, most):
    plan = planned(network(document))
    assert holds(with_rates(network(document), 0.99 * most), plan)


def test_a_tight_site_does_not_hold_back_another():
    document = network(site("tight", level=4.1), site("roomy"))
    grown = {"ingresses": [{"node": "roomy", "traffic_gbps": {"video": 9.3, "control": 0.31}}]}
    assert holds(changed(document, grown), planned(document))


def test_a_cap_on_utilisation_leaves_room_to_grow():
    document = network(site("a", level=8)) | {"max_utilisation": {"nodes": 0.5}}
    assert holds(with_rates(document, 1.98), planned(document))
