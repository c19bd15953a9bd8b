"""Risks as the output gives them: by the names of curves and tenors."""

from typing import Any

from risk.book.greeks import Greeks
from risk.market.curves import Ladders
from risk.market.day import Market


def by_tenor(market: Market, ladders: Ladders) -> dict[str, dict[str, float]]:
    """A number for each quote, by curve and tenor. Adding 0 tidies away `-0.0`."""
    return {
        name: dict(zip(market.used.curves[name].tenors, (values + 0.0).tolist(), strict=True))
        for name, values in ladders.items()
    }


def risks(market: Market, found: Greeks) -> dict[str, Any]:
    """The deltas by curve and tenor, their sum, gamma and vega."""
    sums = {"total_delta": found.total_delta, "gamma": found.gamma, "vega": found.vega}
    return {"delta": by_tenor(market, found.delta)} | {key: x + 0.0 for key, x in sums.items()}


def flat(entry: dict[str, Any], ladders: str = "delta") -> dict[str, Any]:
    """An entry's plain values, then its ladders under headings such as `delta UST 10Y`."""
    plain = {key: value for key, value in entry.items() if not isinstance(value, dict)}
    for name, rungs in entry.get(ladders, {}).items():
        plain |= {f"delta {name} {tenor}": x for tenor, x in rungs.items()}
    return plain | {f"vega {name}": x for name, x in entry.get("quote_vega", {}).items()}
