"""What every call does before and after its own work."""

import warnings
from collections.abc import Callable
from pathlib import PurePath
from typing import Any

from risk.errors import RiskWarning
from risk.files.inputs import gather
from risk.files.marks import write_marks
from risk.market.day import Market
from risk.marking import Marker


def _inputs(market: Market) -> dict[str, str]:
    """Those that `describe` leaves out."""
    options, read = market.options, market.reader.read
    files = read | {"contracts": options.contracts, "marks": [options.marks] * bool(options.marks)}
    found = {
        kind.capitalize(): ", ".join(dict.fromkeys(PurePath(file).name for file in own))
        for kind, own in reversed(files.items())
        if own and kind != "curve"
    }
    if options.repo:
        found["Repo, in percent"] = ", ".join(f"{c} {x}".strip() for c, x in options.repo.items())
    return found | ({"Delivery day": options.delivery} if options.delivery != "cheapest" else {})


def run(
    work: Callable[[Marker], dict[str, Any]], options: dict[str, Any]
) -> tuple[dict[str, Any], dict[str, str]]:
    """The data of `work`, and its inputs. Files are written only once it has succeeded."""
    market = Market(gather(options))
    marker = Marker(market)
    data = work(marker)
    for name in sorted(market.curve_files.keys() - market.curves.keys()):
        market.notes.add(f"The curve in {market.curve_files[name].name} is not used")
    if market.options.save_marks is not None and "failure" not in data:
        write_marks(market.options.save_marks, marker.marks)
    for currency, chosen in market.models.items():
        if chosen.source == "default" and "failure" not in data:
            market.notes.add(f"The {currency} model is not calibrated: sigma is the default")
    for note in [*market.notes, *filter(None, [data.get("failure")])]:
        warnings.warn(note, RiskWarning, stacklevel=3)
    return market.describe() | data | {"notes": list(market.notes)}, _inputs(market)
