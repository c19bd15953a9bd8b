"""Small linear systems, solved by elimination in plain JAX.

`jax.numpy.linalg` calls LAPACK, whose batched routines on a CPU hand their work to XLA's own
threads and wait for it. Two such calls side by side can take every thread, and then wait for ever.
Nothing in this project may therefore call LAPACK from compiled code.
"""

from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax


@jax.custom_jvp
def inverse(matrix: Array) -> Array:
    """The inverse of a square matrix, by Gauss-Jordan elimination with partial pivoting.

    >>> print(inverse(jnp.array([[0.0, 2.0], [4.0, 0.0]])))
    [[0.   0.25]
     [0.5  0.  ]]
    """
    size = len(matrix)
    rows = jnp.arange(size)

    def eliminate(k: Array, state: tuple[Array, Array]) -> tuple[Array, Array]:
        table, step_of_row = state
        column = table[:, k]
        pivot = jnp.argmax(jnp.where(step_of_row < 0, jnp.abs(column), -1.0))
        row, is_pivot = table[pivot][None] / column[pivot], rows == pivot
        table = jnp.where(is_pivot[:, None], row, table - column[:, None] * row)
        return table, jnp.where(is_pivot, k, step_of_row)

    start = jnp.hstack([matrix, jnp.eye(size)]), jnp.full(size, -1)
    table, step_of_row = lax.fori_loop(0, size, eliminate, start)
    return (rows[:, None] == step_of_row[None]).astype(float) @ table[:, size:]


@inverse.defjvp
def _inverse_rule(primals: Any, tangents: Any) -> tuple[Array, Array]:
    found = inverse(*primals)
    return found, -found @ tangents[0] @ found


def inverse_root(matrix: Array) -> Array:
    """The inverse of the lower Cholesky factor of a positive definite matrix; NaN for any other."""
    size = len(matrix)

    def eliminate(k: Array, table: Array) -> Array:
        row, place = table[k][None] * lax.rsqrt(table[k, k]), jnp.arange(size)[:, None]
        below = table - row[0, :size, None] * row
        return jnp.where(place == k, row, jnp.where(place > k, below, table))

    return lax.fori_loop(0, size, eliminate, jnp.hstack([matrix, jnp.eye(size)]))[:, size:]
