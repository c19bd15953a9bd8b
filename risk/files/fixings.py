"""Past fixings of overnight rates."""

from collections import defaultdict
from collections.abc import Mapping
from datetime import date
from typing import Any

from jaxhjm.contracts.indices import INDICES
from risk.files.curves import COLUMNS as CURVE_COLUMNS
from risk.files.curves import settle_date_order
from risk.files.table import Reader, plain, read_table

_NAMES = {name.lower(): name for name in INDICES} | {"dff": "EFFR", "iudsoia": "SONIA"}
NEAR_ZERO = range(2009, 2023)  # years in which a rate in percent could look like a decimal
COLUMNS = {
    "date": f"effectivedate fixingdate {CURVE_COLUMNS['date']}",
    "rate": f"rate fixing value obsvalue {' '.join(_NAMES)}",
    "index": "ratetype index",
}


def read_fixings(sources: Mapping[str, list[Any]], reader: Reader) -> dict[str, dict[date, float]]:
    """Decimals by index and day. A file may name its own index; one that does not is under `""`."""
    fixings: dict[str, dict[date, float]] = defaultdict(dict)
    for given, source in ((name, file) for name, files in sources.items() for file in files):
        table = read_table(source, "fixings", COLUMNS, ["date", "rate"], reader)
        settle_date_order(table)
        headed = {_NAMES.get(plain(table.header[i]), ""): i for i in table.columns["rate"][::-1]}
        if given and not {given, ""} & headed.keys():
            raise table.error(f"these are fixings of {', '.join(headed)}, not of {given}")
        largest = None
        for row in table.rows:
            for heading, column in headed.items():
                name = row.text("index").upper() or heading or given
                if (rate := row.value(column)) is None or given not in ("", name):
                    continue
                row.require("date")
                day = row.day("date", date.today().year + 30) or date.min
                if abs(rate) > 50 or fixings[name].setdefault(day, rate / 100) != rate / 100:
                    raise row.error(
                        f"{rate:g} is no rate in percent, or not the only one for {day}"
                    )
                if day.year not in NEAR_ZERO and name != "TONA":
                    largest = max(largest or 0.0, abs(rate) + ("%" in row.text(column)))
        if largest and largest < 0.06:
            raise table.error(
                f"fixings are in percent (4.3, not 0.043), but the largest is {largest:g}; "
                "if they really are this low, write them with a % sign"
            )
    return dict(fixings)
