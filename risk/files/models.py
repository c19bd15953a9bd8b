"""The model file, and the parameters that it and the options hold."""

from typing import Any

from calibration.models import HIGHEST, LOWEST
from jaxhjm import HullWhite, Sabr
from risk.errors import located
from risk.files.numbers import parse_number
from risk.files.storage import read_versioned, write_versioned

LARGEST_SIGMA = HIGHEST[1]
A_RANGE = LOWEST[0], HIGHEST[0]


def _decimal(value: Any) -> float:
    return parse_number(value) / (100 if str(value).endswith("%") else 1)


def parse_a(value: Any) -> float:
    a = _decimal(value)
    if not A_RANGE[0] <= a <= A_RANGE[1]:
        raise ValueError(
            f"the mean reversion is a decimal from {A_RANGE[0]} to {A_RANGE[1]:g} "
            f"(0.03 for 3%), but got {a:g}"
        )
    return a


def parse_sigma(value: Any) -> float:
    sigma = _decimal(value)
    if sigma < 0:
        raise ValueError(f"sigma is a volatility and cannot be negative, but got {sigma:g}")
    if sigma > LARGEST_SIGMA:
        raise ValueError(
            f"sigma is a normal volatility as a decimal, at most {LARGEST_SIGMA} "
            f"(0.011 for 1.1% or 110 bp), but got {sigma:g}"
        )
    return sigma


def _sabr(stored: Any) -> Sabr:
    keys, optional = ("alpha", "beta", "rho", "nu"), ("expiries", "delays", "shift", "form")
    try:
        sabr = Sabr(**stored)
    except TypeError:
        raise ValueError(
            f"sabr holds {', '.join(keys)}, and may hold {', '.join(optional)}"
        ) from None
    if not 0 <= sabr.shift <= 0.1:
        raise ValueError(f"the SABR shift is a decimal (0.01 for 1%), but got {sabr.shift}")
    return sabr


def write_model(path: Any, parameters: dict[str, Any], origin: dict[str, Any]) -> None:
    write_versioned(path, "model", parameters | {"fit": origin})


def read_model(path: Any) -> tuple[HullWhite, Sabr | None, dict[str, Any]]:
    """The model, any SABR surface, and the currency, date and method of their fit."""
    stored = read_versioned(path, "model")
    with located(str(path)):
        if not {"a", "sigma"} <= stored.keys():
            raise ValueError("a model file holds a and sigma")
        sigma, knots = (
            x if isinstance(x, list) else [x] for x in (stored["sigma"], stored.get("knots", []))
        )
        a, pieces = parse_a(stored["a"]), list(map(parse_sigma, sigma))
        model = HullWhite(a, pieces, list(map(parse_number, knots)))
        sabr, origin = _sabr(stored["sabr"]) if "sabr" in stored else None, stored.get("fit")
        return model, sabr, origin if isinstance(origin, dict) else {}
