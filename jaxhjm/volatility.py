"""Black and normal volatilities: prices from them, and them from prices. All are differentiable.

These are the European formulas by which markets quote. `discount` is 1 for a margined option.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxhjm.numerics import bachelier, normal_cdf, safe_sqrt
from jaxhjm.pytree import floats, is_known
from jaxhjm.roots import falling_root

Formula = Callable[[Array, Array, Array, Array], Array]  # of forward, strike, deviation and sign


def sign_of(kind: Any) -> Any:
    """1 for `"call"` and -1 for `"put"`. Those numbers may stand for the words, as in a batch."""
    if not isinstance(kind, str):
        return kind
    if kind not in ("call", "put"):
        raise ValueError(f'kind must be "call" or "put", but got {kind!r}.')
    return 1.0 if kind == "call" else -1.0


def _black(forward: Array, strike: Array, deviation: Array, sign: Array) -> Array:
    d = jnp.clip(jnp.log(forward / strike) / jnp.maximum(deviation, 1e-30), -60.0, 60.0)
    up, down = (normal_cdf(sign * (d + half * deviation)) for half in (0.5, -0.5))
    return sign * (forward * up - strike * down)


def _normal(forward: Array, strike: Array, deviation: Array, sign: Array) -> Array:
    return bachelier(sign * (forward - strike), deviation)


def _arrays(kind: Any, **values: ArrayLike) -> list[Array]:
    named = values | {"kind": sign_of(kind)}
    return list(jnp.broadcast_arrays(*(floats(name, x) for name, x in named.items())))


def _price(formula: Formula, kind: Any, **values: ArrayLike) -> Array:
    forward, strike, expiry, vol, discount, sign = _arrays(kind, **values)
    if is_known(vol) and (vol < 0).any():
        raise ValueError(f"A volatility cannot be negative, but got {vol}.")
    return discount * formula(forward, strike, vol * safe_sqrt(expiry), sign)


_CENTRE, _REACH = 0.01, 18.0  # deviations are sought within this factor of exp(reach) of the centre


@partial(jax.jit, static_argnums=0)
def _deviation(formula: Formula, time_value: Array, forward: Array, strike: Array) -> Array:
    """Solved in logarithms, on the option that is out of the money."""

    def shortfall(x: Array, data: tuple[Array, Array, Array]) -> Array:
        time_value, forward, strike = data
        found = formula(
            forward, strike, _CENTRE * jnp.exp(x), jnp.where(strike < forward, -1.0, 1.0)
        )
        return jnp.log(time_value) - jnp.log(jnp.maximum(found, 1e-300))

    def solve(*data: Array) -> Array:
        x = falling_root(shortfall, jnp.full((), _REACH), data)
        return jnp.where(x < _REACH - 1e-3, _CENTRE * jnp.exp(x), jnp.nan)

    has_some = time_value > 1e-15 * jnp.abs(forward - strike)
    found = jnp.vectorize(solve)(jnp.where(has_some, time_value, 1e-9), forward, strike)
    return jnp.where(has_some, found, jnp.where(time_value > -1e-14, 0.0, jnp.nan))


def _implied(formula: Formula, kind: Any, **values: ArrayLike) -> Array:
    price, forward, strike, expiry, discount, sign = _arrays(kind, **values)
    intrinsic = jnp.maximum(sign * (forward - strike), 0.0)
    deviation = _deviation(formula, price / discount - intrinsic, forward, strike)
    vol = deviation / jnp.sqrt(expiry)
    if is_known(vol) and not jnp.isfinite(vol).all():
        below = (price < discount * intrinsic).any()
        cause = (
            f"is below the intrinsic value of {discount * intrinsic}"
            if below
            else "is too high, or has expired"
        )
        raise ValueError(f"No volatility gives a premium of {price}: it {cause}.")
    return vol


def black_price(
    forward: ArrayLike,
    strike: ArrayLike,
    expiry: ArrayLike,
    vol: ArrayLike,
    kind: Any,
    discount: ArrayLike = 1.0,
) -> Array:
    """Black's 1976 price, for a lognormal volatility as a decimal."""
    return _price(
        _black, kind, forward=forward, strike=strike, expiry=expiry, vol=vol, discount=discount
    )


def normal_price(
    forward: ArrayLike,
    strike: ArrayLike,
    expiry: ArrayLike,
    vol: ArrayLike,
    kind: Any,
    discount: ArrayLike = 1.0,
) -> Array:
    """Bachelier's price, for a volatility in the units of the forward."""
    return _price(
        _normal, kind, forward=forward, strike=strike, expiry=expiry, vol=vol, discount=discount
    )


def implied_black_vol(
    price: ArrayLike,
    forward: ArrayLike,
    strike: ArrayLike,
    expiry: ArrayLike,
    kind: Any,
    discount: ArrayLike = 1.0,
) -> Array:
    """The inverse of `black_price`. Where there is none it raises, or under `jit` is NaN.

    >>> premium = black_price(1.087, 1.09, 0.25, 0.064, "put")
    >>> round(float(implied_black_vol(premium, 1.087, 1.09, 0.25, "put")), 12)
    0.064
    """
    return _implied(
        _black, kind, price=price, forward=forward, strike=strike, expiry=expiry, discount=discount
    )


def implied_normal_vol(
    price: ArrayLike,
    forward: ArrayLike,
    strike: ArrayLike,
    expiry: ArrayLike,
    kind: Any,
    discount: ArrayLike = 1.0,
) -> Array:
    """The inverse of `normal_price`; see `implied_black_vol`."""
    return _implied(
        _normal, kind, price=price, forward=forward, strike=strike, expiry=expiry, discount=discount
    )
