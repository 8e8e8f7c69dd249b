"""Works out which options would give a snapshot as it is. The page shows them in the fields that are left empty."""

from collections.abc import Mapping

from app.formats.topology.assumptions import nodes_with_compute
from app.formats.topology.completion import SETTINGS
from app.formats.topology.options import TYPE_FIELDS, ImportOptions
from app.formats.topology.sizing import UNIT_COST
from solver.model.snapshot import Snapshot, TrafficType

_MOST_HOSTS = 20


def fixed_defaults() -> dict[str, str]:
    """The default of each option whose default depends on no file, as one would type it."""
    defaults = {name: field.default for name, field in ImportOptions.model_fields.items()}
    defaults |= {name: TrafficType.model_fields[name].default for name in ("compute_factor", "direction")}
    defaults |= {"message_size": Snapshot.model_fields["message_size_mbit"].default, "percentile": "mean"}
    defaults |= {"unit_cost": UNIT_COST, "fixed_cost": 0, "link_cost": 0}
    return {name: _text(value) for name, value in defaults.items() if value is not None}


def values_in(snapshot: Snapshot, options: ImportOptions) -> dict[str, str]:
    """The value of each option in an imported snapshot, as one would type it.

    An option is left out if it is not set, or if no one value describes the snapshot.
    """
    document = snapshot.model_dump(mode="json", include={"compute", "max_utilisation", "units", "cost_weight"})
    values = {option: document.get(part, {}).get(field) for option, (part, field) in SETTINGS.items()}
    values |= {"budget": _or(values["budget"], "none"), "cost_weight": snapshot.cost_weight}
    values |= {"cheapest": snapshot.cost_weight is None} | options.model_dump(
        include={"delay_per_km", "cycles_per_byte"}
    )
    values["radio_capacity"] = _common([ingress.capacity_gbps for ingress in snapshot.ingresses])
    values["link_cost"] = _common([link.unit_cost for link in snapshot.links])
    values["hosts"] = _few_hosts(snapshot)
    kinds = [
        kind.model_dump(mode="json") | {"message_size_mbit": snapshot.message_size(kind)}
        for kind in snapshot.traffic_types
    ]
    for option, (field, _) in TYPE_FIELDS.items():
        own = {kind["id"]: kind.get(field, "mean" if option == "percentile" else None) for kind in kinds}
        common = None if option in ("sla", "snssai", "type_hosts") else _common(list(own.values()))
        values[option] = _or(common, [f"{kind}={_text(value)}" for kind, value in own.items() if value is not None])
    if not kinds:
        values |= {option: fixed_defaults().get(option) for option in TYPE_FIELDS} | {
            "message_size": snapshot.message_size_mbit
        }
    return {option: text for option, value in values.items() if value is not None and (text := _text(value))}


def _few_hosts(snapshot: Snapshot) -> list[str] | None:
    names = snapshot.node_ids() - snapshot.waypoints()
    hosts = names & nodes_with_compute(snapshot)
    return sorted(hosts) if len(hosts) < min(len(names), _MOST_HOSTS) else None


def _common(values: list[object]) -> object:
    return values[0] if len(set(values)) == 1 else None


def _or(value: object, otherwise: object) -> object:
    return otherwise if value is None else value


def _text(value: object) -> str:
    if isinstance(value, list):
        return ", ".join(map(_text, value))
    if isinstance(value, Mapping):
        return "-".join(map(str, value.values()))
    return (
        f"{value:.12g}" if isinstance(value, float) else str(value).lower() if isinstance(value, bool) else str(value)
    )
