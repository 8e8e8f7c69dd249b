"""Lets a writer say which state it expects to change, so that it cannot undo a change that it has not seen.

Each part of a network that users edit has an entity tag. The tags come from the network's record alone, so a
transaction checks one without a further read.
"""

import json
from dataclasses import dataclass
from hashlib import blake2b
from typing import Literal, NamedTuple

from app.errors import PreconditionError
from app.records.networks import NetworkRecord

Part = Literal["snapshot", "options", "source", "calendar"]


class Tagged(NamedTuple):
    """A part of a network as JSON, and its entity tag."""

    text: bytes
    etag: str | None


def etag_of(network: NetworkRecord | None, part: Part) -> str | None:
    """Return the entity tag of a part of a network, or None if there is no such part.

    Pulls do not change a source's tag, nor does time change a calendar's.
    """
    if network is None:
        return None
    state = {
        "snapshot": network.snapshot and network.snapshot.revision,
        "options": network.options,
        "source": network.source and network.source.id,
        "calendar": network.calendar and network.calendar.updated_at.isoformat(),
    }[part]
    if state is None:
        return None
    return f'"{blake2b(json.dumps([network.life, part, state], sort_keys=True).encode(), digest_size=12).hexdigest()}"'


def names_tag(header: str | None, etag: str | None) -> bool:
    """Whether a list of tags has this one, or `*`. A weak tag counts, because a proxy that compresses weakens ours."""
    return etag is not None and bool(
        {etag, "*"} & {tag.strip().removeprefix("W/") for tag in (header or "").split(",")}
    )


@dataclass(frozen=True)
class Precondition:
    """A request's `If-Match` and `If-None-Match` headers. With neither, every state is expected."""

    if_match: str | None = None
    if_none_match: str | None = None

    def check(self, network: NetworkRecord | None, part: Part) -> None:
        """Raise `PreconditionError` unless this part of the network is as the headers expect."""
        etag = etag_of(network, part)
        if self.if_match is not None and not names_tag(self.if_match, etag):
            what = "removed" if etag is None else "changed"
            raise PreconditionError(
                f"Someone has {what} this network's {part} since you last read it, so nothing was stored. "
                "Read it again, and make your change to that."
            )
        if names_tag(self.if_none_match, etag):
            raise PreconditionError(
                f"This network already has its {part}, so nothing was stored. Read it, and make your change to that."
            )


UNCONDITIONAL = Precondition()
