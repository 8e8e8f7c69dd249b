"""Flags made from the fields of a pydantic model, so that the command line and the library cannot drift apart."""

import functools
import inspect
from collections.abc import Callable, Collection, Mapping
from decimal import Decimal
from typing import Annotated, Any

import typer
from pydantic import BaseModel
from pydantic.fields import FieldInfo

from solver.model.errors import Document, InputError, InputFault, parse, quote

Command = Callable[..., None]

_SHARES = {"traffic_margin", "move_budget", "replan_tolerance", "host_share", "spur_share"}
"""The fields whose flags take a percentage too."""


def flags_for(
    name: str, *, without: Collection[str] = (), defaults: Mapping[str, str] | None = None
) -> Callable[[Command], Command]:
    """Decorate a command: its parameter `name`, a model, is filled from one flag for each field.

    Only the flags that were given count as set, so the rest can fall back on a service's own defaults.
    `without` names the fields that get no flag. `defaults` has the help's default for fields whose own is None.
    """

    def decorate(command: Command) -> Command:
        signature = inspect.signature(command)
        model: type[BaseModel] = signature.parameters[name].annotation
        fields = {key: field for key, field in model.model_fields.items() if key not in without}

        @functools.wraps(command)
        def run(**arguments: Any) -> None:
            given = {key: value for key in fields if (value := arguments.pop(key)) is not None}
            command(**arguments, **{name: parse_flags(model, given)})

        parameters = [parameter for parameter in signature.parameters.values() if parameter.name != name]
        parameters += [_parameter(key, field, (defaults or {}).get(key)) for key, field in fields.items()]
        run.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
        run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return run

    return decorate


def _flag(field: str) -> str:
    return "--" + field.removesuffix("_s").replace("_", "-")


def _parameter(key: str, field: FieldInfo, default: str | None) -> inspect.Parameter:
    flag, text = _flag(key), f"{field.description}."
    if field.annotation is bool:
        flag = f"{flag}/--no-{flag[2:]}"
    elif (shown := default if field.default is None else field.default) is not None:
        text += f"  [default: {str(shown).removesuffix('.0')}]"
    kind: Any = field.annotation
    reading: dict[str, Any] = {"parser": _share, "metavar": "SHARE"} if key in _SHARES else {}
    annotation = Annotated[kind | None, typer.Option(flag, help=text, show_default=False, **reading)]
    return inspect.Parameter(key, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)


def _share(text: str) -> float:
    """Read `0.2` or `20%`."""
    number = text.strip()
    try:
        return float(Decimal(number.removesuffix("%")) / (100 if number.endswith("%") else 1))
    except (ArithmeticError, ValueError):
        raise typer.BadParameter(f"{quote(text)} should be a share such as 0.2, or a percentage such as 20%.") from None


def parse_flags(model: type[Document], given: dict[str, Any]) -> Document:
    """Validate these fields as `model`. An error names a field by its flag."""
    try:
        return parse(model, given)
    except InputError as error:
        raise InputError(
            InputFault((), f"{_flag(problem.field)}: {problem.message}") if problem.location else problem
            for problem in error.problems
        ) from None
