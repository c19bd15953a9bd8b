"""Positions packed into the arrays of a `Valuation`."""

from collections import defaultdict
from typing import Any

import jax
import numpy as np

from calibration.batches import batched
from jaxhjm import BondFuture
from risk.book.positions import Position, by_currency, total
from risk.curves import SolvedCurve
from risk.greeks import BASIS_POINT, Setting
from risk.holdings import BondHolding
from risk.option_holdings import OptionHolding
from risk.padding import trimmed
from risk.revaluation import bonds_by_curve, curves_of, netted_bonds, parallel_and_crossed
from risk.sweeps.scenarios import Scenarios
from risk.sweeps.valuation import Group, MovingCurve, Valuation

MANY = 50_000  # scenarios that repay compiling each size of basket apart


def _tile(count: int, has_americans: bool) -> int:
    """It depends on the sweep alone, so that no result depends on how the work is shared out."""
    is_cpu = jax.default_backend() == "cpu"
    if has_americans:  # each holds a grid of states for every step
        return 8 if is_cpu else 256
    return 64 if count < MANY else 1240 if is_cpu else 32_768


def _basket_size(instrument: Any) -> int:
    return (len(instrument.accrued) - 1).bit_length() if isinstance(instrument, BondFuture) else 0


class Packed:
    """The holdings of the `valuation` are the `listed` positions, then the netted bonds."""

    def __init__(self, book: list[Position]) -> None:
        self.book, self.curves, self.currencies = book, curves_of(book), list(by_currency(book))
        self.listed = [p for p in book if not isinstance(p.holding, BondHolding)]
        self.bonds = bonds_by_curve(book)
        ends = np.cumsum([len(curve.tenors) for curve in self.curves])
        self.columns = {
            c: np.arange(end - len(c.tenors), end) for c, end in zip(self.curves, ends, strict=True)
        }
        self.inputs = int(ends[-1]) + 1

    def columns_of(self, curves: list[SolvedCurve]) -> np.ndarray:
        return np.concatenate([self.columns[curve] for curve in curves])

    def _moving(self, curve: SolvedCurve) -> MovingCurve:
        jacobian = np.zeros((len(curve.tenors), self.inputs))
        jacobian[:, [*self.columns_of(curve.sources), -1]] = curve.jacobian
        return MovingCurve(
            quotes=curve.quotes,
            rates=curve.curve.rates,
            jacobian=jacobian,
            first=int(self.columns[curve][0]),
            base=self.curves.index(curve.base) if curve.base else None,
            currency=self.currencies.index(curve.currency),
        )

    def _risks(self) -> dict[str, np.ndarray]:
        deltas = np.zeros((len(self.currencies), self.inputs))
        gammas = np.zeros((*deltas.shape, self.inputs))
        for row, held in enumerate(by_currency(self.book).values()):
            curves, greeks = curves_of(held), total(held)
            columns = self.columns_of(curves)
            deltas[row, [*columns, -1]] = np.hstack(
                [*(greeks.delta[c.name] for c in curves), greeks.vega]
            )
            change = parallel_and_crossed(curves, np.zeros(0)).book(held).change
            gammas[row][np.ix_(columns, columns)] = np.hstack([change[c.name] for c in curves])
        return {"deltas": deltas / BASIS_POINT, "gammas": gammas / BASIS_POINT**2}

    def valuation(self, scenarios: Scenarios, float32: bool, ladders: bool) -> Valuation:
        members: dict[Any, dict[int, Any]] = defaultdict(dict)

        def pair(instruments: Any, setting: Setting) -> list[int]:
            members[setting[:2]] |= {id(one): one for one in instruments}
            return [id(instruments[0]), id(instruments[-1])]

        rows, sizes = [], []
        for position in self.listed:
            holding = position.holding
            legs = choices = pair(holding.instruments, holding.setting)
            if isinstance(holding, OptionHolding) and len(holding.choices) > 1:
                choices = pair(holding.choices, holding.underlying.setting)
            rows.append(legs + choices)
            sizes.append((holding.currency, position.size))
        for curve, held in self.bonds.items():
            for flows in netted_bonds(held):
                rows.append(2 * pair([flows], held[0].holding.setting))
                sizes.append((curve.currency, 1.0))
        everything = {key: one for own in members.values() for key, one in own.items()}
        place = {key: index for index, key in enumerate(everything)}
        places = np.array([[place[key] for key in row] for row in rows]).T
        has_americans = any(getattr(one, "american", False) for one in everything.values())
        is_large = scenarios.count >= MANY and not has_americans
        groups = [
            Group(
                batched(
                    [trimmed(one, 2 if is_large else 8) for one in own.values()],
                    _basket_size if is_large else lambda _: None,
                ),
                *map(self.curves.index, curves),
            )
            for curves, own in members.items()
        ]
        return Valuation(
            curves=[self._moving(curve) for curve in self.curves],
            models=[held[0].holding.setting.model for held in by_currency(self.book).values()],
            groups=groups,
            legs=places[:2],
            choices=places[2:],
            sizes=np.array([[x * (own == ccy) for own, x in sizes] for ccy in self.currencies]),
            **self._risks(),
            moves_sigma=scenarios.moves_sigma,
            float32=float32,
            ladders=ladders,
            tile=_tile(scenarios.count, has_americans),
        )
