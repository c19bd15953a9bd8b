"""The example files that come with the package."""

from pathlib import Path

_PACKAGE = Path(__file__).parents[1]
_HOMES = _PACKAGE / "examples", _PACKAGE.parent / "examples"  # in a wheel, and in a checkout


def examples_folder() -> Path:
    """The folder that holds them."""
    return next(path for path in _HOMES if path.is_dir())
