"""Matches Prometheus's series to a network's flows and links, and notes what is left over on either side."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import islice
from typing import Any

from app.connect.link_states import LinkSeries, LinkStates
from app.connect.prometheus import Series, SourceError
from app.formats.text import composed
from app.records.sources import MAX_LISTED, UNITS_A_GBPS, MissingFlow, Pull, SkippedSeries, Source
from solver.model.errors import InputError, InputFault, quote, suggest
from solver.model.fields import MAX_NUMBER, NO_TRAFFIC_GBPS
from solver.model.snapshot import Snapshot

Flow = tuple[str, str]
Ends = tuple[str, str]
Labels = Mapping[str, str]

_LABELS_SHOWN = 8
_MAX_SUGGESTIONS = 20
"""How many skipped series get a "Did you mean". The search is slow, and one wrong label can skip thousands."""


def check_shares(source: Source, snapshot: Snapshot) -> None:
    """Raise `InputError` if the source gives a share to an unknown type, as that part of the traffic would be lost."""
    known = [kind.id for kind in snapshot.traffic_types]
    for kind in source.traffic.shares or ():
        if kind not in known:
            message = f"unknown traffic type {quote(kind)}. {suggest(kind, known)}"
            raise InputError([InputFault(("traffic", "shares"), message)])


def named_id(source: Source, labels: Labels, label: str) -> str:
    """The id that a series names in this label, after the source's `rename`. It is empty if the label is missing."""
    value = composed(labels.get(label, ""))
    return source.rename.get(value, value)


class Matcher:
    """Turns series into rates and link states, by the snapshot's ids. It notes each skipped series once in `report`."""

    def __init__(self, source: Source, snapshot: Snapshot, report: Pull) -> None:
        check_shares(source, snapshot)
        self._source, self._snapshot, self._report = source, snapshot, report
        self._ingresses = dict.fromkeys(ingress.node for ingress in snapshot.ingresses)
        self._kinds = dict.fromkeys(kind.id for kind in snapshot.traffic_types)
        self._skipped: set[int] = set()

    def rates(self, series: Iterable[Series]) -> dict[float | None, dict[Flow, float]]:
        """Each flow's rate in Gb/s, by time. An instant query's rates are under the time None.

        Several series may give one flow's rate at different times. Two at the same time raise `SourceError`.
        """
        rates: dict[float | None, dict[Flow, float]] = {}
        owners: dict[Flow, dict[float | None, Labels]] = {}
        scale = UNITS_A_GBPS[self._source.traffic.unit]
        for each in series:
            if not (shares := self._shares(each.metric)):
                continue
            owner = owners.setdefault(next(iter(shares)), {})
            points: Sequence[tuple[float | None, float]] = each.values
            for time, value in points or [(None, each.present)]:
                if time in owner:
                    raise self._doubled(next(iter(shares)), owner[time], each.metric)
                owner[time] = each.metric
                if self._is_usable(each.metric, value, MAX_NUMBER * scale):
                    rates.setdefault(time, {}).update(
                        {flow: part * abs(value) / scale for flow, part in shares.items()}
                    )
        return rates

    def link_changes(self, series: Iterable[Series]) -> list[dict[str, Any]]:
        """The entries of a change for the links that have a series, by their ends as the snapshot has them."""
        query, readings, doubtful = self._source.links, [], []
        assert query
        for each in series:
            start, end = self._id(each.metric, query.source_label), self._id(each.metric, query.target_label)
            if start is not None and end is not None and self._is_usable(each.metric, each.present):
                member = named_id(self._source, each.metric, query.member_label) if query.member_label else ""
                readings.append(LinkSeries(each.metric, (start, end), member, query.is_up(each.present)))
                if query.up_value is None and each.present not in (0, 1):
                    doubtful.append(each)
        if doubtful:
            self._report.warnings.append(_taken_as_up(doubtful))
        states = LinkStates(self._snapshot, self._skip)
        changes = states.changes(readings)
        self._report.warnings += states.warnings
        return changes

    def note_missing(self, found: Collection[Flow]) -> None:
        """Report how many flows were found, and which of those that have traffic in the snapshot were not."""
        missing = [
            (ingress.node, kind)
            for ingress in self._snapshot.ingresses
            for kind, rate in ingress.traffic_gbps.items()
            if rate > NO_TRAFFIC_GBPS and (ingress.node, kind) not in found
        ]
        self._report.missing = [MissingFlow(ingress=node, traffic_type=kind) for node, kind in missing[:MAX_LISTED]]
        self._report.flows, self._report.missing_count = len(found), len(missing)

    def nothing_usable(self) -> SourceError:
        """The error for a traffic query that gave no flow a rate."""
        if not self._report.skipped:
            return SourceError(
                "The traffic query gives no series. Try it in Prometheus, and check its names and times."
            )
        first = self._report.skipped[0]
        return SourceError(f"The traffic query gives no usable series. The first is {first.series}: {first.reason}")

    def _shares(self, labels: Labels) -> dict[Flow, float]:
        """The flows that a series is for, each with its part of the value."""
        traffic = self._source.traffic
        if (ingress := self._known(labels, traffic.ingress_label, "ingress", self._ingresses)) is None:
            return {}
        if traffic.traffic_type_label is None:
            return {(ingress, kind): share for kind, share in (traffic.shares or {}).items()}
        kind = self._known(labels, traffic.traffic_type_label, "traffic type", self._kinds)
        return {} if kind is None else {(ingress, kind): 1.0}

    def _id(self, labels: Labels, label: str) -> str | None:
        if name := named_id(self._source, labels, label):
            return name
        self._skip(labels, f"it has no label {quote(label)}. {self._hint(label, labels, 'Keep it in the query.')}")
        return None

    def _known(self, labels: Labels, label: str, what: str, known: Collection[str]) -> str | None:
        name = self._id(labels, label)
        if name is None or name in known:
            return name
        cure = self._hint(name, known, 'Give its id under "rename", or leave it out in the query.')
        self._skip(labels, f"unknown {what} {quote(name)}. {cure}")
        return None

    def _hint(self, name: str, known: Collection[str], otherwise: str) -> str:
        hint = suggest(name, known) if self._report.skipped_count < _MAX_SUGGESTIONS else ""
        return hint if hint.startswith(("Did", "Use")) else otherwise

    def _is_usable(self, labels: Labels, value: float, most: float = math.inf) -> bool:
        if not (usable := 0 <= value < most):
            self._skip(labels, f"its value is {value:g}, which is negative, too large or not a number.")
        return usable

    def _skip(self, labels: Labels, reason: str) -> None:
        if (key := hash(frozenset(labels.items()))) not in self._skipped:
            self._skipped.add(key)
            self._report.skipped_count += 1
            if len(self._report.skipped) < MAX_LISTED:
                self._report.skipped.append(SkippedSeries(series=_shown(labels), reason=reason))

    def _doubled(self, flow: Flow, first: Labels, second: Labels) -> SourceError:
        traffic = self._source.traffic
        place = f"{quote(flow[1])} at {quote(flow[0])}" if traffic.traffic_type_label else quote(flow[0])
        labels = ", ".join(filter(None, [traffic.ingress_label, traffic.traffic_type_label]))
        return SourceError(
            f"Two series give the rate of {place}: {_shown(first)} and {_shown(second)}. "
            f'Combine them, as in sum by ({labels}) (…), and check "rename".'
        )


def _taken_as_up(series: Sequence[Series]) -> str:
    first = series[0]
    more = f", and so {'is' if len(series) == 2 else 'are'} {len(series) - 1:,} more" if len(series) > 1 else ""
    return (
        f"The link series {_shown(first.metric)} is {first.present:g}, which is neither 0 nor 1. "
        f"It is read as up{more}. If only one value means up, as 1 in SNMP's ifOperStatus, give it as the links' "
        '"up_value".'
    )


def _shown(labels: Labels) -> str:
    pairs = [f"{quote(name).strip(chr(34))}={quote(value)}" for name, value in islice(labels.items(), _LABELS_SHOWN)]
    if len(labels) > _LABELS_SHOWN:
        pairs.append("…")
    return "{" + ", ".join(pairs) + "}"
