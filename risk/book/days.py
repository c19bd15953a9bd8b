"""Many one-day bond futures in one call, since a call takes longer than a futures' price does."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxhjm import BondFuture
from risk.book.padding import basket_sizes

Result = TypeVar("Result")

TILE = 12  # both days of the six main Treasury futures


class Days(NamedTuple):
    """Padded futures along a first axis. Their spreads have been multiplied into their flows."""

    futures: BondFuture
    used: int  # the others are empty

    def map(self, function: Callable[[BondFuture], Result]) -> Result:
        """The results of the futures that are used, found in turn, and then zeros."""
        once = jax.jit(function)  # so that it is not traced again for its shapes

        def result(k: Array | int) -> Result:
            take = partial(lax.dynamic_index_in_dim, index=k, keepdims=False)
            return once(jax.tree.map(take, self.futures))

        def add(k: Array, found: Result) -> Result:
            put = partial(lax.dynamic_update_index_in_dim, index=k, axis=0)
            return jax.tree.map(put, found, result(k))

        shapes = jax.eval_shape(lambda: result(0))
        empty = jax.tree.map(lambda x: jnp.zeros((TILE, *x.shape)), shapes)
        return lax.fori_loop(0, self.used, add, empty)


@np.errstate(all="ignore")  # an absurd spread gives no finite price, which is reported as such
def _days(futures: Sequence[BondFuture]) -> Days:
    """As in `padded`, a basket is filled with twins of its last bond and with empty dates."""
    bonds, dates = map(max, zip(*map(basket_sizes, futures), strict=True))
    times, amounts = np.zeros((TILE, dates)), np.zeros((TILE, bonds, dates))
    (fixing, delivery), (accrued, factors) = np.zeros((2, TILE)), np.zeros((2, TILE, bonds))
    for k, one in enumerate(futures):
        (size, paid), carry = one.amounts.shape, np.outer(one.spreads, one.delivery - one.times)
        fixing[k], delivery[k] = one.fixing, one.delivery
        amounts[k, :size, :paid] = one.amounts * np.exp(carry)
        amounts[k, size:] = amounts[k, size - 1]
        times[k, :paid], times[k, paid:] = one.times, one.times[-1]
        for rows, own in ((accrued, one.accrued), (factors, one.conversion_factors)):
            rows[k, :size], rows[k, size:] = own, own[-1]
    leaves = fixing, delivery, times, amounts, accrued, factors, np.zeros((TILE, 1))
    return Days(BondFuture._unflatten((), leaves), len(futures))


def by_day(program: Callable[[Days], Result], futures: Sequence[BondFuture]) -> Result:
    """What a program that maps `Days` gives for any number of futures, along a first axis."""
    tiles = [program(_days(futures[i : i + TILE])) for i in range(0, len(futures), TILE)]
    return jax.tree.map(lambda *parts: np.concatenate(parts)[: len(futures)], *tiles)
