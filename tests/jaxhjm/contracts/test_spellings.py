"""Codes, quotes and tenors."""

from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st

from jaxhjm.contracts.codes import parse_code
from jaxhjm.contracts.options import listed_option
from jaxhjm.contracts.quotes import format_ticks, parse_ticks
from jaxhjm.contracts.rules import listed
from jaxhjm.contracts.tenors import Tenor, parse_tenor

TODAY = date(2024, 12, 31)


@given(st.sampled_from(list(listed().values())), st.sampled_from("HMUZ"), st.integers(2023, 2032))
def test_every_spelling_of_a_code(rules, month, year):
    spellings = [f"{rules.root}{month}{y}" for y in (year, year % 100, year % 10)]
    spellings += [spellings[1].lower()]
    if rules.bloomberg:
        spellings.append(f"{rules.bloomberg:2}{month}{year % 10} Comdty")
    assert {parse_code(code, TODAY).code for code in spellings} == {spellings[1]}


def test_bloombergs_ub_is_the_buxl():
    assert parse_code("UBH25", TODAY).code == "UBH25"
    assert parse_code("UBH25 Comdty", TODAY).code == "FGBXH25"


def test_a_bare_g_is_refused_with_both_gilts_named():
    assert parse_code("G H5 Comdty", TODAY).code == "RH25"
    with pytest.raises(ValueError, match=r"GSH25 for ICE's Short Gilt, or RH25 for .* Long Gilt"):
        parse_code("GH25", TODAY)


@pytest.mark.parametrize(
    ("short", "code", "later"),
    [("ZNH4", "ZNH24", "ZNH34"), ("TYH3 Comdty", "ZNH23", "ZNH33"), ("sr3h4", "SR3H24", "SR3H34")],
)
def test_an_expired_one_digit_year_names_both_readings(short, code, later):
    def message(contract):
        with pytest.raises(ValueError, match=f"{code} has expired") as error:
            contract.instrument(TODAY, {}) if code == "SR3H24" else contract.deliveries(TODAY)
        return str(error.value)

    one, two = parse_code(short, TODAY), parse_code(code, TODAY)
    assert len({one, two}) == 1
    assert (
        f"{short} is read as {code}, of 20{code[-2:]}; for 20{later[-2:]} write {later}"
        in message(one)
    )
    assert later not in message(two)


@pytest.mark.parametrize(
    ("short", "long", "later"),
    [
        (("OZNF4", ""), ("OZNF24", ""), "OZNF34"),
        (("S0Z4", ""), ("S0Z24", ""), "S0Z34"),
        (("ZNH25", "Z4"), ("ZNH25", "Z24"), "Z34"),
        (("ZNH4", date(2024, 1, 5)), ("ZNH24", date(2024, 1, 5)), "ZNH34"),
    ],
)
def test_so_does_an_expired_option(short, long, later):
    one, two = (listed_option(code, "put", 99, end, TODAY, listed()) for code, end in (short, long))
    assert len({one, two}) == 1
    assert f"for 2034 write {later}" in str(one.expired(TODAY))
    assert "2034" not in str(two.expired(TODAY))


@pytest.mark.parametrize(
    ("code", "message"),
    [("ZQQH25", "unknown"), ("ZNF25", "H, M, U, Z only"), ("TYH5", "Comdty"), ("ZN", "no futures")],
)
def test_bad_codes(code, message):
    with pytest.raises(ValueError, match=message):
        parse_code(code, TODAY)


@pytest.mark.parametrize(
    ("text", "futures", "cash", "option"),
    [
        ("110-16", 16, 16, 16),
        ("110'16", 16, 16, 16),
        ("110'160", 16, 16, 16),
        ("110-16+", 16.5, 16.5, 16.5),
        ("110'16.5", 16.5, 16.5, 16.5),
        ("110-165", 16.5, 16.625, 16.5),
        ("110-166", 16.625, 16.75, 16.625),
        ("110-16 ¼", 16.25, 16.25, 16.25),
    ],
)
def test_ticks(text, futures, cash, option):
    assert parse_ticks(text, "futures") == 110 + futures / 32
    assert parse_ticks(text, "cash") == 110 + cash / 32
    assert parse_ticks(text, "option") == 110 + option / 64


@pytest.mark.parametrize(("text", "style"), [("110-32", "cash"), ("110-164", "futures")])
def test_impossible_ticks(text, style):
    with pytest.raises(ValueError, match=text):
        parse_ticks(text, style)


@given(st.integers(0, 200 * 256), st.sampled_from(["futures", "cash", "option"]))
def test_ticks_come_back(count, style):
    assert parse_ticks(format_ticks(count / 256, style), style) == count / 256


@given(st.integers(1, 600), st.sampled_from(["{}M", "{} Mo", "{}m", "{} months", " {}-Month "]))
def test_tenors_come_back(months, spelling):
    assert parse_tenor(spelling.format(months)) == parse_tenor(str(Tenor(months))) == Tenor(months)


@given(st.text(max_size=12))
def test_any_text_is_a_tenor_that_lies_ahead_or_none(text):
    tenor = parse_tenor(text)
    assert tenor is None or tenor.after(TODAY) > TODAY
