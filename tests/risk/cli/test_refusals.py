"""Bad input: one message that names the file, the row and the cause, and exit status 2."""

import re

import pytest

import risk
from tests.support import EXAMPLES

BOOK = EXAMPLES / "book.csv"


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("912828XX0,1", "the bond '912828XX0' is not in .*bonds.csv"),
        ("ZXH25,1", "unknown contract"),
        ("ZNZ24,1", "ZNZ24 has expired"),
        ("ZTH35,1", "the basket of ZTH35 is empty"),
        ("ZNH25,ten", "'ten' is not a number"),
        ("ZNH25,", "the quantity is missing"),
        ("ZNH25,nan", "not a number"),
        (",5", "the instrument is missing"),
        ("FGBLH25,1", "serves one currency"),
    ],
)
def test_positions(cli, book, row, message):
    assert re.search(f"book.csv, row 3.*{message}", cli.refusal("report", book("ZNH25,1", row)))


@pytest.mark.parametrize(
    ("option", "lines", "message"),
    [
        ("--curve", ["date,1Y,10Y", "2024-12-31,0.0425,0.0458"], "row 2: quotes are in percent"),
        ("--curve", ["date,1Y,10Y", "2024-12-31,425,458"], "row 2: .*in percent"),
        ("--curve", ["date,1Y,10Y,30Y", "2024-12-31,4,4.5,30"], "row 2: .*does not solve.* 30Y"),
        ("--curve", ["date,1Y,10Y", "2024-12-31,4,x"], "row 2, 10Y: 'x' is not a number"),
        ("--curve", ["date,1Y,12M", "2024-12-31,4,4"], "row 1: the tenor 1Y has two columns"),
        ("--curve", ["date,1Y,10 Yeer", "2024-12-31,4,4"], "row 1: .*'10 Yeer' is no tenor"),
        ("--curve", ["date,1Y", "2024-12-31,4", "2024-12-31,5"], "row 3: a second quote"),
        ("--curve", ["date,1Y", "01/02/2025,4"], "row 2, date: .*--date-order"),
        ("--curve", ["1Y,10Y", "4,4.5"], "give --date"),
        ("--curve", ["date,type,tenor,quote", "2024-12-31,cap,1Y,4"], "row 2: the type must be"),
        ("--curve", [""], "the file is empty"),
        ("--prices", ["instrument,price", "ZNH25,0.0475"], "row 2: prices are in points"),
        ("--prices", ["instrument,price", "ZNH25,108-40"], "row 2, price: .*only 32"),
        ("--prices", ["instrument,price", "ZNH25,108", "TYH5 Comdty,109"], "row 3: its price is"),
        ("--prices", ["instrument,cost", "ZNH25,108"], "row 1: there is no price column"),
        ("--bonds", ["id,coupon,maturity", "A,0.0425,2027-01-31"], "row 2: coupons are in percent"),
        ("--bonds", ["id,coupon,maturity", "A,4,2027-01-31"], "row 2: ZTH25 .*no issue date"),
        ("--bonds", ["id,coupon,maturity", "A,4,2027-02-30"], "row 2, maturity: .*not a date"),
        ("--bonds", ["id,coupon,maturity", "A,4,2027-01-31", "a,5,"], "row 3: its coupon is 5"),
        ("--bonds", ["id,coupon,maturity", 'A,4,"2027-01-31', "B,4,2028-01-31"], "row 2: a quot"),
        ("--marks", ["{}"], "not a marks file"),
        ("--marks", ['{"bonds": {}, "futures": {}, "baskets": {}}'], "no mark for ZTH25"),
        ("--model", ['{"version": 2}'], "reads version 1"),
        ("--model", ['{"a": 0.03, "sigma": -1}'], "cannot be negative"),
        ("--contracts", ["[X]", "like = 3"], "contract X: like must name"),
    ],
)
def test_files(cli, write, book, option, lines, message):
    refusal = cli.refusal("report", book("ZTH25,1", "ZNH25,1"), option, write("bad", *lines))
    assert re.search(f"bad.*{message}", refusal)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--sigma", "-0.01"], "--sigma: .*cannot be negative"),
        (["--sigma", "1.1"], "--sigma: .*as a decimal"),
        (["--sigma", "nan"], "not a number"),
        (["--a", "3"], "--a: .*decimal"),
        (["--repo", "0.043"], "--repo: .*in percent"),
        (["--date", "2024-12-25"], "par-yields.csv: there are no quotes for 2024-12-25"),
        (["--curve", "nothing.csv"], "nothing.csv: cannot be read"),
        (["--curve", "OLO=x.csv"], "the name OLO is none of"),
        (["--delivery", "soon"], "invalid choice"),
        (["--save-marks", "no/such/folder.json"], "cannot be written"),
    ],
)
def test_options(cli, arguments, message):
    assert re.search(message, cli.refusal("report", BOOK, *arguments))


def test_no_curve(cli):
    assert "there is no curve" in cli.refusal("basket", "ZNH25", market=None)


def test_a_failed_run_writes_nothing(cli, book, tmp_path):
    cli.refusal("report", book("ZNH25,1", "ZTH35,1"), "--save-marks", tmp_path / "marks.json")
    assert [path.name for path in tmp_path.iterdir()] == ["book.csv"]


def test_python_raises_and_warns(book):
    with pytest.raises(risk.InputError, match="'colour' is no option"):
        risk.report(BOOK, colour="red")
    with pytest.warns(risk.RiskWarning, match="not yet issued"):
        risk.report(book("ZNM25,1"), market=EXAMPLES / "market.toml")


def test_no_output_replaces_an_input(cli, book):
    held = book("ZNH25,1")
    assert "is also the command's input" in cli.refusal("report", held, "--html", held)
    assert "ZNH25" in held.read_text()


def test_a_page_is_not_left_by_a_failed_run(cli, book, tmp_path):
    cli.refusal("report", book("ZTH35,1"), "--html", tmp_path / "page.html")
    assert [path.name for path in tmp_path.iterdir()] == ["book.csv"]
