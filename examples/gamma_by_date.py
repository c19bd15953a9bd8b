"""The delta and gamma of the Treasury bond futures, as its delivery comes closer."""

from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd

import risk

market = Path(__file__).with_name("market.toml")
book = pd.DataFrame({"instrument": ["ZBH25"], "quantity": [1]})
later = ["2025-02-14", "2025-03-12"]
study = risk.gamma(book, range=250, step=1, on=later, market=market, delivery="last")

figure, (top, bottom) = plt.subplots(2, sharex=True, figsize=(9, 6), layout="constrained")
for profile in study.data["profiles"]:
    top.plot(profile["shift_bp"], profile["total_delta"], label=f"seen from {profile['date']}")
    bottom.plot(profile["shift_bp"], profile["gamma"])
top.set(title="One ZBH25: gamma turns negative where the cheapest bond switches")
top.set(ylabel="Delta (USD per bp)")
top.legend()
bottom.set(xlabel="Move of all par yields (bp)", ylabel="Gamma (USD per bp, per bp)")
bottom.axhline(0, color="grey", linewidth=0.5)
figure.savefig("gamma-by-date.png")
print("Wrote gamma-by-date.png")
