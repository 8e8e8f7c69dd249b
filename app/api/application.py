"""Builds the FastAPI application from its routes and middleware."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import cache, partial
from importlib.metadata import version

from fastapi import FastAPI

from app.api.context import Context
from app.api.counting import Counting
from app.api.description import DESCRIPTION, TAGS, describe
from app.api.error_replies import handle_errors
from app.api.guard import Guard
from app.api.head import HeadAsGet
from app.api.headers import JoinedLists
from app.api.routes import (
    access,
    calendars,
    controllers,
    description,
    events,
    forecasts,
    growth,
    health,
    imports,
    jobs,
    metrics,
    networks,
    plans,
    replays,
    sources,
    surveys,
)
from app.api.tracing import Tracing
from app.connect.dispatcher import Dispatcher
from app.web import routes as web

ROUTERS = [
    jobs.router,
    replays.router,
    surveys.router,
    growth.router,
    plans.router,
    networks.router,
    calendars.router,
    forecasts.router,
    sources.router,
    controllers.router,
    imports.router,
    events.router,
    metrics.router,
    health.router,
    access.router,
    description.router,
    web.router,
]


def create_app(context: Context) -> FastAPI:
    """Build the application. While it runs, it also relays events, stores request counts, and calls webhooks."""

    @asynccontextmanager
    async def lifespan(_app: FastAPI) -> AsyncIterator[None]:
        work = context.event_relay.run(), context.requests.keep_flushing(), Dispatcher(context.store).run()
        chores = [asyncio.create_task(chore) for chore in work]
        yield
        for chore in chores:
            chore.cancel()
        await asyncio.wait(chores, timeout=1)

    app = FastAPI(
        title="sliceplan",
        version=version("sliceplan"),
        description=DESCRIPTION,
        openapi_tags=TAGS,
        lifespan=lifespan,
        openapi_url=None,
        docs_url=None,
        redoc_url=None,
        redirect_slashes=False,
        separate_input_output_schemas=False,
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.context = context
    for router in ROUTERS:
        app.include_router(router)
    handle_errors(app)
    app.add_middleware(Guard, settings=context.settings)
    app.add_middleware(Tracing)
    app.add_middleware(Counting, counts=context.requests)
    app.add_middleware(HeadAsGet)
    app.add_middleware(JoinedLists)
    app.openapi = cache(partial(describe, app.openapi))  # type: ignore[method-assign]
    return app
