"""One part of a book's Jacobian: an instrument's price, differentiated to the quotes and model."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, TypeGuard, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxhjm import BondFuture, Curve, HullWhite
from jaxhjm.hedging import InState
from jaxhjm.pricing import Instrument
from risk.book.days import Days, by_day
from risk.book.padding import in_tiles, padded, shapes
from risk.errors import InputError
from risk.market.curves import BASIS_POINT, Ladders, LocalCurve, SolvedCurve, moved_model
from risk.market.programs import Program

Figures = TypeVar("Figures", Array, np.ndarray, list[Array])

OVERFLOW = (
    "the model gives no finite price here; take a smaller --sigma or a larger --a, "
    "or with SABR a larger shift"
)


def finite(figures: Figures) -> Figures:
    """The same figures from the model. If any is not finite, that is an error in its inputs."""
    if not np.isfinite(figures).all():
        raise InputError(OVERFLOW)
    return figures


class Footing(NamedTuple):
    """The curves and the model on which an instrument is priced."""

    discount: SolvedCurve
    projection: SolvedCurve
    model: HullWhite

    @property
    def curves(self) -> tuple[SolvedCurve, SolvedCurve]:
        """The discount curve and the projection curve, which may be the same."""
        return self.discount, self.projection

    def local(self, direction: Ladders | None = None) -> "LocalMarket":
        """The same near today's quotes, in a direction of them that is by default parallel."""
        if direction is None:
            return LocalMarket(self.discount.local, self.projection.local, self.model)
        turned = {curve: curve.toward(direction) for curve in set(self.curves)}
        return LocalMarket(turned[self.discount], turned[self.projection], self.model)


class LocalMarket(NamedTuple):
    """A `Footing` as arrays."""

    discount: LocalCurve
    projection: LocalCurve
    model: HullWhite


def _added(first: Ladders, second: Ladders) -> dict[str, np.ndarray]:
    return {**first, **second} | {n: first[n] + second[n] for n in first.keys() & second.keys()}


@dataclass(frozen=True)
class Greeks:
    """A price and its risks. They add up, and scale with the size of a position."""

    price: float = 0.0
    delta: Ladders = field(default_factory=dict)  # for a rise of one basis point in each quote
    change: Ladders = field(default_factory=dict)  # of `delta`, one basis point along a direction
    by_model: np.ndarray | float = 0.0  # the derivatives to `a`, then to each piece of `sigma`
    state_delta: float = 0.0  # the derivative to the model's state
    cheapest: int | None = None  # of a one-day futures: the bond with the least one-bond price

    @property
    def total_delta(self) -> float:
        """The change in value when all quotes rise by one basis point."""
        return float(sum(ladder.sum() for ladder in self.delta.values()))

    @property
    def gamma(self) -> float:
        """The change in `total_delta` for one basis point along the direction."""
        return float(sum(ladder.sum() for ladder in self.change.values()))

    @property
    def vega(self) -> float:
        """The change in value for one basis point more of `sigma`."""
        return float(np.atleast_1d(self.by_model)[1:].sum()) * BASIS_POINT

    def __mul__(self, size: float) -> "Greeks":
        delta, change = ({n: size * x for n, x in own.items()} for own in (self.delta, self.change))
        return Greeks(
            size * self.price, delta, change, size * self.by_model, size * self.state_delta
        )

    def __add__(self, other: "Greeks") -> "Greeks":
        return Greeks(
            self.price + other.price,
            _added(self.delta, other.delta),
            _added(self.change, other.change),
            self.by_model + other.by_model,
            self.state_delta + other.state_delta,
        )


def total(parts: Iterable[Greeks]) -> Greeks:
    """The sum of some risks in one currency."""
    return sum(parts, Greeks())


class _Move(NamedTuple):
    """A move of all that a price depends on, or the price's derivatives to those things."""

    discount: Array  # of that curve's quotes
    projection: Array
    model: Array
    state: Array


class _Derivatives(NamedTuple):
    price: Array
    gradient: _Move
    discount_change: Array  # of the gradient, along the curves' direction
    projection_change: Array


def _derivatives(instrument: Instrument, market: LocalMarket) -> _Derivatives:
    discount, projection, model = market

    def price(move: _Move, along: Array) -> Array:
        return instrument.value(
            InState(discount.at(move.discount, move.model, along), model, move.state),
            moved_model(model, move.model),
            InState(projection.at(move.projection, move.model, along), model, move.state),
        )

    def ladders(along: Array) -> tuple[tuple[Array, Array], tuple[Array, _Move]]:
        sizes = discount.direction.shape, projection.direction.shape, 1 + model.sigma.size, ()
        value, gradient = jax.value_and_grad(price)(_Move(*map(jnp.zeros, sizes)), along)
        return (gradient.discount, gradient.projection), (value, gradient)

    _, changes, found = jax.jvp(ladders, (jnp.zeros(()),), (jnp.ones(()),), has_aux=True)
    return _Derivatives(*found, *changes)


@Program
def _of_tile(instruments: Instrument, market: LocalMarket) -> _Derivatives:
    return jax.vmap(_derivatives, (0, None))(instruments, market)


def _alone(future: BondFuture, curve: Curve, model: HullWhite) -> Array:
    f = future.exponentials(curve, model)
    return f.weights @ f.factors


_of_one, _prices_alone = Program(_derivatives), Program(_alone)


@Program
def _of_days(days: Days, market: LocalMarket) -> tuple[_Derivatives, Array]:
    curve, model = market.projection.curve, market.model
    return days.map(lambda one: (_derivatives(one, market), _alone(one, curve, model)))


@Program
def _prices_of_days(days: Days, curve: Curve, model: HullWhite) -> Array:
    return days.map(lambda one: one.value(curve, model, curve))


def _named(footing: Footing, found: _Derivatives) -> list[Greeks]:
    """The derivatives of a stack of instruments, under the names of their curves."""
    finite(np.concatenate(jax.tree.leaves(found), axis=None))

    def ladders(discount: Array, projection: Array, unit: float) -> dict[str, np.ndarray]:
        first = footing.discount.by_name(unit * np.asarray(discount))
        return _added(first, footing.projection.by_name(unit * np.asarray(projection)))

    slopes = found.gradient
    delta = ladders(slopes.discount, slopes.projection, BASIS_POINT)
    change = ladders(found.discount_change, found.projection_change, BASIS_POINT**2)
    return [
        Greeks(
            price,
            {name: x[i] for name, x in delta.items()},
            {name: x[i] for name, x in change.items()},
            np.asarray(slopes.model[i]),
            state,
        )
        for i, (price, state) in enumerate(
            zip(found.price.tolist(), slopes.state.tolist(), strict=True)
        )
    ]


def _are_days(instruments: Sequence[Instrument]) -> TypeGuard[Sequence[BondFuture]]:
    return all(isinstance(one, BondFuture) for one in instruments)


def greeks_in_turn(
    instruments: Sequence[Instrument], footing: Footing, local: LocalMarket | None = None
) -> list[Greeks]:
    """`greeks` of each of some large instruments, such as futures or their options."""
    market = local or footing.local()
    if not _are_days(instruments):
        found = (jax.tree.map(lambda x: x[None], _of_one(padded(x), market)) for x in instruments)
        return [_named(footing, own)[0] for own in found]
    derivatives, alone = by_day(lambda days: _of_days(days, market), instruments)
    return [
        replace(own, cheapest=int(prices[: len(future.accrued)].argmin()))
        for future, own, prices in zip(
            instruments, _named(footing, derivatives), alone, strict=True
        )
    ]


def greeks(instrument: Instrument, footing: Footing, local: LocalMarket | None = None) -> Greeks:
    """An instrument's price and risks per unit of face. `local` may give another direction."""
    return greeks_in_turn([instrument], footing, local)[0]


def prices_in_turn(futures: Sequence[Instrument], footing: Footing) -> list[float]:
    """The prices per unit of face of some bond futures.

    A delivery month takes long to compile, so its price comes from the program for its risks.
    """
    if not _are_days(futures):
        return [found.price for found in greeks_in_turn(futures, footing)]
    market = footing.projection.curve, footing.model
    return finite(by_day(lambda days: _prices_of_days(days, *market), futures)).tolist()


def prices_alone(future: BondFuture, footing: Footing) -> np.ndarray:
    """The futures price per unit of face if each bond were the only deliverable."""
    alone = _prices_alone(padded(future), footing.projection.curve, footing.model)
    return finite(np.asarray(alone)[: len(future.accrued)])


def tiled_greeks(
    instruments: Sequence[Instrument], footing: Footing, local: LocalMarket | None = None
) -> list[Greeks]:
    """`greeks` of many small instruments, such as bonds or swaps, a tile of them at a time."""
    market = local or footing.local()
    alike: dict[object, dict[int, Instrument]] = defaultdict(dict)
    for index, one in enumerate(map(padded, instruments)):
        alike[shapes(one)][index] = one
    found: dict[int, Greeks] = {}
    for members in alike.values():
        stack = jax.tree.map(lambda *leaves: np.array(leaves), *members.values())
        derivatives = in_tiles(lambda tile: _of_tile(tile, market), stack)
        found.update(zip(members, _named(footing, derivatives), strict=True))
    return [found[index] for index in range(len(instruments))]
