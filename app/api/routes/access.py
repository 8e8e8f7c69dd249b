"""The route that tells a caller what its token allows."""

from fastapi import APIRouter, Request
from pydantic import BaseModel, Field

from app.api.context import Service
from app.api.error_replies import described
from app.api.guard import may_write

router = APIRouter(tags=["operations"])


class Access(BaseModel):
    """What the caller may do."""

    may_write: bool = Field(description="False for the read token, which may only GET")


@router.get("/v1/access", response_description="What it may do", responses={401: described(401), 403: described(403)})
async def read_access(request: Request, service: Service) -> Access:
    """Whether this request's token may change things and start jobs. It does not depend on the store."""
    return Access(may_write=may_write(request.headers, service.settings))
