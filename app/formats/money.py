"""Prices as people write them: a currency on either side, grouped thousands, or a multiple such as k€."""

import re
from collections.abc import Iterable
from typing import NamedTuple
from unicodedata import normalize

from app.formats.cost_periods import money_and_period
from app.formats.numerals import decimal_mark, read_quantity
from app.formats.units import Dimension, tidy
from solver.model.errors import InputError, quote
from solver.model.fields import MAX_NUMBER
from solver.model.snapshot import Units

_SIGNS = {
    "€": "EUR",
    "euro": "EUR",
    "euros": "EUR",
    "$": "USD CAD AUD NZD SGD HKD TWD MXN ARS CLP COP",
    "us$": "USD",
    "r$": "BRL",
    "£": "GBP EGP",
    "¥": "JPY CNY",
    "₹": "INR",
    "₩": "KRW",
    "₺": "TRY",
    "₪": "ILS",
    "₦": "NGN",
    "zł": "PLN",
    "kč": "CZK",
    "kr": "SEK NOK DKK ISK",
    "fr": "CHF",
}
_OTHER_CODES = "AED BDT BGN HUF IDR KES MAD MYR PHP PKR QAR RON RSD RUB SAR THB UAH VND ZAR"
_CURRENCIES = {sign: frozenset(codes.split()) for sign, codes in _SIGNS.items()} | {
    code.lower(): frozenset({code}) for code in " ".join([*_SIGNS.values(), _OTHER_CODES]).split()
}
"""By its sign or code in lower case: the currencies that it may stand for."""
_MULTIPLES = {
    **dict.fromkeys(("k", "thousand", "thousands", "tsd", "000", "000s", "1000"), 1e3),
    **dict.fromkeys(("m", "mn", "mio", "million", "millions"), 1e6),
}
_CURRENCY = "|".join(map(re.escape, _CURRENCIES))
_MULTIPLE = "|".join(_MULTIPLES)
_UNIT = re.compile(f"({_CURRENCY})??({_MULTIPLE})?(?:of)?({_CURRENCY})?")
_FILLER = re.compile(r"\b(?:each|net|(?:per |(?<=/))(?:link|node|site|ingress|radio|cell|unit|piece))\b|[\s_.,'’/()]")
_AMOUNT = re.compile(r"(\D*?)([-−]?[.,]?\d(?:[\d.,'’\s]*\d)?(?:[eE][+-]?\d+)?)(?:[.,][-–]+)?(\D*)")
_IN_PROSE = re.compile(
    r"(?i)(\b(?:prices?|costs?|amounts?|capex) (?:are )?)?"
    rf"(?:\bin |\()((?:(?:{_CURRENCY}|{_MULTIPLE}|of)[ '’]?){{1,3}})(?!\w)"
)
_THREE_DECIMALS = re.compile(r".*[.,]\d{3}")
_LONGEST = 64


class Denomination(NamedTuple):
    """The currency of a price, and its multiple, such as 1,000 for k€."""

    currencies: frozenset[str] = frozenset()
    """The codes of the currencies that the price may be in, as `$` has several. Empty if none is named."""
    multiple: float = 1.0


class _Money(Dimension):
    """The dimension of a price that is paid once."""

    def knows(self, unit: str) -> bool:
        return denomination(unit) is not None

    def factor(self, unit: str) -> float:
        return (denomination(unit) or Denomination()).multiple


MONEY = _Money("", {})


def denomination(unit: str) -> Denomination | None:
    """The currency and multiple that a unit such as k€ names.

    None if it is no unit of a one-off price, as EUR/month.
    """
    if len(unit) > _LONGEST or not (match := _UNIT.fullmatch(_FILLER.sub("", normalize("NFKC", unit).lower()))):
        return None
    named = [_CURRENCIES[sign] for sign in (match[1], match[3]) if sign]
    currencies = frozenset.intersection(*named) if named else frozenset()
    return Denomination(currencies, _MULTIPLES.get(match[2], 1.0)) if currencies or not named else None


def cost_unit(units: Units | None) -> tuple[str, str]:
    """The two parts of a snapshot's unit of cost, such as EUR and h. One that it does not give is empty."""
    money, period = money_and_period(units)
    currency, _, time = money.replace(" per ", "/").partition("/")
    return currency.strip(), period.name if period else time.strip()


def currency_name(currencies: frozenset[str]) -> str:
    """The code of a currency, or the sign that several share, such as `$`. Empty if there is none."""
    if len(currencies) == 1:
        return min(currencies)
    return next((sign for sign in _SIGNS if currencies and currencies <= _CURRENCIES[sign]), "")


def stated_denomination(prose: str) -> Denomination:
    """The currency and multiple that a title gives for all prices, as in `Prices in k€`."""
    found = ((subject, denomination(unit)) for subject, unit in _IN_PROSE.findall(prose))
    return next((own for subject, own in found if own and (subject or own.currencies)), Denomination())


class PriceReader:
    """Reads the prices of one column, which must all be in one currency."""

    def __init__(self, cells: Iterable[str], usual: Denomination, grouping: str) -> None:
        """`usual` is what the title says. `grouping` is the mark between thousands that the separator suggests."""
        self.currencies = usual.currencies
        numbers = [parts[2] for cell in set(cells) if (parts := _split(cell))]
        self._usual, self._mark = usual, decimal_mark(numbers)
        self._grouping = {".": ",", ",": ".", None: grouping}[self._mark]
        self._mark_before_three = decimal_mark(filter(_THREE_DECIMALS.fullmatch, numbers))

    def read(self, text: str) -> float:
        """Read one cell as an amount of money, or raise `InputError`."""
        parts = _split(text)
        own = denomination(f"{parts[1]} {parts[3]}") if parts else None
        if parts is None or own is None:
            fault = f"{quote(text)} is not a price" if text else "is empty"
            raise InputError(f"{fault}. Give what is paid once, such as 5000 or €5,000.")
        self.agree(own.currencies, text)
        multiple = self._usual.multiple if own.multiple == 1 else own.multiple
        mark = self._mark_before_three if multiple == 1 else self._mark
        if mark is None and multiple == 1:
            # A sum of money does not have three decimals, but a program may write any number with them.
            is_grouped = bool(own.currencies) or self._grouping in parts[2]
            mark = ("," if "." in parts[2] else ".") if is_grouped else None
        price = tidy(read_quantity(parts[2], mark).number * multiple)
        if not 0 <= price <= MAX_NUMBER:
            raise InputError(f"{quote(text)} should be from 0 to {MAX_NUMBER:g}. Correct it.")
        return price

    def agree(self, currencies: frozenset[str], text: str) -> None:
        """Refuse a text that names another currency than those before it."""
        if currencies and self.currencies and not currencies & self.currencies:
            raise InputError(f"{quote(text)} is in another currency than other prices. Convert them all to one.")
        self.currencies = (currencies & self.currencies) or currencies or self.currencies


def _split(text: str) -> re.Match[str] | None:
    """What stands before the number, the number, and what stands after it."""
    return _AMOUNT.fullmatch(text) if len(text) <= _LONGEST else None
