"""`calibrate.sweep` and `calibrate.sensitivity`."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from calibrate.core.constraints import Constraint
from calibrate.core.ranges import Ranges
from calibrate.kinds.sweep.groups import Layout, Points
from calibrate.kinds.sweep.moments import Tolerance
from calibrate.kinds.sweep.plan import make_plan
from calibrate.kinds.sweep.result import SweepResult
from calibrate.kinds.sweep.run import run_study
from calibrate.models.float_errors import default_float_errors
from calibrate.models.model import Simulate
from calibrate.runtime.execution import Execution
from objectives.base import Objective


@default_float_errors()
def sweep(
    model: Simulate | str,
    parameters: Ranges,
    objective: Objective | Callable[[Any], float] | None = None,
    *,
    design: Layout = "sobol",
    points: Points | None = None,
    replications: int = 1,
    tolerance: Tolerance | None = None,
    outputs: str | Sequence[str] | None = None,
    fixed: Mapping[str, Any] | None = None,
    constraints: Constraint | Iterable[Constraint] = (),
    seed: int = 0,
    out: str | os.PathLike[str] | None = None,
    n_jobs: int = 1,
    timeout: float | None = None,
    scheduler: Any = None,
    progress: bool = True,
) -> SweepResult:
    """Run a model all over its parameters' ranges, and sum up each output's distribution.

    >>> def model(params, seed):
    ...     return {"area": params["width"] * params["height"]}
    >>> result = sweep(model, {"width": (0, 2), "height": (0, 4)})
    >>> round(result.outputs["area"].mean, 2)
    2.0

    Args:
        model: a simulator, a built-in one's name, or a function `(params, seed) -> output`.
        parameters: for each name, `(low, high)`, or a range such as `Real`, `Integer` or `Choice`.
        objective: as for `fit`. Its value is recorded as the output "cost".
        design: "sobol", "halton", "random", "latin", "lattice" (with the ends) or "centres"; or,
            for a product, a list of dicts with a `kind`, its `parameters` and its `points`.
        points: how many; for a lattice, how many along each parameter, or a dict of those counts.
        replications: runs of each point, with different seeds.
        tolerance: refine only until the moments change by less than this share; or a dict of
            shares for "mean", "std", "skewness" and "kurtosis". `points` is then the limit.
        outputs: what to record, a curve by its last value. By default, all that are one number.
        fixed: parameters that are not varied.
        constraints: text such as "a + b <= 1", or functions `params -> bool`. Other points are
            left out.
        seed: decides the points and the simulations' seeds.
        out: the folder for results. The same call resumes there; more points extend a sequence.
        n_jobs: worker processes; -1 for every core. The answer does not depend on it.
        timeout: seconds for one call of the model.
        scheduler: a Dask scheduler's address, or a Dask client.
        progress: say what data were read, and show a bar on a terminal.

    Returns:
        Each output's moments over the points, and the points themselves.

    Raises:
        InputError: an argument is wrong, or `out` is in use or holds another study.
        RunError: the first simulations all failed, or results cannot be stored.
    """
    plan = make_plan(
        model,
        parameters,
        objective,
        design=design,
        points=points,
        replications=replications,
        tolerance=tolerance,
        outputs=outputs,
        fixed=fixed,
        constraints=constraints,
        seed=seed,
    )
    return run_study(plan, Execution(out, n_jobs, timeout, scheduler, progress))


@default_float_errors()
def sensitivity(
    model: Simulate | str,
    parameters: Ranges,
    objective: Objective | Callable[[Any], float] | None = None,
    *,
    points: int = 1024,
    replications: int = 1,
    outputs: str | Sequence[str] | None = None,
    fixed: Mapping[str, Any] | None = None,
    seed: int = 0,
    out: str | os.PathLike[str] | None = None,
    n_jobs: int = 1,
    timeout: float | None = None,
    scheduler: Any = None,
    progress: bool = True,
) -> SweepResult:
    """Split each output's variance among the parameters and the seed, by Sobol indices.

    >>> def model(params, seed):
    ...     return {"y": 2 * params["a"] + params["b"]}
    >>> result = sensitivity(model, {"a": (0, 1), "b": (0, 1)})
    >>> round(result.indices["y"].first_order["a"].value, 2)
    0.8

    Args:
        model: a simulator, a built-in one's name, or a function `(params, seed) -> output`.
        parameters: for each name, `(low, high)`, or a range such as `Real`, `Integer` or `Choice`.
        objective: as for `fit`. Its value is recorded as the output "cost".
        points: the size of the base sample, best a power of two. With d parameters the model runs
            `points * (d + 3) * replications` times.
        replications: runs of each point, with different seeds.
        outputs: what to record, a curve by its last value. By default, all that are one number.
        fixed: parameters that are not varied.
        seed: decides the points and the simulations' seeds.
        out: the folder for results. The same call resumes there; more points extend the sample.
        n_jobs: worker processes; -1 for every core. The answer does not depend on it.
        timeout: seconds for one call of the model.
        scheduler: a Dask scheduler's address, or a Dask client.
        progress: say what data were read, and show a bar on a terminal.

    Returns:
        A sweep's result, whose `indices` hold each output's shares of variance.
    """
    plan = make_plan(
        model,
        parameters,
        objective,
        sensitivity=True,
        points=points,
        replications=replications,
        outputs=outputs,
        fixed=fixed,
        seed=seed,
    )
    return run_study(plan, Execution(out, n_jobs, timeout, scheduler, progress))
