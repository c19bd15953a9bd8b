"""Rules as data: users' files, and the rules that differ by exchange and by year."""

import re
import tomllib
from dataclasses import fields
from datetime import date
from pathlib import Path

import pytest

from jaxhjm.contracts.bonds import MARKETS, Bond
from jaxhjm.contracts.codes import parse_code
from jaxhjm.contracts.options import listed_option
from jaxhjm.contracts.rules import Rules, listed, with_rows
from tests.support import ROOT

TODAY = date(2024, 12, 31)
RELEASED = Path(__file__).with_name("released-contracts.toml").read_text()
day = date.fromisoformat


def bond(market, coupon, maturity, *issues, name="x"):
    return Bond(name, MARKETS[market], coupon / 100, day(maturity), tuple(map(day, issues)))


@pytest.mark.parametrize("header", ["", "version = 1\n"])
def test_a_released_contracts_file_keeps_its_meaning(header):
    known = with_rows(listed(), tomllib.loads(header + RELEASED))
    own = {root: parse_code(f"{root}H25", TODAY, known) for root in ("MINI", "G", "NOTE", "OU")}
    assert [contract.has_wildcard for contract in own.values()] == [True, False, True, False]
    assert [contract.rules.reopenings for contract in own.values()] == [False, False, True, False]
    assert own["NOTE"].notice_days(TODAY) == parse_code("ZNH25", TODAY).notice_days(TODAY)
    assert parse_code("IKH5 Comdty", TODAY, known).rules.name == "my own BTP"
    assert (
        listed_option("OUH25", "put", 70, day("2025-02-21"), TODAY, known).underlying == own["OU"]
    )


def test_the_manual_names_every_contract_market_and_key_and_its_example_reads():
    page = (ROOT / "docs/contracts.md").read_text()
    keys = {field.name for field in fields(Rules)} - {"root"}
    assert {*listed(), *MARKETS, *keys} <= set(re.findall(r"\w+", page))
    (example,) = re.findall(r"```toml\n(.*?)```", page, re.DOTALL)
    known = with_rows(listed(), tomllib.loads(example))
    left_out = bond("BUND", 2.3, "2033-02-15", "2023-01-13")
    contracts = [parse_code(code, TODAY, known) for code in ("FGBLH24", "MINIH24", "MINIM24")]
    assert [contract.is_deliverable(left_out, TODAY) for contract in contracts] == [1, 0, 1]


@pytest.mark.parametrize(
    ("version", "message"),
    [(2, "version 2 .* upgrade"), ("1", "whole number"), (0, "whole number")],
)
def test_a_version_that_cannot_be_read(version, message):
    with pytest.raises(ValueError, match=message):
        with_rows(listed(), {"version": version, "X": {"new_key": 1}})


@pytest.mark.parametrize(
    "excluded",
    [["912810FP8"], [{}], [{"coupon": 5}], [{"id": "A", "months": ["M15"]}], [{"isin": "A"}], "A"],
)
def test_a_bad_exclusion(excluded):
    with pytest.raises(ValueError, match="contract X: excluded must be a list such as"):
        with_rows(listed(), {"X": {"like": "ZB", "excluded": excluded}})


@pytest.mark.parametrize(
    ("code", "coupon"),
    [
        *((f"{root}Z99", 8) for root in ("ZT", "ZF", "ZN", "ZB", "MINI")),
        *((f"{root}H00", 6) for root in ("ZT", "ZF", "ZN", "ZB", "MINI")),
        *{"OWNZ99": 7, "GSU11": 6, "GSZ11": 3, "HU11": 6, "HZ11": 4, "UU11": 4}.items(),
    ],
)
def test_the_notional_coupon_of_the_time(code, coupon):
    rows = {"MINI": {"like": "ZB", "face": 50_000}, "OWN": {"like": "ZB", "notional_coupon": 7}}
    assert parse_code(code, TODAY, with_rows(listed(), rows)).rules.notional_coupon == coupon


def test_factors_at_eight_percent():
    bonds = bond("UST", 9.5, "2016-05-15"), bond("UST", 7.75, "2021-02-15")
    assert list(map(parse_code("ZBH97", TODAY).conversion_factor, bonds)) == [1.1453, 0.9734]


@pytest.mark.parametrize(
    ("name", "coupon"),
    [("912810FP8", 5.4), ("us912810fp85", 5.4), ("T 5 3/8 02/31", 5.375), ("mine", 5.38)],
)
def test_the_bond_that_cme_left_out(name, coupon):
    left_out = bond("UST", coupon, "2031-02-15", "2001-02-15", name=name)
    contracts = [parse_code(f"ZB{month}15", TODAY) for month in "HMUZ"]
    assert [c.is_deliverable(left_out, TODAY) for c in contracts] == [True, False, False, False]
    assert contracts[2].is_deliverable(bond("UST", 4.5, "2031-02-15", "2001-02-15"), TODAY)


@pytest.mark.parametrize(
    ("code", "terms", "is_deliverable"),
    [
        ("JGBH25", ("JGB", 0.2, "2032-03-20", "2022-04-06", "2025-01-08"), True),
        ("JGBH25", ("JGB", 1.7, "2032-03-20", "2012-04-23", "2023-06-07"), False),  # a 20-year
        ("JGBH25", ("JGB", 1.2, "2034-12-20", "2025-01-08"), False),
        ("JGBH16", ("JGB", 0.3, "2025-12-20", "2015-12-21"), True),  # Osaka gave it a factor
        ("FGBSZ26", ("BUND", 3.0, "2028-12-13", "2026-10-08"), False),
        ("FGBSZ26", ("BUND", 3.0, "2028-12-13", "2026-09-01"), False),
        ("FGBSZ26", ("BUND", 0.0, "2028-12-13", "2026-08-31"), True),
        ("FGBSH27", ("BUND", 3.0, "2028-12-13", "2026-10-08"), True),
        ("FGBLH25", ("BUND", 4.75, "2034-07-04", "2003-01-31", "2024-01-10"), False),
        ("FBTPH25", ("BTP", 5.0, "2034-08-01", "2003-08-01", "2024-01-10"), False),
        ("FBTPH25", ("BTP", 2.45, "2033-09-15", "2017-01-25"), True),
        ("FBTPH25", ("BUND", 2.2, "2034-02-15", "2024-01-12"), False),
        ("RH25", ("GILT", 0.625, "2035-07-31", "2025-02-12"), True),
        ("RH25", ("GILT", 0.0, "2035-06-07"), False),  # a strip
    ],
)
def test_issues_and_reopenings_outside_cme(code, terms, is_deliverable):
    assert parse_code(code, TODAY).is_deliverable(bond(*terms), TODAY) == is_deliverable


def test_no_bond_can_join_once_the_last_day_for_issues_has_passed():
    schatz = parse_code("FGBSM25", TODAY)
    assert schatz.last_issue == date(2025, 2, 28)
    assert not schatz.may_gain_bonds(date(2025, 3, 1))
    assert parse_code("ZTM25", TODAY).may_gain_bonds(date(2025, 3, 1))


@pytest.mark.parametrize(
    ("code", "expected"),
    [
        ("FGBLM22", "FGBLM22 C100 2022-05-20"),  # Memorial Day is not counted
        ("OGBLZ21", "FGBLZ21 C100 2021-11-26"),
        ("OBTPF25", "FBTPH25 C100 2024-12-20"),
        ("OOATH25", "FOATH25 C100 2025-02-21"),
        ("OATH5 Comdty", "FOATH25 C100 2025-02-21"),
        ("OEH5 Comdty", "FGBMH25 C100 2025-02-21"),
        ("OUBH25", "UBH25 C100 2025-02-21"),
        ("SR3X22", "SR3Z22 C100 2022-11-11"),  # Veterans Day
        ("SR3J22", "SR3M22 C100 2022-04-14"),  # before Good Friday
        ("S0H25", "SR3H26 C100 2025-03-14"),
    ],
)
def test_listed_options(code, expected):
    assert listed_option(code, "call", 100, "", TODAY, listed()).code == expected


@pytest.mark.parametrize("code", ["MTNH25", "CONFH25", "TOA3MH25"])
def test_a_contract_without_options(code):
    with pytest.raises(ValueError, match="its rules list none"):
        listed_option(code, "call", 100, "", TODAY, listed())
