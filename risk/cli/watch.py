"""Answer again whenever an input file changes."""

import gc
import os
import sys
from collections.abc import Callable, Iterable
from typing import NoReturn

import watchfiles

SETTLE_MS = 15  # of quiet after a change, so that a file is seldom read while it is being saved
LOOK_MS = 100  # between looks, for a change that came during a run or that raised no event


def _stamps(paths: Iterable[str]) -> dict[str, tuple[int, int, int] | None]:
    found: dict[str, tuple[int, int, int] | None] = {}
    for path in paths:
        try:
            status = os.stat(path)
            found[path] = status.st_mtime_ns, status.st_size, status.st_ino
        except OSError:
            found[path] = None
    return found


def watch(answer: Callable[[], object], inputs: Callable[[], set[str]]) -> NoReturn:
    """Call `answer` now, and again after each change to a file that `inputs` names.

    The files' folders are watched, because many programs save by replacing the file.
    """
    while True:
        seen = _stamps(inputs())
        answer()
        if sys.stderr.isatty():
            print("\nWatching the input files; press Ctrl-C to stop.\n", file=sys.stderr)
        gc.collect(1)
        folders = {os.path.dirname(os.path.realpath(path)) for path in seen}
        for _ in watchfiles.watch(
            *(list(filter(os.path.isdir, folders)) or [os.curdir]),
            watch_filter=None,
            debounce=LOOK_MS,
            step=SETTLE_MS,
            rust_timeout=LOOK_MS,
            yield_on_timeout=True,
            recursive=False,
            ignore_permission_denied=True,
        ):
            if _stamps(seen) != seen:
                break
