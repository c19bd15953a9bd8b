"""The model of each currency, from `--model`, `--a` and `--sigma`."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from jaxhjm import HullWhite, Sabr
from risk.errors import located
from risk.files.numbers import parse_number
from risk.files.storage import read_versioned
from risk.options import Options

DEFAULT_A, DEFAULT_SIGMA = 0.03, 0.01
LARGEST_SIGMA = 0.1
A_RANGE = (-0.3, 2.0)


@dataclass(frozen=True)
class ChosenModel:
    model: HullWhite
    source: str
    calibrated: bool
    sabr: Sabr | None = None  # for short-rate options

    def aged(self, years: float) -> "ChosenModel":
        """The same model, seen from later on."""
        model, passed = self.model, int(np.sum(self.model.knots <= years))
        aged = HullWhite(model.a, model.sigma[passed:], model.knots[passed:] - years)
        return replace(self, model=aged)

    def describe(self) -> dict[str, Any]:
        parameters = {name: np.asarray(x).tolist() for name, x in vars(self.model).items()}
        if self.sabr:
            parameters["sabr"] = {
                name: np.asarray(x).tolist() for name, x in vars(self.sabr).items()
            }
        return parameters | {"source": self.source, "calibrated": self.calibrated}


def _decimal(value: Any) -> float:
    return parse_number(value) / (100 if str(value).endswith("%") else 1)


def _a(value: Any) -> float:
    a = _decimal(value)
    if not A_RANGE[0] <= a <= A_RANGE[1]:
        raise ValueError(
            f"the mean reversion is a decimal from {A_RANGE[0]} to {A_RANGE[1]:g} "
            f"(0.03 for 3%), but got {a:g}"
        )
    return a


def _sigma(value: Any) -> float:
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


def _read_model(path: Any) -> tuple[HullWhite, Sabr | None]:
    stored = read_versioned(path, "model")
    with located(str(path)):
        if not {"a", "sigma"} <= stored.keys():
            raise ValueError("a model file holds a and sigma")
        sigma, knots = (
            x if isinstance(x, list) else [x] for x in (stored["sigma"], stored.get("knots", []))
        )
        model = HullWhite(_a(stored["a"]), list(map(_sigma, sigma)), list(map(parse_number, knots)))
        return model, _sabr(stored["sabr"]) if "sabr" in stored else None


def choose_model(options: Options, currency: str) -> ChosenModel:
    """A value for one currency beats one for all; of equals, `--a` and `--sigma` beat the file."""
    model, sabr, source = HullWhite(DEFAULT_A, [DEFAULT_SIGMA]), None, "default"
    for name in ("", currency):
        if name in options.model:
            (model, sabr), source = _read_model(options.model[name]), str(options.model[name])
        if name in options.a:
            with located("--a"):
                model = HullWhite(_a(options.a[name]), model.sigma, model.knots)
        if name in options.sigma:
            with located("--sigma"):
                model, source = HullWhite(model.a, [_sigma(options.sigma[name])]), "given"
    return ChosenModel(model, source, source not in ("default", "given"), sabr)
