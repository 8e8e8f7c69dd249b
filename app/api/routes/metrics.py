"""The route that Prometheus scrapes."""

from fastapi import APIRouter, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, generate_latest

from app.api.context import Service
from app.api.error_replies import errors
from app.metrics.collector import StoreCollector

router = APIRouter(tags=["operations"])


@router.get("/metrics", response_class=PlainTextResponse, response_description="The metrics", responses=errors())
def read_metrics(service: Service) -> Response:
    """Metrics in Prometheus's text format. Every API on one store gives the same figures."""
    service.requests.flush()
    return Response(generate_latest(StoreCollector(service.store)), media_type=CONTENT_TYPE_PLAIN_0_0_4)
