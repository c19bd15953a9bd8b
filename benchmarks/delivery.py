"""The whole delivery month of ZBH25 against its futures for one day."""

from collections.abc import Callable, Iterator
from functools import partial

import jax
import jax.numpy as jnp

import jaxhjm as hjm
from benchmarks.cases import EXAMPLES, TODAY, scenario_rates
from benchmarks.timing import Cost, Memory, Row, best
from jaxhjm.contracts.calendars import years_between
from jaxhjm.pricing import Instrument
from risk.files.inputs import gather
from risk.market.baskets import basket
from risk.market.day import read_market

CODE, FEW, MANY, CURVES = "ZBH25", 32, 1024, 4096


def rows() -> Iterator[Row]:
    market = read_market(gather({"market": EXAMPLES / "market.toml"}))
    contract, curve = market.securities.bond_contract(CODE), market.curve("UST").curve
    factors, model = basket(market.securities, contract), market.model("USD")
    days = [contract.instrument(TODAY, day, factors, {}) for day in contract.notice_days(TODAY)]
    month = hjm.DeliveryMonth(
        days,
        last_trading=years_between(TODAY, contract.invoice_frozen),
        window=0.05 / 252,
        covariance=hjm.spread_covariance(days[-1], slope=25e-4, own=1e-4),
    )

    def pricer(future: Instrument) -> Callable[[jax.Array], jax.Array]:
        return lambda rates: hjm.price(future, curve.replace(rates=rates), model)

    whole, last, rates = pricer(month), pricer(month.last), jnp.asarray(curve.rates)
    ours, theirs = best(*(partial(jax.jit(jax.value_and_grad(f)), rates) for f in (whole, last)))
    yield Cost(f"{CODE}: whole price and all deltas", ours, "its last day", theirs)

    curves = jnp.asarray(scenario_rates(curve, CURVES))
    few, many = (jax.jit(jax.vmap(whole)).lower(curves[:n]).compile() for n in (FEW, MANY))
    ours, theirs = best(partial(few, curves[:FEW]), partial(jax.jit(jax.vmap(last)), curves))
    yield Cost(f"{CODE}: one scenario", ours / FEW, "its last day", theirs / CURVES)

    large, small = (
        getattr(x.memory_analysis(), "temp_size_in_bytes", 0) / 1e6 for x in (many, few)
    )
    yield Memory(f"{CODE}: {MANY:,} scenarios", large, f"{FEW} scenarios", small)
