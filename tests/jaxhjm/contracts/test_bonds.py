from datetime import date, timedelta

import pytest
import QuantLib as ql
from dateutil.relativedelta import relativedelta
from hypothesis import given
from hypothesis import strategies as st

from jaxhjm.contracts import calendars
from jaxhjm.contracts.bonds import MARKETS, Bond

UST, BUND, GILT, JGB = (MARKETS[name] for name in ("UST", "BUND", "GILT", "JGB"))


def ql_day(day):
    return ql.Date(day.day, day.month, day.year)


def test_a_coupon_on_the_settlement_date_is_gone():
    bond, day = Bond("x", UST, 0.04, date(2026, 2, 15)), date(2025, 8, 15)
    assert bond.accrued(day) == 0
    assert bond.flows(day) == {date(2026, 2, 15): 1.02}


def test_month_end_schedules_do_not_drift():
    bond = Bond("x", UST, 0.0125, date(2024, 8, 31))
    assert list(bond.flows(date(2023, 8, 1)))[:2] == [date(2023, 8, 31), date(2024, 2, 29)]
    assert 100 * bond.accrued(date(2023, 12, 18)) == pytest.approx(0.374313, abs=5e-7)
    assert date(2026, 8, 31) in Bond("x", UST, 0.04, date(2027, 2, 28)).flows(date(2026, 1, 5))


def test_the_month_end_rule_leaves_the_issue_date_alone():
    bond = Bond("x", UST, 0.04, date(2029, 9, 30), (date(2023, 4, 10),))
    assert bond.accrued(date(2023, 4, 20)) == pytest.approx(0.02 * 10 / 183)
    assert bond.flows(date(2023, 4, 20))[date(2023, 9, 30)] == pytest.approx(0.02 * 173 / 183)


def test_an_issue_put_off_by_a_weekend_accrues_from_the_coupon_date():
    bond = Bond("x", UST, 0.04, date(2035, 2, 15), (date(2025, 2, 18),))
    assert bond.accrued(date(2025, 2, 18)) == pytest.approx(0.02 * 3 / 181)


def test_the_last_ex_dividend_window_keeps_the_principal_and_loses_the_coupon():
    gilt, day = Bond("x", GILT, 0.06, date(2030, 2, 15)), date(2030, 2, 10)
    assert 100 * gilt.dirty_price(day, 0.05) == pytest.approx(99.932923, abs=5e-7)
    assert gilt.accrued(day) == pytest.approx(-0.03 * 5 / 184)


def test_a_gilt_trades_ex_dividend_from_seven_business_days_before_its_coupon():
    gilt = Bond("x", GILT, 0.045, date(2034, 9, 7))
    first = calendars.LONDON.advance(date(2026, 9, 7), -7)
    assert (
        gilt.accrued(gilt.settlement(first))
        < 0
        < gilt.accrued(gilt.settlement(first - timedelta(1)))
    )


def test_a_jgb_accrues_over_365_days_without_29_february():
    jgb = Bond("x", JGB, 0.008, date(2033, 9, 20))
    assert jgb.accrued(date(2024, 3, 1)) == pytest.approx(0.008 * 162 / 365)


def test_par_yields_are_annual_where_bonds_are():
    annual = [name for name, market in MARKETS.items() if market.par_coupons_per_year == 1]
    assert annual == ["BUND", "OAT", "BONO", "CONF"]


def test_good_friday_closes_the_bond_market_before_the_librarys_list_starts():
    assert not calendars.US_BONDS.is_open(date(1991, 3, 29))


@given(st.dates(date(1900, 1, 1), date(2200, 1, 1)), st.integers(-1200, 1200), st.booleans())
def test_adding_months_against_dateutil(day, months, month_end):
    expected = day + relativedelta(months=months, day=31 if month_end else None)
    assert calendars.add_months(day, months, month_end) == expected


@given(
    st.sampled_from([UST, BUND]), st.dates(date(2027, 1, 1), date(2055, 1, 1)), st.integers(0, 700)
)
def test_accrued_and_price_against_quantlib(market, maturity, days):
    day, frequency = date(2024, 6, 1) + timedelta(days), market.coupons_per_year
    month_end = market.month_end_rule and calendars.is_month_end(maturity)
    rules = ql.NullCalendar(), ql.Unadjusted, ql.Unadjusted, ql.DateGeneration.Backward, month_end
    schedule = ql.Schedule(ql.Date(1, 1, 2020), ql_day(maturity), ql.Period(frequency), *rules)
    basis = ql.ActualActual(ql.ActualActual.Bond, schedule)
    theirs, ours = (
        ql.FixedRateBond(0, 100, schedule, [0.04], basis),
        Bond("x", market, 0.04, maturity),
    )
    assert 100 * ours.accrued(day) == pytest.approx(theirs.accruedAmount(ql_day(day)), abs=1e-10)
    dirty = theirs.dirtyPrice(0.05, basis, ql.Compounded, frequency, ql_day(day))
    assert 100 * ours.dirty_price(day, 0.05) == pytest.approx(dirty, abs=1e-9)


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (calendars.US_BONDS, ql.UnitedStates(ql.UnitedStates.GovernmentBond)),
        (calendars.SOFR, ql.UnitedStates(ql.UnitedStates.SOFR)),
        (calendars.FEDERAL_RESERVE, ql.UnitedStates(ql.UnitedStates.FederalReserve)),
        (calendars.TARGET, ql.TARGET()),
        (calendars.EUREX, ql.Germany(ql.Germany.Eurex)),
        (calendars.LONDON, ql.UnitedKingdom()),
        (calendars.TOKYO, ql.Japan()),
        (calendars.ZURICH, ql.Switzerland()),
    ],
)
def test_calendars_against_quantlib(ours, theirs):
    days = (date(2005, 1, 1) + timedelta(n) for n in range(28 * 365))
    assert [day for day in days if ours.is_open(day) != theirs.isBusinessDay(ql_day(day))] == []
