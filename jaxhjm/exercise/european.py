"""Exercise at the expiry alone: Theorem 4 of Henrard (2006), with the forward measure's drift."""

import jax.numpy as jnp
from jax import Array, lax

from jaxhjm.exercise.outlook import Outlook
from jaxhjm.numerics import bivariate_cdf, normal_cdf
from jaxhjm.roots import falling_root


def _in_the_money(y: Array, data: tuple[Outlook, Array]) -> Array:
    view, strike = data
    return view.futures_prices(y[None])[0] - strike


def expected_payoff(view: Outlook, strike: Array, sign: Array, drift: Array) -> Array:
    """`E[max(sign (F - strike), 0)]`, where the standardised state at expiry has mean `-drift`.

    A call is exercised below one boundary. A put is that call less the forward contract.
    """
    alpha, rho, is_put = view.f.alpha, view.rho, (1 - sign) / 2
    reach = lax.stop_gradient(9.0 + jnp.abs(alpha).max() + jnp.abs(drift))
    boundary = falling_root(_in_the_money, reach, (view, strike)) + drift
    tilt, edge = jnp.exp(alpha * rho * drift), boundary + rho * alpha

    def below(kappa: Array) -> Array:
        top = kappa + rho * drift + alpha[None]
        chance = bivariate_cdf(top, edge[None], rho, view.rest) - is_put * normal_cdf(top)
        return tilt[None] * chance

    received = view.total(tilt * sign * normal_cdf(sign * edge), below)
    payoff = received - strike * sign * normal_cdf(sign * boundary)
    return jnp.where(payoff < 0, 0.0, payoff)  # rounding, far out of the money
