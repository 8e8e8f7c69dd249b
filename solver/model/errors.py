"""Bad input, described by where it is and what to do about it."""

import json
from collections.abc import Collection, Iterable
from difflib import get_close_matches
from itertools import islice
from typing import NamedTuple, NoReturn, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails, InitErrorDetails, PydanticCustomError

MAX_PROBLEMS = 20
_MAX_QUOTE = 60
_MAX_NAMES_COMPARED = 2000
_MAX_NAMES_LISTED = 12

Document = TypeVar("Document", bound=BaseModel)


class InputFault(NamedTuple):
    """One thing wrong with a document."""

    location: tuple[str | int, ...]
    message: str

    @property
    def field(self) -> str:
        """The location as a path, such as `links[3].source`."""
        steps = (f"[{step}]" if isinstance(step, int) else f".{_printable(step)}" for step in self.location)
        return "".join(steps).removeprefix(".")

    def __str__(self) -> str:
        return f"{self.field}: {self.message}" if self.location else self.message


class InputError(ValueError):
    """Input that cannot be used. Holds at most `MAX_PROBLEMS` problems."""

    def __init__(self, problems: str | Iterable[InputFault]) -> None:
        self.problems = (
            [InputFault((), problems)] if isinstance(problems, str) else list(islice(problems, MAX_PROBLEMS))
        )
        super().__init__(self.problems)

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


def parse(model: type[Document], data: object) -> Document:
    """Validate decoded JSON as `model`, or raise `InputError`."""
    try:
        return model.model_validate(data)
    except ValidationError as error:
        raise InputError(map(_explain, error.errors(include_url=False))) from None


def refuse(problems: Iterable[InputFault]) -> NoReturn:
    """Fail a pydantic validator with problems that carry their own locations."""
    details = [
        InitErrorDetails(type=PydanticCustomError("refused", "{text}", {"text": message}), loc=location, input=None)
        for location, message in islice(problems, MAX_PROBLEMS)
    ]
    raise ValidationError.from_exception_data("document", details)


def quote(value: object) -> str:
    """Formats a user's value for a message: as JSON, printable and short."""
    if isinstance(value, dict | list):
        return "an object" if isinstance(value, dict) else "a list"
    if isinstance(value, int) and value.bit_length() > 128:
        return "a huge number"
    return _printable(json.dumps(value, ensure_ascii=False, default=str))


def suggest(name: str, known: Collection[str]) -> str:
    """Returns a sentence that offers the known name nearest to `name`, or else lists a few."""
    names = {other.casefold(): other for other in islice(known, _MAX_NAMES_COMPARED)}
    wanted = name[:_MAX_QUOTE].casefold()
    nearest = get_close_matches(wanted, names, n=1) or [other for other in names if other.startswith(wanted + "_")]
    if nearest:
        return f"Did you mean {quote(names[nearest[0]])}?"
    if 0 < len(known) <= _MAX_NAMES_LISTED:
        return f"Use one of {', '.join(map(quote, known))}."
    return "Check its spelling, or add it first."


def _printable(text: str) -> str:
    short = text if len(text) <= _MAX_QUOTE else text[:_MAX_QUOTE] + "…"
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in short)


def _explain(error: ErrorDetails) -> InputFault:
    context = error.get("ctx", {})
    match error["type"]:
        case "refused":
            message = error["msg"]
        case "missing":
            message = "is missing. Add it."
        case "too_long":
            message = f"has more than the limit of {context['max_length']:,} entries. Remove some."
        case "too_short" if not context["actual_length"]:
            message = f"is empty. Give at least {context['min_length']}."
        case "model_type" | "dict_type":
            message = f"should be a JSON object, not {quote(error['input'])}."
        case "float_type" if isinstance(error["input"], str):
            message = f"should be a number without quotes or a unit, not {quote(error['input'])}."
        case "bool_type":
            message = f"should be true or false, not {quote(error['input'])}."
        case _:
            rule = error["msg"].removeprefix("Input ").removeprefix("String ")
            message = f"{rule}, not {quote(error['input'])}."
    return InputFault(error["loc"], message)
