"""`calibrate.posterior`."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from typing import Any

from calibrate.core.constraints import Constraint
from calibrate.core.ranges import Ranges
from calibrate.kinds.posterior.plan import make_plan
from calibrate.kinds.posterior.result import Posterior
from calibrate.kinds.posterior.run import run_study
from calibrate.models.float_errors import default_float_errors
from calibrate.models.model import Simulate
from calibrate.runtime.execution import Execution
from objectives.base import Objective


@default_float_errors()
def posterior(
    model: Simulate | str,
    parameters: Ranges,
    objective: Objective,
    *,
    fixed: Mapping[str, Any] | None = None,
    priors: Mapping[str, Any] | None = None,
    noise: str = "loss",
    budget: int = 2000,
    seed: int = 0,
    constraints: Constraint | Iterable[Constraint] = (),
    start: Any = None,
    deterministic: bool | None = None,
    time_limit: float | None = None,
    out: str | os.PathLike[str] | None = None,
    n_jobs: int = 1,
    timeout: float | None = None,
    scheduler: Any = None,
    progress: bool = True,
) -> Posterior:
    """Find how probable the parameters are given the data, from simulations alone.

    Args:
        model: a simulator, a built-in one's name, or a function `(params, seed) -> output`.
        parameters: for each name its range, as for `fit`. A range is a uniform prior, or a
            log-uniform one with `log=True`.
        objective: an `objectives.Match`, which holds the data.
        fixed: parameters that are not varied.
        priors: by name, a distribution from `scipy.stats`, which is cut to the range. For a
            `Choice`, the probabilities as a list or a dict.
        noise: "loss" if the data are a run plus the scatter that the objective's loss implies;
            "model" if they are a run as it stands.
        budget: the most calls of the simulator.
        seed: decides every random choice of the study.
        constraints: text such as "a + b <= 1", or functions `params -> bool`. The prior is 0
            where they fail.
        start: a fit of the same model to the same objective, or its folder. Its simulations are
            used too, and do not count against the budget.
        deterministic: whether the seed has no effect. None finds out.
        time_limit: seconds after which no more is simulated.
        out: the folder for results. The same call resumes there; a larger budget goes on.
        n_jobs: worker processes; -1 for every core. The answer does not depend on it.
        timeout: seconds for one simulation.
        scheduler: a Dask scheduler's address, or a Dask client.
        progress: say what data were read, and show a bar on a terminal.

    Returns:
        Draws from the posterior, with intervals and warnings.

    Raises:
        InputError: an argument is wrong, or `out` is in use or holds another study.
        RunError: nearly all simulations failed, or results cannot be stored.
    """
    plan = make_plan(
        model,
        parameters,
        objective,
        fixed=fixed,
        priors=priors,
        noise=noise,
        budget=budget,
        seed=seed,
        constraints=constraints,
        start=start,
        deterministic=deterministic,
    )
    return run_study(plan, Execution(out, n_jobs, timeout, scheduler, progress, time_limit))
