"""The parameters that a sweep can vary, and the values to give them."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from solver.model.errors import InputError, parse, quote, suggest
from solver.model.snapshot import Snapshot

MAX_VALUES = 1000
_DEFAULT_WEIGHTS = 13
"""A sweep of the cost weight has this many values by default."""

Document = dict[str, Any]


@dataclass(frozen=True)
class Parameter:
    """Something in a snapshot that a sweep can vary. A value is a factor on it, but a weight is set outright."""

    name: str
    label: str
    usual_values: str | None
    """The default values, as for `--values`. None for the weight, whose range depends on the network."""
    edit: Callable[[Document, float], None]

    def apply(self, snapshot: Snapshot, value: float) -> Snapshot:
        """A copy of the snapshot with the parameter at this value. Raises `InputError` if that copy is not valid."""
        document = snapshot.to_dict()
        self.edit(document, value)
        try:
            return parse(Snapshot, document)
        except InputError as error:
            raise InputError(f"with {self.name} at {value:g}, {error.problems[0]} Leave that value out.") from None


def _scale_field(entries: str, field: str, document: Document, factor: float) -> None:
    for entry in document[entries]:
        entry[field] *= factor


def _scale_budget(document: Document, factor: float) -> None:
    if "budget_gbps" not in document["compute"]:
        raise InputError("this snapshot has no budget to vary. Give it compute.budget_gbps, or vary something else.")
    document["compute"]["budget_gbps"] *= factor


def _scale_transit(document: Document, factor: float) -> None:
    if not (priced := [link for link in document["links"] if link.get("unit_cost")]):
        raise InputError("no link of this snapshot has a price to vary. Give some a unit_cost, or vary something else.")
    for link in priced:
        link["unit_cost"] *= factor


def _scale_traffic(document: Document, factor: float) -> None:
    for ingress in document["ingresses"]:
        ingress["traffic_gbps"] = {kind: rate * factor for kind, rate in ingress["traffic_gbps"].items()}


def _scale_levels(rank: int | None, document: Document, factor: float) -> None:
    """Scale every level, or only the `rank`th smallest, in the defaults and in each node's own list."""
    for holder in document["compute"], *document.get("nodes", []):
        if levels := holder.get("levels_gbps"):
            ranked = enumerate(sorted(levels), start=1)
            holder["levels_gbps"] = [level * factor if rank in (None, place) else level for place, level in ranked]


def _set_weight(document: Document, weight: float) -> None:
    document["cost_weight"] = weight


_BY_SYMBOL = {
    "B": Parameter("bandwidth", "Link bandwidth B", "0.1:1:0.05", partial(_scale_field, "links", "bandwidth_gbps")),
    "C": Parameter("radio", "Radio capacity C", "1:2:0.05", partial(_scale_field, "ingresses", "capacity_gbps")),
    "P": Parameter("budget", "Compute budget P", "0.5:1:0.025", _scale_budget),
    "D": Parameter("levels", "Compute levels D", "0.8:1.2:0.02", partial(_scale_levels, None)),
    "lambda": Parameter("traffic", "Traffic λ", "0.5:1:0.025", _scale_traffic),
    "tau": Parameter("sla", "SLA τ", "0.75:1.5:0.05", partial(_scale_field, "traffic_types", "max_latency_ms")),
    "w": Parameter("weight", "Cost weight w", None, _set_weight),
    "transit": Parameter("transit", "Transit prices", "0:4:0.25", _scale_transit),
}


def find_parameter(name: str, snapshot: Snapshot) -> Parameter:
    """Look up a parameter by its name or the paper's symbol. `level2` and `D2` are the second smallest level."""
    wanted = {"λ": "lambda", "τ": "tau"}.get(name, name).casefold()
    for symbol, parameter in _BY_SYMBOL.items():
        if wanted in (symbol.casefold(), parameter.name):
            return parameter
    most = max([len(snapshot.compute.levels_gbps), *(len(node.levels_gbps or []) for node in snapshot.nodes)])
    if match := re.fullmatch(r"(?:level|d)([0-9]{1,3})", wanted):
        if not 1 <= (rank := int(match[1])) <= most:
            raise InputError(f"there is no level {rank}: this network's levels count from 1 to {most}.")
        edit = partial(_scale_levels, rank)
        return Parameter(f"level{rank}", f"Compute level D{rank}", _BY_SYMBOL["D"].usual_values, edit)
    names = [parameter.name for parameter in _BY_SYMBOL.values()]
    raise InputError(f"unknown parameter {quote(name)}. {suggest(name, [*names, 'level1'])}")


def read_values(text: str) -> list[float]:
    """Parse `--values`, which has numbers and `FROM:TO:STEP` ranges between commas, into an ascending list."""
    values: set[float] = set()
    for part in text.split(","):
        try:
            numbers = [float(number) for number in part.split(":")]
        except ValueError:
            numbers = []
        if len(numbers) not in (1, 3) or not all(0 <= number < math.inf for number in numbers):
            raise InputError(f"--values: {quote(part)} is neither a number from 0 up nor a range such as 0.5:1:0.1.")
        values.update(numbers if len(numbers) == 1 else _range(*numbers))
        if len(values) > MAX_VALUES:
            raise InputError(f"--values: gives more than the limit of {MAX_VALUES:,} values. Take a larger step.")
    return sorted(values)


def weights_between(low: float, high: float) -> list[float]:
    """Cost weights from `low` to `high` in equal ratios, because the range spans orders of magnitude."""
    steps = _DEFAULT_WEIGHTS - 1
    return sorted({float(f"{low * (high / low) ** (step / steps):.3g}") for step in range(steps + 1)})


def _range(start: float, end: float, step: float) -> list[float]:
    if step == 0 or end < start:
        raise InputError(
            f"--values: {start:g}:{end:g}:{step:g} is empty. Write FROM:TO:STEP, rising by a step above 0."
        )
    steps = math.floor(min((end - start) / step + 1e-9, MAX_VALUES))
    return [float(f"{start + index * step:.12g}") for index in range(steps + 1)]
