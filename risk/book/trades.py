"""A swap, swaption, cap or floor, discounted on its currency's overnight curve if there is one."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import Any

from jaxhjm.contracts.calendars import years_between
from jaxhjm.contracts.indices import Index
from jaxhjm.contracts.short_rates import MissingFixing
from jaxhjm.contracts.trades import SwaptionTrade, SwapTrade, Trade
from jaxhjm.pricing import Instrument
from risk.book.greeks import Footing, Greeks, tiled_greeks
from risk.book.holding import Holding
from risk.files.marks import Marks
from risk.market.day import Market

_NO_MARKS = Marks()
_PRODUCTS = {SwapTrade: "swap", SwaptionTrade: "swaption"}  # the kind of the rest is cap or floor


@dataclass(frozen=True, eq=False)
class TradeHolding(Holding):
    """One unit of a trade's notional."""

    instrument: Instrument
    trade: Trade

    is_small = True

    def describe(self, found: Greeks, market: Market) -> dict[str, Any]:
        trade = self.trade
        return super().describe(found, market) | {
            "index": trade.index.name,
            "product": _PRODUCTS.get(type(trade), trade.kind),
            "type": trade.kind,
            "rate": round(100 * trade.rate, 12),
            "start": trade.start.isoformat(),
            "maturity": trade.maturity.isoformat(),
            **({"expiry": trade.expiry.isoformat()} if isinstance(trade, SwaptionTrade) else {}),
        }

    def paid(self, market: Market, later: Market) -> float:
        return self.trade.paid(market.today, later.today, _fixings(later, self.trade))


def _fixings(market: Market, trade: Trade) -> Mapping[date, float]:
    has_begun = trade.schedule.fixings[0] <= market.today.toordinal()
    return market.fixings(trade.index) if has_begun else {}


def trade_footing(market: Market, index: Index, last: date) -> Footing:
    """What trades on an index are priced on. The longest of them ends on `last`."""
    years = years_between(market.today, last)
    projection = market.curve_for(index.name, f"trades on {index.name} to {last}", years)
    return Footing(market.funding_curve(index.name), projection, market.model(index.currency))


def hold_trade(market: Market, trade: Trade, footing: Footing) -> TradeHolding:
    """A trade with the fixings that it has had."""
    try:
        instrument = trade.instrument(market.today, _fixings(market, trade))
    except MissingFixing as error:
        raise ValueError(f"{error}; give it with --fixings {trade.index.name}=FILE") from None
    return TradeHolding(trade.name, 1.0, False, footing, _NO_MARKS, instrument, trade)


def at_par(market: Market, swap: SwapTrade) -> SwapTrade:
    """The swap at the fixed rate that makes it worth nothing."""
    footing = trade_footing(market, swap.index, swap.maturity)
    both = [hold_trade(market, swap.with_rate(rate), footing).instrument for rate in (0.0, 1.0)]
    at_zero, at_one = (found.price for found in tiled_greeks(both, footing))
    return swap.with_rate(at_zero / (at_zero - at_one))
