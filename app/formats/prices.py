"""A price list: the upgrades of a growth study as one CSV table."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

from app.formats.places import Place, Places
from app.formats.price_rows import PriceRow, price_rows
from app.formats.text import Report, decode, ignore
from solver.model.errors import InputError, parse, quote
from solver.model.fields import MAX_ID_LENGTH
from solver.model.horizon import Kind
from solver.model.snapshot import Snapshot
from solver.model.study import MAX_OFFERS, MAX_UPGRADES, Upgrade


class _Terms(NamedTuple):
    """What an upgrade brings and costs. Rows with one name and the same terms make one upgrade."""

    kind: Kind
    gbps: tuple[float, ...]
    cost: float
    everywhere: bool


def read_price_list(data: bytes, snapshot: Snapshot | None = None, report: Report = ignore) -> list[Upgrade]:
    """Read the upgrades in a file, or raise `InputError`. With a snapshot, each place is checked against it.

    Where rows of one name differ in price or size, each upgrade's id also says that, as in `fibre (18000)`.
    """
    places = Places(snapshot)
    by_name: dict[str, list[PriceRow]] = defaultdict(list)
    for row in price_rows(decode(data, report=report), snapshot, places, report):
        by_name[row.upgrade].append(row)
    upgrades: dict[str, Upgrade] = {}
    offers = 0
    for name, rows in by_name.items():
        groups: dict[_Terms, list[Place]] = defaultdict(list)
        for row, named in _placed(rows, places):
            if (offers := offers + len(named or ())) > MAX_OFFERS:
                raise InputError(f"line {row.line}: is past the limit of {MAX_OFFERS:,} offers. Remove some places.")
            if named != []:
                groups[_Terms(row.kind, row.gbps, row.cost, named is None)] += named or []
        for label, (terms, where) in zip(_labels(name, list(groups)), groups.items(), strict=True):
            if label in upgrades:
                raise InputError(f"line {rows[0].line}: two upgrades would be called {quote(label)}. Rename one.")
            upgrades[label] = _upgrade(label, terms, list(dict.fromkeys(where)))
        if len(upgrades) > MAX_UPGRADES:
            raise InputError(f"line {rows[0].line}: is past the limit of {MAX_UPGRADES:,} upgrades. Remove some.")
    return list(upgrades.values())


def _placed(rows: list[PriceRow], places: Places) -> Iterator[tuple[PriceRow, list[Place] | None]]:
    """Each row of one name with its places. Rows of one kind and size must not give a place two prices."""
    alike: dict[tuple[Kind, tuple[float, ...]], list[PriceRow]] = defaultdict(list)
    for row in rows:
        alike[row.kind, row.gbps].append(row)
    for own in alike.values():
        seen: dict[Place, PriceRow] = {}
        for row in own:
            for place in row.places or [()]:
                if (first := seen.setdefault(place, row)).cost != row.cost:
                    raise InputError(
                        f"line {row.line}: {quote(row.upgrade)} for {quote(' - '.join(place) or 'all')} has another "
                        f"price on line {first.line}. Keep one of them, or give each its own name."
                    )
            if row.places or seen[()] is row:
                yield row, row.places or _all(row, [other for other in own if other.cost > row.cost], places)


def _all(row: PriceRow, dearer: list[PriceRow], places: Places) -> list[Place] | None:
    """The places of a row that says "all", or None if the upgrade can say "all" itself.

    It cannot for nodes, or where dearer rows make exceptions.
    """
    if not dearer and row.kind != "node":
        return None
    everything = places.in_service(row.kind)
    if everything is None:
        reason = f"line {dearer[0].line} has a higher price for some of them" if dearer else "not every node is a site"
        raise InputError(f"line {row.line}: is for all, but {reason}. Name the places.")
    if not everything:
        raise InputError(f"line {row.line}: is for all, but no {row.kind} is in service yet. Name the places.")
    excepted = {place for other in dearer for place in other.places or ()}
    return [place for place in everything if place not in excepted]


def _labels(name: str, groups: list[_Terms]) -> Iterator[str]:
    """An id for each upgrade of one name: the name, with whatever tells the upgrades apart."""
    details = [
        (
            "radio" if terms.kind == "ingress" else terms.kind,
            " ".join(f"{gbps:.12g}" for gbps in terms.gbps) + " Gb/s",
            f"{terms.cost:.12g}",
        )
        for terms in groups
    ]
    differs = [len(set(column)) > 1 for column in zip(*details, strict=True)]
    is_mixed = len(set(details)) < len(details)
    for terms, own in zip(groups, details, strict=True):
        words = [word for word, is_telling in zip(own, differs, strict=True) if is_telling]
        if is_mixed and terms.everywhere:
            words.append("all")
        ending = f" ({', '.join(words)})"[-MAX_ID_LENGTH // 2 :] if words else ""
        yield name[: MAX_ID_LENGTH - len(ending)] + ending


def _upgrade(label: str, terms: _Terms, places: list[Place]) -> Upgrade:
    names: Any = [list(place) if terms.kind == "link" else place[0] for place in places] or "all"
    fields = {
        "link": {"links": names, "bandwidth_gbps": terms.gbps[0]},
        "node": {"nodes": names, "levels_gbps": list(terms.gbps)},
        "ingress": {"ingresses": names, "capacity_gbps": terms.gbps[0]},
    }
    return parse(Upgrade, {"id": label, "cost": terms.cost, **fields[terms.kind]})
