"""The `jaxhjm` command: options in, one call, one view out."""

import gc
import os
import signal
import sys
import warnings
from collections.abc import Sequence
from contextlib import nullcontext
from typing import Any

import risk
from risk.cli.cache import keep_compiled_code
from risk.cli.example import write_examples
from risk.cli.parser import build_parser
from risk.errors import FitError, InputError, RiskWarning, printable
from risk.files.inputs import OPTIONS, flag, from_market_file, output_options
from risk.files.storage import whole_file
from risk.results import Result

OUTPUTS = {"html": "", "ladders": "", "out": "model", "save_marks": "marks"}
FILES = {"subject", "quotes", "history", "scenarios", "pca", *OUTPUTS}
FILES |= {name for name, option in OPTIONS.items() if "FILE" in option.metavar}


def _paths(value: Any) -> set[str]:
    if isinstance(value, dict | list):
        return set().union(*map(_paths, value.values() if isinstance(value, dict) else value))
    texts = (str(value), str(value).partition("=")[2]) if value else ()
    return {os.path.realpath(text) for text in texts if text}


def _check_outputs(given: dict[str, Any]) -> None:
    """No file is written twice, or over an input, but a model and marks may replace their like."""
    stored = from_market_file(given["market"]) if given["market"] is not None else {}
    for output in sorted(OUTPUTS):
        path = given.get(output) or stored.get(output)
        for other in sorted(FILES - {output, OUTPUTS[output]}):
            if _paths(path) & _paths([given.get(other), stored.get(other)]):
                owner = (
                    "the command's input" if other == "subject" else f"the file of {flag(other)}"
                )
                raise InputError(f"{flag(output)} {path} is also {owner}")


def _call(command: str, subject: str, given: dict[str, Any], html: Any) -> Result:
    gc.set_threshold(200_000)  # imports and tracing make many objects, and next to no garbage
    with warnings.catch_warnings(), whole_file(html) if html else nullcontext() as page:
        warnings.simplefilter("ignore", RiskWarning)
        warnings.filterwarnings("ignore", "Error (reading|writing) persistent compilation cache")
        keep_compiled_code()
        result = getattr(risk, command)(subject, **given)
        if page:
            page.write_text(result.to_html(), encoding="utf-8")
    return result


def _print(text: str) -> None:
    encoding = sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, "backslashreplace").decode(encoding), flush=True)


def _warn(notes: Sequence[str]) -> None:
    for note in notes:
        print(f"warning: {printable(note)}", file=sys.stderr)


def _run(arguments: Sequence[str] | None) -> int:
    given = vars(build_parser().parse_args(arguments))
    command = given.pop("command")
    if command == "example":
        _print(write_examples(given["folder"]))
        return 0
    output = output_options(given)
    _check_outputs(given | output)
    result = _call(command, given.pop("subject"), given, output["html"])
    from risk.views import FORMATS

    _warn(result.notes)
    _print(FORMATS[output["format"]](result))
    if "failure" in result.data:
        raise FitError(result.data["failure"])
    return 0


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    try:
        return _run(arguments)
    except (InputError, FitError) as error:
        _warn(getattr(error, "__notes__", []))
        print(f"jaxhjm: error: {printable(str(error))}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:  # as into `head`; the flush at exit must not fail again
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141


def command_line() -> int:
    """`main`, as a process that tidies its files away when it is told to stop."""
    for name in ("SIGTERM", "SIGHUP"):
        if hasattr(signal, name) and signal.getsignal(getattr(signal, name)) == signal.SIG_DFL:
            signal.signal(getattr(signal, name), lambda number, _: sys.exit(128 + number))
    return main()
