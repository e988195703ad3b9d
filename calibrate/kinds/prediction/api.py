"""`calibrate.predict`."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from typing import Any

from calibrate.kinds.prediction.plan import USUAL_RUNS, make_plan
from calibrate.kinds.prediction.result import Prediction
from calibrate.kinds.prediction.run import run_study
from calibrate.models.float_errors import default_float_errors
from calibrate.models.model import Simulate
from calibrate.runtime.execution import Execution
from objectives.base import Objective


@default_float_errors()
def predict(
    answer: Any,
    model: Simulate | str,
    match: Objective | None = None,
    *,
    fixed: Mapping[str, Any] | None = None,
    scenarios: Mapping[str, Mapping[str, Any]] | None = None,
    runs: int = USUAL_RUNS,
    seed: int = 0,
    candidates: int = 1,
    outputs: str | Iterable[str] | None = None,
    limits: Mapping[str, float | Mapping[str, Any]] | None = None,
    out: str | os.PathLike[str] | None = None,
    n_jobs: int = 1,
    timeout: float | None = None,
    scheduler: Any = None,
    progress: bool = True,
) -> Prediction:
    """Run a model on draws from a fit or a posterior, beyond the data and under scenarios.

    Args:
        answer: the result of `fit` or `posterior`, or the folder of either.
        model: a simulator, a built-in one's name, or a function `(params, seed) -> output`.
        match: the objective that was fitted. With it, runs are also given as data would show them.
        fixed: values on top of the answer's own fixed ones, such as a longer duration.
        scenarios: by name, the values that each changes from the "baseline". A fitted parameter
            takes a value, or `{"factor": 0.7}` for a multiple of each draw.
        runs: how many draws. Each is run in every scenario, with the same seed.
        seed: decides the draws and their seeds.
        candidates: how many seeds to try for each draw. One is kept, with a chance in proportion
            to the likelihood of the data, so that a stochastic model's runs follow what has been
            observed. It needs `match`, and costs that many more simulations for each draw.
        outputs: the outputs to keep, beside the matched ones. By default, every number and curve.
        limits: by output, a level whose chance of being exceeded the report gives; or a dict of
            the `above`, `below`, `after` and `observed` of `Prediction.chance`.
        out: the folder for results. The same call resumes there. With more runs or other
            scenarios, only what is new is simulated.
        n_jobs: worker processes; -1 for every core. The answer does not depend on it.
        timeout: seconds for one simulation.
        scheduler: a Dask scheduler's address, or a Dask client.
        progress: say what data were read, and show a bar on a terminal.

    Returns:
        The runs, with their bands, differences and chances.

    Raises:
        InputError: an argument is wrong, a fixed value must be given again, or `out` is in use
            or holds another study.
        RunError: the first runs of a scenario all failed, or results cannot be stored.
    """
    plan = make_plan(
        answer,
        model,
        match,
        fixed=fixed,
        scenarios=scenarios,
        runs=runs,
        seed=seed,
        candidates=candidates,
        outputs=outputs,
        limits=limits,
    )
    return run_study(plan, Execution(out, n_jobs, timeout, scheduler, progress))
