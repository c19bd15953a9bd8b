"""Futures that are priced many to a call have the results that each has alone."""

import json

import numpy as np
import pytest

import jaxhjm as hjm
from risk.analytics.runs import start
from risk.book.bonds import bond_footing
from risk.book.days import TILE
from risk.book.greeks import greeks_in_turn, prices_in_turn
from tests.support import EXAMPLES, close_to, deliverable


def made_up_future(rng):
    delivery = rng.uniform(0.1, 0.6)
    terms = rng.uniform([0.01, 5.0, -0.003], [0.08, 12.0, 0.003], (rng.integers(1, 6), 3))
    basket = [deliverable(coupon, term, delivery, spread) for coupon, term, spread in terms]
    return hjm.BondFuture(delivery - 0.01, delivery, basket)


def test_more_futures_than_a_call_takes_of_all_sizes():
    market, rng = start({"market": EXAMPLES / "market.toml"}), np.random.default_rng(0)
    footing = bond_footing(market, market.securities.bond_contract("ZNH25").market)
    futures = [made_up_future(rng) for _ in range(TILE + 2)]
    prices, found = prices_in_turn(futures, footing), greeks_in_turn(futures, footing)
    assert [one.price for one in found] == close_to(prices, abs=1e-13)
    for k in (0, TILE - 1, TILE + 1):
        arguments = futures[k], footing.projection.curve, footing.model
        assert prices[k] == close_to(hjm.price(*arguments), abs=1e-12)
        assert found[k].cheapest == hjm.one_bond_prices(*arguments).argmin()


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_an_absurd_saved_spread_is_refused(cli, book, tmp_path):
    held, marks = book("ZBH25,1"), tmp_path / "marks.json"
    cli("report", held, "--save-marks", marks)
    marks.write_text(json.dumps(json.loads(marks.read_text()) | {"futures": {"ZBH25": -900.0}}))
    assert "no finite price" in cli.refusal("report", held, "--marks", marks)
