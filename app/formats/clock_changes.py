"""Turns local times into instants, also in the hour that comes twice when the clocks go back."""

import re
from collections import Counter
from collections.abc import Hashable, Sequence
from datetime import MAXYEAR, MINYEAR, UTC, datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, available_timezones

from solver.model.errors import InputError, quote, suggest

_OFFSET = re.compile(r"(?:\A|UTC ?|GMT ?)([+-])(1[0-4]|0?\d)(?::?([0-5]\d))?\b")


def time_zone(name: str) -> tzinfo:
    """The time zone of an IANA name, in upper or lower case, or `InputError`."""
    names = {known.casefold(): known for known in sorted(available_timezones())}
    if name.strip().casefold() not in names:
        hint = suggest(name, list(names.values())) if names else "This machine has none: `pip install tzdata`."
        hint = "Names look like Europe/Rome." if names and not hint.startswith("Did") else hint
        raise InputError(f"--timezone: unknown time zone {quote(name)}. {hint}")
    return ZoneInfo(names[name.strip().casefold()])


def zone_in(text: str) -> tzinfo | None:
    """The time zone that a title or a cell names, as `Europe/Rome` or `UTC+1`. None unless it names exactly one."""
    words = set(re.findall(r"[\w+-]+(?:/[\w+-]+)*", text)) - {"UTC", "GMT"}
    names = {word for word in words if "/" in word or word == text}
    zones: set[tzinfo] = {ZoneInfo(name) for name in names & available_timezones()} if names else set()
    for sign, hours, minutes in _OFFSET.findall(text):
        zones.add(timezone(int(f"{sign}1") * timedelta(hours=int(hours), minutes=int(minutes or 0))))
    if not zones and text in ("UTC", "GMT", "Z"):
        return UTC
    return zones.pop() if len(zones) == 1 else None


def in_zone(time: datetime, zone: tzinfo) -> datetime:
    """Give `zone` to a time that has none. A time that the clocks skipped is refused."""
    if time.tzinfo:
        return time
    if not MINYEAR < time.year < MAXYEAR:
        raise InputError(f"the year {time.year} is out of range. Correct it.")
    local = time.replace(tzinfo=zone)
    if (local.utcoffset() or timedelta()) < (local.replace(fold=1).utcoffset() or timedelta()):
        raise InputError(f"there was no {time} in {zone}, as the clocks went forward. Check --timezone.")
    return local


def instants(times: Sequence[datetime], series: Sequence[Hashable]) -> list[datetime]:
    """Each row's time in UTC. `series` tells which flow or sector each row belongs to.

    In the hour that comes twice, a series that has a time twice has it first in summer time. A time that it has only
    once is in winter time if the rows before it show that the clocks have gone back.
    """
    early = {time: time.astimezone(UTC) for time in set(times)}
    late = {time: time.replace(fold=1).astimezone(UTC) for time in early}
    result = [early[time] for time in times]
    unclear = [row for row, time in enumerate(times) if late[time] != early[time]]
    if unclear and result[0] > result[-1] and (unclear[0] > 0 or unclear[-1] < len(times) - 1):
        unclear.reverse()
    counts = Counter((series[row], times[row]) for row in unclear)
    seen: Counter[Hashable] = Counter()
    gone_back, before = False, None
    for row in unclear:
        key = series[row], times[row]
        if counts[key] > 1:
            gone_back = seen[key] % 2 == 1
            seen[key] += 1
        elif before is None or abs(row - before) > 1 or times[row].date() != times[before].date():
            gone_back = False
        else:
            gone_back |= times[row] < times[before]
        result[row], before = late[times[row]] if gone_back else result[row], row
    return result
