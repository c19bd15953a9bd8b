"""A named curve, solved from its quotes, with the derivatives that carry risk back to them."""

from dataclasses import dataclass
from datetime import date
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from calibration import CurveQuotes, solve_curve
from jaxhjm import Curve
from risk.files.curves import Quote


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


def _rates(quotes: CurveQuotes, shift: Array) -> Array:
    return solve_curve(quotes.replace(quotes=quotes.quotes + shift)).rates


@jax.jit
def _solve(quotes: CurveQuotes) -> tuple[Array, Array, Array]:
    def with_jacobian(shift: Array) -> tuple[Array, Array]:
        return jax.jacfwd(lambda x: (_rates(quotes, x),) * 2, has_aux=True)(shift)

    ones = jnp.ones_like(quotes.quotes)
    (jacobian, rates), (change, _) = jax.jvp(with_jacobian, (0 * ones,), (ones,))
    return rates, jacobian, change @ ones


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
    rates, jacobian, acceleration = map(np.asarray, _solve(built))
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
