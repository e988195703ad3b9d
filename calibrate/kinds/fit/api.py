"""`calibrate.fit`."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from calibrate.core.constraints import Constraint
from calibrate.core.ranges import Ranges
from calibrate.kinds.fit.plan import make_plan
from calibrate.kinds.fit.result import Result
from calibrate.kinds.fit.run import run_study
from calibrate.kinds.fit.stop_rules import State
from calibrate.models.float_errors import default_float_errors
from calibrate.models.model import Simulate
from calibrate.optimizers.problem import Optimizer
from calibrate.runtime.execution import Execution
from objectives.base import Objective


@default_float_errors()
def fit(
    model: Simulate | str,
    parameters: Ranges,
    objective: Objective | Callable[[Any], float] | None = None,
    *,
    fixed: Mapping[str, Any] | None = None,
    optimizer: str | Optimizer = "ga",
    budget: int = 2000,
    seed: int = 0,
    constraints: Constraint | Iterable[Constraint] = (),
    start: Any = None,
    twin: Simulate | str | None = None,
    twin_fixed: Mapping[str, Any] | None = None,
    deterministic: bool | None = None,
    batch: int = 1,
    time_limit: float | None = None,
    out: str | os.PathLike[str] | None = None,
    n_jobs: int = 1,
    timeout: float | None = None,
    scheduler: Any = None,
    progress: bool = True,
    target_cost: float | None = None,
    patience: int | None = None,
    callback: Callable[[State], Any] | None = None,
) -> Result:
    """Find the parameters of least cost, and measure that cost on fresh seeds.

    >>> import numpy as np
    >>> def model(params, seed):
    ...     return (params["x"] - 2) ** 2 + np.random.default_rng(seed).normal(0, 0.1)
    >>> round(fit(model, {"x": (-5, 5)}, budget=300).params["x"], 1)
    2.0

    Args:
        model: a simulator, a built-in one's name, or a function `(params, seed) -> output`.
        parameters: for each name, `(low, high)`, or a range such as `Real`, `Integer` or `Choice`.
        objective: from `objectives`, or a function `output -> cost`; None if `model` gives costs.
        fixed: parameters that are not varied.
        optimizer: "ga", "zohdi", "optuna", "gp", or an instance such as `Zohdi(population=50)`.
        budget: the most calls of the simulator, validation included.
        seed: decides every random choice of the study.
        constraints: text such as "a + b <= 1", or functions `params -> bool`.
        start: a dict of parameters, a list of them, the result of a fit or sweep, or its `top()`.
        twin: a cheap, low-fidelity version of the model, on which most of the search is done.
        twin_fixed: what the twin fixes differently. Alone, it makes the model its own twin.
        deterministic: whether the seed has no effect. None finds out.
        batch: the fewest simulations to hand out at once, to fill many workers.
        time_limit: seconds after which the fit ends with the best that it has.
        out: the folder for results. The same call resumes there; a larger budget goes on.
        n_jobs: worker processes; -1 for every core. The answer does not depend on it.
        timeout: seconds for one simulation.
        scheduler: a Dask scheduler's address, or a Dask client.
        progress: say what data were read, and show a bar on a terminal.
        target_cost: end the search once a point is known to cost no more than this.
        patience: end the search after so many simulations without a lower cost.
        callback: called after each batch of the search with a state that has `params`, `cost`,
            `n_simulations` and `stage`. Returning True ends the search.

    Returns:
        The best parameters, their validated cost, intervals and warnings.

    Raises:
        InputError: an argument is wrong, or `out` is in use or holds another study.
        RunError: the first simulations all failed, or results cannot be stored.
    """
    plan = make_plan(
        model,
        parameters,
        objective,
        fixed=fixed,
        optimizer=optimizer,
        budget=budget,
        seed=seed,
        constraints=constraints,
        start=start,
        twin=twin,
        twin_fixed=twin_fixed,
        deterministic=deterministic,
        batch=batch,
        target_cost=target_cost,
        patience=patience,
        callback=callback,
    )
    return run_study(plan, Execution(out, n_jobs, timeout, scheduler, progress, time_limit))
