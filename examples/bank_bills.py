"""Section 6 of Henrard's paper on bank bill futures: September 2007, on a flat 6% curve.

Its figures follow from a valuation on 15 September 2004, though the paper says 2005. A flat
zero rate stands in for its deposits and swaps, which moves the values by 0.06 bp.
"""

from datetime import date

import matplotlib.pyplot as plt
import numpy as np

import jaxhjm as hjm
from jaxhjm.instruments.bill_future import bill_rate

fixing = (date(2007, 9, 13) - date(2004, 9, 15)).days / 365
delivery, model = fixing + 1 / 365, hjm.HullWhite(a=0.01, sigma=0.015)
curve = hjm.Curve([1.0], [4 * np.log(1 + 0.06 / 4)])  # 6%, paid quarterly

one, two = (
    hjm.BillFuture(fixing, delivery, delivery + np.array(d) / 365) for d in ([95], [87, 95])
)
value, forward = hjm.price(one, curve, model), curve.discount(one.maturities[0], delivery)
print(f"Value {value:.6f} (paper 0.984362), forward {forward:.6f} (0.984613)")
print(f"Quoted at {100 * (1 - bill_rate(value)):.4f} (93.5571)")
option_bp = 1e4 * (hjm.price(two, curve, model) - value)
chance = hjm.delivery_probabilities(two, curve, model)[0]
print(f"Two bills: {option_bp:.3f} bp (-0.016), the shorter delivered with {chance:.2%} (0.99%)")

factors = 1 / np.array([1.0, 1.000856, 1.001836, 1.002938, 1.004165, 1.005515, 1.00699])
seven = hjm.BillFuture(fixing, delivery, delivery + np.arange(95, 138, 7) / 365, factors)
print(f"Seven bills with factors: {hjm.price(seven, curve, model):.6f} (0.983107)")

weights, levels, alpha = map(np.asarray, seven.exponentials(curve, model))
states = np.linspace(-1, 1, 201)
bills = np.exp(-(alpha**2) / 2 - np.outer(states, alpha)) @ (weights * levels).T
figure, axes = plt.subplots(figsize=(9, 4.5), layout="constrained")
axes.plot(states, 1e4 * (bills - bills.mean(axis=1, keepdims=True)), label=range(95, 138, 7))
axes.set(xlabel="State (standard deviations)", ylabel="Value over factor, less the mean (bp)")
axes.set_title("Each of seven bills is the cheapest in turn")
axes.legend(title="Days")
figure.savefig("bank-bills.png")
print("Wrote bank-bills.png")
