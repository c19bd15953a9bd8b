"""An option, from the columns `type`, `strike` and `expiry` or from a name that spells them."""

import re
from collections.abc import Mapping
from datetime import date
from typing import Literal

from jaxhjm.contracts.calendars import add_months
from jaxhjm.contracts.codes import option_underlying, parse_month, split_code
from jaxhjm.contracts.options import MID_CURVES, Option, listed_expiry
from jaxhjm.contracts.rules import Rules
from risk.files.dates import parse_date
from risk.files.prices import price
from risk.files.table import Row

_KINDS: dict[str, Literal["call", "put"]] = {"call": "call", "c": "call", "put": "put", "p": "put"}
_SPELLED = re.compile(
    r"(.+?\d(?: Comdty)?) ?([CP]) ?(\d+\.?\d*)(?: (?!Comdty)(\S+))?( Comdty)?", re.IGNORECASE
)


def _option(
    code: str, kind: str, strike: float, expiry: date | str, today: date, known: Mapping[str, Rules]
) -> Option:
    """The code may be a serial month's or a mid-curve's, or start with `O`, as `OZNG25` does."""
    if code[:1].upper() == "O" and re.sub(r"\D\d+$", "", code[1:].upper()) in known:
        code = code[1:]
    root = re.sub(r"\D\d+$", "", code.upper())
    futures_root, years = MID_CURVES.get(root, (root, 0))
    rules, month = split_code(futures_root + code[len(root) :] if years else code, today, known)
    underlying = option_underlying(rules, add_months(month, 12 * years))
    if not isinstance(expiry, date):
        named = parse_month(expiry, today) if expiry else month
        expiry = listed_expiry(underlying, named) if named else parse_date(expiry)
    return Option(underlying, _KINDS[kind.lower()], strike, expiry)


def spelled_option(name: str, today: date, known: Mapping[str, Rules]) -> Option | None:
    """The option that a name such as `ZNH25 C109` or `ZNH25 P108.5 2025-01-17` spells, if any."""
    match = _SPELLED.fullmatch(name)
    if match is None or " " not in name:
        return None
    code, kind, strike, expiry, bloomberg = match.groups("")
    if not 10 <= float(strike) <= 400:
        raise ValueError(f"strikes are in points, such as 108.5, but that of {name} is not")
    return _option(code + bloomberg, kind, float(strike), expiry, today, known)


def read_option(row: Row, today: date, known: Mapping[str, Rules]) -> Option | None:
    """The option on a row, if it holds one."""
    name, kind = row.text("instrument"), row.text("type").lower()
    if spelled := spelled_option(name, today, known):
        return spelled
    strike = price(row, "strike", "futures")
    if kind not in _KINDS and strike is None and "opt" not in kind:
        return None
    if kind not in _KINDS:
        raise ValueError(f"the type of an option must be call or put, not {kind!r}")
    if strike is None:
        raise ValueError("the option has no strike")
    text = row.text("expiry")
    expiry = text if parse_month(text, today) else row.day("expiry") or ""
    return _option(name, kind, strike, expiry, today, known)
