"""Interest-rate futures in the one-factor Gaussian HJM model, as pure JAX functions.

Times are years from today (ACT/365), rates are decimals, and prices are per unit of face.
Importing this package turns on float64.
"""

import jax

from jaxhjm.curve import Curve
from jaxhjm.hedging import state_delta
from jaxhjm.instruments.bill_future import BillFuture
from jaxhjm.instruments.bond_future import (
    BondFuture,
    Deliverable,
    delivery_probabilities,
    one_bond_prices,
    price_by_integration,
)
from jaxhjm.instruments.cap import Cap
from jaxhjm.instruments.cash_flow_option import CashFlowOption
from jaxhjm.instruments.cash_flows import CashFlows
from jaxhjm.instruments.delivery_month import DeliveryMonth, spread_covariance
from jaxhjm.instruments.future_option import FutureOption
from jaxhjm.instruments.ibor_future import IborFuture
from jaxhjm.instruments.overnight_future import OvernightFuture
from jaxhjm.instruments.sabr_option import SabrOption
from jaxhjm.instruments.swaps import ForwardRateAgreement, IborCoupon, Swap
from jaxhjm.instruments.swaption import Swaption
from jaxhjm.instruments.whole_future import WholeFuture
from jaxhjm.model import HullWhite
from jaxhjm.pricing import price
from jaxhjm.sabr import Sabr, sabr_black_vol, sabr_normal_vol
from jaxhjm.volatility import black_price, implied_black_vol, implied_normal_vol, normal_price

jax.config.update("jax_enable_x64", True)

__all__ = [
    "BillFuture",
    "BondFuture",
    "Cap",
    "CashFlowOption",
    "CashFlows",
    "Curve",
    "Deliverable",
    "DeliveryMonth",
    "ForwardRateAgreement",
    "FutureOption",
    "HullWhite",
    "IborCoupon",
    "IborFuture",
    "OvernightFuture",
    "Sabr",
    "SabrOption",
    "Swap",
    "Swaption",
    "WholeFuture",
    "black_price",
    "delivery_probabilities",
    "implied_black_vol",
    "implied_normal_vol",
    "normal_price",
    "one_bond_prices",
    "price",
    "price_by_integration",
    "sabr_black_vol",
    "sabr_normal_vol",
    "spread_covariance",
    "state_delta",
]
