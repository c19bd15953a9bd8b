"""The model of each currency, from `--model`, `--a` and `--sigma`."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from calibration.models import HIGHEST, LOWEST
from jaxhjm import HullWhite, Sabr
from risk.errors import located
from risk.files.numbers import parse_number
from risk.files.storage import read_versioned, write_versioned
from risk.options import Options

DEFAULT_A, DEFAULT_SIGMA = 0.03, 0.01
LARGEST_SIGMA = HIGHEST[1]
A_RANGE = LOWEST[0], HIGHEST[0]


@dataclass(frozen=True)
class ChosenModel:
    model: HullWhite
    source: str
    calibrated: bool
    sabr: Sabr | None = None  # for short-rate options
    origin: dict[str, Any] = field(default_factory=dict)  # of a fit: currency, date and method

    def aged(self, years: float) -> "ChosenModel":
        """The same model, seen from later on."""
        model, passed = self.model, int(np.sum(self.model.knots <= years))
        aged = HullWhite(model.a, model.sigma[passed:], model.knots[passed:] - years)
        return replace(self, model=aged)

    def parameters(self) -> dict[str, Any]:
        parameters = {name: np.asarray(x).tolist() for name, x in vars(self.model).items()}
        if self.sabr:
            parameters["sabr"] = {
                name: np.asarray(x).tolist() for name, x in vars(self.sabr).items()
            }
        return parameters

    def describe(self) -> dict[str, Any]:
        fitted = {"fitted_on": str(self.origin["date"])} if "date" in self.origin else {}
        return self.parameters() | {"source": self.source, "calibrated": self.calibrated} | fitted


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


def write_model(path: Any, chosen: ChosenModel, origin: dict[str, Any]) -> None:
    write_versioned(path, "model", chosen.parameters() | {"fit": origin})


def _read_model(path: Any) -> ChosenModel:
    stored = read_versioned(path, "model")
    with located(str(path)):
        if not {"a", "sigma"} <= stored.keys():
            raise ValueError("a model file holds a and sigma")
        sigma, knots = (
            x if isinstance(x, list) else [x] for x in (stored["sigma"], stored.get("knots", []))
        )
        model = HullWhite(_a(stored["a"]), list(map(_sigma, sigma)), list(map(parse_number, knots)))
        sabr, origin = _sabr(stored["sabr"]) if "sabr" in stored else None, stored.get("fit")
        return ChosenModel(model, str(path), True, sabr, origin if isinstance(origin, dict) else {})


def choose_model(options: Options, currency: str) -> ChosenModel:
    """A value for one currency beats one for all; of equals, `--a` and `--sigma` beat the file."""
    chosen = ChosenModel(HullWhite(DEFAULT_A, [DEFAULT_SIGMA]), "default", False)
    for name in ("", currency):
        if name in options.model:
            chosen = _read_model(options.model[name])
        if name in options.a:
            with located("--a"):
                a = np.array(_a(options.a[name]))
            chosen = replace(chosen, model=chosen.model.replace(a=a))
        if name in options.sigma:
            with located("--sigma"):
                model = HullWhite(chosen.model.a, [_sigma(options.sigma[name])])
            chosen = ChosenModel(model, "given", False, chosen.sabr)
    return chosen
