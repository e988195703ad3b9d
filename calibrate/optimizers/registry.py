"""The optimisers that can be asked for by name."""

from __future__ import annotations

import dataclasses
import pkgutil
from typing import Any

from calibrate.core.errors import InputError, suggest
from calibrate.optimizers.problem import Optimizer

OPTIMIZERS = {
    "ga": "calibrate.optimizers.ga.search:GA",
    "zohdi": "calibrate.optimizers.zohdi:Zohdi",
    "optuna": "calibrate.optimizers.optuna.search:Optuna",
    "gp": "calibrate.optimizers.gp.search:GP",
}


def make_optimizer(name: Any, /, **settings: Any) -> Optimizer:
    """The optimiser of that name."""
    if not isinstance(name, str) or name not in OPTIMIZERS:
        raise InputError(f"there is no optimizer {name!r}: {suggest(name, OPTIMIZERS)}")
    kind = pkgutil.resolve_name(OPTIMIZERS[name])
    known = [setting.name for setting in dataclasses.fields(kind)]
    for key in settings:
        if key not in known:
            raise InputError(f"optimizer {name!r} has no setting {key!r}: {suggest(key, known)}")
    return kind(**settings)
