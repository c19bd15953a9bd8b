"""The bonds that a futures delivers, from the exchange's list or else from its rule."""

from jaxhjm.contracts.bond_futures import Contract
from jaxhjm.contracts.bonds import Bond
from jaxhjm.contracts.calendars import add_months
from risk.errors import located, some
from risk.files.grids import source_name
from risk.files.identifiers import bond_key
from risk.files.table import Row, agreed
from risk.market.securities import Securities

LARGEST_BASKET = 256


def find_bond(known: Securities, name: str) -> Bond:
    bonds, key = known.bonds, bond_key(name)
    if key in bonds.set_aside:
        raise ValueError(
            f"{name} is {bonds.set_aside[key]} ({bonds.places[key]}), and cannot be priced"
        )
    if key not in bonds.terms:
        raise ValueError(f"the bond {name!r} is {_where_sought(known)}")
    return bonds.terms[key]


def _where_sought(known: Securities) -> str:
    files = [source_name(source, "bonds") for source in known.inputs.bonds]
    return f"not in {some(files)}" if files else "unknown, as there is no --bonds file"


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


def _by_rule(known: Securities, contract: Contract) -> dict[Bond, float]:
    factors = {}
    for key, bond in known.bonds.terms.items():
        with located(known.bonds.places[key]):
            if contract.is_deliverable(bond, known.today):
                factors[bond] = contract.conversion_factor(bond)
    if not factors:
        least, most = contract.rules.remaining
        raise ValueError(
            f"the basket of {contract.code} is empty: a {contract.market.name} bond that it "
            f"delivers, with {least} to {most} months to run, is {_where_sought(known)}"
        )
    return factors


def basket(known: Securities, contract: Contract) -> dict[Bond, float]:
    """The deliverable bonds, by maturity, and their conversion factors."""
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
        unsure = bond.market.name in ("BUND", "GILT") and not bond.first_coupon
        if (
            unsure
            and start
            and 0 < bond.periods_to_maturity(start) % 1 < 0.5
            and (ahead - start).days < 500
        ):
            known.notes.add(f"{bond.id} has no first_coupon, so its first is taken to be short")
    return dict(sorted(factors.items(), key=lambda item: (item[0].maturity, item[0].coupon)))
