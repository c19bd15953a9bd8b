"""Interest-rate futures in the one-factor Gaussian HJM model, as pure JAX functions.

Times are years from today (ACT/365), rates are decimals, and prices are per unit of face.
Importing this package turns on float64.
"""

import jax

from jaxhjm.curve import Curve
from jaxhjm.hedging import state_delta
from jaxhjm.instruments.bond_future import (
    BondFuture,
    Deliverable,
    delivery_probabilities,
    one_bond_prices,
    price_by_integration,
)
from jaxhjm.instruments.cash_flows import CashFlows
from jaxhjm.instruments.future_option import FutureOption
from jaxhjm.model import HullWhite
from jaxhjm.pricing import price
from jaxhjm.volatility import black_price, implied_black_vol, implied_normal_vol, normal_price

jax.config.update("jax_enable_x64", True)

__all__ = [
    "BondFuture",
    "CashFlows",
    "Curve",
    "Deliverable",
    "FutureOption",
    "HullWhite",
    "black_price",
    "delivery_probabilities",
    "implied_black_vol",
    "implied_normal_vol",
    "normal_price",
    "one_bond_prices",
    "price",
    "price_by_integration",
    "state_delta",
]
