"""Publishes and reads the events that tell every API what has happened to a network.

Events travel on one Redis channel, each as three lines: the network, the kind of event, and its JSON.
"""

from contextlib import suppress
from typing import Any, Literal, NamedTuple, Self, get_args

from pydantic import BaseModel
from pydantic_core import from_json

from app.store.connection import Store

Kind = Literal["job", "progress", "plan", "applied", "calendar", "deleted"]


class DeletedNotice(BaseModel):
    """The data of a `deleted` event: the network is gone."""

    name: str


class AppliedNotice(BaseModel):
    """The data of an `applied` event: a controller has reported a version."""

    version: int | None


class CalendarNotice(BaseModel):
    """The data of a `calendar` event: the calendar was put or deleted."""

    events: int


class StreamEvent(NamedTuple):
    """An event as it arrives from the channel. `data` is one line of JSON."""

    network: str
    kind: str
    data: str

    @classmethod
    def read(cls, message: bytes) -> Self | None:
        """Parse a message, or return None if it is no event, since anyone may publish on a channel."""
        with suppress(ValueError):
            network, kind, data = message.decode().split("\n")
            if kind in get_args(Kind) and "\r" not in data and isinstance(from_json(data, allow_inf_nan=False), dict):
                return cls(network, kind, data)
        return None


def announce(store: Store, network: str, kind: Kind, data: BaseModel, writes: Any = None) -> None:
    """Publish an event to every API, at once or as one of a transaction's `writes`."""
    (store.redis if writes is None else writes).publish(store.channel, f"{network}\n{kind}\n{data.model_dump_json()}")
