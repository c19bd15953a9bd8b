"""What a book does. Each command is one call here, which takes files or data frames.

Names load on first use, so that the command line can answer `--help` without importing JAX.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from risk.errors import InputError, RiskWarning

if TYPE_CHECKING:
    from risk.basis import basket
    from risk.ladders import report

_HOMES = {"report": "ladders", "basket": "basis"}

__all__ = ["InputError", "RiskWarning", "basket", "report"]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'risk' has no attribute {name!r}")
    return getattr(import_module(f"risk.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
