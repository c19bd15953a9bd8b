"""Fit `a` and `sigma` to swaptions, and see how the fitted `a` changes a hedge."""

from pathlib import Path

import pandas as pd

import risk

HERE = Path(__file__).parent
fit = risk.calibrate(
    HERE / "swaptions.csv", curve={"SOFR": HERE / "sofr-swaps.csv"}, date="2024-12-31"
)
a, sigma, error = fit.data["a"], fit.data["sigma"][0], fit.data["standard_errors"]["a"]
print(f"a = {a:.4f} (standard error {error:.4f}), sigma = {sigma:.5f}")

book = pd.DataFrame({"instrument": ["912810UE6"], "quantity": [10_000_000]})
reversions = {"default": 0.03, "fitted": a, "-2 errors": a - 2 * error, "+2 errors": a + 2 * error}
print("\nContracts to trade against 10 million of the 30-year bond, each alone")
hedges = {
    label: risk.hedge(
        book, with_="ZFH25,ZNH25,UBH25", market=HERE / "market.toml", a=x, sigma=sigma
    )
    .to_frame()
    .set_index("instrument")["in_model"]
    for label, x in reversions.items()
}
print(pd.DataFrame(hedges).round(1))
