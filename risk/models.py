"""The model of each currency, from `--model`, `--a` and `--sigma`."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from calibration.models import USUAL
from jaxhjm import HullWhite, Sabr
from risk.errors import located
from risk.files.inputs import Inputs
from risk.files.models import parse_a, parse_sigma, read_model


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


def choose_model(options: Inputs, currency: str) -> ChosenModel:
    """A value for one currency beats one for all; of equals, `--a` and `--sigma` beat the file."""
    chosen = ChosenModel(HullWhite(USUAL[0], [USUAL[1]]), "default", False)
    for name in ("", currency):
        if name in options.model:
            model, sabr, origin = read_model(options.model[name])
            chosen = ChosenModel(model, str(options.model[name]), True, sabr, origin)
        if name in options.a:
            with located("--a"):
                a = np.array(parse_a(options.a[name]))
            is_fitted = chosen.calibrated and bool(a == chosen.model.a)
            chosen = replace(chosen, model=chosen.model.replace(a=a), calibrated=is_fitted)
        if name in options.sigma:
            with located("--sigma"):
                model = HullWhite(chosen.model.a, [parse_sigma(options.sigma[name])])
            chosen = ChosenModel(model, "given", False, chosen.sabr)
    return chosen
