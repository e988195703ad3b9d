"""Fit stochastic simulators to targets and to observed data."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from calibrate.core.errors import InputError, RunError
    from calibrate.core.space import Choice, Integer, Real
    from calibrate.kinds.fit.api import fit
    from calibrate.kinds.fit.result import Result
    from calibrate.kinds.result import load
    from calibrate.kinds.sweep.api import sensitivity, sweep
    from calibrate.kinds.sweep.result import SweepResult
    from calibrate.models.command import Command
    from calibrate.optimizers.ga.search import GA
    from calibrate.optimizers.gp.search import GP
    from calibrate.optimizers.optuna.search import Optuna
    from calibrate.optimizers.problem import Optimizer, OutOfBudget, Problem
    from calibrate.optimizers.zohdi import Zohdi

__version__ = "0.1.0"

# Imported on first use: every worker and `calibrate --help` pass through this file.
_HOMES = {
    "Choice": "core.space",
    "Command": "models.command",
    "GA": "optimizers.ga.search",
    "GP": "optimizers.gp.search",
    "InputError": "core.errors",
    "Integer": "core.space",
    "Optimizer": "optimizers.problem",
    "OutOfBudget": "optimizers.problem",
    "Problem": "optimizers.problem",
    "Optuna": "optimizers.optuna.search",
    "Real": "core.space",
    "Result": "kinds.fit.result",
    "RunError": "core.errors",
    "SweepResult": "kinds.sweep.result",
    "Zohdi": "optimizers.zohdi",
    "fit": "kinds.fit.api",
    "load": "kinds.result",
    "sensitivity": "kinds.sweep.api",
    "sweep": "kinds.sweep.api",
}

__all__ = [
    "GA",
    "GP",
    "Choice",
    "Command",
    "InputError",
    "Integer",
    "Optimizer",
    "Optuna",
    "OutOfBudget",
    "Problem",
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
    return [*__all__, "__version__"]
