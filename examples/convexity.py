"""The convexity adjustment of a three-month futures, by expiry and sigma."""

import jax
import matplotlib.pyplot as plt
import numpy as np

import jaxhjm as hjm


def adjustment_bp(start: jax.Array, sigma: float, compounded: bool) -> jax.Array:
    days = start + np.linspace(0, 0.25, 64 if compounded else 2)  # one long day is a term rate
    future, curve = hjm.OvernightFuture(days, days[1:] - days[:-1], True), hjm.Curve([1.0], [0.04])
    plain, convex = (hjm.price(future, curve, hjm.HullWhite(0.03, s)) for s in (0.0, sigma))
    return 1e4 * (plain - convex)


starts, along = np.linspace(0, 5, 21), jax.vmap(adjustment_bp, (0, None, None))
figure, axes = plt.subplots(figsize=(9, 4.5), layout="constrained")
for sigma in (0.005, 0.01, 0.02):
    (line,) = axes.plot(starts, along(starts, sigma, False), label=f"sigma {sigma}, term rate")
    axes.plot(starts, along(starts, sigma, True), "--", color=line.get_color(), label="compounded")
axes.set(xlabel="Start of the period (years)", ylabel="Futures rate less forward rate (bp)")
axes.set_title("Convexity at a = 0.03")
axes.legend()
figure.savefig("convexity.png")
print("Wrote convexity.png")
