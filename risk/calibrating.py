"""The calibration run."""

from dataclasses import asdict, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from jaxhjm import HullWhite
from risk.files.models import write_model
from risk.fitting import Fitted, Method, fit_market
from risk.marking import Marker
from risk.results import Records, Result, frame
from risk.runs import run
from risk.smiles import fit_smiles

if TYPE_CHECKING:
    import pandas as pd


def _finite(value: Any) -> Any:
    if np.ndim(value):
        return [_finite(x) for x in value]
    return float(value) if np.isfinite(value) else None


def _rms(quotes: Records, key: str) -> dict[str, float]:
    """By unit, of the quotes that have a weight."""
    errors: dict[str, list[float]] = {}
    for quote in quotes:
        if quote["weight"] and quote.get(key) is not None:
            errors.setdefault(quote["unit"], []).append(quote[key])
    return {unit: float(np.sqrt(np.mean(np.square(x)))) for unit, x in errors.items()}


def describe(fitted: Fitted) -> dict[str, Any]:
    """The JSON of a fit."""
    fit, problem = fitted.fit, fitted.problem
    quotes = [
        {
            "instrument": target.name,
            "unit": target.quote.unit,
            "market": target.value,
            "model": _finite(found),
            "error": _finite(found - target.value),
            "weight": target.quote.weight,
            "years": target.years,
        }
        for target, found in zip(fitted.targets, fitted.model_quotes, strict=True)
    ]
    free = dict(zip(("a", "sigma"), problem.free, strict=True))
    return {
        "currency": fitted.targets[0].currency,
        **{name: np.asarray(x).tolist() for name, x in vars(fit.model).items()},
        "converged": not fitted.failure,
        "steps": fitted.steps,
        "fixed": [name for name in free if not free[name]],
        "standard_errors": {
            n: _finite(x) if free[n] else None for n, x in fit.standard_errors.items()
        },
        "objective": problem.quotes.quoted.unit,  # type: ignore[attr-defined]
        "rms": _rms(quotes, "error"),
        "quotes": quotes,
    }


class Calibration(Result):
    """`market`, `model` and `error` are in the unit of each quote."""

    def records(self) -> Records:
        return self.data["quotes"]

    @property
    def converged(self) -> bool:
        return self.data["converged"]

    @property
    def model(self) -> HullWhite:
        return HullWhite(*(self.data[name] for name in ("a", "sigma", "knots")))

    @property
    def quotes(self) -> "pd.DataFrame":
        """By instrument."""
        return frame(self.records(), "instrument")

    @property
    def smiles(self) -> "pd.DataFrame":
        """SABR's parameters, by underlying and expiry."""
        return frame(self.data.get("smiles", []), "underlying", "expiry")


def calibrate(
    quotes: Any,
    *,
    piecewise: bool = False,
    fix_a: bool = False,
    fix_sigma: bool = False,
    smooth: float = 0.0,
    steps: int = 200,
    sabr: bool = False,
    out: Any = None,
    **options: Any,
) -> Calibration:
    """`a` and `sigma` from option quotes, as `jaxhjm calibrate` gives them. See `report`.

    `a`, `sigma` or `model` give the start, and what is held. A fit that does not converge warns,
    has `converged` false, and writes nothing.
    """
    method = Method(piecewise, fix_a, fix_sigma, smooth, steps).checked()

    def work(marker: Marker) -> dict[str, Any]:
        market, fitted = marker.market, fit_market(marker, quotes, method)
        data, failure = describe(fitted), fitted.failure
        chosen, surface = market.models[data["currency"]], None
        if sabr and not failure:
            surface, data["smiles"], found, failure = fit_smiles(
                fitted, chosen.sabr, method.steps, market.notes
            )
            for index, quote in enumerate(data["quotes"]):
                quote["sabr"] = value = _finite(found.get(index, np.nan))
                quote["sabr_error"] = None if value is None else value - quote["market"]
            data["sabr_rms"] = _rms(data["quotes"], "sabr_error")
        elif chosen.sabr:
            market.notes.add("The SABR of the starting model is dropped; fit it again with --sabr")
        if failure:
            return data | {"converged": False, "failure": failure}
        market.models[data["currency"]] = chosen = replace(chosen, sabr=surface)
        if out is not None:
            origin = {"currency": data["currency"], "date": market.today.isoformat()}
            write_model(out, chosen.parameters(), origin | {"method": asdict(method)})
        return data

    return Calibration(*run(work, options))
