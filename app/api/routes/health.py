"""The routes of the liveness and readiness probes."""

import time
from typing import Literal

from fastapi import APIRouter
from pydantic import BaseModel, Field

from app.api.context import Service
from app.api.error_replies import described
from app.errors import UnavailableError
from app.store.causes import FULL

_FULL_SECONDS = 5
"""A store with no room for a snapshot may still take the probe's tiny write, so a refusal counts for this long."""

router = APIRouter(tags=["operations"])


class Alive(BaseModel):
    """The process answers."""

    status: Literal["ok"] = "ok"


class Ready(Alive):
    """The store takes writes."""

    workers: int = Field(description="Live workers. With none, jobs are accepted and wait")


@router.get("/healthz", responses={403: described(403)})
async def check_alive() -> Alive:
    """Whether this process answers. It does not depend on the store."""
    return Alive()


@router.get("/readyz", responses={403: described(403), 503: described(503)})
def check_ready(service: Service) -> Ready:
    """Whether the store answers and takes writes. Under `serve`, also whether the first worker has started."""
    service.store.check_writable()
    if time.monotonic() - service.found_full_at < _FULL_SECONDS:
        raise UnavailableError(FULL)
    workers = service.store.live_workers()
    if service.await_worker and not workers:
        raise UnavailableError("The workers are starting. The first start compiles the search, which takes 10 to 20 s.")
    service.await_worker = False
    return Ready(workers=workers)
