"""A named curve, solved from its quotes, with the derivatives that carry risk back to them."""

from dataclasses import dataclass
from datetime import date
from functools import partial
from typing import Any, NamedTuple

import jax
import numpy as np
from jax import Array

from calibration import CurveQuotes, solve_curve
from jaxhjm import Curve
from risk.files.curves import Quote
from risk.padding import in_batches


@dataclass(frozen=True, eq=False)
class SolvedCurve:
    name: str
    tenors: list[str]
    quotes: CurveQuotes
    curve: Curve
    jacobian: np.ndarray  # [rates, quotes]
    acceleration: np.ndarray  # of the rates, as all quotes rise together

    @property
    def velocity(self) -> np.ndarray:
        """Of the rates, as all quotes rise together."""
        return self.jacobian.sum(axis=1)


class Motion(NamedTuple):
    """Zero rates after a shift of the quotes, and how they answer to the quotes there."""

    rates: Any  # [..., n]
    jacobian: Any  # [..., n, quotes]
    change: Any  # of the Jacobian, along a direction of the quotes


def _rates(quotes: CurveQuotes, shift: Array) -> Array:
    return solve_curve(quotes.replace(quotes=quotes.quotes + shift)).rates


@jax.jit
def _motion(quotes: CurveQuotes, move: tuple[Any, Any]) -> Motion:
    def with_jacobian(shift: Array) -> tuple[Array, Array]:
        return jax.jacfwd(lambda x: (_rates(quotes, x),) * 2, has_aux=True)(shift)

    (jacobian, rates), (change, _) = jax.jvp(with_jacobian, move[:1], move[1:])
    return Motion(rates, jacobian, change)


_motions = jax.jit(jax.vmap(_motion, (None, 0)))


def motions(curve: SolvedCurve, shifts: np.ndarray, directions: np.ndarray) -> Motion:
    """For each row of `shifts` and `directions`."""
    return in_batches(partial(_motions, curve.quotes), (shifts, directions))


@jax.jit
def shifted_rates(quotes: CurveQuotes, shifts: Array) -> Array:
    """The zero rates `[B, n]` after each of `B` parallel moves of the quotes."""
    return jax.vmap(partial(_rates, quotes))(shifts)


def solve(
    name: str, today: date, quotes: list[Quote], interpolation: str, coupons_per_year: int
) -> SolvedCurve:
    def instruments(quotes: list[Quote]) -> CurveQuotes:
        kinds, tenors, percents, _ = zip(*quotes, strict=True)
        rates = np.array(percents) / 100
        return CurveQuotes(today, tenors, rates, kinds, interpolation, coupons_per_year)

    built = instruments(quotes)
    ones = np.ones(len(quotes))
    rates, jacobian, change = map(np.asarray, _motion(built, (0 * ones, ones)))
    acceleration = change @ ones
    if not np.isfinite(acceleration).all():
        heads = (quotes[:n] for n in range(1, len(quotes)))
        failed = (h for h in heads if np.isnan(solve_curve(instruments(h)).rates).any())
        culprit = next(failed, quotes)[-1]
        raise culprit.row.error(
            f"the curve does not solve: no positive discount factor reprices the {culprit.tenor} "
            f"quote of {culprit.percent:g} after the shorter ones"
        )
    tenors = [str(quote.tenor) for quote in quotes]
    return SolvedCurve(name, tenors, built, built.curve(rates), jacobian, acceleration)
