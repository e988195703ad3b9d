"""This project's optimisers, run as a user runs them, validation included."""

import hashlib
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.suite.case import Case

WIDE = "ga-128"
"""The default, in batches of at least 128 simulations."""
NO_INTERVAL = ("bbob", "bbob-noisy", "nist")
"""Their costs are exact, or are scored without their noise, whose mean is not 0."""
OURS = ("ga", WIDE, "zohdi", "optuna", "gp")


def solve(
    case: Case, optimizer: Any, budget: int, seed: int
) -> tuple[np.ndarray, list[float] | None]:
    """The answer, and its 95% interval if that is an interval for the true cost."""
    import calibrate
    import objectives

    space = {f"x{axis}": bounds for axis, bounds in enumerate(case.bounds)}

    def model(params: dict[str, float], seed: int) -> Any:
        output = case.simulate(np.array([params[name] for name in space]), seed)
        return output if case.observed is None else {"y": output}

    objective = None if case.observed is None else objectives.Match({"y": case.observed})
    search = {"batch": 128} if optimizer == WIDE else {"optimizer": optimizer}
    result = calibrate.fit(
        model, space, objective, budget=budget, seed=seed, progress=False, **search
    )
    interval = list(map(float, result.interval)) if case.group not in NO_INTERVAL else None
    return np.array([result.params[name] for name in space]), interval


@cache
def fingerprint(method: str) -> str:
    """A digest of all the source that the method's search runs through."""
    root = Path(__file__).parents[2]
    patterns = (
        "calibrate/core/*.py",
        "calibrate/kinds/fit/*.py",
        "calibrate/optimizers/**/*.py",
        "objectives/*.py",
    )
    unused = {"ga", "gp", "optuna", "multifidelity"} - {"ga" if method == WIDE else method}
    found = (path for pattern in patterns for path in root.glob(pattern))
    files = sorted(path for path in found if path.parent.name not in unused)
    return hashlib.sha256(b"".join(path.read_bytes() for path in files)).hexdigest()[:12]
