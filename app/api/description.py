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
    "nodes": [{"id": "hub", "unit_cost": 0.08}, {"id": "mast", "levels_gbps": []}],
    "links": [{"source": "mast", "target": "hub", "bandwidth_gbps": 100, "delay_ms": 0.02}],
    "traffic_types": [{"id": "video", "max_latency_ms": 3}],
    "ingresses": [{"node": "mast", "capacity_gbps": 50, "traffic_gbps": {"video": 20}}],
    "compute": {"levels_gbps": [30, 40, 50], "budget_gbps": 300, "unit_cost": 0.1},
    "cost_weight": 0.1,
}
_PIECE = {"node": "hub", "share": 1, "compute_gbps": 30, "path": ["mast", "hub"]}
_FLOW = {"ingress": "mast", "traffic_type": "video", "rate_gbps": 20, "slice_gbps": 50, "latency_ms": 0.1658333}
_PLAN = {
    "status": "feasible",
    "objective": 0.4058333,
    "total_latency_ms": 0.1658333,
    "cost": 2.4,
    "nodes": [{"id": "hub", "capacity_gbps": 30}],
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
