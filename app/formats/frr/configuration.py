"""Writes routing policies in the language of FRRouting's configuration files.

Each path is a segment list. The planned path has the preference 1000, and its backups have 999, 998 and so on. Names
are made of the ids' plain letters and digits, and a digest that keeps them apart.
"""

import json
import re
import unicodedata
from collections.abc import Iterator
from hashlib import blake2b
from itertools import groupby

from app.formats.frr.policies import Policy, colour_of, routing_policies
from app.formats.frr.routers import RouterAddresses
from app.formats.text import Report, ignore
from solver.model.errors import InputError, quote, suggest
from solver.model.plan import Plan
from solver.model.snapshot import Snapshot

_TOP_PREFERENCE = 1000
_LONGEST_WORD = 22
"""The most of an id that goes into a name.

Two such words, "-to-", a hyphen and the digest make 61 characters, and pathd cuts a name after 63.
"""
_DIGEST_BYTES = 6

_PREAMBLE = (
    "! Segment-routing policies for FRRouting's pathd, from sliceplan. Give each head end only its own section.",
    "! Each hop is a node SID. It keeps to the planned link if the IGP prefers that link between its two ends.",
)
_ADJACENT = "! But a link that has an adjacency SID is named by that, which keeps to it whatever the IGP prefers."
_PARTIAL = "the plan is partial: its paths keep their SLAs only once its unserved traffic is turned away."


def frr_configuration(
    snapshot: Snapshot,
    plan: Plan,
    head_end: str | None = None,
    latest: Snapshot | None = None,
    report: Report = ignore,
) -> str:
    """Write the configuration of every head end, which is a router where a path starts, or only of `head_end`.

    `latest` is a newer snapshot than the plan's, if there is one. Its addresses and SIDs are then used.
    """
    snapshots = [snapshot, latest] if latest else [snapshot]
    nodes = set[str]().union(*(each.node_ids() for each in snapshots))
    if head_end is not None and head_end not in nodes:
        raise InputError(f"unknown head end {quote(head_end)}. {suggest(head_end, sorted(nodes))}")
    policies, routers = routing_policies(snapshot, plan, head_end), RouterAddresses(*snapshots)
    routers.check(policies)

    lines = list(_PREAMBLE)
    if any(link.adjacency_sids for each in snapshots for link in each.links):
        lines.append(_ADJACENT)
    if plan.unserved:
        report(f"warning: {_PARTIAL}")
        lines.append(f"! Warning: {_PARTIAL}")
    for kind in sorted(kind.id for kind in snapshot.traffic_types):
        lines.append(f"! color {colour_of(kind)} is {_text(kind)}")
    if not policies:
        lines.append("! No policy is needed: no traffic is sent from here to another node.")
    for node, own in groupby(policies, key=lambda policy: policy.head_end):
        lines.extend(_section(node, list(own), routers))
    return "\n".join(lines) + "\n"


def _section(head_end: str, policies: list[Policy], routers: RouterAddresses) -> Iterator[str]:
    yield "!"
    yield f"! head end {_text(head_end)} at {routers.addresses[head_end]}"
    yield "segment-routing"
    yield " traffic-eng"
    for hops in sorted({candidate.hops for policy in policies for candidate in policy.candidates}):
        yield f"  segment-list {_list_name(head_end, hops, routers)}"
        for position, label in enumerate(routers.labels(head_end, hops), start=1):
            yield f"   index {10 * position} mpls label {label}"
        yield "  exit"
    for policy in policies:
        yield from _policy(policy, routers)
    yield " exit"
    yield "exit"


def _policy(policy: Policy, routers: RouterAddresses) -> Iterator[str]:
    colour, address = colour_of(policy.traffic_type), routers.addresses[policy.endpoint]
    if policy.is_standby:
        yield "  ! Standby: this carries traffic only once the flow has moved to its backup host."
    yield f"  policy color {colour} endpoint {address}"
    yield f"   name {_name(policy.traffic_type, policy.endpoint, (colour, address))}"
    top = max(_TOP_PREFERENCE, policy.candidates[-1].rank)
    for rank, hops in policy.candidates:
        name, segments = f"backup-{rank}" if rank else "primary", _list_name(policy.head_end, hops, routers)
        yield f"   candidate-path preference {top - rank} name {name} explicit segment-list {segments}"
    yield "  exit"


def _list_name(head_end: str, hops: tuple[str, ...], routers: RouterAddresses) -> str:
    """The name of a segment list, which changes whenever its labels do.

    A list that was edited under the same name would keep the tail of a longer path.
    """
    return _name(head_end, hops[-1], routers.labels(head_end, hops))


def _name(start: str, end: str, identity: object) -> str:
    """A name such as `mast-to-hub-1a2b…`. The digest of `identity` keeps names apart when their words are equal."""
    digest = blake2b(json.dumps(identity).encode(), digest_size=_DIGEST_BYTES).hexdigest()
    return f"{_word(start)}-to-{_word(end)}-{digest}"


def _word(name: str) -> str:
    """As much of an id as is safe in a command."""
    letters = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    return "-".join(re.findall("[A-Za-z0-9_]+", letters))[:_LONGEST_WORD] or "_"


def _text(name: str) -> str:
    """An id for a comment, on one line of ASCII. FRRouting reads 4,096 bytes of a line, so put only one on each."""
    return json.dumps(name)
