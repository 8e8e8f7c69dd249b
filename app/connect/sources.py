"""Pulls a network's source for the service, on schedule or as a preview."""

from collections.abc import Iterable
from datetime import datetime
from functools import partial
from typing import Any

from anyio import to_thread
from pydantic_core import to_json

from app.connect.addresses import check_listed, read_url
from app.connect.client import CallError
from app.connect.matching import Ends, check_shares
from app.connect.pulling import pull
from app.errors import ServiceError
from app.formats.documents import read_json
from app.logs import log
from app.records.sources import Pull, Source
from app.service.sources import DuePull, note_failed_pull, post_pull, with_kept_credentials
from app.store.connection import Store
from app.store.networks import get_network, stored_snapshot
from solver.model.errors import InputError, parse
from solver.model.snapshot import Snapshot


def accept_source(store: Store, name: str, body: bytes) -> Source:
    """Parse the source in a request's body. Raise `InputError` unless the service may pull it for this network."""
    source = parse(Source, read_json(body))
    read_url(source.url)
    network = get_network(store, name)
    source = with_kept_credentials(store, name, source)
    check_listed(source.url, store.settings)
    if network.snapshot and source.traffic.shares:
        check_shares(source, _snapshot_around(store, name, ()))
    return source


async def try_pull(store: Store, name: str, source: Source, now: datetime) -> tuple[Pull, dict[str, Any] | None]:
    """Pull once without storing anything. Return the report and the change, which is None if the pull failed."""
    report = Pull(at=now)
    try:
        check_listed(source.url, store.settings)
        seconds, certificate = store.settings.outbound_seconds, store.settings.client_certificate()
        return report, await pull(source, partial(_snapshot_around, store, name), report, seconds, certificate)
    except (CallError, InputError, ServiceError) as error:
        return _failed(report, error), None


async def make_pull(store: Store, due: DuePull) -> None:
    """Make a scheduled pull, and post its change as telemetry or record why it failed."""
    report, change = await try_pull(store, due.network, due.source, due.now)
    if change:
        try:
            job = await to_thread.run_sync(lambda: post_pull(store, due, report, to_json(change)))
        except (InputError, ServiceError) as error:
            report = _failed(report, error)
        else:
            if job:
                log.info("source pulled", network=due.network, job_id=job.id, flows=report.flows)
            return
    log.warning("pull failed", network=due.network, cause=report.error)
    await to_thread.run_sync(note_failed_pull, store, due, report)


def _failed(report: Pull, error: Exception) -> Pull:
    return report.model_copy(update={"error": str(error), "flows": 0, "links": 0})


def _snapshot_around(store: Store, name: str, links: Iterable[Ends]) -> Snapshot:
    """An excerpt of the stored snapshot, with every ingress, these links, and all links that pass a waypoint."""
    snapshot = stored_snapshot(store, name).split()
    waypoints = snapshot.topology.waypoints()
    return snapshot.excerpt(waypoints.nodes, [*links, *waypoints.links], snapshot.ingresses)
