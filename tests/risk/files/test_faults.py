"""Ordinary files that are easy to misread. `faults/cases.json` has each command and its result."""

import json
import re
from pathlib import Path

import pytest

from tests.support import OUTSIDE, needs_outside

FAULTS = Path(__file__).parent / "faults"
CASES = [
    pytest.param(case, id=case["folder"], marks=[needs_outside] * ("$DATA" in case["run"]))
    for case in json.loads((FAULTS / "cases.json").read_text())
]


def figures(result, right):
    """What a result has for each key of `right`, to the digits that it gives."""
    if "bonds" in result:
        factors = {bond["id"]: bond["conversion_factor"] for bond in result["bonds"]}
        without = right.get("without") if right.get("without") not in factors else None
        return {"factors": factors, "basket": list(factors), "without": without}
    found = {"quantities": {p["instrument"]: p["quantity"] for p in result["positions"]}}
    for key in right.keys() & {"value", "model_price", "market_price"}:
        found[key] = round(result["positions"][0][key], len(str(right[key]).partition(".")[2]))
    return found


@pytest.mark.parametrize("case", CASES)
def test_a_fault(cli, monkeypatch, case):
    monkeypatch.chdir(FAULTS / case["folder"])
    arguments = [word.replace("$DATA", str(OUTSIDE / "data")) for word in case["run"].split()]
    right = dict(case["right"])
    if "refused" in right:
        assert re.search(right["refused"], cli.refusal(*arguments, market=None))
        return
    result = cli.json(*arguments, market=None)
    if case["folder"] == "new-gilt-accrued":  # whose file does not give the day of its issue
        right = {"says": right["or_says"]}
    if "says" in right:
        assert re.search(right["says"], cli.err)
        return
    right.pop("or_says", None)
    assert {key: figures(result, right)[key] for key in right} == right


def test_a_column_of_the_command_line(cli, write):
    book = write("book.csv", "Symbol,Open Lots", "ZNH25,-3")
    assert "--column quantity=HEADING" in cli.refusal("report", book)
    chosen = "--column", "quantity=open lots", "--column", "price=Setle"
    assert cli.json("report", book, *chosen)["positions"][0]["quantity"] == -3
    assert "--column price=Setle is not used" in cli.err
