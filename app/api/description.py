"""What the OpenAPI file says beyond what FastAPI reads off the routes."""

from collections.abc import Callable
from typing import Any

from pydantic.json_schema import models_json_schema

from app.api.guard import OPEN_PATHS
from app.api.problems import ProblemDocument
from solver.model.partial import Change

DESCRIPTION = """\
Plans edge compute, radio and compute slices, and routes under latency SLAs, slot after slot.

Post a snapshot of a network, then telemetry as it changes. Each post queues a job, and a job that finds a plan
publishes it. Rates are in Gb/s, latencies in ms, and times in RFC 3339. Errors are problem documents (RFC 9457).
"""
TAGS = [
    {"name": "jobs", "description": "Ask for a plan, and follow the request"},
    {"name": "plans", "description": "The current plan and those before it"},
    {"name": "networks", "description": "What the service knows of each network"},
    {"name": "operations", "description": "For probes and Prometheus"},
]
_TOKEN = {
    "type": "http",
    "scheme": "bearer",
    "description": "SLICEPLAN_TOKEN, or SLICEPLAN_READ_TOKEN for reading. Not needed if the service has neither",
}
_SNAPSHOT = {
    "links": [{"source": "harbour", "target": "exchange", "bandwidth_gbps": 40, "delay_ms": 0.05}],
    "nodes": [{"id": "harbour", "levels_gbps": []}, {"id": "exchange", "unit_cost": 0.06}],
    "ingresses": [{"node": "harbour", "capacity_gbps": 25, "traffic_gbps": {"control": 15}}],
    "traffic_types": [{"id": "control", "max_latency_ms": 1}],
    "compute": {"levels_gbps": [20, 40], "budget_gbps": 80, "unit_cost": 0.1},
    "cost_weight": 0.2,
}
_PIECE = {"node": "exchange", "share": 1, "compute_gbps": 20, "path": ["harbour", "exchange"]}
_FLOW = {"ingress": "harbour", "traffic_type": "control", "rate_gbps": 15, "slice_gbps": 25, "latency_ms": 0.39}
_PLAN = {
    "status": "feasible",
    "objective": 0.63,
    "total_latency_ms": 0.39,
    "cost": 1.2,
    "nodes": [{"id": "exchange", "capacity_gbps": 20}],
    "flows": [{**_FLOW, "pieces": [_PIECE]}],
}
_TIME = "2026-03-02T08:00:00Z"
_EXAMPLES = {
    "Snapshot": _SNAPSHOT,
    "Options": {"time_limit_s": 5, "traffic_margin": 0.1},
    "Plan": _PLAN,
    "PublishedPlan": {**_PLAN, "version": 1, "job": "9f2c" * 8, "created_at": _TIME, "updated_at": _TIME},
}


def describe(generate: Callable[[], dict[str, Any]]) -> dict[str, Any]:
    document = generate()
    schemas = document["components"]["schemas"]
    # No route names these as a parameter or a return type.
    _, unseen = models_json_schema(
        [(Change, "validation"), (ProblemDocument, "validation")], ref_template="#/components/schemas/{model}"
    )
    schemas = unseen["$defs"] | schemas
    for name, example in _EXAMPLES.items():
        schemas[name]["examples"] = [example]
    document["components"] = {"schemas": dict(sorted(schemas.items())), "securitySchemes": {"token": _TOKEN}}
    for path, operations in document["paths"].items():
        for operation in operations.values():
            operation["security"] = [] if path in OPEN_PATHS else [{"token": []}]
    return document
