"""Units of measure. Only times to failure and repair are converted, so all others must agree."""

import re
from decimal import Decimal

from msrap_jax.problem.faults import fault

HOURS_IN = {
    **dict.fromkeys(("min", "mins", "minute", "minutes"), Decimal(1) / 60),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), Decimal(1)),
    **dict.fromkeys(("d", "day", "days"), Decimal(24)),
    **dict.fromkeys(("wk", "week", "weeks"), Decimal(168)),
    **dict.fromkeys(("month", "months"), Decimal(730)),
    **dict.fromkeys(("y", "yr", "yrs", "year", "years"), Decimal(8760)),
}
MONEY = r"(?:US|[ACR])?\$|[€£¥₹₩₽₺]|USD|EUR|GBP|CHF|JPY|CNY|CAD|AUD|SEK|NOK|DKK|PLN|CZK|INR|kr\.?|zł|Kč"
MEASURES = "|".join(["kg", "g", "t", "lbs?", "[kMG]?W", "t/h", "m3(?:/h)?", "l(?:/s|/min)?", *HOURS_IN])

_MULTIPLE = r"(?:k|m|1,?000|000s?|thousands?|millions?)?"
_KNOWN = re.compile(rf"{_MULTIPLE} ?(?:{MONEY}) ?{_MULTIPLE}|{MEASURES}", re.IGNORECASE)
_SAME = {"usd": "$", "us$": "$", "eur": "€", "gbp": "£", "lbs": "lb"}
_QUANTITY = {
    **dict.fromkeys(("price_from", "break_cost", "upgrade_cost"), "cost"),
    **dict.fromkeys(("level", "demand"), "capacity"),
}


class Units:
    """The unit in which each quantity was first met, over all the files and flags of one problem."""

    def __init__(self) -> None:
        self._first: dict[str, str] = {}

    def note(self, key: str, unit: str) -> None:
        """What is not a known unit, such as 'each' in 'Price (each)', is passed over."""
        unit = re.sub(r" ?(/|per) ?(unit|each|pc)$", "", unit)
        if not _KNOWN.fullmatch(unit):
            return
        name = key.rpartition(".")[2].casefold()
        quantity = _QUANTITY.get(name, name)
        first = self._first.setdefault(quantity, unit)
        if _canonical(first) != _canonical(unit):
            raise fault(
                f"{quantity} is in {unit} here and in {first} elsewhere; use one unit, as none is converted"
            )


def _canonical(unit: str) -> object:
    return HOURS_IN.get(unit) or _SAME.get(unit, unit)
