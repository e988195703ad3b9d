"""Fit stochastic simulators to targets and to observed data."""

import importlib
import importlib.util
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from calibrate.core.errors import InputError, RunError
    from calibrate.core.ranges import Choice, Integer, Ordered, Real, Simplex
    from calibrate.kinds.fit.api import fit
    from calibrate.kinds.fit.result import Result
    from calibrate.kinds.posterior.api import posterior
    from calibrate.kinds.posterior.result import Posterior
    from calibrate.kinds.prediction.api import predict
    from calibrate.kinds.prediction.result import Prediction
    from calibrate.kinds.result import load
    from calibrate.kinds.sweep.api import sensitivity, sweep
    from calibrate.kinds.sweep.result import SweepResult
    from calibrate.models.command import Command
    from calibrate.models.conditions import Conditions
    from calibrate.models.scratch import scratch_folder
    from calibrate.optimizers.ga.search import GA
    from calibrate.optimizers.gp.search import GP
    from calibrate.optimizers.optuna.search import Optuna
    from calibrate.optimizers.problem import Optimizer, OutOfBudget, Problem
    from calibrate.optimizers.zohdi import Zohdi

__version__ = "0.1.0"

# Imported on first use: every worker and `calibrate --help` pass through this file.
_HOMES = {
    "Choice": "core.ranges",
    "Command": "models.command",
    "Conditions": "models.conditions",
    "GA": "optimizers.ga.search",
    "GP": "optimizers.gp.search",
    "InputError": "core.errors",
    "Integer": "core.ranges",
    "Optimizer": "optimizers.problem",
    "Ordered": "core.ranges",
    "OutOfBudget": "optimizers.problem",
    "Posterior": "kinds.posterior.result",
    "Prediction": "kinds.prediction.result",
    "Problem": "optimizers.problem",
    "Optuna": "optimizers.optuna.search",
    "Real": "core.ranges",
    "Result": "kinds.fit.result",
    "RunError": "core.errors",
    "Simplex": "core.ranges",
    "SweepResult": "kinds.sweep.result",
    "Zohdi": "optimizers.zohdi",
    "fit": "kinds.fit.api",
    "load": "kinds.result",
    "scratch_folder": "models.scratch",
    "posterior": "kinds.posterior.api",
    "predict": "kinds.prediction.api",
    "sensitivity": "kinds.sweep.api",
    "sweep": "kinds.sweep.api",
}

__all__ = [
    "GA",
    "GP",
    "Choice",
    "Command",
    "Conditions",
    "InputError",
    "Integer",
    "Optimizer",
    "Optuna",
    "Ordered",
    "OutOfBudget",
    "Posterior",
    "Prediction",
    "Problem",
    "Real",
    "Result",
    "RunError",
    "Simplex",
    "SweepResult",
    "Zohdi",
    "fit",
    "load",
    "posterior",
    "predict",
    "scratch_folder",
    "sensitivity",
    "sweep",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'calibrate' has no attribute {name!r}")
    return getattr(importlib.import_module(f"calibrate.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


def _refuse_namesakes() -> None:
    """A user's objectives.py or simulators.py would be imported in place of our package."""
    for name in ("objectives", "simulators"):
        origin = getattr(sys.modules.get(name), "__file__", None)
        origin = origin or getattr(importlib.util.find_spec(name), "origin", None)
        if origin and (found := Path(origin).resolve()).parent != _ROOT / name:
            theirs = found.parent if found.stem == "__init__" else found
            raise ImportError(
                f"{theirs} hides calibrate-sim's package {name!r}: rename it, to my_{theirs.name} "
                "for instance"
            )


_ROOT = Path(__file__).resolve().parents[1]
_refuse_namesakes()
