"""Subtotals by a column: each group is the command on that group's rows alone."""

import io
from functools import partial

import pandas as pd
import pytest

import risk
from tests.support import EXAMPLES, moved_curve

BOOK = pd.DataFrame(
    [("A", "ZNH25", 300), ("B", "ZFH25", 50), ("B", "ZNH25", -300), (None, "91282CMC2", 1e6)],
    columns=["Account", "instrument", "quantity"],
)
BOOK.loc[4] = "A", "91282CMC2", 2e6
FLAGS = {"report": {}, "explain": {"since": "2024-12-30"}, "sweep": {"stress": "all"}}


@pytest.fixture
def curve(write):
    return write("days.csv", *moved_curve(3, "2024-12-30"), moved_curve(0)[1])


def leaves(data, path=()):
    if not isinstance(data, dict | list):
        return {path: data}
    pairs = data.items() if isinstance(data, dict) else enumerate(data)
    return {k: x for key, own in pairs for k, x in leaves(own, (*path, key)).items()}


@pytest.mark.parametrize("command", FLAGS)
def test_a_group_is_its_rows_alone(command, curve):
    options = {"market": EXAMPLES / "market.toml", "curve": curve, **FLAGS[command]}
    run = partial(getattr(risk, command), **options)
    found = run(BOOK, by="account")
    assert found.groups.index.unique("group").tolist() == ["A", "B", "(blank)"]
    groups = found.data["groups"] | {"all": found.data}
    for name, rows in [*BOOK.groupby(BOOK.Account.fillna("(blank)")), ("all", BOOK)]:
        alone = run(rows).data
        for key in ("positions", "totals"):
            assert leaves(groups[name][key]) == pytest.approx(leaves(alone[key]), abs=1e-6)
    assert [row["instrument"] for row in found.data["positions"]] == ["ZNH25", "ZFH25", "91282CMC2"]


@pytest.mark.parametrize("command", FLAGS)
def test_groups_in_the_table_and_the_csv(cli, command, curve, tmp_path):
    BOOK.to_csv(path := tmp_path / "book.csv", index=False)
    flags = [command, path, "--curve", curve, *(f"--{k}={x}" for k, x in FLAGS[command].items())]
    assert "By account" in cli(*flags, "--by", "account")
    table = pd.read_csv(io.StringIO(cli(*flags, "--by", "account", "--format", "csv")))
    assert set(table.group.dropna()) == {"A", "B", "(blank)"}
    error = cli.refusal(*flags, "--by", "desk")
    assert all(word in error for word in ("desk", "book.csv", "Account"))
