"""Importing this solves a tiny snapshot, so that all code is loaded and compiled before any clock starts."""

from solver.model.options import Options
from solver.model.snapshot import Snapshot
from solver.planning import make_plan

_SNAPSHOT = {
    "nodes": [{"id": "a", "levels_gbps": []}],
    "links": [{"source": "a", "target": "b", "bandwidth_gbps": 100}],
    "traffic_types": [{"id": "any", "max_latency_ms": 3}],
    "ingresses": [{"node": "a", "capacity_gbps": 50, "traffic_gbps": {"any": 20}}],
    "compute": {"levels_gbps": [30], "budget_gbps": 30, "unit_cost": 0.1},
    "cost_weight": 0.1,
}

make_plan(Snapshot.model_validate(_SNAPSHOT), Options(time_limit_s=3600))
