import numpy as np
import pytest

from solver.allocation.placement import PlacedPiece, Placement
from solver.allocation.slices import best_slices
from solver.finishing.pieces import with_fewer_pieces
from tests.solver.judging import fresh_run, levels, planned


def divided(rate, share, cheap_level):
    """The shares that are left of a flow which sends this share to a host behind a toll, and the rest to a free one."""
    run = fresh_run(
        {
            "nodes": [
                {"id": "free", "levels_gbps": [cheap_level]},
                {"id": "paid", "levels_gbps": [8], "fixed_cost": 50},
            ],
            "links": [
                {"source": "cell", "target": "free", "bandwidth_gbps": 100},
                {"source": "cell", "target": "paid", "bandwidth_gbps": 100, "unit_cost": 1},
            ],
            "traffic_types": [{"id": "data", "max_latency_ms": 10, "message_size_mbit": 0.001}],
            "ingresses": [{"node": "cell", "capacity_gbps": 50, "traffic_gbps": {"data": rate}}],
            "compute": {"levels_gbps": [], "unit_cost": 0},
        }
    )
    network = run.network
    arcs = [int(np.flatnonzero((network.tail == 0) & (network.head == node))[0]) for node in (1, 2)]
    placement = Placement.of(
        [PlacedPiece(0, 1, (arcs[0],), 1 - share), PlacedPiece(0, 2, (arcs[1],), share)], network.top
    )
    solution = best_slices(network, placement, run.clock, keep_shares=True)
    return with_fewer_pieces(solution, run.clock).placement.share.tolist()


def test_a_flow_that_fits_one_host_is_made_whole():
    assert divided(5, 0.3, cheap_level=10) == [1.0]


def test_a_split_that_saves_stays():
    assert divided(10, 0.3, cheap_level=7.001) == pytest.approx([0.7, 0.3])


def test_a_sliver_that_is_needed_is_made_a_piece():
    assert 0.01 <= min(divided(10, 0.008, cheap_level=9.93)) < 0.011


def test_a_split_that_saves_stays_beside_a_node_that_only_stands_by():
    """Control needs both edge sites. Video fills the one that serves it, to save the toll to the cloud."""
    edge = {"levels_gbps": [2], "fixed_cost": 3}
    plan = planned(
        {
            "nodes": [{"id": "east"} | edge, {"id": "west"} | edge, {"id": "cloud", "levels_gbps": [8]}],
            "links": [
                {"source": "cell", "target": host, "bandwidth_gbps": 100, "unit_cost": toll}
                for host, toll in {"east": 0, "west": 1, "cloud": 0.1}.items()
            ],
            "traffic_types": [
                {"id": "control", "max_latency_ms": 10, "protected": True, "hosts": ["east", "west"]},
                {"id": "video", "max_latency_ms": 10},
            ],
            "ingresses": [{"node": "cell", "capacity_gbps": 50, "traffic_gbps": {"control": 1, "video": 5}}],
            "compute": {"levels_gbps": [], "unit_cost": 0},
            "message_size_mbit": 0.001,
        }
    )
    assert levels(plan) == {"east": 2, "west": 2, "cloud": 8}
    assert plan.objective == pytest.approx(6 + 4 * 0.1, rel=1e-3)
