"""Roots, with their derivatives of every order from the implicit function theorem.

A function here takes the unknown and `data`, which holds all that is differentiated.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.custom_derivatives import SymbolicZero, zero_from_primal

from jaxhjm.numerics import batch_max, safe_divide

Falling = Callable[[Array, Any], Array]


def sparse_jvp(function: Callable[[Any], Any], data: Any, tangents: Any) -> tuple[Any, Any]:
    """`jax.jvp` for a custom rule, which spends nothing on the tangents that are known to be 0."""
    leaves, structure = jax.tree.flatten(data)
    moves = {i: t for i, t in enumerate(jax.tree.leaves(tangents)) if type(t) is not SymbolicZero}

    def of_moved(moved: dict[int, Array]) -> Any:
        return function(jax.tree.unflatten(structure, (dict(enumerate(leaves)) | moved).values()))

    return jax.jvp(of_moved, ({i: leaves[i] for i in moves},), (moves,))


def keeping_rule(rule: Callable[..., Any], plain: Callable[..., Any], *arguments: Any) -> Any:
    """`rule(*arguments)`, for a `custom_jvp` whose values are those of `plain`.

    When JAX takes the gradient of a caller's `scan`, it drops the custom rules inside, and gamma
    would be wrong. It keeps those in a `cond` on the data, and XLA removes one that always holds.
    The first array of the `arguments` must depend on all the others.
    """
    first = jax.tree.leaves(arguments)[0].ravel()[0]
    always = 0 * batch_max(jnp.isnan(first).astype(int)) == 0
    return lax.cond(always, rule, plain, *arguments)


def _with_slope(function: Falling, x: Array, data: Any) -> tuple[Array, Array]:
    return jax.jvp(lambda x: function(x, data), (x,), (jnp.ones_like(x),))


def newton(with_slope: Callable[[Array], tuple[Array, Array]], reach: Array) -> Array:
    """Where a function falls through 0; or `-reach` or `reach`, if that is beyond them.

    This is Newton's method inside a shrinking bracket, and is not to be differentiated.
    """

    def step(state: tuple[Array, ...]) -> tuple[Array, ...]:
        count, x, low, high, last = state
        value, slope = with_slope(x)
        low, high = jnp.where(value > 0, x, low), jnp.where(value > 0, high, x)
        ahead = jnp.clip(x + value / jnp.maximum(-slope, 1e-200), -reach, reach)
        trusted = (ahead >= low) & (ahead <= high) & (jnp.abs(ahead - x) < 0.6 * last)
        new = jnp.where(trusted, ahead, (jnp.maximum(low, -reach) + jnp.minimum(high, reach)) / 2)
        return count + 1, new, low, high, jnp.abs(new - x)

    start: tuple[Array, ...] = jnp.zeros(()), jnp.zeros(()), -2 * reach, 2 * reach, 4 * reach
    return lax.while_loop(lambda s: (s[0] < 100) & (s[4] > 1e-9), step, start)[1]


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def _implicit(function: Falling, x: Array, is_root: Array, data: Any) -> Array:
    return x


def _implicit_rule(function: Falling, primals: Any, tangents: Any) -> tuple[Array, Array]:
    _, is_root, data = primals
    x = _implicit(function, *primals)
    _, rise = sparse_jvp(partial(function, x), data, tangents[2])
    return x, safe_divide(rise, jnp.where(is_root, -_with_slope(function, x, data)[1], 0.0))


_implicit.defjvp(_implicit_rule, symbolic_zeros=True)


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def _stationary(function: Falling, x: Array, is_root: Array, data: Any) -> Array:
    return x


def _stationary_rule(function: Falling, primals: Any, tangents: Any) -> tuple[Array, Any]:
    return _implicit(function, *primals), zero_from_primal(primals[0], symbolic_zeros=True)


_stationary.defjvp(_stationary_rule, symbolic_zeros=True)


def following(
    function: Falling, x: Array, is_root: Array, data: Any, is_stationary: bool = False
) -> Array:
    """The roots `x` of an elementwise function, made to follow `data` wherever `is_root` holds.

    A formula that `is_stationary` in `x`, as a price is in a best boundary, has the gradient that
    it would have with `x` held. Then only its higher derivatives move `x`, which is less work.
    """
    rule = partial(_stationary if is_stationary else _implicit, function)
    return keeping_rule(rule, lambda x, *_: x, lax.stop_gradient(x), is_root, data)


def is_inside(x: Array, reach: Array) -> Array:
    """Whether `newton` found a root, and did not stop at the end of its reach."""
    return jnp.abs(x) < reach - 1e-6


def falling_root(function: Falling, reach: Array, data: Any, is_stationary: bool = False) -> Array:
    """The result of `newton`, with the derivatives that `following` gives it."""
    reach, held = lax.stop_gradient((reach, data))
    x = newton(lambda x: _with_slope(function, x, held), reach)
    return following(function, x, is_inside(x, reach), data, is_stationary)
