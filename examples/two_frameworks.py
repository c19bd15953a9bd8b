"""One made-up Euribor market, built in the coupon framework and in the futures framework."""

from datetime import date

import matplotlib.pyplot as plt
import numpy as np

import jaxhjm as hjm
from calibration import Conventions, CurveQuotes, solve_curve
from jaxhjm.contracts.codes import parse_code
from jaxhjm.contracts.tenors import Tenor

today, euribor = date(2024, 12, 31), Conventions("EUR", "EURIBOR")
market = [
    ("deposit", Tenor(3), 0.027),
    ("future", parse_code("IM25", today), 0.021),
    ("future", parse_code("IZ25", today), 0.0195),
    ("swap", Tenor(24), 0.022),
    ("swap", Tenor(60), 0.0225),
    ("swap", Tenor(120), 0.0235),
]
kinds, terms, rates = zip(*market, strict=True)
discount, model = hjm.Curve([1.0], [0.021]), hjm.HullWhite(a=0.03, sigma=0.01)

starts = np.linspace(0, 9.75, 157)
figure, axes = plt.subplots(figsize=(9, 4.5), layout="constrained")
for framework in ("coupon", "futures"):
    quotes = CurveQuotes(
        today, terms, rates, kinds, "cubic", conventions=euribor, framework=framework
    )
    curve = solve_curve(quotes, discount, model)
    future = hjm.price(hjm.IborFuture(4.0, 4.0, 4.25, 0.25), discount, model, curve)
    print(f"{framework} framework: a four-year futures is at {100 * future:.4f}")
    forwards = 4 * (curve.discount(starts) / curve.discount(starts + 0.25) - 1)
    axes.plot(starts, 100 * forwards, label=f"{framework} framework")
axes.set(xlabel="Start (years)", ylabel="Three-month rate on the curve (%)")
axes.set_title("The same quotes give curves that differ by the convexity")
axes.legend()
figure.savefig("two-frameworks.png")
print("Wrote two-frameworks.png")
