"""Test the futures prices and the delivery probabilities against what happened.

The folder holds these files, each with many days:

    par-yields.csv       the US Treasury's par yields
    ois.csv              date, and overnight swap rates in percent; 3M finances the bonds
    bonds.csv            id, coupon, maturity, issue
    bond-prices.csv.gz   date, instrument, price
    futures-prices.csv   date, instrument, price

On each day, every futures that is 30 to 95 days from its last trade is priced twice: for the
cheaper of its first and last delivery day, and with the whole delivery option. The winner is the
bond that is cheapest to deliver on the last trading day, at that day's prices.
"""

import argparse
import warnings
from functools import cache
from pathlib import Path

import pandas as pd

import risk
from jaxhjm.contracts.codes import parse_code

RULES = {"cheapest": "cheaper day", "any": "whole option"}
NEAREST, FURTHEST = 30, 95  # days from a forecast to the last trade
UNLIKELY = 0.01


class History:
    """The files of a folder, read once."""

    def __init__(self, folder: Path, sigma: float) -> None:
        def dated(name: str) -> pd.DataFrame:
            table = pd.read_csv(folder / name)
            return table.rename(columns={table.columns[0]: "date"}).set_index("date").sort_index()

        self.curves, self.futures = dated("par-yields.csv"), dated("futures-prices.csv")
        self.prices, self.repo = dated("bond-prices.csv.gz"), dated("ois.csv")["3M"].dropna()
        self.bonds, self.sigma = pd.read_csv(folder / "bonds.csv"), sigma
        tables = self.curves, self.futures, self.prices, self.repo
        self.days = sorted(set.intersection(*(set(table.index) for table in tables)))
        self.winner = cache(self._winner)

    def basket(self, code: str, day: str, rule: str) -> dict:
        """The basket of a futures on one day, of the bonds that have a price that day."""
        prices = pd.concat([self.prices.loc[[day]], self.futures.loc[[day]]]).reset_index()
        return risk.basket(
            code,
            date=day,
            curve=self.curves.loc[day].dropna(),
            bonds=self.bonds[self.bonds["id"].isin(prices["instrument"])],
            prices=prices,
            repo=f"{self.repo[day]}%",
            sigma=self.sigma,
            delivery=rule,
        ).data

    def _winner(self, code: str, last_trading: str) -> str | None:
        if last_trading > self.days[-1]:
            return None
        day = max(day for day in self.days if day <= last_trading)
        return self.basket(code, day, "last")["cheapest_bond"]


def forecasts(history: History, days: list[str], roots: list[str]) -> pd.DataFrame:
    """A row for each day, futures and rule. Errors are in 32nds."""
    rows = []
    for day in days:
        today = pd.Timestamp(day).date()
        for code in history.futures.loc[[day], "instrument"]:
            if code[:-3] not in roots:
                continue
            last_trading = parse_code(code, today).last_trading
            if not NEAREST <= (last_trading - today).days <= FURTHEST:
                continue
            try:
                baskets = {name: history.basket(code, day, rule) for rule, name in RULES.items()}
                winner = history.winner(code, str(last_trading))
            except risk.InputError as error:
                print(f"Left out {code} on {day}: {error}")
                continue
            for name, basket in baskets.items():
                chances = {bond["id"]: bond["probability"] for bond in basket["bonds"]}
                error = 32 * (basket["model_price"] - basket["market_price"])
                rows.append(
                    {"root": code[:-3], "rule": name, "error": error, "winner": winner}
                    | {"chance": chances.get(winner)}
                    | {"brier": sum((p - (bond == winner)) ** 2 for bond, p in chances.items())}
                )
    return pd.DataFrame(rows)


def show(found: pd.DataFrame) -> None:
    """Print the errors in price, and then the scores of the probabilities."""
    found = pd.concat([found, found.assign(root="all")])
    print("Model price less market price, in 32nds")
    errors = found.groupby(["root", "rule"], sort=False)["error"]
    print(errors.agg(count="count", mean="mean", deviation="std").round(2).to_string())
    known = found.dropna(subset="chance").astype({"chance": float})
    scores = known.assign(unlikely=known["chance"] < UNLIKELY).groupby(["root", "rule"], sort=False)
    print("\nThe winner: its mean probability, how often that was under 1%, and the Brier score")
    table = scores.agg(
        count=("chance", "count"),
        probability=("chance", "mean"),
        unlikely=("unlikely", "sum"),
        brier=("brier", "mean"),
    )
    print(table.round(3).to_string())
    own = found.query("root == 'all' and rule == @RULES['any']")
    unknown, new = own["winner"].isna().sum(), own["chance"].isna().sum()
    print(f"\nNot scored: {unknown} end after the files, and {new - unknown} won by a later issue")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", nargs="?", type=Path)
    parser.add_argument("--every", type=int, default=10, metavar="N", help="days (default: 10)")
    parser.add_argument("--roots", default="ZT,ZF,ZN,ZB,UB", help="(default: %(default)s)")
    parser.add_argument("--sigma", type=float, default=0.01, help="(default: 0.01)")
    given = parser.parse_args()
    if given.folder is None:
        parser.print_help()
        return
    if given.every < 1:
        parser.error("--every is at least 1")
    try:
        history = History(given.folder, given.sigma)
    except OSError as error:
        parser.error(str(error))
    with warnings.catch_warnings(record=True) as notes:
        warnings.simplefilter("always", risk.RiskWarning)
        found = forecasts(history, history.days[:: given.every], given.roots.upper().split(","))
    if found.empty:
        parser.error(f"no futures of {given.roots} is 30 to 95 days from its last trade")
    show(found)
    for note in dict.fromkeys(str(note.message) for note in notes):
        print("warning:", note)


main()
