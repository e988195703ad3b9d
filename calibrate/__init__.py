"""Fit stochastic simulators to targets and to observed data."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from calibrate.command import Command
    from calibrate.errors import InputError, RunError
    from calibrate.fitting.api import fit
    from calibrate.loading import load
    from calibrate.result import Result
    from calibrate.search.ga import GA
    from calibrate.search.gp import GP
    from calibrate.search.optuna import Optuna
    from calibrate.search.zohdi import Zohdi
    from calibrate.space import Choice, Integer, Real
    from calibrate.sweeps.api import sensitivity, sweep
    from calibrate.sweeps.result import SweepResult

# Imported on first use: every worker and `calibrate --help` pass through this file.
_HOMES = {
    "Choice": "space",
    "Command": "command",
    "GA": "search.ga",
    "GP": "search.gp",
    "InputError": "errors",
    "Integer": "space",
    "Optuna": "search.optuna",
    "Real": "space",
    "Result": "result",
    "RunError": "errors",
    "SweepResult": "sweeps.result",
    "Zohdi": "search.zohdi",
    "fit": "fitting.api",
    "load": "loading",
    "sensitivity": "sweeps.api",
    "sweep": "sweeps.api",
}

__all__ = [
    "GA",
    "GP",
    "Choice",
    "Command",
    "InputError",
    "Integer",
    "Optuna",
    "Real",
    "Result",
    "RunError",
    "SweepResult",
    "Zohdi",
    "fit",
    "load",
    "sensitivity",
    "sweep",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'calibrate' has no attribute {name!r}")
    return getattr(importlib.import_module(f"calibrate.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
