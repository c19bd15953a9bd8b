"""What can be traded on a day: contracts, bonds and baskets, with the prices that files give."""

import tomllib
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date

from jaxhjm.contracts import rules
from jaxhjm.contracts.bond_futures import Contract
from jaxhjm.contracts.bonds import Bond, BondMarket
from jaxhjm.contracts.codes import Futures, parse_code
from jaxhjm.contracts.options import Option
from jaxhjm.contracts.quotes import Style
from jaxhjm.contracts.rules import Rules
from risk.errors import Notes, located, some
from risk.files.baskets import read_baskets
from risk.files.bonds import Bonds, join_bonds, read_bond_rows
from risk.files.identifiers import bond_key
from risk.files.inputs import Inputs
from risk.files.options import read_option
from risk.files.prices import price, read_prices
from risk.files.storage import read_text
from risk.files.table import Reader, Row, agreed


@dataclass(frozen=True)
class Securities:
    """The contracts, bonds and prices of one day. Warnings about them go to `notes`."""

    today: date
    inputs: Inputs
    notes: Notes
    rules: Mapping[str, Rules]
    baskets: Mapping[Contract, list[Row]] = field(default_factory=dict)
    bonds: Bonds = field(default_factory=Bonds)
    futures_prices: Mapping[str, list[Row]] = field(default_factory=dict)
    premiums: Mapping[Option, list[Row]] = field(default_factory=dict)

    def contract(self, code: str) -> Futures:
        """The futures that a code such as `ZNH25` names."""
        return parse_code(code, self.today, self.rules)

    def bond_contract(self, code: str) -> Contract:
        """The bond futures that a code names. A short-rate futures is refused."""
        contract = self.contract(code)
        if not isinstance(contract, Contract):
            raise ValueError(f"{contract.code} is a short-rate futures, which has no basket")
        return contract

    def futures_price(self, contract: Futures) -> float | None:
        """The market price in points of a futures that is in use, if a file gives one."""
        in_ticks = isinstance(contract, Contract) and contract.market.quoted_in_32nds
        rows = self.futures_prices.get(contract.code, [])
        return _agreed_price(rows, "futures" if in_ticks else None)

    def bond_price(self, bond: Bond) -> float | None:
        """The clean market price in points of a bond that is in use, if a file gives one."""
        return self.bonds.prices.get(bond_key(bond.id))

    def place(self, bond: Bond) -> str:
        """The file and row that first name a bond."""
        return self.bonds.places[bond_key(bond.id)]

    def seen_from(self, day: date) -> "Securities":
        """The same securities on a later day, whose warnings are not repeated."""
        return replace(self, today=day, notes=Notes())


def _agreed_price(rows: list[Row], style: Style | None) -> float | None:
    return agreed(rows, "price", lambda row: price(row, "price", style))


def _read_bonds(known: Securities, reader: Reader) -> Bonds:
    rows = [row for source in known.inputs.bonds for row in read_bond_rows(source, reader)]
    markets: dict[str, BondMarket] = {}
    for contract, listed in known.baskets.items():
        markets |= {bond_key(row.text("id")): contract.market for row in listed}
        rows += [row for row in listed if row.cell("maturity") is not None]
    return join_bonds(rows, markets, known.notes)


def _with_prices(known: Securities, reader: Reader) -> Securities:
    """A price in a prices file replaces that in a bonds file."""
    of_bonds, futures, premiums = defaultdict(list), defaultdict(list), defaultdict(list)
    unknown, prices = [], dict(known.bonds.prices)
    for row in (r for source in known.inputs.prices for r in read_prices(source, reader)):
        name = row.text("instrument")
        if bond_key(name) in known.bonds.places:
            of_bonds[bond_key(name)].append(row)
            continue
        try:
            if option := read_option(row, known.today, known.rules):
                premiums[option].append(row)
                continue
        except ValueError as error:
            known.notes.add(f"{row.where} is set aside: {error}")
            continue
        try:
            futures[known.contract(name).code].append(row)
        except ValueError:
            unknown.append(name)
    for key in of_bonds.keys() & known.bonds.terms.keys():
        in_ticks = known.bonds.terms[key].market.quoted_in_32nds
        if clean := _agreed_price(of_bonds[key], "cash" if in_ticks else None):
            prices[key] = clean
    if unknown:
        known.notes.add(f"Prices of unknown instruments set aside: {some(unknown)}")
    bonds = replace(known.bonds, prices=prices)
    return replace(known, bonds=bonds, futures_prices=dict(futures), premiums=dict(premiums))


def read_securities(inputs: Inputs, reader: Reader, today: date) -> Securities:
    """Read the contracts, baskets, bonds and prices that the inputs name, as of `today`."""
    contracts = dict(rules.listed())
    for path in inputs.contracts:
        with located(str(path)):
            contracts = rules.with_rows(contracts, tomllib.loads(read_text(path)))
    known = Securities(today, inputs, reader.notes, contracts)
    known = replace(known, baskets=read_baskets(inputs.baskets, known.bond_contract, reader))
    return _with_prices(replace(known, bonds=_read_bonds(known, reader)), reader)
