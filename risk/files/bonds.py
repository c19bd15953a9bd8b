"""Bond files. Rows of one bond, in one file or several, are joined."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from jaxhjm.contracts.bonds import MARKETS, Bond, BondMarket
from risk.errors import Notes, located
from risk.files.identifiers import bond_key, isin_country
from risk.files.prices import PRICE, price
from risk.files.table import Reader, Row, agreed, read_table

TERMS = {
    "id": "id cusip isin instrument securityid bondid identifier bond security symbol ticker",
    "coupon": "coupon cpn couponrate interestrate rate",
    "maturity": "maturity maturitydate mat matdate redemptiondate",
}
COLUMNS = TERMS | {
    "issue": "issue issuedate issued issuedt",
    "original_issue": "originalissuedate firstissuedate",
    "dated": "dated dateddate originaldateddate accrualstart",
    "first_coupon": "firstcoupon firstcoupondate firstcpndt",
    "price": PRICE,
    "bid": "bid pxbid sell",
    "ask": "ask offer pxask buy",
    "market": "market",
    "type": "type securitytype sectype description name",
    "tips": "tips inflationindexed",
    "floater": "floatingrate",
}
_OTHER_KINDS = {
    "inflation-linked": re.compile(r"\bTI(PS|I)\b|INFLATION|INDEX[- ]LINKED|LINKER"),
    "a bill": re.compile(r"\b(BILL|CMB)S?\b"),
    "a floater": re.compile(r"\bFRN\b|FLOAT"),
}
_ORIGINAL_MONTHS = {
    "NOTE": (0, 120),
    "MARKET BASED NOTE": (0, 120),
    "MARKET BASED BOND": (121, 1200),
}


@dataclass
class Bonds:
    """What the files say of bonds, by `bond_key`. Prices are clean, in points."""

    terms: dict[str, Bond] = field(default_factory=dict)
    prices: dict[str, float] = field(default_factory=dict)
    places: dict[str, str] = field(default_factory=dict)
    set_aside: dict[str, str] = field(default_factory=dict)  # and what each is


def _other_kind(row: Row) -> str | None:
    """What a row is, if not a fixed-coupon nominal bond."""
    described = " ".join(row.texts("type")).upper()
    for column, word in (("tips", " TIPS"), ("floater", " FRN")):
        described += word * (row.text(column).lower() in ("yes", "y", "true", "1"))
    return next((kind for kind, words in _OTHER_KINDS.items() if words.search(described)), None)


def _market_name(row: Row) -> str | None:
    name = row.text("market").upper()
    if name and name not in MARKETS:
        raise row.error(f"the market must be one of {', '.join(MARKETS)}, not {name!r}")
    return name or None


def _market(rows: list[Row], default: BondMarket) -> BondMarket | None:
    if name := agreed(rows, "market", _market_name):
        return MARKETS[name]
    country = isin_country(rows[0].text("id"))
    return next((m for m in MARKETS.values() if m.country == country), None) if country else default


def _coupon(row: Row, market: BondMarket) -> float | None:
    coupon = row.value("coupon")
    least = {"UST": 0.125, "JGB": 0.005}.get(market.name, 0.1)
    if coupon and not (least <= coupon <= 25 or (coupon > 0 and "%" in row.text("coupon"))):
        raise row.error(f"coupons are in percent, such as 4.25, but this one is {coupon:g}")
    return coupon


def _price(row: Row, market: BondMarket) -> float | None:
    """The price, or else the middle of bid and ask."""
    given, *sides = (
        price(row, column, "cash" if market.quoted_in_32nds else None)
        for column in ("price", "bid", "ask")
    )
    quoted = [side for side in sides if side]
    return given or (sum(quoted) / len(quoted) if quoted else None)


def _bond(rows: list[Row], market: BondMarket) -> Bond:
    name = rows[0].text("id")
    coupon = agreed(rows, "coupon", lambda row: _coupon(row, market))
    maturity = agreed(rows, "maturity", lambda row: row.day("maturity"))
    if coupon is None or maturity is None:
        raise rows[0].error(f"{name} has no {'coupon' if coupon is None else 'maturity'}")

    def days(*columns: str) -> list[Any]:
        found = {row.day(column, maturity.year) for row in rows for column in columns}
        return sorted(day for day in found if day)

    kinds = [text.upper() for row in rows for text in row.texts("type")]
    with located(f"{rows[0].where}, {name}"):
        return Bond(
            name,
            market,
            coupon / 100,
            maturity,
            issues=tuple(days("issue", "original_issue") or days("dated")[:1]),
            first_coupon=agreed(rows, "first coupon", lambda row: row.day("first_coupon")),
            dated=min(days("dated"), default=None),
            original_months=next(
                (_ORIGINAL_MONTHS[k] for k in kinds if k in _ORIGINAL_MONTHS), None
            ),
        )


def read_bond_rows(source: Any, reader: Reader) -> list[Row]:
    """A file may hold only `id` and, say, `issue`, if another has the other terms."""
    rows = read_table(source, "bonds", COLUMNS, ["id"], reader).rows
    for row in rows:
        row.require("id")
    return rows


def join_bonds(rows: Iterable[Row], markets: Mapping[str, BondMarket], notes: Notes) -> Bonds:
    """`markets` holds, by key, the market of a bond that says nothing of its own."""
    by_key = defaultdict(list)
    for row in rows:
        by_key[bond_key(row.text("id"))].append(row)
    bonds = Bonds()
    for key, own in by_key.items():
        bonds.places[key] = own[0].where
        kind = next(filter(None, map(_other_kind, own)), None)
        market = None if kind else _market(own, markets.get(key, MARKETS["UST"]))
        if market is None:
            bonds.set_aside[key] = kind or f"of none of the markets {', '.join(MARKETS)}"
            continue
        bonds.terms[key] = _bond(own, market)
        if clean := agreed(own, "price", partial(_price, market=market)):
            bonds.prices[key] = clean
    if bonds.set_aside:
        counts = Counter(bonds.set_aside.values()).items()
        notes.add("Bonds set aside: " + ", ".join(f"{n} as {kind}" for kind, n in counts))
    return bonds
