"""What a run's options mean: the names of curves, the valuation date and the repo rate."""

from collections.abc import Collection
from datetime import date
from typing import Any

from jaxhjm.contracts.bonds import MARKETS
from jaxhjm.contracts.indices import INDICES
from jaxhjm.curve import FRAMEWORKS
from risk.errors import InputError, Notes, located, some
from risk.files.curves import CurveFile
from risk.files.dates import parse_date
from risk.files.inputs import OPTIONS, Inputs, flag
from risk.files.numbers import parse_number

CURVE_CURRENCIES = {name: market.currency for name, market in MARKETS.items()}
CURVE_CURRENCIES |= {name: index.currency for name, index in INDICES.items()}


def check_names(options: Inputs) -> None:
    currencies = dict.fromkeys(CURVE_CURRENCIES.values())
    if not options.curve and not options.zero_curve:
        raise InputError("there is no curve: give --curve FILE or --zero-curve FILE")
    for name in options.curve.keys() & options.zero_curve.keys():
        raise InputError(f"--curve and --zero-curve both give {name or 'the unnamed curve'}")
    for option in (key for key, kind in OPTIONS.items() if kind.named):
        known = CURVE_CURRENCIES if "NAME" in OPTIONS[option].metavar else currencies
        for name in getattr(options, option).keys() - {"", *known}:
            raise InputError(f"{flag(option)}: the name {name} is none of {', '.join(known)}")
    for framework in set(map(str, options.framework.values())) - set(FRAMEWORKS):
        raise InputError(f"--framework must be coupon or futures, not {framework!r}")


def valuation_date(options: Inputs, files: Collection[CurveFile], notes: Notes) -> date:
    if options.date is not None:
        with located("--date"):
            return parse_date(options.date, options.date_order)
    dated = [file for file in files if file.dates]
    if not dated:
        names = some([file.name for file in files])
        raise InputError(f"{names}: there is no date column, so give --date")
    shared = set.intersection(*(set(file.dates) for file in dated))
    if not shared:
        ends = [f"{file.name} ends on {file.dates[-1]}" for file in dated]
        raise InputError(f"the curve files share no date: {some(ends)}")
    if any(file.dates[-1] > max(shared) for file in dated):
        notes.add(f"The valuation date is {max(shared)}, the latest in every curve file")
    return max(shared)


def repo_rate(given: Any) -> float:
    """As a decimal."""
    with located("--repo"):
        percent = parse_number(given)
        if abs(percent) > 30 or (0 < percent < 0.1 and "%" not in str(given)):
            raise ValueError(
                f"the rate is in percent (4.3, not 0.043), but got {percent:g}; "
                "write a rate that really is below 0.1 with a % sign"
            )
    return percent / 100
