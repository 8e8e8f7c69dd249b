"""The route that tells how a network's forecasts have fared."""

from typing import Annotated

from fastapi import APIRouter, Query

from app.api.context import NetworkName, Service
from app.api.error_replies import errors
from app.records.forecasts import Forecast
from app.service import forecasts

router = APIRouter(tags=["networks"], prefix="/v1/networks/{network}")


@router.get("/forecast", response_description="Each type's latest slots", responses=errors(404, 422))
def read_forecast(
    network: NetworkName,
    service: Service,
    ingress: Annotated[
        str | None, Query(max_length=128, description="Only this ingress's flows. A large network keeps fewer slots")
    ] = None,
) -> Forecast:
    """The forecast against what came, slot by slot, for each traffic type that has a `breach_risk`."""
    return forecasts.read_forecast(service.store, network, ingress)
