"""What a book does. Each command is one call here, which takes files or data frames.

Names load on first use, so that the command line can answer `--help` without importing JAX.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from risk.errors import FitError, InputError, RiskWarning

if TYPE_CHECKING:
    from risk.basis import basket
    from risk.calibrating import calibrate
    from risk.hedging import hedge
    from risk.ladders import report
    from risk.profiles import gamma
    from risk.sweeps import sweep

_HOMES = {
    "report": "ladders",
    "basket": "basis",
    "gamma": "profiles",
    "hedge": "hedging",
    "calibrate": "calibrating",
    "sweep": "sweeps",
}

__all__ = [
    "FitError",
    "InputError",
    "RiskWarning",
    "basket",
    "calibrate",
    "gamma",
    "hedge",
    "report",
    "sweep",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'risk' has no attribute {name!r}")
    return getattr(import_module(f"risk.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
