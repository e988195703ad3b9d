"""SimOpt's continuous problems with box constraints, and a way to hand its solvers any problem.

Its AMBULANCE-1 and MM1-1 are left out, as a simulation takes 3 ms. Where it gives no upper bound,
the range here ends about where its own random solutions do.
"""

import importlib
import math
import os
from functools import partial
from types import SimpleNamespace
from typing import Any

import numpy as np

from benchmarks.suite.case import Case

os.environ.setdefault("MRG32K3A_BACKEND", "rust")  # the same numbers, sooner

PROBLEMS = {
    "CNTNEWS-1": ("cntnv.CntNVMaxProfit", 0, 3),
    "DYNAMNEWS-1": ("dynamnews.DynamNewsMaxProfit", 0, 10),
    "FIXEDSAN-1": ("fixedsan.FixedSANLongestPath", 0.01, 10),
    "IRONORECONT-1": ("ironore.IronOreMaxRevCnt", 0, 200),
    "PARAMESTI-1": ("paramesti.ParamEstiMaxLogLik", 0.1, 10),
    "SAN-1": ("san.SANLongestPath", 0.01, 10),
    "SSCONT-1": ("sscont.SSContMinCost", 0, 2000),
}
SIDE = 10.0
"""The solvers see a cube of this side, as their first step and margins suit such ranges."""


def _load(path: str) -> Any:
    module, _, name = path.rpartition(".")
    return getattr(importlib.import_module(f"simopt.{module}"), name)


def _streams(count: int, index: int) -> list[Any]:
    from mrg32k3a.mrg32k3a import MRG32k3a

    return [MRG32k3a(s_ss_sss_index=[0, stream, index]) for stream in range(count)]


def _simulate(problem: Any, x: np.ndarray, seed: int) -> float:
    point, streams = tuple(x.tolist()), _streams(problem.model.n_rngs, seed)
    problem.model.factors.update(problem.vector_to_factor_dict(point))
    problem.model.before_replicate(streams)
    problem.before_replicate(streams)
    try:
        return float(-problem.minmax[0] * problem.replicate(point).objectives[0].value())
    except OverflowError:  # PARAMESTI-1's gamma function, far from the optimum
        return math.inf


def problems() -> list[Case]:
    cases = []
    for name, (path, low, high) in PROBLEMS.items():
        problem = _load(f"models.{path}")()
        bounds = [(low, high)] * problem.dim
        cases.append(Case(name, "simopt", partial(_simulate, problem), bounds, scoring_runs=4096))
    return cases


def solve(path: str, settings: dict[str, Any], meter: Any, seed: int) -> np.ndarray:
    """A solver's last recommendation, from the middle of the cube, on common random numbers."""
    result, objective = _load("base.RepResult"), _load("base.Objective")
    dimension, seeds = meter.dimension, []

    def simulate(solution: Any, num_macroreps: int = 1) -> None:
        for _ in range(num_macroreps):
            if solution.n_reps == len(seeds):
                seeds.append(meter.new_seeds())
            cost = meter(np.array(solution.x) / SIDE, seeds[solution.n_reps])
            solution.add_replicate_result(result([objective(cost)]))

    problem = SimpleNamespace(
        dim=dimension,
        lower_bounds=(0.0,) * dimension,
        upper_bounds=(SIDE,) * dimension,
        minmax=(-1,),
        gradient_available=False,
        factors={"budget": meter.calls_left, "initial_solution": (SIDE / 2,) * dimension},
        get_random_solution=lambda rng: tuple(meter.rng.uniform(0, SIDE, dimension).tolist()),
        vector_to_factor_dict=lambda x: {},
        simulate=simulate,
    )
    solver = _load(f"solvers.{path}")(name=path, fixed_factors=settings)
    solver.attach_rngs(_streams(3, seed))
    recommended = solver.run(problem)["solution"]
    last = recommended.iloc[-1] if len(recommended) else problem.factors["initial_solution"]
    return np.clip(np.array(last) / SIDE, 0, 1)
