import csv
from datetime import date, datetime

import chex
import pytest

import jaxhjm as hjm
from jaxhjm.contracts import rules
from jaxhjm.contracts.bond_futures import Contract
from jaxhjm.contracts.bonds import MARKETS, Bond
from jaxhjm.contracts.calendars import years_between
from jaxhjm.contracts.codes import parse_code
from tests.support import OUTSIDE, needs_outside

TODAY = date(2025, 3, 13)
day = date.fromisoformat


@pytest.mark.parametrize(
    ("code", "first_fixing", "first", "last_trading", "last"),
    [
        ("ZNH24", "2024-02-28", "2024-03-01", "2024-03-19", "2024-03-28"),  # Good Friday
        ("ZNZ24", "2024-11-27", "2024-12-02", "2024-12-19", "2024-12-31"),
        ("ZBM25", "2025-05-29", "2025-06-02", "2025-06-18", "2025-06-30"),  # Juneteenth
        ("ZTM25", "2025-05-29", "2025-06-02", "2025-06-30", "2025-07-03"),
        ("ZFZ24", "2024-11-27", "2024-12-02", "2024-12-31", "2025-01-06"),
        ("FGBLZ22", "2022-12-08", "2022-12-12", "2022-12-08", "2022-12-12"),
        ("RZ24", "2024-11-28", "2024-12-02", "2024-12-27", "2024-12-31"),
        ("JGBH25", "2025-03-13", "2025-03-21", "2025-03-13", "2025-03-21"),
    ],
)
def test_dates(code, first_fixing, first, last_trading, last):
    assert parse_code(code, TODAY).deliveries(date(2022, 1, 3)) == {
        "first": (day(first_fixing), day(first)),
        "last": (day(last_trading), day(last)),
    }


def test_in_the_delivery_month_the_first_day_is_the_earliest_still_possible():
    contract = parse_code("ZNH25", TODAY)
    assert contract.deliveries(TODAY)["first"] == (TODAY, date(2025, 3, 17))
    with pytest.raises(ValueError, match="expired: it last traded on 2025-03-20"):
        contract.deliveries(date(2025, 3, 21))


@pytest.mark.parametrize(
    ("code", "today", "count", "first", "last", "wildcard"),
    [
        ("ZNH25", "2024-12-31", 21, "02-27 03-03", "03-27 03-31", True),
        ("ZNH25", "2025-03-15", 9, "03-17 03-19", "03-27 03-31", True),  # a Saturday
        ("ZNH25", "2025-03-20", 6, "03-20 03-24", "03-27 03-31", True),  # the last trading day
        ("ZFH25", "2024-12-31", 24, "02-27 03-03", "04-01 04-03", True),
        ("RH25", "2024-12-31", 21, "02-27 03-03", "03-27 03-31", False),
        ("RH25", "2025-03-27", 1, "03-27 03-31", "03-27 03-31", False),
        ("FGBLH25", "2024-12-31", 1, "03-06 03-10", "03-06 03-10", True),
        ("JGBH25", "2024-12-31", 1, "03-13 03-21", "03-13 03-21", False),
    ],
)
def test_days_of_notice(code, today, count, first, last, wildcard):
    contract = parse_code(code, TODAY)
    days = [f"{d.fixing:%m-%d} {d.delivery:%m-%d}" for d in contract.notice_days(day(today))]
    assert days == sorted(set(days))
    assert (len(days), days[0], days[-1], contract.has_wildcard) == (count, first, last, wildcard)


def test_the_last_notice_is_never_before_the_last_trading_day():
    own = rules.with_rows(rules.listed(), {"X": {"like": "ZN", "last_trading": ["last", 0]}})
    contract, end = parse_code("XH25", TODAY, own), date(2025, 3, 31)
    assert contract.notice_days(TODAY)[-1] == (end, end)
    assert contract.notice_days(end) == [(end, end)]


# The exchanges' own worked examples.
@pytest.mark.parametrize(
    ("code", "coupon", "maturity", "irregular", "factor"),
    [
        ("ZTZ08", 1.5, "2010-10-31", (), 0.9229),
        ("Z3NH09", 1.125, "2012-01-15", (), 0.8747),
        ("ZFZ08", 2.75, "2013-10-31", (), 0.8653),
        ("ZNZ08", 3.75, "2018-11-15", (), 0.8357),
        ("ZBZ08", 4.5, "2038-05-15", (), 0.7943),
        ("FGBLU22", 1.7, "2032-08-15", ((day("2022-07-08"),), day("2023-08-15")), 0.685182),
        ("FGBXH23", 1.25, "2048-08-15", (), 0.565991),
        ("FBTPZ22", 2.5, "2032-12-01", (), 0.745660),
        ("FOATZ22", 2.0, "2032-11-25", (), 0.706583),
        ("FBONZ22", 0.5, "2031-10-31", (), 0.629542),
        ("CONFZ22", 2.25, "2031-06-22", (), 0.755709),
        ("GSU22", 1.0, "2024-04-22", (), 0.9682306),
        ("HZ22", 1.25, "2027-07-22", (), 0.8845462),
        ("UU22", 0.625, "2050-10-22", (), 0.4330701),
        ("RZ22", 4.5, "2034-09-07", (), 1.0465032),
        ("JGBU16", 0.8, "2023-09-20", (), 0.706302),
    ],
)
def test_published_factors(code, coupon, maturity, irregular, factor):
    contract = parse_code(code, TODAY)
    bond = Bond("x", contract.market, coupon / 100, day(maturity), *irregular)
    assert contract.conversion_factor(bond) == factor


def outside_rows(path):
    return list(csv.DictReader((OUTSIDE / path).read_text().splitlines()))


def bond_of(row, market):
    issues = (day(row["issue"]),) if row.get("issue") else ()
    first = day(row["first_coupon"]) if row.get("first_coupon") else None
    return Bond("x", market, float(row["coupon"]) / 100, day(row["maturity"]), issues, first)


@needs_outside
def test_every_cme_factor_and_basket():
    factors, wrong = 0, set()
    for row in outside_rows("data/cme-conversion-factors.csv"):
        contract, bond = parse_code(row["contract"], TODAY), bond_of(row, MARKETS["UST"])
        if contract.is_deliverable(bond, TODAY) != bool(row["conversion_factor"]):
            wrong.add(row["id"])
        if row["conversion_factor"]:
            factors += 1
            assert contract.conversion_factor(bond) == float(row["conversion_factor"])
    assert factors == 559
    assert wrong == {"912828Z78", "91282CGQ8"}  # reopened, and the file has only the first issue


@needs_outside
def test_every_factor_of_the_other_exchanges():
    roots = {"CME 2y": "ZT", "CME 3y": "Z3N", "CME 5y": "ZF", "CME": "ZN", "Eurex": "FGBL"}
    roots |= {"ICE": "R", "JGB": "JGB"}
    rows = outside_rows("reference/conversion-factors.csv")
    for row in rows:
        like = roots.get(row["contract"]) or roots[row["contract"].split()[0]]
        own = {"X": {"like": like, "notional_coupon": float(row["notional_coupon"])}}
        contract = Contract(rules.with_rows(rules.listed(), own)["X"], day(row["month"] + "-01"))
        found = contract.conversion_factor(bond_of(row, contract.market))
        assert found == float(row["conversion_factor"]), row
    assert len(rows) == 76


@needs_outside
def test_eurexs_list_of_october_2022():
    lines = (OUTSIDE / "data/as-saved/eurex-deliverables-2022-10.csv").read_text().splitlines()
    rows = [line.split(";") for line in lines[1:]]
    wrong = set()
    for name, isin, coupon, maturity, factor in rows:
        root, _, expiry, _ = name.split()
        contract = Contract(rules.listed()[root], day(expiry).replace(day=1))
        end = datetime.strptime(maturity, "%d.%m.%Y").date()
        assert isin[:2] == contract.market.country
        assert contract.has_remaining_term(end)
        bond = Bond(isin, contract.market, float(coupon) / 100, end)
        if contract.conversion_factor(bond) != float(factor):
            wrong.add(isin)
    assert sum(not row[0].startswith("FGB") for row in rows) == 106
    # These German bonds were in their first coupon period, of which the list says nothing.
    new = {"DE0001102606", "DE0001030740", "DE0001141869", "DE0001104891"}
    assert wrong == new | {"ES0000012K61"}  # the Bono's factors are 0.0001 under the rule's


@needs_outside
def test_the_rule_gives_eurexs_baskets_of_october_2026():
    today, published = date(2026, 10, 27), {}
    for row in outside_rows("data/eur-2026-10-27/baskets.csv"):
        published.setdefault(row["contract"], set()).add(row["id"])
    rows = [row for row in outside_rows("data/eur-2026-10-27/bonds.csv") if row["issue"]]
    bonds = {row["id"]: bond_of(row, MARKETS["BUND"]) for row in rows}
    for code, ids in published.items():
        contract = parse_code(code, today)
        found = {name for name, bond in bonds.items() if contract.is_deliverable(bond, today)}
        assert found == ids & bonds.keys(), code


NOTES = [
    Bond("A", MARKETS["UST"], 0.04375, date(2034, 11, 15), (date(2024, 11, 15),)),
    Bond("B", MARKETS["UST"], 0.03875, date(2034, 8, 31), (date(2024, 9, 20),)),
    Bond("C", MARKETS["UST"], 0.0, date(2034, 11, 15)),
]


def test_instruments_are_those_that_the_checked_constructors_build():
    today, contract = date(2024, 12, 31), parse_code("TNH25", TODAY)
    last, spreads = contract.deliveries(today)["last"], {"B": 1e-3}
    factors = {bond: contract.conversion_factor(bond) for bond in NOTES}
    fixing, delivery = (years_between(today, end) for end in last)
    basket = []
    for bond, factor in factors.items():
        flows, spread = bond.flows(last.delivery), spreads.get(bond.id, 0.0)
        paid = [years_between(today, when) for when in flows], list(flows.values())
        basket.append(hjm.Deliverable(*paid, bond.accrued(last.delivery), factor, spread))
        built = bond.instrument(today, last.delivery, spread)
        chex.assert_trees_all_equal(built, hjm.CashFlows(*paid, spread, delivery), strict=True)
    built, checked = (
        contract.instrument(today, last, factors, spreads),
        hjm.BondFuture(fixing, delivery, basket),
    )
    assert vars(built).keys() == vars(checked).keys()
    chex.assert_trees_all_equal(built, checked, strict=True)


@pytest.mark.parametrize(("micro", "whole"), [("MTNH25", "TNH25"), ("MWNH25", "UBH25")])
def test_a_micro_is_priced_as_the_contract_that_it_settles_on(micro, whole):
    small, large, today = parse_code(micro, TODAY), parse_code(whole, TODAY), date(2025, 2, 27)
    assert (small.last_trading, small.rules.face) == (today, 10_000)
    assert small.invoice_frozen == large.invoice_frozen == large.last_trading
    assert small.deliveries(today) == large.deliveries(today)
    assert small.notice_days(today) == large.notice_days(today)
    for bond in (
        *NOTES,
        Bond("D", MARKETS["UST"], 0.045, date(2054, 11, 15), (date(2024, 11, 15),)),
    ):
        assert small.is_deliverable(bond, today) == large.is_deliverable(bond, today)
        assert small.conversion_factor(bond) == large.conversion_factor(bond)
    with pytest.raises(ValueError, match="expired: it last traded on 2025-02-27"):
        small.notice_days(date(2025, 2, 28))


def test_a_reopening_counts_as_an_issue():
    contract, issues = parse_code("ZTH25", TODAY), (date(2020, 1, 31), date(2025, 1, 31))
    once, twice = (Bond("x", contract.market, 0.015, date(2027, 1, 31), issues[:n]) for n in (1, 2))
    assert not contract.is_deliverable(once, TODAY)
    assert contract.is_deliverable(twice, TODAY)


def test_the_rules_of_the_time_apply():
    ten_years = Bond("x", MARKETS["UST"], 0.035, date(2033, 2, 15), (date(2023, 2, 15),))
    found = [
        parse_code(code, TODAY).is_deliverable(ten_years, TODAY) for code in ("ZNM23", "ZNU23")
    ]
    assert found == [True, False]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ({"like": "ZN", "face": -1}, "face must be a positive number"),
        ({"like": "ZN", "notional_coupon": 0.06}, "in percent"),
        ({"like": "ZN", "last_trading": [31, 0]}, "last_trading must be"),
        ({"like": "ZN", "colour": 1}, "'colour' is no key"),
        ({"like": "nothing"}, "like must name"),
        ({"market": "UST"}, "it lacks face"),
    ],
)
def test_a_bad_row_of_rules(row, message):
    with pytest.raises(ValueError, match=f"contract X: .*{message}"):
        rules.with_rows(rules.listed(), {"X": row})
