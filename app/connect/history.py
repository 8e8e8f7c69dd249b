"""Reads past traffic from a source for `pull --start`, in pieces that stay within the server's limits."""

from collections.abc import AsyncIterator
from typing import NamedTuple

from app.connect.client import ReplyTooLargeError
from app.connect.matching import Flow, Matcher
from app.connect.prometheus import OverworkedError, Prometheus, QueryResult, SourceError
from app.records.sources import MAX_LISTED, Pull, Source
from app.tls import ClientCertificate
from solver.model.snapshot import Snapshot

_MAX_POINTS = 10_000
"""The most points of one series in one reply. Prometheus, Thanos and Mimir refuse more than 11,000."""
_POINTS_A_REPLY = 200_000
"""The most points of all series in one reply, which take about 6 MB."""
_SHRINK = 4
"""After a refusal, the next piece is this many times shorter."""

Rates = dict[Flow, float]


class TimeRange(NamedTuple):
    """The times to read, with both ends included. They are in ms, as in Prometheus, which keeps the steps exact."""

    start_ms: int
    end_ms: int
    step_ms: int

    @property
    def times(self) -> range:
        return range(self.start_ms, self.end_ms + 1, self.step_ms)


class History:
    """Reads a source's traffic over a range of past times, and notes in `report` what it left out.

    Only rates are read, and not the states of links. A flow is left out at a time when it has no series.

    Thanos's query frontend, and Mimir's if it is set to, moves a range's times to multiples of the step. When that
    shows, each time is asked for alone.
    """

    def __init__(
        self,
        source: Source,
        snapshot: Snapshot,
        report: Pull,
        seconds: float,
        certificate: ClientCertificate | None = None,
    ) -> None:
        self._server, self._query = Prometheus(source, seconds, certificate), source.traffic.query
        self._matcher, self._report = Matcher(source, snapshot, report), report
        flows = max(1, len(snapshot.ingresses) * len(snapshot.traffic_types))
        self._points = max(1, min(_MAX_POINTS, _POINTS_A_REPLY // flows))
        self._by_instant = False

    async def slots(self, stretch: TimeRange) -> AsyncIterator[tuple[int, Rates]]:
        """Yield every time of the range in ms, with the rates found for it. Raises `CallError`."""
        rest, found = stretch.times, set[Flow]()
        while rest:
            piece = rest[: 1 if self._by_instant else self._points]
            if (rates := await self._read(piece)) is not None:
                for time in piece:
                    found.update(rates.get(time, ()))
                    yield time, rates.get(time, {})
                rest = rest[len(piece) :]
        self._matcher.note_missing(found)
        if not found:
            raise self._matcher.nothing_usable()

    async def _read(self, times: range) -> dict[int, Rates] | None:
        """Read the rates at these times. None means to try again, with a smaller piece or one time after another."""
        if self._by_instant:
            result = await self._server.instant(self._query, times[0] / 1000)
            return {times[0]: self._rates(result).get(None, {})}
        try:
            result = await self._server.range(self._query, times[0] / 1000, times[-1] / 1000, times.step / 1000)
        except (ReplyTooLargeError, SourceError, OverworkedError):
            # Limits on samples, on a range's length and on time have no common sign. A true fault soon shows again.
            if len(times) == 1:
                raise
            self._points = max(1, len(times) // _SHRINK)
            return None
        rates = {round(time * 1000): own for time, own in self._rates(result).items() if time is not None}
        if all(time in times for time in rates):
            return rates
        self._by_instant = True
        self._warn("The server shifts a range's times, so each was asked for alone. Start on a multiple of the step.")
        return None

    def _rates(self, result: QueryResult) -> dict[float | None, Rates]:
        for warning in result.warnings:
            self._warn(warning)
        return self._matcher.rates(result.series)

    def _warn(self, warning: str) -> None:
        if warning not in self._report.warnings and len(self._report.warnings) < MAX_LISTED:
            self._report.warnings.append(warning)
