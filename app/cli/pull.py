"""`sliceplan pull`: reads traffic from Prometheus, as a change or as a trace."""

import csv
import json
import math
import shutil
import sys
from datetime import UTC, datetime, timedelta
from pathlib import Path
from tempfile import TemporaryFile
from typing import TYPE_CHECKING, Annotated

import typer

from app.cli.arguments import Quiet, SnapshotFile
from app.cli.files import load_snapshot, read_file, refuse_shared_stdin
from app.cli.progress import progress
from app.cli.tables import counted
from app.cli.terminal import CommandError, say
from app.formats.documents import read_json
from app.formats.text import ignore
from app.formats.times import TimeReader
from app.formats.trace import MAX_TRACE_BYTES
from app.records.sources import Pull, Source
from solver.model.errors import InputError, parse, quote
from solver.model.snapshot import Snapshot

if TYPE_CHECKING:
    from app.connect.history import History, TimeRange

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MILLISECOND = timedelta(milliseconds=1)
_LONGEST_SECONDS = 10**9


def pull(
    snapshot_file: SnapshotFile,
    source_file: Annotated[Path, typer.Argument(metavar="SOURCE", help="The server and its queries, as JSON.")],
    start: Annotated[
        str | None, typer.Option(metavar="TIME", help="Print a trace from this time: RFC 3339, Unix seconds or now.")
    ] = None,
    end: Annotated[str | None, typer.Option(metavar="TIME", help="The trace's last time, which is included.")] = None,
    step: Annotated[float | None, typer.Option(metavar="SECONDS", help="The time between the trace's slots.")] = None,
    timeout: Annotated[float, typer.Option(metavar="SECONDS", help="The time that each query may take.")] = 30,
    quiet: Quiet = False,
) -> None:
    """Read traffic from Prometheus.

    It prints the present traffic as a change. With --start, --end and --step, it prints a trace for `replay`. It exits
    with 2 if the source is at fault, and with 1 if the server is. SLICEPLAN_OUTBOUND_CERT_FILE and
    SLICEPLAN_OUTBOUND_KEY_FILE give a client certificate.
    """
    import asyncio

    from app.connect import history, pulling
    from app.connect.client import CallError
    from app.connect.prometheus import SourceError
    from app.settings import CertificateSettings

    refuse_shared_stdin(snapshot_file, source_file)
    stretch, seconds = _stretch(start, end, step), _milliseconds("--timeout", timeout) / 1000
    snapshot = load_snapshot(snapshot_file)
    source = read_file(source_file, lambda data: _read_source(data, snapshot))
    report, certificate = Pull(at=datetime.now(UTC)), CertificateSettings().client_certificate()
    try:
        if stretch is None:
            change = asyncio.run(pulling.pull(source, lambda _links: snapshot, report, seconds, certificate))
            print(json.dumps(change, indent=2, ensure_ascii=False))
        else:
            if source.links:
                say("A trace holds rates alone, so the links query is left out.")
            asyncio.run(_print_trace(history.History(source, snapshot, report, seconds, certificate), stretch, quiet))
    except CallError as error:
        raise (InputError if isinstance(error, SourceError) else CommandError)(str(error)) from None
    finally:
        _say_what_was_left_out(report)


def _read_source(data: bytes, snapshot: Snapshot) -> Source:
    from app.connect.addresses import read_url
    from app.connect.matching import check_shares

    source = parse(Source, read_json(data))
    read_url(source.url)
    check_shares(source, snapshot)
    return source


def _stretch(start: str | None, end: str | None, step: float | None) -> "TimeRange | None":
    from app.connect.history import TimeRange

    if start is None and end is None and step is None:
        return None
    if start is None or end is None or step is None:
        raise InputError("--start, --end and --step go together. Give all three for a trace, or none for the present.")
    stretch = TimeRange(_time("--start", start), _time("--end", end), _milliseconds("--step", step))
    if stretch.end_ms < stretch.start_ms:
        raise InputError("--end: is before --start. Swap them.")
    return stretch


def _milliseconds(flag: str, seconds: float) -> int:
    if not (math.isfinite(seconds) and 0.001 <= seconds <= _LONGEST_SECONDS):
        raise InputError(f"{flag}: should be from 0.001 to {_LONGEST_SECONDS:,} seconds, not {quote(seconds)}.")
    return round(seconds * 1000)


def _time(flag: str, text: str) -> int:
    """A flag's time, in ms since the epoch. A time with no zone is in UTC."""
    try:
        moment = datetime.now(UTC) if text == "now" else TimeReader((), ignore).read(text)
    except InputError as error:
        raise InputError(f"{flag}: {error}") from None
    return round((moment.replace(tzinfo=UTC) - _EPOCH) / _MILLISECOND)


async def _print_trace(history: "History", stretch: "TimeRange", quiet: bool) -> None:
    """Print a stretch of the past as a trace.

    It goes through a temporary file, so that memory does not grow, and a failure prints no part of a trace.
    """
    empty = gaps = 0
    seen = set[tuple[str, str]]()
    with TemporaryFile("w+", encoding="utf-8", newline="") as file, progress(len(stretch.times), quiet=quiet) as show:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["time", "ingress", "traffic_type", "rate_gbps"])
        async for time, rates in history.slots(stretch):
            moment = (_EPOCH + time * _MILLISECOND).isoformat().replace("+00:00", "Z")
            writer.writerows((moment, *flow, rate) for flow, rate in sorted(rates.items()))
            seen.update(rates)
            empty, gaps = empty + (not rates), gaps + (len(seen) - len(rates) if rates else 0)
            show(moment, stretch.times.index(time) + 1)
        size = file.tell()
        file.seek(0)
        shutil.copyfileobj(file, sys.stdout)
    if empty:
        say(f"left out: {counted(empty, 'slot')} of {len(stretch.times):,}, with no usable series.")
    if gaps:
        say(f"missing: {counted(gaps, 'rate')} in gaps of a series. There a flow keeps its last rate.")
    if (stretch.end_ms - stretch.start_ms) % stretch.step_ms:
        say("warning: --end is no whole number of steps from --start, so the last slot is before it.")
    if size > MAX_TRACE_BYTES:
        say(f"warning: `replay` reads up to {MAX_TRACE_BYTES // 2**20} MiB. Split the trace, or take a longer step.")


def _say_what_was_left_out(report: Pull) -> None:
    for warning in report.warnings:
        say(f"warning: {warning}")
    for each in report.skipped:
        say(f"skipped: {each.series}: {each.reason}")
    if more := report.skipped_count - len(report.skipped):
        say(f"skipped: {more:,} more series.")
    if report.flows:
        for flow in report.missing:
            say(f"missing: {quote(flow.traffic_type)} at {quote(flow.ingress)} has no series, and keeps its rate.")
        if more := report.missing_count - len(report.missing):
            say(f"missing: {counted(more, 'more flow')}.")
