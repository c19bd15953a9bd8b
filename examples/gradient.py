"""The bucketed deltas and the gamma of a futures on two bonds, by differentiation."""

import jax
import jax.numpy as jnp

import jaxhjm as hjm

short = hjm.Deliverable(jnp.arange(1.25, 8), [0.06] * 6 + [1.06], 0.0, conversion_factor=1.0)
long = hjm.Deliverable(jnp.arange(1.25, 11), [0.06] * 9 + [1.06], 0.0, conversion_factor=1.0)
future, model = hjm.BondFuture(0.24, 0.25, [short, long]), hjm.HullWhite(a=0.03, sigma=0.01)


def price(rates: jax.Array) -> jax.Array:
    return hjm.price(future, hjm.Curve([1.0, 5.0, 7.0, 10.0], rates), model)


rates = jnp.array([0.055, 0.057, 0.058, 0.058])
print("price", price(rates), "\ndelta", jax.grad(price)(rates))
print("gamma", jax.hessian(price)(rates).sum())  # negative: the cheapest bond is about to switch
