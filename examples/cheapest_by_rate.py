"""Which bond the Treasury bond futures delivers, by the level of rates."""

from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd

import risk

market = Path(__file__).with_name("market.toml")
book = pd.DataFrame({"instrument": ["ZBH25"], "quantity": [1]})
bonds = risk.basket("ZBH25", market=market, delivery="last").bonds
profile = risk.gamma(book, range=300, step=2, market=market, delivery="last").data["profiles"][0]

figure, axes = plt.subplots(figsize=(9, 4.5), layout="constrained")
for bond in profile["bonds"]:
    if max(bond["probability"]) > 0.05:
        terms = bonds.loc[bond["id"]]
        label = f"{terms.coupon:g}% of {terms.maturity}"
        axes.plot(profile["shift_bp"], bond["probability"], label=label)
axes.set(xlabel="Move of all par yields (bp)", ylabel="Delivery probability")
axes.set_title("ZBH25 on 31 December 2024: as rates rise, longer bonds become cheapest")
axes.legend()
figure.savefig("cheapest-by-rate.png")
print("Wrote cheapest-by-rate.png")
