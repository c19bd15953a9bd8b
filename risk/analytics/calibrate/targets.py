"""The rows of a quotes file, resolved to options on the day's market, and checked."""

from collections import defaultdict
from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from typing import Any

import jax
import numpy as np

from calibration import Marked
from calibration.batches import Batches, batched
from jaxhjm import Cap, Curve, FutureOption, HullWhite, Swaption
from jaxhjm.contracts.calendars import years_between
from jaxhjm.contracts.codes import Futures
from jaxhjm.contracts.indices import INDICES, Index
from jaxhjm.contracts.options import Option
from jaxhjm.contracts.rate_options import RateOption, parse_rate_option
from jaxhjm.volatility import Strip
from risk.analytics.calibrate.quoting import (
    AT_THE_MONEY,
    Group,
    Quoted,
    QuoteSet,
    following,
    struck,
)
from risk.book.bond_futures import FutureHolding
from risk.book.greeks import Footing
from risk.book.options import hold_option
from risk.book.padding import padded
from risk.book.positions import hold_futures
from risk.book.short_rates import ShortRateHolding, from_points
from risk.errors import InputError, located
from risk.files.marks import Marks
from risk.files.options import read_option
from risk.files.prices import points
from risk.files.quotes import QuoteRow
from risk.market.day import UNNAMED, Market
from risk.market.programs import Program

Held = dict[Futures, FutureHolding | ShortRateHolding]

BASKET_STEP = 8  # baskets are padded to so many bonds, so that most days share a program
NORMAL_VOLS = (2.0, 1000.0)  # basis points
BLACK_VOLS = {"price": (0.2, 100.0), "rate": (1.5, 2000.0)}  # percent


@dataclass(frozen=True)
class Target:
    """A quote, and the option that it is of."""

    quote: QuoteRow
    name: str
    value: float
    instrument: FutureOption | Swaption | Cap
    footing: Footing
    underlying: Hashable  # equal for options on the same thing
    years: float
    strip: Strip | None = None  # on the starting model
    scale: float = 1.0
    of: str = "rate"  # what its volatility is of, or "price"
    marks: Marks = field(default_factory=Marks)

    @property
    def currency(self) -> str:
        """The currency of the option."""
        return self.footing.discount.currency


def _listed(market: Market, quote: QuoteRow, option: Option, futures: Held) -> Target:
    if option.underlying not in futures:
        futures[option.underlying] = hold_futures(market, option.underlying)
    future = futures[option.underlying]
    holding = hold_option(market, option, future, [])
    instrument = padded(holding.written, BASKET_STEP)
    if future.is_priced and not market.saved:
        price = future.price / 100
        if isinstance(future, ShortRateHolding):
            price = from_points(future.contract, future.price)
        marked = Marked(padded(holding.unmarked, BASKET_STEP), price)
        instrument = instrument.replace(underlying=marked)
    elif quote.unit == "price" and not future.is_priced:
        market.notes.add(
            f"{future.name} has no price, so its options' prices are fitted against the model's "
            "own, and sigma takes up any difference; add it to --prices"
        )
    forward, strike, years, sign, discount = holding.screen
    in_ticks = quote.unit == "price" and option.style.quoted_in_64ths
    return Target(
        quote,
        holding.name,
        points(quote.row, quote.unit, "option" if in_ticks else None) or 0.0,
        instrument,
        holding.footing,
        option.underlying,
        years,
        Strip._make([*np.array([[forward, strike, years, discount]]).T, sign]),
        100 * holding.point,
        "rate" if holding.is_on_rate else "price",
        holding.marks,
    )


def _usual_index(market: Market) -> Index:
    """For a swaption or a cap that names none."""
    named = [INDICES[name] for name in market.curve_files if name in INDICES]
    if len({index.currency for index in named}) > 1:
        raise ValueError(f"name its rate, as in {named[0].name} 1Yx10Y")
    if not named and UNNAMED in market.curve_files:
        return market.unnamed_index()
    ranked = sorted(named, key=lambda index: (index.months != 3, list(INDICES).index(index.name)))
    return ranked[0] if ranked else INDICES["SOFR"]


def _over_the_counter(market: Market, quote: QuoteRow, option: RateOption) -> Target:
    index, row = INDICES.get(option.rate) or _usual_index(market), quote.row
    strike = _strike(quote)
    if strike is not None and not -10 < strike < 50:
        raise ValueError(f"the strike is a rate in percent, such as 4.25, but got {strike:g}")
    projection, model = market.curve(index.name), market.model(index.currency)
    is_small = strike and abs(strike) < min(0.2, 10 * float(projection.rates.max()))
    if is_small and "%" not in row.text("strike"):
        raise ValueError(
            f"the strike is in percent (4.25, not 0.0425), but got {strike:g}; "
            "if it really is this low, write it with a % sign"
        )
    discount = market.funding_curve(index.name)
    instrument = option.instrument(index, market.today, (strike or 0.0) / 100)
    if isinstance(instrument, Cap):
        years, end = instrument.fixings[-1], instrument.ends[-1]
        years = end if instrument.overnight else years
        at_the_money: Any = instrument.replace(strike=AT_THE_MONEY)
    else:
        years, end = instrument.expiry, instrument.swap.ends[-1]
        at_the_money = instrument.replace(swap=instrument.swap.replace(rate=AT_THE_MONEY))
    if not option.rate:
        market.notes.add(f"Swaptions and caps that name no rate are taken to be on {index.name}")
    market.curve_for(index.name, "the longer swaptions and caps", float(end))
    return Target(
        quote,
        option.name(strike),
        row.value(quote.unit) or 0.0,
        at_the_money if strike is None else instrument,
        Footing(discount, projection, model),
        (index.name, option.expiry, option.term),
        float(years),
    )


def _strike(quote: QuoteRow) -> float | None:
    return None if quote.row.text("strike").lower() == "atm" else quote.row.value("strike")


def _resolve(market: Market, quote: QuoteRow, futures: Held) -> Target | None:
    row = quote.row
    name, kind = row.text("instrument"), row.text("type")
    if parse_rate_option(name, kind):
        option = parse_rate_option(name, kind, _strike(quote) is not None)
        assert option is not None
        return _over_the_counter(market, quote, option)
    listed = read_option(row, market.today, market.securities.rules)
    if listed is None:
        raise ValueError(
            f"{name} is no option: give a futures' type and strike, a swaption as 1Yx10Y, "
            "or a cap as 5Y cap"
        )
    if years_between(market.today, listed.expiry) > 0:
        return _listed(market, quote, listed, futures)
    tense = "expires today" if listed.expiry == market.today else f"expired on {listed.expiry}"
    market.notes.add(f"{row.where} is set aside: the option {tense}")
    return None


@Program
def _strips(options: Batches, curves: tuple[Curve, HullWhite, Curve]) -> Strip:
    return options.map(lambda option: struck(option, curves).strip(*curves))


def _with_strips(targets: list[Target]) -> list[Target]:
    """The targets, with a strip for each swaption or cap that is checked against its forward."""
    groups, targets = defaultdict(list), targets.copy()
    for index, target in enumerate(targets):
        if target.strip is None and target.quote.unit != "normal_vol":
            groups[target.footing.curves, jax.tree.structure(target.instrument)].append(index)
    for rows in groups.values():
        discount, projection, model = targets[rows[0]].footing
        curves = discount.curve, model, projection.curve
        found = _strips(batched([targets[index].instrument for index in rows]), curves)
        for index, terms in zip(rows, zip(*found, strict=True), strict=True):
            targets[index] = replace(targets[index], strip=Strip._make(terms))
    return targets


def _fault(target: Target) -> str | None:
    """Why a quote is set aside, if it is. One in the wrong unit is refused."""
    value, unit, strip = target.value, target.quote.unit, target.strip
    if unit != "price":
        low, high = NORMAL_VOLS if unit == "normal_vol" else BLACK_VOLS[target.of]
        if value and not low <= value <= high:
            measure = "basis points" if unit == "normal_vol" else f"percent of the {target.of}"
            raise ValueError(f"{unit} is in {measure}, from {low:g} to {high:g}, but got {value:g}")
        if unit == "black_vol" and strip and np.min(strip[:2]) <= 0:
            raise ValueError("black_vol needs a positive rate and strike; give normal_vol")
        return None if value else "its volatility is 0"
    assert strip is not None
    payoffs = np.maximum(strip.sign * (strip.forward - strip.strike), 0.0)
    is_american = getattr(target.instrument, "american", False)
    intrinsic = 100 * (payoffs.sum() if is_american else payoffs @ strip.discount)
    if value < intrinsic - 1e-9:
        return f"its price of {value:g} is below its intrinsic value of {intrinsic:.6g}"
    deviation = NORMAL_VOLS[1] / 1e4 if target.of == "rate" else BLACK_VOLS["price"][1] / 200
    if value - intrinsic > 40 * deviation * np.sqrt(strip.expiry) @ strip.discount:
        raise ValueError(f"prices are in points per 100, and {value:g} is too high for that")
    return None if value > 0 else "its price is 0"


def resolve(market: Market, quotes: list[QuoteRow], source: str) -> list[Target]:
    """The quotes that can be used, which are of one currency."""
    futures: Held = {}
    found, usable, notes = {}, [], market.notes
    # Listed options go first, as they settle the currency of an unnamed curve.
    for index in sorted(
        range(len(quotes)), key=lambda i: not quotes[i].row.text("instrument")[0].isalpha()
    ):
        with located(quotes[index].row.where):
            found[index] = _resolve(market, quotes[index], futures)
    targets = _with_strips([target for _, target in sorted(found.items()) if target])
    for target in targets:
        with located(where := target.quote.row.where):
            if target.currency != targets[0].currency:
                raise ValueError(
                    f"a model is of one currency, but {target.name} is in {target.currency} and "
                    f"{targets[0].name} in {targets[0].currency}; fit each from a file of its own"
                )
            if fault := _fault(target):
                notes.add(f"{where} is set aside: {fault}")
            else:
                usable.append(target)
    if not any(target.quote.weight for target in usable):
        causes = [note for note in notes if note.startswith(source) and " is set aside" in note]
        raise InputError("; ".join([f"{source}: there is no usable quote", *causes[:1]]))
    return usable


def quote_set(targets: list[Target], model: HullWhite) -> QuoteSet:
    """The targets as arrays, with curves that follow the model from this one."""
    rows = defaultdict(list)
    for index, target in enumerate(targets):
        rows[target.footing.curves].append(index)
    caps = [t.instrument for t in targets if isinstance(t.instrument, Cap)]
    return QuoteSet(
        groups=[
            Group(
                batched([targets[i].instrument for i in indices]),
                following(discount, model),
                following(projection, model),
                projection.local.by_quotes @ projection.local.direction,
            )
            for (discount, projection), indices in rows.items()
        ],
        places=np.argsort(np.concatenate(list(rows.values()))),
        scales=np.array([target.scale for target in targets]),
        quoted=Quoted([t.value for t in targets], [t.quote.unit for t in targets]),
        periods=max((len(cap.ends) for cap in caps), default=1),
    )
