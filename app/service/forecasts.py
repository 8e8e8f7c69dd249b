"""Gives a job its forecast peaks, and stores the history of traffic that the forecaster learns from.

A worker does this as it begins a job, so a post costs no more for it. To learn the same rates twice changes nothing, so
a job may run again. The rates of a job that is superseded before it starts reach the next one, merged.
"""

from contextlib import suppress

from redis import RedisError

from app.errors import NotFoundError, UnavailableError
from app.forecast.forecaster import Forecaster
from app.forecast.track_record import TrackRecord
from app.records.forecasts import Forecast, TypeBreaches
from app.records.jobs import StoredJob
from app.service.claims import Claim
from app.store import keys
from app.store.connection import Store
from app.store.networks import get_network
from app.store.transaction import Transaction
from solver.model.errors import quote, suggest
from solver.model.plan import Plan
from solver.model.snapshot import Snapshot


def with_forecasts(claim: Claim, measured: Snapshot, planned: Snapshot, in_force: Plan | None) -> Snapshot:
    """Return `planned` with its forecast peaks filled in.

    `measured` is the stored snapshot, and `planned` is that with the calendar's events applied. The forecaster learns
    from `measured` only if the job is for a posted snapshot or telemetry.
    """
    history, track = claim.forecast.get(b"history"), claim.forecast.get(b"track")
    if not history and not planned.has_forecasts() and not measured.has_forecasts():
        return planned
    lead_seconds = claim.job.options.lead_seconds
    forecaster = Forecaster.from_bytes(history) if history else Forecaster()
    if claim.job.kind in ("snapshot", "telemetry"):
        record = TrackRecord.from_bytes(track) if track else TrackRecord()
        record.note(measured, forecaster.learn(measured, in_force, claim.job.created_at, lead_seconds))
        # An outage of the store does not stop the solve, and the next job learns what this one could not keep.
        with suppress(RedisError, UnavailableError):
            _keep(claim, forecaster, record)
    return forecaster.with_peaks(planned, in_force, lead_seconds)


def read_forecast(store: Store, name: str, ingress: str | None) -> Forecast:
    """Return how the forecasts have fared, for the whole network or for one ingress."""
    get_network(store, name)
    if (track := store.redis.hget(keys.forecast(name), "track")) is None:
        return Forecast(ingress=ingress, traffic_types=[])
    record = TrackRecord.from_bytes(track)
    if ingress is not None and ingress not in record.ingresses:
        raise NotFoundError(f'Network "{name}" has no ingress {quote(ingress)}. {suggest(ingress, record.ingresses)}')
    return Forecast(ingress=ingress, traffic_types=record.by_type() if ingress is None else record.at(ingress))


def _keep(claim: Claim, forecaster: Forecaster, record: TrackRecord) -> None:
    documents = {"history": forecaster.to_bytes(), "track": record.to_bytes()}
    breaches = [TypeBreaches(**dict(kind)) for kind in record.by_type()]

    def step(transaction: Transaction, _job: StoredJob) -> None:
        transaction.network.breaches = breaches
        if breaches:
            transaction.writes.hset(keys.forecast(transaction.name), mapping=documents)
        else:
            transaction.writes.delete(keys.forecast(transaction.name))

    claim.settle(step)
