"""The parts of the OpenAPI file that FastAPI cannot read off the routes."""

from collections.abc import Callable
from typing import Any

from pydantic.json_schema import models_json_schema

from app.api.error_replies import ProblemDocument
from app.api.examples import EXAMPLES
from app.api.guard import OPEN_PATHS
from app.records.sources import Source
from app.records.webhooks import AppliedReport, WebhookEvent, WebhookRequest
from solver.model.decisions import Decisions
from solver.model.partial import Change

DESCRIPTION = """\
Plans edge compute, radio and compute slices, and routes under latency SLAs, slot after slot.

Post a snapshot of a network, then telemetry as it changes. Each post queues a job, and a job that finds a plan
publishes it. Rates are in Gb/s, latencies in ms, and times in RFC 3339. Costs are in the snapshot's own
`units`. Errors are problem documents (RFC 9457). A body may be sent with `Content-Encoding: gzip`.
"""
TAGS = [
    {"name": "jobs", "description": "Ask for a plan, and follow the request"},
    {"name": "plans", "description": "The current plan and those before it"},
    {"name": "networks", "description": "What the service knows of each network"},
    {"name": "loop", "description": "Traffic pulled from Prometheus, and plans pushed to a controller"},
    {"name": "operations", "description": "For probes and Prometheus"},
]
_TOKEN = {
    "type": "http",
    "scheme": "bearer",
    "description": "SLICEPLAN_TOKEN, or SLICEPLAN_READ_TOKEN for reading. Not needed if the service has neither",
}
_EXTRA_MODELS = Change, Decisions, ProblemDocument, Source, WebhookRequest, WebhookEvent, AppliedReport
"""The models that FastAPI does not find, since no route names them as a parameter or a return type."""


def describe(generate: Callable[[], dict[str, Any]]) -> dict[str, Any]:
    """Return FastAPI's OpenAPI document, with the missing schemas, the examples and the token added."""
    document = generate()
    schemas = document["components"]["schemas"]
    _, unseen = models_json_schema(
        [(model, "validation") for model in _EXTRA_MODELS], ref_template="#/components/schemas/{model}"
    )
    schemas = unseen["$defs"] | schemas
    for name, example in EXAMPLES.items():
        schemas[name]["examples"] = [example]
    document["components"] = {"schemas": dict(sorted(schemas.items())), "securitySchemes": {"token": _TOKEN}}
    for path, operations in document["paths"].items():
        for operation in operations.values():
            operation["security"] = [] if path in OPEN_PATHS else [{"token": []}]
    return document
