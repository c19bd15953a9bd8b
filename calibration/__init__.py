"""What the market implies: curves from quotes, and spreads from prices. All are differentiable."""

from calibration.curves import CurveQuotes, solve_curve
from calibration.instruments import Conventions
from calibration.spreads import bond_spread, futures_spread

__all__ = ["Conventions", "CurveQuotes", "bond_spread", "futures_spread", "solve_curve"]
