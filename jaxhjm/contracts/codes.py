"""Futures codes: an exchange's `ZNH25`, or Bloomberg's `TYH5 Comdty`."""

import re
from collections.abc import Mapping
from datetime import date

from jaxhjm.contracts.bond_futures import MONTH_LETTERS, Contract
from jaxhjm.contracts.rules import Rules, listed

_CODE = re.compile(rf"/?([A-Z0-9]+?) *([{MONTH_LETTERS}]) ?(\d{{4}}|\d\d?)( +COMDTY)?", re.ASCII)


def looks_like_code(text: str) -> bool:
    """Whether a text has the shape of a code, and not that of a CUSIP or an ISIN."""
    match = _CODE.fullmatch(text.strip().upper())
    return match is not None and len(match[1]) <= 6 and not match[1][:3].isdigit()


def _year(digits: str, today: date) -> int:
    """The year that ends in `digits`. One digit reaches a year back; two reach fifty."""
    if len(digits) == 4:
        return int(digits)
    earliest = today.year - (1 if len(digits) == 1 else 50)
    return earliest + (int(digits) - earliest) % 10 ** len(digits)


def parse_code(code: str, today: date, known: Mapping[str, Rules] | None = None) -> Contract:
    """The contract that a code names.

    >>> parse_code("TYH5 Comdty", date(2024, 12, 31)).code
    'ZNH25'
    """
    known = listed() if known is None else known
    match = _CODE.fullmatch(code.strip().upper())
    if match is None:
        raise ValueError(
            f"{code!r} is no futures code: a root, a month letter and a year, as ZNH25"
        )
    root, letter, digits, bloomberg = match.groups()
    by_bloomberg = {rules.bloomberg.upper(): rules for rules in known.values() if rules.bloomberg}
    roots = by_bloomberg if bloomberg else known
    if root not in roots:
        hint = f"; for Bloomberg's, write '{code.strip()} Comdty'" if root in by_bloomberg else ""
        raise ValueError(f"{code!r} is an unknown contract: the roots are {', '.join(roots)}{hint}")
    year = _year(digits, today)
    if not 1975 <= year <= today.year + 15:
        raise ValueError(f"{code!r} is an unknown contract: none is listed for {year}")
    month = date(year, MONTH_LETTERS.index(letter) + 1, 1)
    rules = roots[root].in_force(month)
    if letter not in rules.months:
        months = ", ".join(rules.months)
        raise ValueError(f"{code!r} is an unknown contract: {root} delivers in {months} only")
    return Contract(rules, month)
