"""Reads a source's present traffic and link states once, and turns them into a change to the snapshot."""

from collections.abc import Callable, Iterable
from typing import Any

from anyio import to_thread

from app.connect.matching import Ends, Matcher, named_id
from app.connect.prometheus import Prometheus, QueryResult
from app.records.sources import Pull, Source
from app.tls import ClientCertificate
from solver.model.snapshot import Snapshot

SnapshotAround = Callable[[Iterable[Ends]], Snapshot]
"""Gives a snapshot that has every ingress and type, and at least the links between these nodes, parallel ones too."""


async def pull(
    source: Source,
    snapshot_around: SnapshotAround,
    report: Pull,
    seconds: float,
    certificate: ClientCertificate | None = None,
) -> dict[str, Any]:
    """Query the source, and return the change as JSON data.

    It fills in `report`, even if it then raises `CallError` or `InputError`.
    """
    server = Prometheus(source, seconds, certificate)
    traffic = await server.instant(source.traffic.query)
    links = await server.instant(source.links.query) if source.links else QueryResult([], [])
    report.warnings = traffic.warnings + links.warnings
    return await to_thread.run_sync(_change, source, snapshot_around, traffic, links, report)


def _change(
    source: Source, around: SnapshotAround, traffic: QueryResult, links: QueryResult, report: Pull
) -> dict[str, Any]:
    ends = [
        (named_id(source, each.metric, query.source_label), named_id(source, each.metric, query.target_label))
        for each in links.series
        if (query := source.links)
    ]
    matcher = Matcher(source, around(ends), report)
    rates = matcher.rates(traffic.series).get(None, {})
    matcher.note_missing(rates)
    if not rates:
        raise matcher.nothing_usable()
    ingresses: dict[str, dict[str, float]] = {}
    for (node, kind), rate in sorted(rates.items()):
        ingresses.setdefault(node, {})[kind] = rate
    change: dict[str, Any] = {"ingresses": [{"node": node, "traffic_gbps": own} for node, own in ingresses.items()]}
    if source.links:
        states = matcher.link_changes(links.series)
        report.links = len(states)
        if states:
            change["links"] = states
        else:
            report.warnings.append("The links query gives no usable series, so every link keeps its state.")
    return change | {"observed_at": report.model_dump(mode="json", include={"at"})["at"]}
