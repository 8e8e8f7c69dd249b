"""Writes reference/fields.md from the pydantic models of the documents that users exchange with the solver."""

import inspect
import json
from collections.abc import Iterator
from functools import cache
from typing import Any, get_args

from pydantic import BaseModel

from solver import Calendar, Decisions, Options, Plan, PurchaseSchedule, Runway, Snapshot, Study, Survey
from solver.model import calendar, fields, horizon, snapshot, study
from solver.model.partial import Change
from solver.model.plan import Diagnosis, Failure, Latencies
from tools.reference.markdown import table

Model = type[BaseModel]

DOCUMENTS: dict[Model, str] = {
    Snapshot: "Snapshot",
    Options: "Options",
    Plan: "Plan",
    Diagnosis: "Diagnosis",
    Decisions: "Decisions",
    Calendar: "Calendar",
    Study: "Growth study",
    Runway: "Runway",
    PurchaseSchedule: "Schedule of purchases",
    Survey: "Failure study",
}
"""The title of each model that has a section."""
_SHARED: dict[Model, str] = {Latencies: "Latencies", Failure: "Failure"}
"""The title of each record that several others contain or extend. Its fields are listed once."""
_MOST_INLINE_FIELDS = 4
"""A record with no more fields is listed in its parent's table. A larger one has a table of its own."""

_INTRODUCTION = """\
# Fields

These are the fields of sliceplan's JSON documents. [The glossary](glossary.md) explains the words.
A name ends in its unit, such as `_gbps`, and `[]` marks a list. Times are
RFC 3339, by default in UTC. An answer leaves out the fields that do not apply."""


def page() -> str:
    """The whole page: a section for each document, then the shared records and the limits on size."""
    writer = _Writer()
    sections = [writer.section(model, title) for model, title in (DOCUMENTS | _SHARED).items()]
    return "\n\n".join([_INTRODUCTION, *sections, _limits()])


def records_in(annotation: Any) -> Iterator[Model]:
    """The models that a field's type holds, however deep in lists and unions."""
    if inspect.isclass(annotation) and issubclass(annotation, BaseModel):
        yield annotation
    for part in get_args(annotation):
        yield from records_in(part)


class _Writer:
    """Writes the sections in turn, and remembers where each record was listed, so that none is listed twice."""

    def __init__(self) -> None:
        self._links = {model: "#" + title.lower().replace(" ", "-") for model, title in (DOCUMENTS | _SHARED).items()}
        self._links[Change] = "api.md#changes"
        self._listed: dict[tuple[tuple[str, str | None], ...], str] = {}
        """The path at which each set of fields, with their descriptions, was first listed."""

    def section(self, model: Model, title: str) -> str:
        return "\n\n".join([f"## {title}", inspect.getdoc(model) or "", *self._tables(model, "")])

    def _tables(self, model: Model, path: str) -> Iterator[str]:
        """The table of the record at this path, the meanings of its choices, and the tables of its large records."""
        is_input = issubclass(model, fields.Input)
        lists: list[str] = []
        large: list[tuple[Model, str]] = []
        rows = list(self._rows(model, path, "", lists, large))
        if base := _shared_base(model):
            yield f"It also has the fields under [{_SHARED[base]}]({self._links[base]})."
        if is_input:
            yield table(["Field", "Default", "Meaning"], rows)
        else:
            yield table(["Field", "Meaning"], [(name, meaning) for name, _, meaning in rows])
        yield from lists
        for record, place in large:
            yield f"### `{place}`"
            yield from self._tables(record, f"{place}.")

    def _rows(
        self, model: Model, path: str, prefix: str, lists: list[str], large: list[tuple[Model, str]]
    ) -> Iterator[tuple[str, str, str]]:
        """Yields each field's name, default and meaning. What must follow the table is added to `lists` and `large`."""
        base = _shared_base(model)
        for key, field in model.model_fields.items():
            if base and key in base.model_fields:
                continue
            schema = _schema(model, key)
            name = prefix + key + ("[]" if schema.get("type") == "array" else "")
            meaning, _, choices = (field.description or "").partition("\n\n")
            if choices:
                lists.append(f"`{name}` is one of:\n\n{choices}")
            elif allowed := _allowed_values(schema):
                first, stop, rest = meaning.partition(". ")
                meaning = f"{first} ({allowed}){stop}{rest}"
            default = "required" if field.is_required() else _default(schema)
            record = next(records_in(field.annotation), None)
            if record is None:
                yield f"`{name}`", default, meaning
            elif record in self._links:
                yield f"[`{name}`]({self._links[record]})", default, meaning
            elif _contents(record) in self._listed:
                place = self._listed[_contents(record)]
                yield f"`{name}`", default, meaning if place == name else f"{meaning}. Like `{place}`"
            else:
                self._listed[_contents(record)] = path + name
                yield f"`{name}`", default, meaning
                if len(record.model_fields) > _MOST_INLINE_FIELDS:
                    large.append((record, path + name))
                else:
                    yield from self._rows(record, path, f"{name}.", lists, large)


def _contents(model: Model) -> tuple[tuple[str, str | None], ...]:
    return tuple((key, field.description) for key, field in model.model_fields.items())


def _shared_base(model: Model) -> Model | None:
    return next((base for base in _SHARED if model is not base and issubclass(model, base)), None)


@cache
def _properties(model: Model) -> dict[str, Any]:
    properties: dict[str, Any] = model.model_json_schema()["properties"]
    return properties


def _schema(model: Model, key: str) -> dict[str, Any]:
    """A field's JSON schema. Where the field has one form besides null, that form's keywords are merged in."""
    schema: dict[str, Any] = _properties(model)[key]
    forms = [form for form in schema.get("anyOf", ()) if form.get("type") != "null"]
    return schema | forms[0] if len(forms) == 1 else schema


def _default(schema: dict[str, Any]) -> str:
    value = schema.get("default")
    if value is None:
        return ""
    return f"{value:g}" if isinstance(value, float) else json.dumps(value).strip('"')


def _allowed_values(schema: dict[str, Any]) -> str:
    """A field's choices or its range. It is empty for a number that has only the limits of all numbers."""
    if "enum" in schema:
        return ", ".join(f"`{word}`" for word in schema["enum"])
    high = schema.get("maximum", schema.get("exclusiveMaximum", fields.MAX_NUMBER + 1) - 1)
    if high >= fields.MAX_NUMBER:
        return ""
    if "minimum" not in schema:
        return f"at most {high:,.10g}"
    return f"±{high:,.10g}" if schema["minimum"] == -high else f"{schema['minimum']:,.10g}–{high:,.10g}"


def _limits() -> str:
    rows = {
        "A snapshot": f"{snapshot.MAX_BYTES // 2**20} MiB, {snapshot.MAX_NODES:,} nodes, {snapshot.MAX_LINKS:,} links, "
        f"{snapshot.MAX_INGRESSES:,} ingresses and {snapshot.MAX_TYPES} traffic types",
        "A node or link": f"{snapshot.MAX_LEVELS} levels, {snapshot.MAX_SHARED_RISKS} shared risks and "
        f"{snapshot.MAX_MEMBERS:,} members",
        "An id": f"{fields.MAX_ID_LENGTH} characters",
        "A calendar": f"{calendar.MAX_CALENDAR_BYTES // 2**20} MiB and {calendar.MAX_EVENTS} events",
        "A growth study": f"{study.MAX_PERIODS} periods, {study.MAX_UPGRADES:,} upgrades "
        f"and {study.MAX_OFFERS:,} offers",
        "All periods together": f"{horizon.MAX_FLOW_PERIODS:,} flows and {horizon.MAX_LINK_PERIODS:,} links",
        "One period": f"{horizon.MAX_HOST_PAIRS:,} for possible hosts × flows, or × nodes if those are more",
    }
    numbers = (
        f"Other numbers go from 0 to {fields.MAX_NUMBER:g}. An SLA, message size or compute factor is at least "
        f"{fields.LEAST_POSITIVE:g}. A rate or capacity up to {fields.NO_TRAFFIC_GBPS:g} counts as zero."
    )
    return "\n\n".join(["## Limits", table(["What", "At most"], rows.items()), numbers])
