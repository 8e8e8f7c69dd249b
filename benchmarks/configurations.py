"""The solver's configurations that `benchmarks.stages` compares, read from its flags."""

import ast
from collections.abc import Collection
from dataclasses import dataclass, fields
from typing import Any

from solver import Options, Plan, Snapshot
from solver.entry import preload
from solver.model.errors import InputError
from solver.planning import TUNABLE, make_plan
from solver.problem.tuning import Tuning
from solver.schedule.table import STAGES


@dataclass(frozen=True)
class Configuration:
    """A variant of the solver, which leaves out some stages or has other tuning numbers."""

    name: str
    parts: tuple[Any, ...] = ()
    without: frozenset[str] = frozenset()

    def plan(self, snapshot: Snapshot, options: Options, previous: Plan | None) -> Plan:
        preload()
        return make_plan(snapshot, options, previous, tuning=Tuning(*self.parts, without=self.without))


DEFAULT = Configuration("default")


def without_stage(stage: str) -> Configuration:
    """The solver with one stage turned off."""
    check_known("--without", "stage", stage, dict.fromkeys(row.name for row in STAGES))
    return Configuration(f"without {stage}", without=frozenset({stage}))


def with_setting(setting: str) -> Configuration:
    """The solver with one tuning number changed, given as CLASS.FIELD=VALUE with a Python literal as the value."""
    target, equals, text = setting.partition("=")
    class_name, dot, field = target.strip().partition(".")
    if not (equals and dot):
        raise InputError(f'--set: "{setting}" should have the form CLASS.FIELD=VALUE.')
    classes = {part.__name__: part for part in TUNABLE}
    check_known("--set", "class", class_name, classes)
    part = classes[class_name]
    check_known("--set", f"{class_name} field", field, [known.name for known in fields(part)])
    try:
        value = ast.literal_eval(text.strip())
    except (ValueError, SyntaxError):
        example = getattr(part(), field)
        raise InputError(f'--set {target}: "{text}" is not a Python literal, such as {example!r}.') from None
    return Configuration(f"{class_name}.{field}={value!r}", parts=(part(**{field: value}),))


def check_known(flag: str, what: str, name: str, known: Collection[str]) -> None:
    """Raise `InputError`, with the choices, if a flag's value is not one of the `known` names."""
    if name not in known:
        raise InputError(f'{flag}: unknown {what} "{name}". Choose from {", ".join(known)}.')
