"""The bonds that a futures delivers, from the exchange's list or else from its rule."""

from dataclasses import replace
from datetime import date, timedelta

from jaxhjm.contracts.bond_futures import Contract
from jaxhjm.contracts.bonds import Bond
from jaxhjm.contracts.calendars import add_months, is_month_end
from risk.errors import Notes, located, some
from risk.files.grids import source_name
from risk.files.identifiers import bond_key
from risk.files.table import Row, agreed
from risk.market.securities import ANNOUNCED_DAYS, Securities

LARGEST_BASKET = 256
# For bonds of at most so many years, the most days between two new issues.
CYCLES = {"UST": ((7, 38), (100, 100)), "JGB": ((100, 200),), "BUND": ((10, 260), (100, 800))}
YEARLY = ((10, 400), (100, 800))
# For notes of at most so many years, the most days between two maturities.
WIDEST_GAPS = {"UST": (10, 200)}


def find_bond(known: Securities, name: str) -> Bond:
    """The bond with an identifier, or with a name such as `T 4 1/2 12/31/31`."""
    bonds, key = known.bonds, known.bonds.key_of(name)
    if key is None:
        raise ValueError(f"the bond {name!r} is {_where_sought(known)}")
    if key in bonds.set_aside:
        raise ValueError(
            f"{name} is {bonds.set_aside[key]} ({bonds.place(key)}), and cannot be priced"
        )
    return bonds.terms[key]


def _files(known: Securities) -> str:
    return some([source_name(source, "bonds") for source in known.inputs.bonds])


def _where_sought(known: Securities) -> str:
    files = _files(known)
    return f"not in {files}" if files else "unknown, as there is no --bonds file"


def _listed(known: Securities, contract: Contract, rows: list[Row]) -> dict[Bond, float]:
    if any(row.cell("conversion_factor") is not None for row in rows):
        rows = [row for row in rows if row.cell("conversion_factor") is not None]
    by_bond: dict[Bond, list[Row]] = {}
    for row in rows:
        with located(row.where):
            bond = find_bond(known, row.text("id"))
            if bond.market != contract.market or bond.maturity <= contract.last_delivery:
                raise ValueError(
                    f"{contract.code} delivers {contract.market.name} bonds that outlive it, but "
                    f"{bond.id} is a {bond.market.name} bond that matures on {bond.maturity}"
                )
            if kind := known.bonds.discounted.get(bond_key(bond.id)):
                raise ValueError(f"{bond.id} is {kind}, which no futures delivers")
        by_bond.setdefault(bond, []).append(row)
    factors = {}
    for bond, own in by_bond.items():
        computed = contract.conversion_factor(bond)
        given = agreed(own, "factor", lambda row: row.value("conversion_factor"))
        factors[bond] = computed if given is None else given
        if not 0.05 < factors[bond] < 5:
            raise own[0].error(f"a conversion factor is near 1, such as 0.8357, not {given}")
        if abs(factors[bond] - computed) > 1e-3:
            known.notes.add(
                f"{own[0].where}: the factor {given} is used, though the terms of {bond.id} give "
                f"{computed}"
            )
    return factors


def _doubt_age(known: Securities, contract: Contract, bonds: list[Bond]) -> None:
    """Warn if the newest issue is so old that a deliverable one must have followed it."""
    if not all(bond.issues for bond in bonds):
        return
    newest, market = max(bond.issues[0] for bond in bonds), contract.market
    weeks = range(1, (min(known.today, contract.last_issue) - newest).days, 7)
    for years in (own for own in market.auctioned_years if 12 * own <= contract.rules.original):
        cycle = next(days for most, days in CYCLES.get(market.name, YEARLY) if years <= most)
        days = (add_months(newest + timedelta(n), 12 * years) for n in weeks)
        if 7 * len(weeks) > cycle and 7 * sum(map(contract.has_remaining_term, days)) > cycle:
            return known.notes.add(
                f"The basket of {contract.code} must be incomplete: the newest {market.name} bond "
                f"in {_files(known)} was issued on {newest}; give a newer file, or --baskets"
            )


def _doubt_front(known: Securities, contract: Contract, basket: list[Bond]) -> None:
    """Warn if the basket lacks its shortest notes, which are the likeliest to be the cheapest."""
    first = min(bond.maturity for bond in basket)
    most, gap = WIDEST_GAPS.get(contract.market.name, (0, 0))
    if contract.rules.original <= 12 * most and contract.has_remaining_term(first - timedelta(gap)):
        known.notes.add(
            f"The basket of {contract.code} seems to lack its shortest notes: {_files(known)} has "
            f"none for it that matures before {first}; list every deliverable bond"
        )


def _doubt_gaps(known: Securities, contract: Contract, bonds: list[Bond], out: list[Bond]) -> None:
    """Warn where a run of monthly notes skips a maturity that an older note has.

    An auction whose coupon and maturity match an old note's sells more of that note.
    """

    def term(bond: Bond) -> int:
        years = (round((bond.maturity - issue).days / 365) for issue in bond.issues)
        return max((own for own in years if 12 * own <= contract.rules.original), default=0)

    gaps, terms = [], [(bond.maturity, term(bond)) for bond in bonds if bond.issues]
    for old in (old for old in out if old.issues and (old.maturity - old.issues[0]).days < 3700):
        day, is_last = old.maturity, is_month_end(old.maturity)
        near = [(own, n) for own, n in terms if abs((own - day).days) < 100]
        run = {n for own, n in near if is_month_end(own) == is_last}
        is_due = run and add_months(day, -12 * min(run)) <= min(known.today, contract.last_issue)
        is_excluded = any(own.covers(old, contract.month) for own in contract.rules.excluded)
        if is_due and not is_excluded and (day, max(run)) not in near:
            gaps.append(f"{old.id} ({day})")
    if gaps:
        known.notes.add(
            f"The basket of {contract.code} may lack a reopening: {_files(known)} has no new note "
            f"that matures with {some(gaps)}; if one was reopened, add a row with that issue date"
        )


def _as_of(bond: Bond, today: date) -> Bond:
    """A bond without the reopenings that had not been announced."""
    known = [day for day in bond.issues[1:] if (day - today).days <= ANNOUNCED_DAYS]
    return replace(bond, issues=(bond.issues[0], *known)) if bond.issues[1:] else bond


def _by_rule(known: Securities, contract: Contract) -> dict[Bond, float]:
    market, discounted = contract.market, known.bonds.discounted
    bonds = [
        b for key, b in known.bonds.terms.items() if b.market is market and key not in discounted
    ]
    factors, out = {}, []
    for bond in bonds:
        if contract.has_remaining_term(bond.maturity) and known.is_announced(bond):
            with located(known.place(bond)):
                if contract.is_deliverable(_as_of(bond, known.today), known.today):
                    factors[bond] = contract.conversion_factor(bond)
                else:
                    out.append(bond)
    if not factors:
        least, most = contract.rules.remaining
        raise ValueError(
            f"the basket of {contract.code} is empty: a {contract.market.name} bond that it "
            f"delivers, with {least} to {most} months to run, is {_where_sought(known)}"
        )
    _doubt_age(known, contract, bonds)
    _doubt_front(known, contract, list(factors))
    if contract.rules.reopenings and out:
        _doubt_gaps(known, contract, list(factors), out)
    return factors


def basket(known: Securities, contract: Contract) -> dict[Bond, float]:
    """The deliverable bonds, by maturity, and their conversion factors. It is worked out once."""
    if contract not in known.deliverable:
        own = replace(known, notes=Notes())
        known.deliverable[contract] = _basket(own, contract), own.notes
    factors, notes = known.deliverable[contract]
    known.notes.update(notes)
    return factors


def _basket(known: Securities, contract: Contract) -> dict[Bond, float]:
    rows = known.baskets.get(contract)
    factors = _listed(known, contract, rows) if rows else _by_rule(known, contract)
    if len(factors) > LARGEST_BASKET:
        raise ValueError(
            f"the basket of {contract.code} has {len(factors)} bonds, "
            f"over the limit of {LARGEST_BASKET}"
        )
    is_deferred = contract.month > add_months(known.today, 3)
    if is_deferred and contract.may_gain_bonds(known.today):
        known.notes.add(
            f"The basket of {contract.code} may lack bonds not yet issued: "
            f"any that is sold by {contract.last_delivery} and fits its terms will join it"
        )
    for bond in factors:
        start, ahead = bond.accrual_start, bond.settlement(known.today)
        unsure = bond.market.name not in ("UST", "JGB") and not bond.first_coupon
        if (
            unsure
            and start
            and 0 < bond.periods_to_maturity(start) % 1 < 0.5
            and (ahead - start).days < 500
        ):
            known.notes.add(f"{bond.id} has no first_coupon, so its first is taken to be short")
    return dict(sorted(factors.items(), key=lambda item: (item[0].maturity, item[0].coupon)))
