"""Slices and shares for a placement that is given."""

from itertools import pairwise

import numpy as np

from solver.allocation.placement import PlacedPiece, Placement
from solver.allocation.slices import best_slices
from solver.problem.drops import collecting_drops, drops_so_far
from tests.solver.judging import fresh_run


def test_a_placement_that_barely_fails_is_refused_though_clarabel_stalls_at_first():
    links = [("ab", 40), ("ac", 25), ("ad", 10), ("af", 100), ("bc", 100), ("be", 100)]
    arrivals = [("d", 49.9, 44.9), ("e", 34.1, 14.1), ("f", 70.2, 20.2)]
    run = fresh_run(
        {
            "links": [{"source": ends[0], "target": ends[1], "bandwidth_gbps": width} for ends, width in links],
            "traffic_types": [{"id": "video", "max_latency_ms": 1.2}],
            "ingresses": [
                {"node": node, "capacity_gbps": radio, "traffic_gbps": {"video": rate}}
                for node, radio, rate in arrivals
            ],
            "compute": {"levels_gbps": [15.5, 37, 50], "unit_cost": 0.1},
            "cost_weight": 0.1,
        }
    )
    arcs = {
        ends: arc for arc, ends in enumerate(zip(run.network.tail.tolist(), run.network.head.tolist(), strict=True))
    }

    def piece(flow, way, share):
        nodes = ["abcdef".index(name) for name in way]
        return PlacedPiece(flow, nodes[-1], tuple(arcs[hop] for hop in pairwise(nodes)), share)

    level = np.array([0, 15.5, 50, 37, 0, 0])
    with collecting_drops():
        for part in np.linspace(0.19, 0.21, 60).tolist():
            pieces = [piece(0, "dabc", part), piece(0, "d", 1 - part), piece(1, "eb", 1.0), piece(2, "fac", 1.0)]
            assert best_slices(run.network, Placement.of(pieces, level), run.clock) is None
        assert drops_so_far() == []
