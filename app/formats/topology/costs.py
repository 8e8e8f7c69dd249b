"""Reads the prices of nodes and links, which may carry a currency and a period, as in €0.05/h.

A price by the Mb/s, as in $0.10/Mbps/month, is converted to one by the Gb/s. Periods are compared, and never converted.
"""

import re
from collections.abc import Mapping
from functools import lru_cache

from app.formats.cost_periods import COST_PERIODS, HOUR
from app.formats.header import Heading
from app.formats.money import Denomination, PriceReader, currency_name, denomination
from app.formats.numerals import decimal_mark, is_missing, read_bounded, read_quantity
from app.formats.table import Table
from app.formats.units import Dimension, tidy
from solver.model.errors import InputError, quote
from solver.model.fields import MAX_NUMBER

_PERIODS = {period.name: "|".join(period.spellings) for period in COST_PERIODS if period.hours >= 1}
"""A shorter period is not looked for, because the s of Gb/s would pass for one."""
_PER = r"(?:/ ?|(?<![a-z])per[ _]|_)"
_A_PERIOD = {name: re.compile(rf"(?i){_PER}(?:{words})(?![a-z])") for name, words in _PERIODS.items()}
_PER_RATE = re.compile(rf"(?i){_PER}([gm])(?:bps|b/s|bit/s)")
_PRICE = re.compile(r"([^\d.,+-]*|[^\W\d]+\. ?)([+-]?[.,]?\d(?:[\d.,'’\s]*\d)?(?:[eE][+-]?\d+)?)(?:[.,][-–]+)?(\D*)")
_LONGEST_PRICE = 64


def _terms(unit: str) -> tuple[Denomination, str] | None:
    """The money and the period that a unit such as EUR/h names, or None if it is no unit of a price."""
    period = next((name for name, sign in _A_PERIOD.items() if sign.search(unit)), "")
    money = denomination(_PER_RATE.sub("", _A_PERIOD[period].sub("", unit) if period else unit))
    if money and (rate := _PER_RATE.search(unit)) and rate[1] in "mM":
        money = money._replace(multiple=1e3 * money.multiple)
    return None if money is None else (money, period)


class _Cost(Dimension):
    """The dimension of a running price, whose units are a currency with an optional period."""

    def knows(self, unit: str) -> bool:
        return _terms(unit) is not None

    def factor(self, unit: str) -> float:
        """Always 1 for a known unit. `CostReader` applies a multiple such as k€."""
        if not self.knows(unit):
            raise InputError(f"{quote(unit)} is no unit of a price here. Write it as €5, €5/h or €5/Mbps/month.")
        return 1.0


_COST = _Cost("", {})
UNIT_COST, FIXED_COST = (Heading((name,), _COST) for name in ("unit_cost", "fixed_cost"))
CURRENCY = Heading(("currency",))


class CostReader:
    """Reads the prices of one network, which must all be in one currency and for one period."""

    def __init__(self) -> None:
        self._prices, self._period = PriceReader((), Denomination(), ","), ""

    def of_rows(self, table: Table, heading: Heading) -> list[float | None]:
        """The prices in a column, with None for an empty cell."""
        name = heading.names[0]
        if (column := table.columns.get(name)) is None:
            return table.numbers(name)
        try:
            usual = self.agree(column.unit, column.title)
        except InputError as error:
            raise InputError(f"column {quote(column.title)}: {error}") from None
        table.read(CURRENCY.names[0], lambda text: self.agree(text, text))
        parts = table.read(name, lambda text: self._split(text, usual))
        mark = decimal_mark({number for number, _ in parts})
        numbers = {cell: number for cell, (number, _) in zip(column.cells, parts, strict=True)}
        column.cells = table.read(name, lambda cell: numbers[cell] if mark else _ungrouped(numbers[cell], cell))
        prices = zip(table.numbers(name), parts, strict=True)
        return [price and min(tidy(price * multiple), MAX_NUMBER) for price, (_, multiple) in prices]

    def of_attributes(self, where: str, attributes: Mapping[str, object], heading: Heading) -> float | None:
        """The price among the attributes of a node or link, if it has one."""
        for name, content in attributes.items():
            unit = unit_of_cost(name, heading)
            if unit is None or content is None or is_missing(text := str(content).strip()):
                continue
            try:
                number, multiple = self._split(text, self.agree(unit, name))
                number = _ungrouped(number, text)
            except InputError as error:
                raise InputError(f"{where}, {quote(name)}: {error}") from None
            price = read_bounded(f"{where}, {quote(name)}", number)
            return price if multiple == 1 else min(tidy(price * multiple), MAX_NUMBER)
        return None

    def agree(self, unit: str, text: str) -> float:
        """Refuse a unit in another currency or period than those before it, and return its multiple."""
        if not unit or (terms := _terms(unit)) is None:
            return 1.0
        money, period = terms
        self._prices.agree(money.currencies, text)
        if period and self._period not in ("", period):
            raise InputError(f"{quote(text)} is by the {period}, but other prices are by the {self._period}. Use one.")
        self._period = period or self._period
        return money.multiple

    @property
    def unit(self) -> str:
        """The currency and period that the prices so far have stated, such as EUR/month. Empty if they state none."""
        currency = currency_name(self._prices.currencies)
        if not self._period:
            return currency
        return f"{currency or 'cost units'}/{'h' if self._period == HOUR.name else self._period}"

    def _split(self, text: str, usual: float) -> tuple[str, float]:
        """A price's number, and its multiple. What is no price stays whole, for the reader of numbers to refuse."""
        parts = _PRICE.fullmatch(text) if len(text) <= _LONGEST_PRICE else None
        if parts is None or not _COST.knows(unit := f"{parts[1]} {parts[3]}".strip()):
            return text, usual
        own = self.agree(unit, text)
        return parts[2], usual if own == 1 else own


@lru_cache(maxsize=1024)
def unit_of_cost(name: str, heading: Heading) -> str | None:
    """The unit in an attribute's name, or None if the attribute is not this price."""
    return heading.unit_in(name)


def _ungrouped(number: str, price: str) -> str:
    """Remove the mark that groups thousands in $1,200, 1,200 USD or 1.200 €. €1.200 is refused as unclear."""
    if number == price or not (mark := re.fullmatch(r"[1-9]\d{0,2}([.,])\d{3}", number)):
        return number
    after = price.partition(number)[2].strip()
    is_english = not price.startswith(number) or after[:3].isupper()
    if mark[1] != ("," if is_english else ".") or after.startswith(("k", "M", "/")):
        read_quantity(number, None)
    return number.replace(mark[1], "")
