"""What the market implies: curves, spreads and models, from quotes. All are differentiable."""

from calibration.curves import CurveQuotes, solve_curve
from calibration.instruments import Conventions
from calibration.models import Fit, calibrate
from calibration.smiles import SabrFit, fit_sabr
from calibration.spreads import Marked, bond_spread, futures_spread

__all__ = [
    "Conventions",
    "CurveQuotes",
    "Fit",
    "Marked",
    "SabrFit",
    "bond_spread",
    "calibrate",
    "fit_sabr",
    "futures_spread",
    "solve_curve",
]
