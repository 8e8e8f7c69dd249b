"""A growth study: how traffic grows from period to period, and what can be bought."""

from collections.abc import Iterator
from typing import Annotated, Any, Literal, Self

from pydantic import (
    Field,
    PlainSerializer,
    ValidationError,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    model_validator,
)

from solver.model.errors import InputFault, quote, refuse
from solver.model.fields import Amount, Id, Input, PositiveAmount, optional
from solver.model.partial import Change
from solver.model.snapshot import MAX_LEVELS, MAX_TYPES

MAX_PERIODS = 20
MAX_UPGRADES = 10_000
MAX_OFFERS = 20_000
"""The most offers in a growth study. An upgrade is one offer for each link, node or ingress that it names."""
MAX_GROWTH = 1e6
DEFAULT_TIME_LIMIT_S = 60.0

_PLACES_AND_GAINS = {"links": "bandwidth_gbps", "nodes": "levels_gbps", "ingresses": "capacity_gbps"}


def _either(forms: str) -> WrapValidator:
    """Makes a validator for a field with two forms. It gives one message, where pydantic would give one for each."""

    def validate(value: Any, handler: ValidatorFunctionWrapHandler) -> Any:
        try:
            return handler(value)
        except ValidationError as error:
            refuse([_fault(error, forms, value)])

    return WrapValidator(validate)


def _fault(error: ValidationError, forms: str, value: object) -> InputFault:
    """Picks the one fault to report. The first step of each of pydantic's locations is the form that it tried."""
    for fault in error.errors(include_url=False):
        if entry := fault["loc"][1:2]:
            return InputFault(entry, f"is not valid. Give {forms}.")
        if fault["type"] == "too_long":
            return InputFault((), f"has more than the limit of {fault['ctx']['max_length']:,} entries. Remove some.")
    return InputFault((), f"should be {forms}, not {'an empty list' if value == [] else quote(value)}.")


Factor = Annotated[float, Field(ge=0, le=MAX_GROWTH, strict=True, allow_inf_nan=False)]
Factors = Annotated[
    Factor | Annotated[dict[Id, Factor], Field(max_length=MAX_TYPES)],
    _either('a factor from 0 to a million, such as 1.3, or such factors by traffic type, as in {"video": 1.7}'),
]
Ids = Annotated[list[Id], Field(min_length=1, max_length=MAX_OFFERS, fail_fast=True)]
Ends = Annotated[list[Id], Field(min_length=2, max_length=2)]
Links = Annotated[
    Literal["all"] | Annotated[list[Ends], Field(min_length=1, max_length=MAX_OFFERS, fail_fast=True)],
    _either('"all", or a list of links by their two ends, as in [["a", "b"]]'),
]
Ingresses = Annotated[Literal["all"] | Ids, _either('"all", or a list of ingresses by their nodes, as in ["a", "b"]')]
NewLevels = Annotated[list[PositiveAmount], Field(min_length=1, max_length=MAX_LEVELS)]
GivenChange = Annotated[Change, PlainSerializer(Change.to_dict, when_used="json")]
"""A change that is written out just as it was given, since an added null would reset a field."""


class Period(Input):
    """A stretch of time with one level of traffic, such as a year."""

    id: Id = Field(description="The period's name")
    growth: Factors = Field(
        default=1.0,
        description="The factor on the snapshot's rates and peaks, not the last period's: one number, or one for each "
        "type's id",
    )
    change: Annotated[GivenChange | None, optional("A change that stays in later periods. Its rates grow too")] = None


class Upgrade(Input):
    """Something that can be bought, for any of some links, nodes or ingresses."""

    id: Id = Field(description="The upgrade's name")
    cost: Amount = Field(description="Its price for one link, node or ingress")
    links: Annotated[
        Links | None, optional('The links, each as its two ends, or "all" for those with any bandwidth')
    ] = None
    bandwidth_gbps: Annotated[PositiveAmount | None, optional("The least bandwidth that a link then has")] = None
    nodes: Annotated[Ids | None, optional("The nodes' ids")] = None
    levels_gbps: Annotated[NewLevels | None, optional("The levels that a node gains")] = None
    ingresses: Annotated[Ingresses | None, optional('The ingresses\' nodes, or "all"')] = None
    capacity_gbps: Annotated[PositiveAmount | None, optional("The least capacity that a radio then has")] = None

    @model_validator(mode="after")
    def _check_kind(self) -> Self:
        given = [pair for pair in _PLACES_AND_GAINS.items() if any(getattr(self, name) is not None for name in pair)]
        if len(given) != 1:
            pairs = ", or ".join(f'"{places}" with "{gain}"' for places, gain in _PLACES_AND_GAINS.items())
            refuse([InputFault((), f"should have {pairs}. Give one such pair to each upgrade.")])
        for name, other in given[0], given[0][::-1]:
            if getattr(self, name) is None:
                refuse([InputFault((name,), f'is missing. Add it, since the upgrade has "{other}".')])
        return self


class Study(Input):
    """A growth study tells `grow` how traffic grows, and what can be bought."""

    periods: list[Period] = Field(
        min_length=1, max_length=MAX_PERIODS, fail_fast=True, description="The periods, such as years, in order"
    )
    hours: PositiveAmount = Field(default=8760.0, description="A period's running cost is this times its plan's cost")
    discount_rate: float = Field(
        default=0.0,
        ge=0,
        le=1,
        strict=True,
        description="The rate at which costs are discounted for each period after the first",
    )
    upgrades: list[Upgrade] = Field(
        default_factory=list,
        max_length=MAX_UPGRADES,
        fail_fast=True,
        description="What can be bought. Each has one of `links`, `nodes` and `ingresses`",
    )

    def discounts(self) -> list[float]:
        """Returns the factor by which each period's costs count in the total. The first is 1."""
        return [(1 + self.discount_rate) ** -number for number in range(len(self.periods))]

    @model_validator(mode="after")
    def _check_ids(self) -> Self:
        if problems := list(_duplicates(self)):
            refuse(problems)
        return self


def _duplicates(study: Study) -> Iterator[InputFault]:
    for field in "periods", "upgrades":
        seen: dict[str, int] = {}
        for index, entry in enumerate(getattr(study, field)):
            if (first := seen.setdefault(entry.id, index)) != index:
                message = f"duplicate of {field}[{first}], {quote(entry.id)}. Give each its own id."
                yield InputFault((field, index, "id"), message)
