"""A named curve, solved from its quotes, with the derivatives that carry risk back to them.

A curve's inputs are the quotes of any other curve that discounts its swaps, then its own, and
last a rise of `sigma`, which moves it through any convexity in its quotes.
"""

from bisect import bisect_left
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from calibration import Conventions, CurveQuotes, solve_curve
from calibration.instruments import MARKET_KINDS
from jaxhjm import Curve, HullWhite
from risk.errors import located
from risk.files.curves import Quote
from risk.padding import in_batches


class Recipe(NamedTuple):
    chain: tuple[CurveQuotes, ...]  # each discounts the next
    model: HullWhite | None


class Motion(NamedTuple):
    """Zero rates after a shift of the inputs, and how they answer to the inputs there."""

    rates: Any  # [..., n]
    jacobian: Any  # [..., n, inputs]
    change: Any  # of the Jacobian, along a direction of the inputs


@dataclass(frozen=True, eq=False)
class SolvedCurve:
    name: str
    currency: str
    tenors: list[str]
    base: "SolvedCurve | None"
    recipe: Recipe
    curve: Curve
    jacobian: np.ndarray  # [rates, inputs]
    acceleration: np.ndarray  # of the rates, as all quotes rise together

    @property
    def quotes(self) -> CurveQuotes:
        return self.recipe.chain[-1]

    @property
    def sources(self) -> list["SolvedCurve"]:
        """The curves whose quotes move this one."""
        return [*(self.base.sources if self.base else []), self]

    @property
    def velocity(self) -> np.ndarray:
        """Of the rates, as all quotes rise together."""
        return self.jacobian[:, :-1].sum(axis=1)

    def by_curve(self, by_input: np.ndarray) -> dict[str, np.ndarray]:
        """Values `[..., inputs]` as a ladder for each curve."""
        parts = np.split(by_input, np.cumsum([len(c.tenors) for c in self.sources]), axis=-1)
        return {curve.name: part for curve, part in zip(self.sources, parts, strict=False)}

    def by_input(self, by_curve: Mapping[str, np.ndarray]) -> np.ndarray:
        """Rows of moves of each curve's quotes as `[B, inputs]`."""
        return np.pad(np.hstack([by_curve[curve.name] for curve in self.sources]), ((0, 0), (0, 1)))


def _rates(recipe: Recipe, shift: Array) -> Array:
    model = recipe.model and recipe.model.replace(sigma=recipe.model.sigma + shift[-1])
    curve = None
    for quotes in recipe.chain:
        own, shift = jnp.split(shift, [len(quotes.quotes)])
        curve = solve_curve(quotes.replace(quotes=quotes.quotes + own), curve, model)
    assert curve is not None
    return curve.rates


@jax.jit
def model_slopes(recipe: Recipe) -> tuple[Array, Array]:
    """The zero rates `[n]`, and their derivatives `[n, parameters]` to `a` and each `sigma`."""
    model = recipe.model
    assert model is not None

    def rates(x: Array) -> tuple[Array, Array]:
        moved = recipe._replace(model=model.replace(a=x[0], sigma=x[1:]))
        found = _rates(moved, jnp.zeros(len(_parallel(recipe))))
        return found, found

    slopes, found = jax.jacfwd(rates, has_aux=True)(jnp.append(model.a, model.sigma))
    return found, slopes


@jax.jit
def _motion(recipe: Recipe, move: tuple[Any, Any]) -> Motion:
    def with_jacobian(shift: Array) -> tuple[Array, Array]:
        return jax.jacfwd(lambda x: (_rates(recipe, x),) * 2, has_aux=True)(shift)

    (jacobian, rates), (change, _) = jax.jvp(with_jacobian, move[:1], move[1:])
    return Motion(rates, jacobian, change)


_motions = jax.jit(jax.vmap(_motion, (None, 0)))
_shifted_rates = jax.jit(jax.vmap(_rates, (None, 0)))


def motions(curve: SolvedCurve, shifts: np.ndarray, directions: np.ndarray) -> Motion:
    """For each row of `shifts` and `directions`, both `[B, inputs]`."""
    return in_batches(partial(_motions, curve.recipe), (shifts, directions))


def _parallel(recipe: Recipe) -> np.ndarray:
    return np.append(np.ones(sum(len(quotes.quotes) for quotes in recipe.chain)), 0.0)


def shifted_rates(curve: SolvedCurve, shifts: np.ndarray) -> np.ndarray:
    """The zero rates `[B, n]` after each of `B` parallel moves of the quotes."""
    return np.asarray(_shifted_rates(curve.recipe, np.outer(shifts, _parallel(curve.recipe))))


def _by_maturity(today: date, quotes: list[Quote], conventions: Conventions) -> list[Quote]:
    dated: dict[date, Quote] = {}
    for quote in quotes:
        maturity = quote.tenor.after(today)
        if quote.kind in MARKET_KINDS:
            with located(quote.row.where):
                maturity, _ = conventions.instrument(today, quote.kind, quote.tenor)
        if (other := dated.setdefault(maturity, quote)) is not quote:
            raise quote.row.error(f"{quote.tenor} and {other.tenor} both mature on {maturity}")
    return [dated[maturity] for maturity in sorted(dated)]


def solve(
    name: str,
    today: date,
    quotes: list[Quote],
    conventions: Conventions,
    base: SolvedCurve | None,
    model: HullWhite,
    interpolation: str | None,
    framework: str,
) -> SolvedCurve:
    """`base` discounts any swaps."""
    quotes = _by_maturity(today, quotes, conventions)
    on_market = any(quote.kind in MARKET_KINDS for quote in quotes)
    shape = interpolation or ("log_linear" if on_market else "linear")

    def recipe_of(quotes: list[Quote]) -> Recipe:
        kinds, tenors, percents, _ = zip(*quotes, strict=True)
        terms = shape, 1 if conventions.currency == "EUR" else 2, conventions, framework
        own = CurveQuotes(today, tenors, np.array(percents) / 100, kinds, *terms)
        chain = (*(base.recipe.chain if base else ()), own)
        return Recipe(chain, model if any(link.needs_model for link in chain) else None)

    def fails(quotes: list[Quote]) -> bool:
        head = recipe_of(quotes)
        return bool(np.isnan(_rates(head, 0 * jnp.asarray(_parallel(head)))).any())

    recipe = recipe_of(quotes)
    ones = _parallel(recipe)
    rates, jacobian, change = map(np.asarray, _motion(recipe, (0 * ones, ones)))
    if not np.isfinite(change).all():
        culprit = quotes[bisect_left(range(1, len(quotes)), True, key=lambda n: fails(quotes[:n]))]
        raise culprit.row.error(
            f"the curve does not solve: no positive discount factor reprices the {culprit.tenor} "
            f"rate of {culprit.percent:g} after the shorter ones"
        )
    tenors, curve = [str(quote.tenor) for quote in quotes], recipe.chain[-1].curve(rates)
    return SolvedCurve(
        name, conventions.currency, tenors, base, recipe, curve, jacobian, change @ ones
    )
