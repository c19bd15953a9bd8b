"""Spreads that make the model reproduce market prices. They stay fixed in all risk."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

import jax
import numpy as np

from calibration import bond_spread, futures_spread
from jaxhjm import BondFuture, one_bond_prices
from jaxhjm.contracts.bond_futures import Contract, Delivery
from jaxhjm.contracts.bonds import Bond, BondMarket, dated_flows
from jaxhjm.contracts.calendars import years_between
from jaxhjm.stacking import stacked
from risk.errors import InputError, some
from risk.files.identifiers import bond_key
from risk.files.marks import Marks, Spreads, read_marks
from risk.greeks import BASIS_POINT, Greeks, Setting, flow_greeks, greeks
from risk.market.baskets import basket
from risk.market.day import Market
from risk.models import ChosenModel
from risk.padding import in_batches, padded_flows, padded_future

ODD_SPREAD = 50 * BASIS_POINT  # on a bond with two years or more to run; wider on a shorter one

_bond_spreads = jax.jit(
    jax.vmap(lambda pair, curve: bond_spread(pair[0], curve, pair[1]), (0, None))
)


@dataclass(frozen=True)
class Leg:
    """A futures for one delivery day. The instruments are padded."""

    name: str
    day: Delivery
    bonds: list[Bond]
    unmarked: BondFuture  # its bonds have their spreads, but not yet the common one
    spread: float = 0.0

    @cached_property
    def marked(self) -> BondFuture:
        return self.unmarked.replace(spreads=self.unmarked.spreads + self.spread)


@dataclass(frozen=True)
class MarkedFuture:
    contract: Contract
    setting: Setting
    factors: dict[Bond, float]
    legs: list[Leg]  # the delivery days between which the short chooses
    is_priced: bool
    quote: float | None  # in points; None under saved marks

    @cached_property
    def model_price(self) -> float:
        """In points, before the common spread."""
        return 100 * min(greeks(leg.unmarked, self.setting).price for leg in self.legs)

    @cached_property
    def cheapest(self) -> tuple[Leg, Greeks]:
        found = [(leg, greeks(leg.marked, self.setting)) for leg in self.legs]
        return min(found, key=lambda pair: pair[1].price)

    def one_bond_prices(self, future: BondFuture) -> np.ndarray:
        """In points, of one of the legs' instruments; padding repeats the last bond."""
        _, projection, model = self.setting
        return 100 * np.asarray(one_bond_prices(future, projection.curve, model))

    @property
    def price(self) -> float:
        """In points, marked."""
        return self.quote or 100 * self.cheapest[1].price

    @property
    def market_price(self) -> float | None:
        return self.price if self.is_priced else None


class Marker:
    """Marks instruments to the market's prices, or to saved spreads, and keeps what it used."""

    def __init__(self, market: Market, saved: Marks | None = None) -> None:
        self.market, self.today = market, market.today
        self.marks = Marks(self.today.isoformat())
        self.saved = saved
        self._futures: dict[Contract, MarkedFuture] = {}
        if saved is None and market.options.marks is not None:
            self.saved = read_marks(market.options.marks)
            market.notes.add(
                f"Spreads are those of {self.saved.date} in {market.options.marks}; "
                "market prices are those that they imply"
            )

    def adopt(self, currency: str, chosen: ChosenModel) -> None:
        """Start again, with another model."""
        self.market.models[currency] = chosen
        self.market.curves.clear()
        self._futures.clear()
        self.marks = Marks(self.today.isoformat())

    def setting(self, bonds: BondMarket) -> Setting:
        curve = self.market.curve(bonds.name)
        return Setting(curve, curve, self.market.model(bonds.currency))

    def quote(self, bond: Bond) -> float | None:
        """The clean price in points that is being marked to."""
        return None if self.saved else self.market.securities.bond_price(bond)

    def _recall(self, spreads: Spreads, names: Sequence[str], of: str = "") -> Spreads:
        by_key = {bond_key(name): spread for name, spread in spreads.items()}
        if missing := [name for name in names if bond_key(name) not in by_key]:
            raise InputError(
                f"{self.market.options.marks}: there is no mark for {some(missing)}{of}; "
                "run with prices and --save-marks again"
            )
        return {name: by_key[bond_key(name)] for name in names}

    def saved_spread(self, code: str) -> float | None:
        """A futures' spread in the saved marks, if they are in use."""
        return self._recall(self.saved.futures, [code])[code] if self.saved else None

    def _solve(self, targets: dict[Bond, tuple[date, float]]) -> Spreads:
        """The spread of each bond, of one market, that gives a dirty price on a day."""
        if not targets:
            return {}
        curve = self.market.curve(next(iter(targets)).market.name).curve
        flows = padded_flows([b.instrument(self.today, day) for b, (day, _) in targets.items()])
        pairs = list(zip(flows, (dirty for _, dirty in targets.values()), strict=True))
        spreads = in_batches(lambda batch: _bond_spreads(batch, curve), stacked(pairs)).tolist()
        odd = []
        for bond, spread in zip(targets, spreads, strict=True):
            if np.isnan(spread):
                where = self.market.securities.place(bond)
                raise InputError(
                    f"{where}: no spread gives {bond.id} a price of {self.quote(bond)}"
                )
            if abs(spread) * min(years_between(self.today, bond.maturity) / 2, 1) > ODD_SPREAD:
                odd.append(bond.id)
        if odd:
            self.market.notes.add(
                f"The prices of {some(odd)} are over {ODD_SPREAD / BASIS_POINT:g} bp off the "
                "curve; check their date, and that they are nominal bonds"
            )
        return dict(zip((bond.id for bond in targets), spreads, strict=True))

    def _dirty_prices(self, bonds: Sequence[Bond]) -> dict[Bond, tuple[date, float]]:
        """Settlement and dirty price of the bonds that have a price."""
        quotes = ((bond, bond.settlement(self.today), self.quote(bond)) for bond in bonds)
        return {b: (day, clean / 100 + b.accrued(day)) for b, day, clean in quotes if clean}

    def spot_spreads(self, bonds: Sequence[Bond]) -> Spreads:
        """The spreads of bonds of one market, as positions."""
        longest = max(bonds, key=lambda bond: bond.maturity)
        self.market.check_reach(
            self.market.curve(longest.market.name),
            years_between(self.today, longest.maturity),
            f"bonds such as {longest.id}, which matures on {longest.maturity}",
        )
        names = [bond.id for bond in bonds]
        if self.saved:
            spreads = self._recall(self.saved.bonds, names)
        else:
            spreads = dict.fromkeys(names) | self._solve(self._dirty_prices(bonds))
        self.marks.bonds |= spreads
        return spreads

    def _forwards(self, bonds: Sequence[Bond], day: date) -> dict[Bond, tuple[date, float]]:
        """Each priced bond's dirty price, less the coupons on the way, financed to `day`."""
        market, priced = bonds[0].market, self._dirty_prices(bonds)
        costs = {bond: bond.cost_of_carrying(*spot, day) for bond, spot in priced.items()}
        if not costs:
            return {}
        if (repo := self.market.repo(market.currency)) is not None:
            forwards = [
                sum(x * (1 + repo * (day - on).days / market.repo_year) for on, x in cost.items())
                for cost in costs.values()
            ]
        else:
            curve = self.market.funding_curve(market.name)
            flows = [dated_flows(cost, self.today, day) for cost in costs.values()]
            setting = Setting(curve, curve, self.market.model(market.currency))
            forwards = [found.price for found in flow_greeks(flows, setting)]
        return {bond: (day, forward) for bond, forward in zip(costs, forwards, strict=True)}

    def _leg(
        self, contract: Contract, name: str, day: Delivery, factors: dict[Bond, float]
    ) -> Leg | None:
        bonds = [bond for bond in factors if bond.settlement(self.today) <= day.delivery]
        if not bonds:
            return None
        names, label = [bond.id for bond in bonds], f"{contract.code} {name}"
        if self.saved:
            last = self.saved.baskets.get(f"{contract.code} last", {})  # has any newer issue
            spreads = self._recall(
                last | self.saved.baskets.get(label, {}), names, f" in {contract.code}"
            )
        else:
            spreads = dict.fromkeys(names) | self._solve(self._forwards(bonds, day.delivery))
        self.marks.baskets[label] = spreads
        known = {name: spread or 0.0 for name, spread in spreads.items()}
        future = contract.instrument(self.today, day, {b: factors[b] for b in bonds}, known)
        return Leg(name, day, bonds, padded_future(future))

    def _common_spread(self, contract: Contract, legs: list[Leg], quote: float) -> float:
        """Each leg's price falls as its spread rises, so the cheapest needs the least."""
        curve, _, model = self.setting(contract.market)
        spreads = [futures_spread(leg.unmarked, curve.curve, model, quote / 100) for leg in legs]
        spread, row = (
            float(np.min(spreads)),
            self.market.securities.futures_prices[contract.code][0],
        )
        if np.isnan(spread):
            raise row.error(f"no spread gives {contract.code} a price of {quote:g}")
        if abs(spread) > ODD_SPREAD / 2:
            self.market.notes.add(
                f"{row.where}: {contract.code} at {quote:g} is {spread / BASIS_POINT:.0f} bp off "
                "its basket; check the date of the price, and that no deliverable bond is missing"
            )
        return spread

    def _note_gaps(self, contract: Contract, spreads: Spreads) -> None:
        unpriced = [name for name, spread in spreads.items() if spread is None]
        if 0 < len(unpriced) < len(spreads):
            self.market.notes.add(
                f"In the basket of {contract.code}, {some(unpriced)} lack a price and are valued "
                "on the curve, which can make them look cheap or rich beside the others"
            )
        elif unpriced and self.market.options.repo and not self.saved:
            self.market.notes.add(f"--repo does not move {contract.code}: its bonds have no prices")

    def future(self, contract: Contract) -> MarkedFuture:
        if contract not in self._futures:
            self._futures[contract] = self._mark_future(contract)
        return self._futures[contract]

    def last_day_alone(self, future: MarkedFuture) -> Leg:
        """The last day's leg, with a spread of its own that gives it the marked futures' price."""
        leg, label = future.legs[-1], f"{future.contract.code} last"
        spread = self.saved.futures.get(label) if self.saved else None
        if spread is None:
            _, curve, model = future.setting
            spread = float(futures_spread(leg.unmarked, curve.curve, model, future.price / 100))
        self.marks.futures[label] = spread
        return replace(leg, spread=spread)

    def _mark_future(self, contract: Contract) -> MarkedFuture:
        days, code = contract.deliveries(self.today), contract.code
        setting, factors = self.setting(contract.market), basket(self.market.securities, contract)
        quote = None if self.saved else self.market.securities.futures_price(contract)
        spread = self.saved_spread(code)
        self._note_gaps(contract, self.spot_spreads(list(factors)))
        built = [self._leg(contract, name, day, factors) for name, day in days.items()]
        choice = self.market.options.delivery
        by_day = {leg.day: leg for leg in built if leg and choice in (leg.name, "cheapest")}
        legs = list(by_day.values())
        if not legs:
            raise ValueError(f"the basket of {code} is empty: no bond is issued by its delivery")
        if quote:
            spread = self._common_spread(contract, legs, quote)
        self.marks.futures[code] = spread
        legs = [replace(leg, spread=spread or 0.0) for leg in legs]
        return MarkedFuture(contract, setting, factors, legs, spread is not None, quote)
