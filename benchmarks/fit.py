"""A fit to 36 swaptions against QuantLib's, and a whole run on 402 American options."""

import csv
from collections.abc import Iterator
from datetime import timedelta
from itertools import product

import jax
import numpy as np
import QuantLib as ql

import jaxhjm as hjm
from benchmarks.cases import OUTSIDE, TODAY
from benchmarks.process import measured, start_of_jax
from benchmarks.quantlib import day
from benchmarks.strip import MONTHS, QUOTES
from benchmarks.timing import Cost, Row, best, once
from calibration import CurveQuotes, calibrate, solve_curve
from jaxhjm.contracts.indices import INDICES
from jaxhjm.contracts.tenors import Tenor, parse_tenor

START = 0.03, 0.01
Vols = dict[tuple[Tenor, Tenor], float]  # normal, by expiry and term


def _vols() -> Vols:
    """The real grid, or else a made-up one."""
    file = OUTSIDE / "data" / "usd-2024-12-31" / "swaptions.csv"
    if not file.exists():
        grid = product((3, 6, 12, 24, 60, 120), (12, 24, 60, 120, 240, 360))
        return {(Tenor(e), Tenor(t)): 0.011 * np.exp(-e / 1000 - t / 2000) for e, t in grid}
    return {
        tuple(map(parse_tenor, row["instrument"].split("x"))): float(row["normal_vol"]) / 1e4
        for row in csv.DictReader(file.read_text().splitlines())
    }


def _quantlib(vols: Vols, curve: hjm.Curve, on_sofr: bool):
    """The fit, as a function that gives its errors in volatility. Prices are weighted by vega."""
    ql.Settings.instance().evaluationDate = day(TODAY)
    times = np.r_[0, curve.times, 60]
    dates = [day(TODAY + timedelta(round(365 * t))) for t in times]
    discounts = ql.DiscountCurve(dates, curve.discount(times).tolist(), ql.Actual365Fixed())
    handle, year, basis = ql.YieldTermStructureHandle(discounts), ql.Period("1Y"), ql.Actual360()
    terms = 2, ql.USDCurrency(), ql.Sofr().fixingCalendar(), ql.ModifiedFollowing, False, basis
    index = ql.Sofr(handle) if on_sofr else ql.IborIndex("annual", year, *terms, handle)
    model, helpers = ql.HullWhite(handle, *START), []
    for tenors, vol in vols.items():
        quoted = *(ql.Period(str(x)) for x in tenors), ql.QuoteHandle(ql.SimpleQuote(vol)), index
        errors = ql.BlackCalibrationHelper.PriceError, ql.nullDouble(), 1.0, ql.Normal
        helpers.append(ql.SwaptionHelper(*quoted, year, basis, basis, handle, *errors))
        helpers[-1].setPricingEngine(ql.JamshidianSwaptionEngine(model))
    vegas = np.array([h.marketValue() for h in helpers]) / list(vols.values())
    ending = ql.EndCriteria(1000, 100, 1e-8, 1e-8, 1e-8)

    def fit() -> np.ndarray:
        model.setParams(ql.Array(START))
        model.calibrate(helpers, ql.LevenbergMarquardt(), ending, ql.NoConstraint(), vegas**-2)
        return np.array(model.problemValues())

    return fit


def _error(errors: np.ndarray) -> str:
    return f"error {1e4 * np.sqrt(np.mean(np.square(errors))):.3f} bp"


def _swaptions() -> Iterator[Row]:
    vols, model = _vols(), hjm.HullWhite(*START)
    curve = solve_curve(CurveQuotes(TODAY, [Tenor(n) for n in MONTHS], QUOTES, "ois", "log_linear"))
    options, vegas = [], []
    for expiry, term in vols:
        option = INDICES["SOFR"].swaption(
            TODAY, INDICES["SOFR"].end(TODAY, expiry), term, 0.0, "payer"
        )
        strip = jax.jit(hjm.Swaption.strip)(option, curve, model, curve)
        options.append(option.replace(swap=option.swap.replace(rate=np.asarray(strip.forward)[0])))
        vegas.append(float(strip.discount[0]) * np.sqrt(option.expiry / 2 / np.pi))
    weights = 1 / np.array(vegas)

    @jax.jit
    def fit(quoted: np.ndarray, curve: hjm.Curve) -> jax.Array:
        return weights * calibrate(options, quoted / weights, curve, model, weights).errors

    def ours() -> jax.Array:
        return fit(quoted, curve)

    quoted = np.array(list(vols.values()))
    first = once(ours)
    rivals = {"on SOFR": _quantlib(vols, curve, True), "annual rate": _quantlib(vols, curve, False)}
    seconds, *theirs = best(ours, *rivals.values(), rounds=5)
    for (name, rival), time in zip(rivals.items(), theirs, strict=True):
        against = f"QuantLib, {name}, {_error(rival())}"
        yield Row(f"36 swaptions, {_error(ours())}", seconds, against, time)
    yield Cost("the first call, which compiles", first, "QuantLib, on SOFR", theirs[0])


def rows() -> Iterator[Row]:
    yield from _swaptions()
    if (folder := OUTSIDE / "data" / "eurodollar-2020-09-03").exists():
        curve = OUTSIDE / "data" / "as-saved" / "treasury-par-yields-1990-2024.csv"
        flags = "--curve", curve, "--date", "2020-09-03", "--prices", folder / "futures-prices.csv"
        run = "-m", "risk.cli", "calibrate", folder / "options.csv", *flags
        fit, start = np.median([(measured(*run).seconds, start_of_jax()) for _ in range(3)], axis=0)
        yield Cost("402 American options, first run", fit, "a start of JAX", start)
