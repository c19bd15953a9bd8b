"""The `jaxhjm` command: options in, one call, one view out."""

import gc
import os
import signal
import sys
import warnings
from collections.abc import Sequence

import risk
from risk.cli.cache import keep_compiled_code
from risk.cli.parser import build_parser
from risk.errors import FitError, InputError, RiskWarning, printable
from risk.options import output_options


def _run(arguments: Sequence[str] | None) -> int:
    given = vars(build_parser().parse_args(arguments))
    command, subject = given.pop("command"), given.pop("subject")
    output = output_options(given)
    gc.set_threshold(200_000)  # imports and tracing make many objects, and next to no garbage
    keep_compiled_code()
    from risk.views import FORMATS

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RiskWarning)
        warnings.filterwarnings("ignore", "Error (reading|writing) persistent compilation cache")
        result = getattr(risk, command)(subject, **given)
    for note in result.notes:
        print(f"warning: {printable(note)}", file=sys.stderr)
    text, encoding = FORMATS[output["format"]](result), sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, "backslashreplace").decode(encoding), flush=True)
    if "failure" in result.data:
        raise FitError(result.data["failure"])
    return 0


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    try:
        return _run(arguments)
    except (InputError, FitError) as error:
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
