"""Parameter sets that the data allow: how they are stored, and how `Result.sample` gets them."""

from __future__ import annotations

import base64
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from calibrate.core.blobs import pack, unpack
from calibrate.core.checks import check_seed, check_whole
from calibrate.core.constraints import Constraints
from calibrate.core.errors import InputError
from calibrate.core.space import Space
from calibrate.kinds.fit.analysis.intervals import NORMAL_WIDTH
from calibrate.kinds.fit.plan import FitPlan

N_DRAWS = 2000
"""How many sets a fit keeps. Their 2.5% quantile is then off by about 1.5% of the interval."""
_MOST_SAMPLES = 10_000_000
_STRAIGHT = 0.95
"""Beyond this correlation, the bend of a trade-off matters, and a normal distribution has none."""
_RUN_AGAIN = "run the fit again in the same folder with a larger budget, such as twice as large"


def stored(plan: FitPlan, points: np.ndarray, idle: Sequence[str]) -> str:
    """Feasible points as text for the store. The `idle` parameters take any value."""
    space, rng = plan.space, np.random.default_rng(plan.seed)
    points = points[rng.permutation(len(points))[:N_DRAWS]]
    if idle and len(points):
        anywhere = rng.random((N_DRAWS, len(space.names)))
        points = np.where(np.isin(space.names, idle), anywhere, np.resize(points, anywhere.shape))
    values = space.values(space.snap(points))
    return base64.b64encode(pack(values[plan.constraints.hold(values)])).decode()


def sample(space: Space, notes: Mapping[str, Any], n: int, seed: int) -> dict[str, np.ndarray]:
    """`n` of the fit's draws in random order. None is repeated until all have been used."""
    n, rng = check_whole("n", n, 1, _MOST_SAMPLES), np.random.default_rng(check_seed(seed))
    answer = notes["answer"]
    if not answer:
        raise InputError("this fit has not finished, so it has no draws: run it again to resume")
    if answer.get("draws"):
        values = unpack(base64.b64decode(answer["draws"]), -1, len(space.names))
    elif "draws" not in answer and answer.get("param_intervals"):
        values = _from_intervals(space, notes, rng)
    else:
        cure = "run it again to go on" if answer["cut_short"] else _RUN_AGAIN
        if reason := answer.get("no_draws"):
            raise InputError(f"this fit has no draws. {reason}")
        raise InputError(f"this fit has stored no draws: {cure}")
    order = np.resize(rng.permutation(len(values)), n)
    return space.columns(values[order])


def _from_intervals(space: Space, notes: Mapping[str, Any], rng: np.random.Generator) -> np.ndarray:
    """Normal draws, for a folder from the first release, which stored only the intervals."""
    answer, study = notes["answer"], notes["study"]
    names = [name for name in space.names if name in answer["param_intervals"]]
    axes = [space.names.index(name) for name in names]
    correlations = np.array([[answer["correlations"][a][b] for b in names] for a in names])
    constraints = study.get("constraints", [])[:-1]
    refusal = "this fit is from a version that stored no draws, and {}: " + _RUN_AGAIN
    if "a function" in constraints:
        raise InputError(refusal.format("its constraints are functions, which no folder holds"))

    best = np.array(answer["finalists"][0]["values"])
    low, high = np.array([answer["param_intervals"][name] for name in names]).T
    is_wide = (high - low > np.abs(best[axes]) / 2) | (high - low >= (space.high - space.low)[axes])
    if (np.abs(np.triu(correlations, 1))[np.ix_(is_wide, is_wide)] > _STRAIGHT).any():
        raise InputError(refusal.format("its intervals do not show how its parameters trade off"))

    steps = rng.multivariate_normal(np.zeros(len(axes)), correlations, N_DRAWS, method="svd")
    reach = np.where(steps < 0, best[axes] - low, high - best[axes])
    values = np.tile(best, (N_DRAWS, 1))
    values[:, axes] += steps * reach / (NORMAL_WIDTH / 2)
    values = np.where(space.levels > 0, values.round(), values)
    values = values[((space.low <= values) & (values <= space.high)).all(axis=1)]
    values = values[Constraints(constraints, space, study["model"]["fixed"]).hold(values)]
    if len(values) < N_DRAWS / 100:
        raise InputError(refusal.format("its intervals lie mostly outside what is allowed"))
    return values
