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
"""How many of each unit make one Gb/s."""

_SHARES_SLACK = 0.002
"""How far from 1 the sum of `shares` may be. This allows thirds that are written to three places."""
_MAX_HEADERS = 32
_HEADER_NAME = re.compile(r"[A-Za-z0-9!#$%&'*+.^_`|~-]{1,128}")
_HEADER_VALUE = re.compile(r"[ -~]{0,8192}")
_OWN_HEADERS = {"host", "connection", "content-length", "content-type", "transfer-encoding", "accept-encoding"}

Query = Annotated[str, Field(min_length=1, max_length=65_536, description="PromQL that gives an instant vector")]
LabelName = Annotated[str, Field(min_length=1, max_length=256)]
Shares = Annotated[dict[Id, Annotated[float, Field(ge=0, le=1, strict=True)]], Field(max_length=MAX_TYPES)]


class TrafficQuery(Input):
    """How to read traffic: a query that gives one series for each flow or, with `shares`, for each ingress."""

    query: Query
    unit: Unit = Field(description="The unit of the query's values")
    ingress_label: LabelName = Field(description="The label that names the ingress")
    traffic_type_label: Annotated[LabelName | None, optional("The label that names the traffic type")] = None
    shares: Annotated[
        Shares | None,
        optional("In place of `traffic_type_label`: each type's share of an ingress's total. They add up to 1"),
    ] = None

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
    """How to read which links are up: a query that gives a series for each link, or for each of its members.

    A link is down if either end says so. A link with a series follows it at each pull, whatever other telemetry has
    said. A link without one keeps its state.
    """

    query: Query
    source_label: LabelName = Field(description="The label that names the node at one end of the link")
    target_label: LabelName = Field(description="The label that names the node at the other end")
    member_label: Annotated[
        LabelName | None, optional("The label that names a member of a bundle, or one of parallel links")
    ] = None
    up_value: Annotated[
        Annotated[float, Field(ge=0, strict=True, allow_inf_nan=False)] | None,
        optional(
            "The one value that means up, such as 1 for SNMP's ifOperStatus. Without it, 0 is down and any other "
            "value is up, with a warning unless it is 1"
        ),
    ] = None

    def is_up(self, value: float) -> bool:
        return value != 0 if self.up_value is None else value == self.up_value


class Source(Input):
    """A server with Prometheus's query API, and how to read a network's traffic from it."""

    model_config = ConfigDict(hide_input_in_errors=True)

    url: str = Field(
        description="The server's address, without /api/v1. It may have a path, a query, and a user and password. "
        f"A reply shows its credentials as `{HIDDEN}`"
    )
    headers: dict[str, str] = Field(
        default_factory=dict,
        max_length=_MAX_HEADERS,
        description="Headers to send with each query, such as Authorization or X-Scope-OrgID. "
        f"A reply shows each value as `{HIDDEN}`. Send that back with the same URL to keep the stored value",
    )
    every_seconds: float = Field(
        default=60,
        ge=1,
        le=86_400,
        strict=True,
        description="The time between pulls. A pull that overruns its turn skips the next",
    )
    traffic: TrafficQuery = Field(description="How to read each flow's rate")
    links: Annotated[
        LinkQuery | None, optional("How to read which links are up. Without it, no pull changes a link")
    ] = None
    rename: dict[str, Id] = Field(
        default_factory=dict,
        max_length=2 * MAX_NODES,
        description="Maps a label's value to the id of a node, a traffic type or a member, where the two differ",
    )

    @model_validator(mode="before")
    @classmethod
    def _take_back_a_reply(cls, data: Any) -> Any:
        """Ignore `last_pull`, so that the reply to a `GET` can be edited and put again."""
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
    """A series that names no known ingress, type or link, or whose value is negative or not finite."""

    series: str = Field(description="Its labels")
    reason: str = Field(description="Why it was left out, and what to do")


class Pull(BaseModel):
    """What one pull found."""

    at: datetime = Field(description="When the pull began. Its telemetry has this as `observed_at`")
    flows: int = Field(default=0, description="How many flows got a rate")
    links: int = Field(default=0, description="How many links got a state")
    missing: list[MissingFlow] = Field(
        default_factory=list,
        description=f"The first {MAX_LISTED} flows that have traffic in the snapshot, but no series",
    )
    missing_count: int = Field(default=0, description="How many flows are missing in all")
    skipped: list[SkippedSeries] = Field(
        default_factory=list, description=f"The first {MAX_LISTED} series that were left out"
    )
    skipped_count: int = Field(default=0, description="How many series were left out in all")
    warnings: list[str] = Field(
        default_factory=list, description="PromQL's remarks on the query, and sliceplan's own. They do not fail a pull"
    )
    error: str | None = Field(
        default=None,
        description="Why the pull failed and changed nothing: the server's error or warning, a partial reply, "
        "two series for one flow, or no usable series of traffic",
    )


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
    """The summary of a source that is kept in its network's record, for the metrics."""

    id: str = Field(default_factory=lambda: uuid4().hex)
    """A random id that tells this source from the one that it replaced."""
    up: bool | None = None
    """Whether the last pull succeeded. None before the first."""
    missing: int = 0
    skipped: int = 0
