"""Marking: the spreads that make the model reproduce market prices. They stay fixed in all risk."""

from collections.abc import Callable, Mapping, Sequence
from datetime import date
from typing import NamedTuple

import numpy as np

from jaxhjm.contracts.bonds import Bond
from jaxhjm.contracts.calendars import years_between
from risk.errors import InputError, some
from risk.files.identifiers import bond_key
from risk.files.marks import Spreads
from risk.market.curves import BASIS_POINT, SolvedCurve
from risk.market.day import Market

ODD_SPREAD = 50 * BASIS_POINT  # on a bond with two years or more to run; wider on a shorter one
STEPS = 40


class Purchase(NamedTuple):
    """A bond's dirty price, per unit of face, for settlement on a day."""

    day: date
    dirty: float


class _Flows(NamedTuple):
    """The flows of some bonds after their settlements, end to end."""

    owners: np.ndarray  # the index of each flow's bond
    waits: np.ndarray  # years from settlement
    values: np.ndarray  # at settlement, on the curve

    def prices(self, spreads: np.ndarray, power: int = 0) -> np.ndarray:
        """Each bond's dirty price; or with a `power` of 1, how fast its spread lowers that."""
        terms = self.values * self.waits**power * np.exp(-spreads[self.owners] * self.waits)
        return np.bincount(self.owners, terms, len(spreads))


def _flows(curve: SolvedCurve, today: date, settlements: Mapping[Bond, date]) -> _Flows:
    days, amounts = zip(*(b.flow_arrays(day) for b, day in settlements.items()), strict=True)
    owners = np.repeat(np.arange(len(days)), list(map(len, days)))
    starts = np.array([day.toordinal() for day in settlements.values()])[owners]
    times = (np.stack([np.concatenate(days), starts]) - today.toordinal()) / 365
    paid, settled = curve.discounts(times.ravel()).reshape(times.shape)
    return _Flows(owners, times[0] - times[1], np.concatenate(amounts) * paid / settled)


def dirty_prices(market: Market, settlements: Mapping[Bond, date], spreads: Spreads) -> np.ndarray:
    """The prices per unit of face of some bonds of one market, at their spreads over its curve."""
    curve = market.curve(next(iter(settlements)).market.name)
    known = np.array([spreads[bond.id] or 0.0 for bond in settlements])
    return _flows(curve, market.today, settlements).prices(known)


def bond_quote(market: Market, bond: Bond) -> float | None:
    """The clean price in points to which a bond is marked; none under saved marks."""
    return None if market.saved else market.securities.bond_price(bond)


def recalled(market: Market, spreads: Spreads, names: Sequence[str], of: str = "") -> Spreads:
    """The saved spreads of some names. One that is missing is an error."""
    if all(name in spreads for name in names):
        return {name: spreads[name] for name in names}
    by_key = {bond_key(name): spread for name, spread in spreads.items()}
    if missing := [name for name in names if bond_key(name) not in by_key]:
        raise InputError(
            f"{market.inputs.marks}: there is no mark for {some(missing)}{of}; "
            "run with prices and --save-marks again"
        )
    return {name: by_key[bond_key(name)] for name in names}


def saved_spread(market: Market, code: str) -> float | None:
    """A futures' spread in the saved marks, if they are in use."""
    return recalled(market, market.saved.marks.futures, [code])[code] if market.saved else None


def _spreads(market: Market, bonds: Sequence[Bond], targets: Mapping[Bond, Purchase]) -> Spreads:
    """For each bond of one market, the spread that gives its target, if it has one."""
    found: dict[str, float | None] = dict.fromkeys(bond.id for bond in bonds)
    if not targets:
        return found
    curve, odd = market.curve(bonds[0].market.name), []
    flows = _flows(curve, market.today, {bond: target.day for bond, target in targets.items()})
    wanted, spreads = np.array([x.dirty for x in targets.values()]), np.zeros(len(targets))
    with np.errstate(all="ignore"):
        for _ in range(STEPS):  # Newton's method on the logarithm, which is nearly straight
            prices = flows.prices(spreads)
            errors = np.log(prices / wanted)
            if not (np.abs(errors) > 1e-14).any():
                break
            spreads += errors * prices / flows.prices(spreads, 1)
    for bond, spread, error in zip(targets, spreads.tolist(), errors.tolist(), strict=True):
        if not abs(error) < 1e-12:
            raise InputError(
                f"{market.securities.place(bond)}: no spread gives {bond.id} a price of "
                f"{bond_quote(market, bond)}"
            )
        if abs(spread) * min(years_between(market.today, bond.maturity) / 2, 1) > ODD_SPREAD:
            odd.append(bond.id)
        found[bond.id] = spread
    if odd:
        market.notes.add(
            f"The prices of {some(odd)} are over {ODD_SPREAD / BASIS_POINT:g} bp off the "
            "curve; check their date, and that they are nominal bonds"
        )
    return found


def spot_purchases(market: Market, bonds: Sequence[Bond]) -> dict[Bond, Purchase]:
    """The settlement and dirty price of those bonds that have a market price."""
    purchases = {}
    for bond in bonds:
        if clean := bond_quote(market, bond):
            day = bond.settlement(market.today)
            purchases[bond] = Purchase(day, clean / 100 + bond.accrued(day))
    return purchases


def spot_spreads(market: Market, bonds: Sequence[Bond], spot: Mapping[Bond, Purchase]) -> Spreads:
    """The spreads of bonds of one market as positions, given their `spot_purchases`."""
    longest = max(bonds, key=lambda bond: bond.maturity)
    market.curve_for(
        longest.market.name,
        f"bonds such as {longest.id}, which matures on {longest.maturity}",
        years_between(market.today, longest.maturity),
    )
    if market.saved:
        return recalled(market, market.saved.marks.bonds, [bond.id for bond in bonds])
    return _spreads(market, bonds, spot)


def repo_of(market: Market, bond: Bond) -> float | None:
    """The financing rate that was given for a bond, or else for its currency, as a decimal."""
    own = market.securities.bond_repo(bond)
    return market.repo(bond.market.currency) if own is None else own


def _forwards(market: Market, spot: Mapping[Bond, Purchase], day: date) -> dict[Bond, Purchase]:
    """Each bond's dirty price, less the coupons on the way, financed to `day`."""
    forwards, on_curve = {}, {}
    for bond, purchase in spot.items():
        costs, repo = bond.cost_of_carrying(*purchase, day), repo_of(market, bond)
        if repo is None:
            on_curve[bond] = costs
            continue
        daily = repo / bond.market.repo_year
        forwards[bond] = sum(x * (1 + daily * (day - on).days) for on, x in costs.items())
    if on_curve:
        days = list({day}.union(*on_curve.values()))
        curve = market.funding_curve(next(iter(on_curve)).market.name)
        factors = curve.discounts([years_between(market.today, on) for on in days]).tolist()
        discount = dict(zip(days, factors, strict=True))
        for bond, costs in on_curve.items():
            forwards[bond] = sum(x * discount[on] for on, x in costs.items()) / discount[day]
    return {bond: Purchase(day, forwards[bond]) for bond in spot}


def forward_spreads(
    market: Market, bonds: Sequence[Bond], spot: Mapping[Bond, Purchase], day: date
) -> Spreads:
    """The spreads that give a basket's priced bonds their forward prices for a delivery day."""
    return _spreads(market, bonds, _forwards(market, {b: spot[b] for b in bonds if b in spot}, day))


def common_spread(price_at: Callable[[float], float], price: float, duration: float) -> float:
    """The spread at which a futures has a price, by the secant method; NaN if there is none.

    It needs nothing but prices, so marking compiles no program of its own. `duration`, in years,
    sets the first step.
    """
    spread, error = 0.0, np.log(price_at(0.0) / price)
    for _ in range(STEPS):
        if abs(error) < 1e-13:
            return spread
        step = float(np.clip(error / duration, -0.05, 0.05))
        if not (found := price_at(spread + step)) > 0:
            break
        spread, last, error = spread + step, error, np.log(found / price)
        duration = (last - error) / step if (last - error) * step > 0 else duration
    return np.nan
