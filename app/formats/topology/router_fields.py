"""What routing policies need: a router's IP address and segment identifier, and those of its links."""

import re
from collections.abc import Callable, Mapping, Sequence
from ipaddress import ip_interface

from app.formats.header import Heading
from app.formats.numerals import is_missing
from app.formats.text import Report
from app.formats.topology.draft import Site
from solver.model.errors import InputError, quote
from solver.model.snapshot import Node

_GROUPED = re.compile(r"[0-9]{1,3}(?:[\s,.'’][0-9]{3})+")


def _address(text: str) -> str:
    """An inventory writes the prefix length too, as in 10.0.0.1/32."""
    return str(ip_interface(text).ip)


def _label(text: str) -> int:
    """A spreadsheet may group the thousands, and a data frame add a decimal zero."""
    return int(re.sub("[^0-9]", "", text) if _GROUPED.fullmatch(text) else re.sub("[.,]0+$", "", text))


_FIELDS: dict[str, tuple[Callable[[str], object], str]] = {
    "address": (_address, "an IP address"),
    "sid": (_label, "an MPLS label from 16 to 1,048,575"),
}
ROUTER_FIELDS = tuple(_FIELDS)
ADJACENCY_SIDS = tuple(Heading((f"{end}_adjacency_sid", f"{end}_adj_sid")) for end in ("source", "target"))


def adjacency_sid(content: object) -> int | None:
    if content is None or is_missing(text := str(content).strip()):
        return None
    try:
        return Node(id="any", sid=_label(text)).sid
    except ValueError:
        raise InputError(f"{quote(text)} is not {_FIELDS['sid'][1]}. Correct it.") from None


def add_routers(sites: Sequence[Site], given: Sequence[Mapping[str, object]], report: Report) -> None:
    """Give each site the address and the SID among its attributes.

    These names also stand for a street address and a site's id. So if any value is no router's, none is read.
    """
    for field, (read, meaning) in _FIELDS.items():
        found = []
        for site, attributes in zip(sites, given, strict=True):
            content = attributes.get(field)
            if content is None or is_missing(text := str(content).strip()):
                continue
            try:
                found.append((site, getattr(Node.model_validate({"id": site.key, field: read(text)}), field)))
            except ValueError:
                report(
                    f"warning: no node's {quote(field)} was read, since {quote(text)} at {site.where} is not "
                    f"{meaning}. Correct it if you want routing policies."
                )
                found.clear()
                break
        for site, value in found:
            site.settings[field] = value
