"""Merges what is said of each traffic type.

Options come first, then the table of traffic, presets and the source.
"""

from collections.abc import Callable, Collection
from typing import Any

from app.formats.text import Report
from app.formats.topology.assumptions import Assumptions
from app.formats.topology.draft import report_lookalikes, some
from app.formats.topology.option_texts import EVERY_TYPE
from app.formats.topology.options import TYPE_FIELDS, ImportOptions
from app.formats.topology.presets import PRESETS
from app.formats.topology.traffic import ImportedTraffic
from solver.model.errors import InputError, quote, suggest
from solver.model.fields import LEAST_POSITIVE
from solver.model.snapshot import MAX_TYPES

Fields = dict[str, Any]

_SAMPLE_SSTS = {"control": 2, "video": 1, "iot": 3}
_IN_WORDS = {
    "max_latency_ms": "SLA",
    "message_size_mbit": "message size",
    "snssai": "S-NSSAI",
    "fixed_latency_ms": "time over the air",
}


def traffic_types(
    own: list[Fields],
    traffic: ImportedTraffic,
    nodes: Collection[str],
    options: ImportOptions,
    report: Report,
    assumptions: Assumptions,
) -> dict[str, Fields]:
    """Merge all that is said of each traffic type, by its id. `own` are the source's. Some may still lack an SLA.

    This also reports how the figures of `traffic` were read, except for those that an option replaces.
    """
    _note_columns(traffic, options, report, assumptions)
    types = {kind["id"]: kind for kind in own}
    presets: dict[str, str] = options.value("preset") or {}
    for kind, name in presets.items():
        types[kind] = types.get(kind, {}) | PRESETS[name].traffic_type.to_dict()
        _note_preset(kind, name, overruled_fields(kind, traffic, options), assumptions)
    for kind, sla_ms in traffic.sla_ms.items():
        types.setdefault(kind, {})["max_latency_ms"] = sla_ms
    for kind, fixed_ms in traffic.fixed_ms.items():
        types.setdefault(kind, {})["fixed_latency_ms"] = fixed_ms
    for kind, pooled in traffic.pooled.items():
        types.setdefault(kind, {})["pooled"] = pooled
    used = dict.fromkeys(kind for flows in traffic.rates.values() for kind in flows)
    slas = options.value("sla") or {}
    _report_new_types(slas, dict.fromkeys((*types, *used)), report)
    for kind in (*slas, *used):
        types.setdefault(kind, {})
    if options.sample_traffic and not types:
        types = {kind: {"snssai": {"sst": sst}} for kind, sst in _SAMPLE_SSTS.items()}
    if used and (idle := [kind for kind in presets if kind not in used]):
        example = quote(f"{next(iter(used))}={presets[idle[0]]}")
        report(
            f"warning: no traffic has the type {some(idle)}. To start a type of yours from a preset, write {example}."
        )
    if len(types) > MAX_TYPES:
        raise InputError(f"the traffic has {len(types):,} types, above the limit of {MAX_TYPES:,}. Merge some.")
    _apply_options(types, options)
    _check_time_left(types)
    if unknown := [host for fields in types.values() for host in fields.get("hosts", ()) if host not in nodes]:
        raise InputError(f"--type-hosts: unknown node {quote(unknown[0])}. {suggest(unknown[0], nodes)}")
    report_lookalikes(types, "traffic types", report)
    return {kind: fields | {"id": kind} for kind, fields in types.items()}


def _note_columns(traffic: ImportedTraffic, options: ImportOptions, report: Report, assumptions: Assumptions) -> None:
    for note in traffic.rate_notes + ([] if options.radio_capacity else traffic.radio_notes):
        report(note)
    for text, field, kinds in traffic.type_notes:
        kept = [kind for kind in kinds if field not in _set_by_options(kind, options)]
        assumptions.for_types(kept, text)


def _report_new_types(named: Collection[str], known: Collection[str], report: Report) -> None:
    """Warn of a type that only `--sla` names. It may be for traffic that comes later, but is more often misspelt."""
    for kind in named:
        if known and kind not in known:
            report(f"warning: --sla adds a new traffic type, {quote(kind)}. Is it misspelt? {suggest(kind, known)}")


def _apply_options(types: dict[str, Fields], options: ImportOptions) -> None:
    for option, (field, _) in TYPE_FIELDS.items():
        values = options.value(option) or {}
        if kind := next((kind for kind in values if kind not in types and kind != EVERY_TYPE), None):
            hint = suggest(kind, types) if types else "Name it in --sla too."
            raise InputError(f"--{option.replace('_', '-')}: unknown traffic type {quote(kind)}. {hint}")
        # A size that names no type is the snapshot's own, and so holds for the types that have none.
        if EVERY_TYPE in values and option != "message_size":
            values = dict.fromkeys(types, values[EVERY_TYPE]) | values
        for kind in types.keys() & values.keys():
            types[kind][field] = values[kind]


def _check_time_left(types: dict[str, Fields]) -> None:
    for kind, fields in types.items():
        fixed_ms, sla_ms = fields.get("fixed_latency_ms", 0), fields.get("max_latency_ms")
        if sla_ms is not None and sla_ms - fixed_ms < LEAST_POSITIVE:
            raise InputError(
                f"{quote(kind)} has a fixed latency of {fixed_ms:g} ms, which leaves nothing of its SLA of {sla_ms:g} "
                "ms. Raise --sla, or lower --fixed-latency: to 0 if your SLA leaves out the air interface."
            )


def overruled_fields(kind: str, traffic: ImportedTraffic, options: ImportOptions) -> set[str]:
    """The fields of a traffic type that the user has given, by an option or in the table of traffic."""
    columns: dict[str, Collection[str]] = {
        "max_latency_ms": traffic.sla_ms,
        "fixed_latency_ms": traffic.fixed_ms,
        "pooled": traffic.pooled,
    }
    return {field for field, values in columns.items() if kind in values} | _set_by_options(kind, options)


def _set_by_options(kind: str, options: ImportOptions) -> set[str]:
    given = set()
    for option, (field, _) in TYPE_FIELDS.items():
        values = options.value(option) or {}
        if kind in values or (EVERY_TYPE in values and option != "message_size"):
            given.add(field)
    return given


def preset_figures(fields: Fields) -> str:
    """The fields that a traffic type has taken from a preset, in words. Empty if it has taken none."""
    wordings: dict[str, Callable[[Any], str]] = {
        "max_latency_ms": lambda ms: f"an SLA of {ms:g} ms",
        "percentile": lambda share: f"{share:g}% of messages in time",
        "fixed_latency_ms": lambda ms: f"{ms:g} ms over the air",
        "message_size_mbit": lambda mbit: f"messages of {mbit * 1e6 / 8:,.0f} bytes",
        "direction": str,
        "snssai": lambda snssai: f"S-NSSAI {'-'.join(map(str, snssai.values()))}",
    }
    return ", ".join(word(fields[field]) for field, word in wordings.items() if field in fields)


def _note_preset(kind: str, name: str, overruled: Collection[str], assumptions: Assumptions) -> None:
    """Tell which of a preset's figures the type keeps, and which of those no standard gives."""
    preset = PRESETS[name]
    kept = {field: value for field, value in preset.traffic_type.to_dict().items() if field not in overruled}
    if not (figures := preset_figures(kept)):
        return
    source = f"follows 5QI {preset.five_qi} of 3GPP TS 23.501" if preset.five_qi else "has no 5QI of its own"
    if assumed := ", ".join(_IN_WORDS.get(field, field) for field in preset.assumed if field in kept):
        source += f"; sliceplan assumes its {assumed}"
    assumptions.for_types([kind], f"Started {quote(kind)} from the preset {name}: {figures}. It {source}.")
