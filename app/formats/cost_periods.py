"""The time that a snapshot's costs are for, such as the month in EUR/month."""

import re
from typing import NamedTuple

from solver.model.snapshot import Units

HOURS_A_YEAR = 8760.0


class CostPeriod(NamedTuple):
    """A time for which a running cost may be stated."""

    name: str
    hours: float
    short_names: tuple[str, ...]

    @property
    def spellings(self) -> tuple[str, ...]:
        return self.name, f"{self.name}s", *self.short_names

    @property
    def in_a_year(self) -> float:
        """How many of these periods a year has."""
        return round(HOURS_A_YEAR / self.hours, 2)


HOUR = CostPeriod("hour", 1.0, ("h", "hr", "hrs"))
COST_PERIODS = (
    CostPeriod("second", 1 / 3600, ("s", "sec")),
    CostPeriod("minute", 1 / 60, ("min",)),
    HOUR,
    CostPeriod("day", 24.0, ("d",)),
    CostPeriod("week", 168.0, ("wk",)),
    CostPeriod("month", HOURS_A_YEAR / 12, ("mo", "mth")),
    CostPeriod("quarter", HOURS_A_YEAR / 4, ()),
    CostPeriod("year", HOURS_A_YEAR, ("a", "y", "yr", "annum")),
)
_BY_SPELLING = {spelling: period for period in COST_PERIODS for spelling in period.spellings}
_MONEY_PER_TIME = re.compile(r"(.*?\S)(?:\s*/\s*|\s+(?:per|an?)\s+)([a-z]+)\.?", re.IGNORECASE)


def money_and_period(units: Units | None) -> tuple[str, CostPeriod | None]:
    """Split a unit of cost such as EUR/month. If it names no known period, return all of it and None."""
    label = ((units and units.cost) or "").strip()
    if (parts := _MONEY_PER_TIME.fullmatch(label)) and (period := _BY_SPELLING.get(parts[2].lower())):
        return parts[1], period
    return label, None


def cost_period(units: Units | None) -> CostPeriod:
    """The time that a snapshot's costs are for. It is an hour unless their unit names another."""
    return money_and_period(units)[1] or HOUR
