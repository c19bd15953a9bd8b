"""One day's market: the files of the options, read once, with curves solved as they are needed."""

from copy import copy
from datetime import date, timedelta
from typing import Any

from calibration import Conventions
from jaxhjm import HullWhite
from jaxhjm.contracts.calendars import years_between
from jaxhjm.contracts.indices import INDICES, Index, indices_of
from jaxhjm.contracts.short_rates import ShortRateContract
from risk.curves import SolvedCurve, solve
from risk.errors import InputError, Notes
from risk.files.curves import CurveFile
from risk.files.fixings import read_fixings
from risk.files.inputs import OPTIONS, Inputs
from risk.files.table import reader_for
from risk.market.securities import read_securities
from risk.models import ChosenModel, choose_model
from risk.settings import CURVE_CURRENCIES, check_names, repo_rate, valuation_date

UNNAMED = "curve"


class Market:
    def __init__(self, options: Inputs) -> None:
        self.options, self.reader = options, reader_for(options)
        self.notes = self.reader.notes
        check_names(options)
        self.models: dict[str, ChosenModel] = {}
        self.curves: dict[str, SolvedCurve] = {}
        self._unnamed_owner: dict[str, str] = {}
        for currency in {*options.model, *options.a, *options.sigma}:
            choose_model(options, currency)  # refuse a bad one even where no position needs it
        self._repo = {currency: repo_rate(rate) for currency, rate in options.repo.items()}
        self.curve_files = {
            name or UNNAMED: CurveFile(source, kind, self.reader)
            for kind, sources in (("par", options.curve), ("zero", options.zero_curve))
            for name, source in sources.items()
        }
        self.today = self._quoted_on = valuation_date(
            options, self.curve_files.values(), self.notes
        )
        self.securities = read_securities(options, self.reader, self.today)
        self._fixings = read_fixings(options.fixings, self.reader)

    def _claim_unnamed(self, option: str, user: str) -> None:
        """What has no name serves one currency, or one index: the first that asks."""
        owner = self._unnamed_owner.setdefault(option, user)
        if owner != user:
            what, named = "index" if option == "fixings" else "currency", OPTIONS[option].metavar
            raise ValueError(
                f"an unnamed --{option} serves one {what}, but both {owner} and {user} need it; "
                f"name each, as in --{option} {named[1:].replace(']', '')}"
            )

    def _past_fixings(self, index: Index) -> dict[date, float]:
        if index.name not in self._fixings and "" in self._fixings and not index.months:
            self._claim_unnamed("fixings", index.name)
        known = self._fixings.get(index.name, self._fixings.get("", {}))
        return {day: rate for day, rate in known.items() if day <= self._quoted_on}

    def fixings(self, contract: ShortRateContract) -> dict[date, float]:
        """Those that a futures needs. Up to a later day of view, the rate stays at today's."""
        index, start = contract.rate, contract.rate.calendar.preceding(contract.period[0])
        if index.months or start > self.today:
            return {}
        days = (self._quoted_on + timedelta(n) for n in range((self.today - self._quoted_on).days))
        shortest = float(self.curve(index.name).curve.rates[0]) * index.year / 365
        return dict.fromkeys(days, shortest) | self._past_fixings(index)

    def _overnight_name(self, currency: str) -> str | None:
        names = (index.name for index in indices_of(currency, overnight=True))
        return next((name for name in names if name in self.curve_files), None)

    def _solve(self, name: str, currency: str) -> SolvedCurve:
        quotes, options = self.curve_files[name].checked(self._quoted_on), self.options
        framework = options.framework.get(name, options.framework.get("", "coupon"))
        is_overnight = name in INDICES and not INDICES[name].months
        if is_overnight or any(quote.kind == "ois" for quote in quotes):
            if options.framework.get(name) == "futures":
                raise InputError(f"--framework: that of futures is for term rates, not {name}")
            framework = "coupon"
        has_swaps = any(quote.kind in ("swap", "ois") for quote in quotes)
        overnight = self._overnight_name(currency)
        base = self.curve(overnight) if has_swaps and overnight and overnight != name else None
        day = self._quoted_on if any(quote.kind == "future" for quote in quotes) else self.today
        conventions = Conventions(currency, name if name in INDICES else "", self._past_fixings)
        if not conventions.name and any(quote.kind == "swap" for quote in quotes):
            self.notes.add(
                f"{self.curve_files[name].name}: swaps are taken to be on "
                f"{conventions.index('swap').name}; if they are not, name the curve, or write ois"
            )
        terms = conventions, base
        return solve(
            name, day, quotes, *terms, self.model(currency), options.interpolation, framework
        )

    def curve(self, name: str) -> SolvedCurve:
        """The curve of that name, or else the unnamed one."""
        currency = CURVE_CURRENCIES[name]
        if name not in self.curve_files:
            if UNNAMED not in self.curve_files:
                raise ValueError(f"it needs the {name} curve; add --curve {name}=FILE")
            self._claim_unnamed("curve", currency)
            name = UNNAMED
        if name not in self.curves:
            self.curves[name] = self._solve(name, currency)
        return self.curves[name]

    def unnamed_index(self) -> Index:
        """The rate that the unnamed curve projects: a term rate if it has only swaps on one."""
        kinds = {quote.kind for quote in self.curve_files[UNNAMED].on(self._quoted_on)}
        currency = self._unnamed_owner.get("curve", "USD")
        is_term = "ois" not in kinds and bool(kinds & {"swap", "fra"})
        return (indices_of(currency, not is_term) or indices_of(currency, is_term))[0]

    def funding_curve(self, own: str) -> SolvedCurve:
        """The overnight curve in the currency of the curve named `own`, or else that curve."""
        return self.curve(self._overnight_name(CURVE_CURRENCIES[own]) or own)

    def check_reach(self, curve: SolvedCurve, years: float, what: str, slack: float = 0.5) -> None:
        """Warn if `what` runs for over `slack` years past the curve's last node."""
        if years > curve.curve.times[-1] + slack:
            file = self.curve_files[curve.name].name
            self.notes.add(f"{file} ends at {curve.tenors[-1]}, and is extrapolated for {what}")

    def repo(self, currency: str) -> float | None:
        """As a decimal."""
        if currency not in self._repo and "" in self._repo:
            self._claim_unnamed("repo", currency)
        return self._repo.get(currency, self._repo.get(""))

    def model(self, currency: str) -> HullWhite:
        if currency not in self.models:
            self.models[currency] = chosen = choose_model(self.options, currency)
            if (own := chosen.origin.get("currency", currency)) != currency:
                self.notes.add(f"{chosen.source} was fitted to {own}, not {currency}")
            day = chosen.origin.get("date", str(self.today))
            if day != str(self.today) and (chosen.model.knots.size or chosen.sabr):
                self.notes.add(
                    f"{chosen.source} was fitted on {day}; its parameters keep their years to "
                    "expiry, and not their dates"
                )
            for name, given in (("a", self.options.a), ("sigma", self.options.sigma)):
                if currency in self.options.model and "" in given and currency not in given:
                    self.notes.add(f"--{name} does not apply to {currency}, which has a model file")
        return self.models[currency].model

    def seen_from(self, day: date) -> "Market":
        """The market on a later day, with the same quotes by tenor and the same model by date."""
        later, elapsed = copy(self), years_between(self.today, day)
        later.today, later.curves, later.notes = day, {}, Notes()
        later.securities = self.securities.seen_from(day)
        later.models = {ccy: chosen.aged(elapsed) for ccy, chosen in self.models.items()}
        return later

    def describe(self) -> dict[str, Any]:
        """What a result rests on."""
        curves = {
            name: {
                "file": self.curve_files[name].name,
                "interpolation": c.curve.interpolation,
                "framework": c.curve.framework,
            }
            for name, c in self.curves.items()
        }
        models = {currency: model.describe() for currency, model in self.models.items()}
        return {"date": self.today.isoformat(), "curves": curves, "models": models}
