"""Where a network's traffic is pulled from, and how its last pull went."""

import math
import re
from collections.abc import Iterator
from datetime import datetime
from typing import Annotated, Any, Literal, Self
from uuid import uuid4

from pydantic import BaseModel, ConfigDict, Field, model_validator

from app.records.credentials import HIDDEN, shown_url
from solver.model.errors import InputFault, quote, refuse
from solver.model.fields import Id, Input, optional
from solver.model.partial import Change
from solver.model.snapshot import MAX_NODES, MAX_TYPES

MAX_LISTED = 100
Unit = Literal["bit/s", "byte/s", "kbit/s", "Mbit/s", "Gbit/s"]
UNITS_A_GBPS: dict[Unit, float] = {"bit/s": 1e9, "byte/s": 1.25e8, "kbit/s": 1e6, "Mbit/s": 1e3, "Gbit/s": 1.0}

_SHARES_SLACK = 0.002
"""Enough for thirds that are written to three places."""
_MAX_HEADERS = 32
_HEADER_NAME = re.compile(r"[A-Za-z0-9!#$%&'*+.^_`|~-]{1,128}")
_HEADER_VALUE = re.compile(r"[ -~]{0,8192}")
_OWN_HEADERS = {"host", "connection", "content-length", "content-type", "transfer-encoding", "accept-encoding"}

Query = Annotated[str, Field(min_length=1, max_length=65_536, description="PromQL that gives an instant vector")]
LabelName = Annotated[str, Field(min_length=1, max_length=256)]
Shares = Annotated[dict[Id, Annotated[float, Field(ge=0, le=1, strict=True)]], Field(max_length=MAX_TYPES)]


class TrafficQuery(Input):
    """Gives a series for each flow or, with `shares`, for each ingress."""

    query: Query
    unit: Unit = Field(description="Of the query's values")
    ingress_label: LabelName = Field(description="The label that names the ingress")
    traffic_type_label: Annotated[LabelName | None, optional("The label that names the traffic type")] = None
    shares: Annotated[Shares | None, optional("In its place: each type's share of a site's total")] = None

    @model_validator(mode="after")
    def _check_types(self) -> Self:
        if self.shares is None and self.traffic_type_label is None:
            refuse(
                [InputFault(("traffic_type_label",), 'is missing. Add it, or split each site\'s total by "shares".')]
            )
        if self.shares is not None and self.traffic_type_label is not None:
            refuse([InputFault(("shares",), 'takes the place of "traffic_type_label". Remove one of them.')])
        if self.shares is not None and not math.isclose(total := sum(self.shares.values()), 1, abs_tol=_SHARES_SLACK):
            refuse([InputFault(("shares",), f"add up to {total:g}. Make that 1, and scale the total in the query.")])
        return self


class LinkQuery(Input):
    """Gives a series for each link, or each of its members, whose value says whether it is up."""

    query: Query
    source_label: LabelName = Field(description="The label that names one end")
    target_label: LabelName = Field(description="The label that names the other")
    member_label: Annotated[
        LabelName | None, optional("The label that names a member of a bundle, or one of parallel links")
    ] = None
    up_value: Annotated[
        Annotated[float, Field(ge=0, strict=True, allow_inf_nan=False)] | None,
        optional("The one value that means up, as 1 for SNMP's ifOperStatus. Without it, any value but 0 does"),
    ] = None

    def is_up(self, value: float) -> bool:
        return value != 0 if self.up_value is None else value == self.up_value


class Source(Input):
    """A server with Prometheus's query API, and how to read a network's traffic from it."""

    model_config = ConfigDict(hide_input_in_errors=True)

    url: str = Field(description="Without /api/v1. It may have a path. A reply hides its user and its query's values")
    headers: dict[str, str] = Field(
        default_factory=dict,
        max_length=_MAX_HEADERS,
        description=f"Sent with each query. A reply gives each value as `{HIDDEN}`, which, sent back, keeps the value",
    )
    every_seconds: float = Field(default=60, ge=1, le=86_400, strict=True, description="The time between pulls")
    traffic: TrafficQuery
    links: Annotated[LinkQuery | None, optional("Which links are up")] = None
    rename: dict[str, Id] = Field(
        default_factory=dict, max_length=2 * MAX_NODES, description="From a label's value to an id"
    )

    @model_validator(mode="before")
    @classmethod
    def _take_back_a_reply(cls, data: Any) -> Any:
        """What `GET` gave can be edited and put again."""
        return {key: value for key, value in data.items() if key != "last_pull"} if isinstance(data, dict) else data

    @model_validator(mode="after")
    def _check_headers(self) -> Self:
        if problems := list(self._bad_headers()):
            refuse(problems)
        self.headers.update({name: value.strip() for name, value in self.headers.items()})
        return self

    def _bad_headers(self) -> Iterator[InputFault]:
        for name, value in self.headers.items():
            if not _HEADER_NAME.fullmatch(name):
                yield InputFault(("headers",), "a name should have only letters, digits and hyphens, as X-Scope-OrgID.")
            elif name.lower() in _OWN_HEADERS:
                yield InputFault(("headers", name), f"{quote(name)} is set by sliceplan itself. Remove it.")
            elif not _HEADER_VALUE.fullmatch(value.strip()):
                yield InputFault(("headers", name), "should be one line of up to 8,192 printable ASCII characters.")


class MissingFlow(BaseModel):
    """A flow with no series. It keeps its last rate."""

    ingress: str
    traffic_type: str


class SkippedSeries(BaseModel):
    """A series that was left out."""

    series: str = Field(description="Its labels")
    reason: str


class Pull(BaseModel):
    """What one pull found."""

    at: datetime = Field(description="When it began")
    flows: int = Field(default=0, description="How many flows got a rate")
    links: int = Field(default=0, description="How many links got a state")
    missing: list[MissingFlow] = Field(default_factory=list, description=f"The first {MAX_LISTED}")
    missing_count: int = 0
    skipped: list[SkippedSeries] = Field(default_factory=list, description=f"The first {MAX_LISTED}")
    skipped_count: int = 0
    warnings: list[str] = Field(default_factory=list, description="The server's, and sliceplan's own")
    error: str | None = Field(default=None, description="Why it failed, and so changed nothing")


class Preview(Pull):
    """A pull that was not posted."""

    change: Change | None = Field(default=None, description="What it would post. Null if it failed")


class SourceStatus(Source):
    """A source, without its credentials, and how its last pull went."""

    last_pull: Pull | None = Field(default=None, description="Null until the first pull has ended")

    @classmethod
    def of(cls, source: Source, last_pull: Pull | None) -> "SourceStatus":
        hidden: dict[str, Any] = {"url": shown_url(source.url), "headers": dict.fromkeys(source.headers, HIDDEN)}
        return cls.model_construct(**dict(source) | hidden, last_pull=last_pull)


class SourceState(BaseModel):
    """The little of a source that is in its network's record, for the metrics."""

    id: str = Field(default_factory=lambda: uuid4().hex)
    """Tells it from the source that it replaced."""
    up: bool | None = None
    """Whether the last pull succeeded. None before the first."""
    missing: int = 0
    skipped: int = 0
