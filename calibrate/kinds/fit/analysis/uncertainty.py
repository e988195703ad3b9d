"""How well the data fix each parameter: intervals, correlations, draws and their warnings."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from calibrate.kinds.fit.analysis import deterministic, intervals, sampling, stochastic
from calibrate.kinds.fit.analysis.classical import Linearised
from calibrate.kinds.fit.analysis.identifiability import not_identified
from calibrate.kinds.fit.analysis.intervals import Intervals
from calibrate.kinds.fit.analysis.jacobian import measure_jacobian
from calibrate.kinds.fit.analysis.loss_parameters import at_normal_scores, loss_columns
from calibrate.kinds.fit.analysis.misfit import misfit
from calibrate.kinds.fit.analysis.neighbourhood import Neighbourhood
from calibrate.kinds.fit.analysis.random_errors import normal_draws
from calibrate.kinds.fit.analysis.winner import Winner
from calibrate.kinds.fit.evaluator import Evaluator

_NORMAL_ENDS = np.array([-0.5, 0.5]) * intervals.NORMAL_WIDTH
_FEWEST_DRAWS = 20
"""From which to take an interval."""
_MOST_WORK = 2e8
"""A draw takes time in proportion to the cube of the number of parameters, so many get fewer."""
_TOO_FEW = "Too few simulations were left for the parameters' intervals. Raise the budget."
_TOO_FEW_AFTER_STOPPING = _TOO_FEW[:-1] + ", or drop the rule that ends the search early."
_ILL_CONDITIONED = (
    "The model's curves vary too wildly about the best point for the parameters' intervals. "
    "Narrow the ranges, or use calibrate.posterior."
)
_FEW_DRAWS = (
    "The model bends too much about the best point to be emulated, so a sample or a forecast has "
    "only the {:,} simulated sets that fit the data, and may be too narrow. Raise the budget, or "
    "use calibrate.posterior."
)
_NO_DEGREES_OF_FREEDOM = (
    "There are no more data points than parameters, so the fit says nothing of its errors. "
    "Add data, or fix some parameters."
)
_NO_ROOM = (
    "The constraints leave too little room about the best point for the parameters' intervals. "
    "Loosen them, or compute one parameter from the others."
)


class _Spread(NamedTuple):
    """Along the axes that move the curves.

    Attributes:
        ends: the interval of every element.
        points: the draws.
        covariance: in the cube, to first order.
        least_covariance: the least that it can be, for all that the simulations show.
        leftovers: the residuals that the process's chance does not account for.
        is_emulated: False if the draws are only some simulated points.
    """

    ends: Intervals
    points: np.ndarray
    covariance: np.ndarray
    least_covariance: np.ndarray
    leftovers: np.ndarray
    is_emulated: bool = True


def least_simulations(ordered: int, is_deterministic: bool) -> int:
    """The fewest simulations that give a Jacobian."""
    return 2 * ordered * (1 if is_deterministic else 2)


def estimate_uncertainty(
    model: Evaluator, winner: Winner, allowance: int, idle: list[str]
) -> tuple[dict[str, Any], list[str]]:
    """The findings as JSON, and warnings, for at most `allowance` simulations."""
    plan, space, columns = model.plan, model.plan.space, loss_columns(model, winner)
    is_free = ~space.unordered & ~np.isin(space.names, idle)
    is_free[list(columns)] = False
    near = Neighbourhood(model, winner, np.flatnonzero(is_free))
    size, may_stop = len(near.axes), any(rule is not None for rule in plan.stopping)
    if winner.deterministic and near.residuals.size <= size:
        return _none(near, _NO_DEGREES_OF_FREEDOM)
    if allowance < least_simulations(size, winner.deterministic):
        return _none(near, _TOO_FEW_AFTER_STOPPING if may_stop else _TOO_FEW)
    count = int(np.clip(_MOST_WORK / max(size, 1) ** 3, 10 * _FEWEST_DRAWS, sampling.N_DRAWS))
    try:
        spread = _measure(near, allowance, count)
    except np.linalg.LinAlgError:  # the best point must not be lost with the intervals
        return _none(near, _ILL_CONDITIONED)
    if spread is None:
        return _none(near, _NO_ROOM)

    ends, points = _with_loss_parameters(near, spread, columns, count)
    rates = intervals.gradients(space, winner.point)
    is_idle = np.isin(space.names, idle)
    names = [name for name in rates if name in ends]
    ends |= {n: intervals.whole_range(space, n) for n in rates if rates[n][is_idle].any()}
    ends = intervals.settled(plan, winner.point, {name: ends[name] for name in names})

    rows = np.reshape([rates[name][near.axes] for name in names], (len(names), size))
    covariance = rows @ spread.covariance @ rows.T
    least = np.einsum("ij,jk,ik->i", rows, spread.least_covariance, rows)
    sentences = [
        *misfit(near, spread.leftovers),
        *not_identified(space, winner, ends, covariance, least, idle),
    ]
    if not spread.is_emulated:
        sentences.append(_FEW_DRAWS.format(len(spread.points)))
    if not winner.deterministic and size:
        values = intervals.element_values(space, near.whole(spread.points))
        covariance = np.atleast_2d(np.cov([values[name] - values[name][0] for name in names]))
    return {
        "param_intervals": ends,
        "correlations": intervals.correlations(names, covariance),
        "draws": sampling.stored(plan, points, idle),
    }, sentences


def _with_loss_parameters(
    near: Neighbourhood, spread: _Spread, columns: dict[int, int], count: int
) -> tuple[Intervals, np.ndarray]:
    """The intervals, and the draws in the whole cube. Only a likelihood gives its own any."""
    plan, space, rng = near.model.plan, near.space, near.rng(3)
    ends, points = dict(spread.ends), near.whole(spread.points)
    for axis, column in columns.items():
        del ends[space.names[axis]]
        if plan.objective.is_likelihood:
            scores = np.r_[_NORMAL_ENDS, rng.permutation(normal_draws(rng, count, 1)[:, 0])]
            places = np.tile(near.winner.point, (len(scores), 1))
            places[:, axis] = at_normal_scores(
                plan, near.winner, axis, column, len(near.axes), scores
            )
            ends[space.names[axis]] = tuple(space.values(places[:2])[:, axis])
            points = np.resize(points, places[2:].shape)
            points[:, axis] = places[2:, axis]
    return ends, points


def _none(near: Neighbourhood, reason: str) -> tuple[dict[str, Any], list[str]]:
    return {"draws": "", "no_draws": reason}, [reason, *misfit(near, None)]


def _measure(near: Neighbourhood, allowance: int, count: int) -> _Spread | None:
    space, limit = near.space, near.model.spent + allowance
    if not len(near.axes):
        nothing, ends = np.empty((0, 0)), intervals.of_draws(space, near.winner.point[None])
        leftovers = near.at_best[0] * near.winner.deterministic
        return _Spread(ends, near.best[None], nothing, nothing, leftovers)
    if near.winner.deterministic:
        linear = Linearised(near, measure_jacobian(near, allowance))
        ends = intervals.classical(space, near.winner.point, near.axes, linear)
        points, is_emulated = deterministic.draws(near, linear, limit - near.model.spent, count)
        covariance = linear.covariance()
        return _Spread(ends, points, covariance, covariance, near.at_best[0], is_emulated)
    scores = stochastic.explore(near, allowance)
    points = stochastic.draws(near, scores, count)
    if len(points) < _FEWEST_DRAWS:
        return None
    ends, least = intervals.of_draws(space, near.whole(points)), scores.covariance(hopeful=True)
    return _Spread(ends, points, scores.covariance(), least, scores.scatter.leftovers)
