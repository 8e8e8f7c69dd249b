"""What routing policies need: a router's IP address and segment identifier, and those of its links."""

import re
from collections.abc import Callable, Mapping, Sequence
from ipaddress import ip_interface

from app.formats.header import Heading
from app.formats.numerals import is_missing
from app.formats.text import Report
from app.formats.topology.draft import DraftNode
from solver.model.errors import InputError, quote
from solver.model.snapshot import Node

_GROUPED = re.compile(r"[0-9]{1,3}(?:[\s,.'’][0-9]{3})+")


def _address(text: str) -> str:
    """An IP address without the prefix length that an inventory adds, as in 10.0.0.1/32."""
    return str(ip_interface(text).ip)


def _label(text: str) -> int:
    """An MPLS label as a number. A spreadsheet may have grouped its thousands, or a data frame added `.0`."""
    return int(re.sub("[^0-9]", "", text) if _GROUPED.fullmatch(text) else re.sub("[.,]0+$", "", text))


_FIELDS: dict[str, tuple[Callable[[str], object], str]] = {
    "address": (_address, "an IP address"),
    "sid": (_label, "an MPLS label from 16 to 1,048,575"),
}
ROUTER_FIELDS = tuple(_FIELDS)
ADJACENCY_SIDS = tuple(Heading((f"{end}_adjacency_sid", f"{end}_adj_sid")) for end in ("source", "target"))


def adjacency_sid(content: object) -> int | None:
    """Read a link's adjacency SID, or None if the cell has no value."""
    if content is None or is_missing(text := str(content).strip()):
        return None
    try:
        return Node(id="any", sid=_label(text)).sid
    except ValueError:
        raise InputError(f"{quote(text)} is not {_FIELDS['sid'][1]}. Correct it.") from None


def add_routers(nodes: Sequence[DraftNode], given: Sequence[Mapping[str, object]], report: Report) -> None:
    """Give each site the address and the SID among its attributes.

    These names also stand for a street address and a site's id. So if any value is no router's, none is read.
    """
    for field, (read, meaning) in _FIELDS.items():
        found = []
        for node, attributes in zip(nodes, given, strict=True):
            content = attributes.get(field)
            if content is None or is_missing(text := str(content).strip()):
                continue
            try:
                found.append((node, getattr(Node.model_validate({"id": node.key, field: read(text)}), field)))
            except ValueError:
                report(
                    f"warning: no node's {quote(field)} was read, since {quote(text)} at {node.where} is not "
                    f"{meaning}. Correct it if you want routing policies."
                )
                found.clear()
                break
        for node, value in found:
            node.settings[field] = value
