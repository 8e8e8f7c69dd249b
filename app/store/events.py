"""Events travel on one channel, as three lines: the network, the kind of event, and its JSON."""

from contextlib import suppress
from typing import Any, Literal, NamedTuple, Self, get_args

from pydantic import BaseModel
from pydantic_core import from_json

from app.store.connection import Store

Kind = Literal["job", "progress", "plan", "applied", "calendar", "deleted"]


class Deletion(BaseModel):
    """The network is gone."""

    name: str


class Application(BaseModel):
    """A controller has reported."""

    version: int | None


class CalendarEdit(BaseModel):
    """The calendar was put or deleted."""

    events: int


class StreamEvent(NamedTuple):
    network: str
    kind: str
    data: str

    @classmethod
    def read(cls, message: bytes) -> Self | None:
        """None for what is no event: anyone may publish on a channel."""
        with suppress(ValueError):
            network, kind, data = message.decode().split("\n")
            if kind in get_args(Kind) and "\r" not in data and isinstance(from_json(data, allow_inf_nan=False), dict):
                return cls(network, kind, data)
        return None


def announce(store: Store, network: str, kind: Kind, data: BaseModel, writes: Any = None) -> None:
    """Tell every API, at once or as one of a transaction's `writes`."""
    (store.redis if writes is None else writes).publish(store.channel, f"{network}\n{kind}\n{data.model_dump_json()}")
