"""The commands and their flags. Nothing here imports JAX."""

import argparse
from importlib.metadata import version
from typing import Any, NoReturn

from risk.errors import InputError
from risk.files.inputs import OPTIONS, OUTPUT_OPTIONS, flag

DAY = "--curve par-yields.csv --bonds bonds.csv"
SUBJECTS = {
    "POSITIONS": "a file with instrument and quantity",
    "CONTRACT": "a code, as ZNH25",
    "QUOTES": "a file of options, each with a price, black_vol or normal_vol",
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see {self.prog} --help")


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> NoReturn:
        print("jaxhjm", version("jaxhjm"))
        parser.exit()


def _parser(commands: Any, name: str, about: str, example: str, usage: str) -> Any:
    return commands.add_parser(
        name,
        help=about,
        description=f"{about[0].upper()}{about[1:]}.",
        epilog=f"example:\n  jaxhjm {name} {example}",
        usage=f"%(prog)s {usage}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )


def _command(commands: Any, name: str, subject: str, about: str, example: str) -> Any:
    parser = _parser(commands, name, about, example, f"{subject} [options]")
    parser.add_argument("subject", metavar=subject, help=SUBJECTS[subject])
    for title, options in (("market", OPTIONS), ("output", OUTPUT_OPTIONS)):
        group = parser.add_argument_group(title)
        for key, option in options.items():
            group.add_argument(
                flag(key),
                metavar="|".join(option.choices) or option.metavar,
                help=option.help,
                action="append" if option.many else "store",
                choices=option.choices or None,
            )
    return parser


def _fit_flags(parser: Any) -> Any:
    group = parser.add_argument_group("fit", argument_default=argparse.SUPPRESS)
    group.add_argument("--piecewise", action="store_true", help="a sigma for each expiry")
    group.add_argument("--fix-a", action="store_true", help="hold a at --a")
    group.add_argument("--fix-sigma", action="store_true", help="hold sigma at --sigma")
    group.add_argument("--smooth", metavar="WEIGHT", help="of steps in a piecewise sigma; try 0.1")
    group.add_argument("--steps", metavar="N", help="at most (default: 200)")
    return group


def _sweep_flags(parser: Any) -> None:
    add = parser.add_argument_group("scenarios: one of the first four").add_argument
    add("--history", action="append", metavar="[NAME=]FILE", help="changes in a file of curves")
    add("--scenarios", metavar="FILE", help="scenario, then shifts in bp under tenors or sigma")
    add("--simulate", metavar="N", help="random moves of the model, or of --pca")
    stresses = "parallel, steepener, flattener, butterfly or all"
    add("--stress", action="append", metavar="NAME[=BP]", help=stresses)
    add("--pca", action="append", metavar="[NAME=]FILE", help="simulate a history's components")
    add("--components", metavar="N", help="of --pca (default: all)")
    add("--horizon", metavar="DAYS", help="trading days in a change (default: 1)")
    add("--window", metavar="DAYS", help="use only the latest changes (default: all)")
    add("--seed", metavar="N", help="(default: 0)")
    add = parser.add_argument_group("run").add_argument
    add("--out", metavar="FILE", help="each scenario's P&L, as .csv or .parquet")
    add("--ladders", metavar="FILE", help="each scenario's deltas, as .csv or .parquet")
    add("--skip-unsolved", action="store_true", help="go on without scenarios that have no curve")
    add("--precision", choices=("float64", "float32"), default="float64")
    add("--scheduler", metavar="ADDRESS", help="run on a Dask cluster")
    add("--chunk", metavar="N", help="scenarios in a task; it changes no result")
    parser.set_defaults(progress=True)


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="jaxhjm",
        description="Risk for interest-rate futures, with the delivery option priced in.",
        epilog="To start: jaxhjm example examples. Rates are in percent, and prices in points.",
        allow_abbrev=False,
    )
    parser.add_argument(
        "--version",
        action=_Version,
        nargs=0,
        default=argparse.SUPPRESS,
        help="show the version and exit",
    )
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    about = "key-rate deltas, gamma and vega of a book"
    report = _command(commands, "report", "POSITIONS", about, f"book.csv {DAY}")
    report.add_argument("--compare", action="store_true", help="add the ladders of simpler methods")
    _fit_flags(report).add_argument(
        "--quotes", metavar="FILE", help="fit the model to these, and give vega to each"
    )

    about = "a futures' deliverable bonds: basis, delivery probabilities and switches"
    _command(commands, "basket", "CONTRACT", about, f"ZNH25 {DAY} --repo 4.3")

    about = "value, delta and gamma against a parallel move, and the cross-gamma matrix"
    gamma = _command(commands, "gamma", "POSITIONS", about, f"book.csv {DAY} --on 2025-02-14")
    gamma.add_argument("--range", default=200, metavar="BP", help="each way (default: 200)")
    gamma.add_argument("--step", default=5, metavar="BP", help="(default: 5)")
    gamma.add_argument(
        "--on", nargs="+", action="extend", default=[], metavar="DATE", help="later dates"
    )

    about = "what to trade to hedge a book: in-model, parallel and key-rate"
    hedge = _command(commands, "hedge", "POSITIONS", about, f"book.csv --with ZFH25,ZNH25 {DAY}")
    hedge.add_argument(
        "--with",
        dest="with_",
        action="append",
        required=True,
        metavar="A,B",
        help="futures, bonds or options",
    )

    about = "fit a and sigma to option quotes"
    example = "swaptions.csv --curve SOFR=sofr-swaps.csv --date 2024-12-31 --out model.json"
    fit = _fit_flags(_command(commands, "calibrate", "QUOTES", about, example))
    fit.add_argument("--sabr", action="store_true", help="also fit smiles of short-rate options")
    fit.add_argument("--out", metavar="FILE", help="write the model, for --model")

    about = "reprice a book in full in many scenarios: VaR and expected shortfall"
    example = f"book.csv {DAY} --history history.csv --out pnl.csv"
    _sweep_flags(_command(commands, "sweep", "POSITIONS", about, example))

    about = "write the example files to a folder"
    _parser(commands, "example", about, "examples", "DIR").add_argument(
        "folder", metavar="DIR", help="it is made if need be"
    )
    return parser
