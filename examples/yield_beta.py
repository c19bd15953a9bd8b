"""The yield beta of a bond against the 10-year futures, by maturity and mean reversion."""

import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd

import risk

# One futures cannot flatten a whole ladder, and only the total hedge matters here.
warnings.filterwarnings("ignore", "The key-rate hedge leaves")

here = Path(__file__).parent
years = [2, 3, 5, 7, 10, 15, 20, 25, 30]
bonds = pd.DataFrame({"id": [f"{n}Y" for n in years], "coupon": 4.5, "issue": "1999-12-31"})
bonds["maturity"] = [f"{2024 + n}-12-31" for n in years]
options = {"market": here / "market.toml", "bonds": [here / "bonds.csv", bonds]}

figure, axes = plt.subplots(figsize=(9, 4.5), layout="constrained")
for a in (0.0, 0.03, 0.1):
    books = (pd.DataFrame({"instrument": [name], "quantity": [1e6]}) for name in bonds.id)
    betas = [risk.hedge(book, "ZNH25", a=a, **options).hedges.yield_beta.item() for book in books]
    axes.plot(years, betas, marker="o", label=f"a = {a}")
axes.set(xlabel="Maturity of a 4.5% bond (years)", ylabel="In-model hedge over parallel hedge")
axes.set_title("Yield beta against ZNH25 on 31 December 2024")
axes.legend()
figure.savefig("yield-beta.png")
print("Wrote yield-beta.png")
