"""Draws for a stochastic model: the parameters that could have made these data.

Each draw takes one run's chance and one draw of the observations' scatter, and finds the
parameters at which that run would have had the data's score (see scores.py). This inverts the
simulator, so a bias of the fit, or a search that stopped short, does not carry over to the draws.
"""

from __future__ import annotations

import numpy as np

from calibrate.kinds.fit.analysis.inversion import draw, draw_feasible
from calibrate.kinds.fit.analysis.neighbourhood import Neighbourhood, Simulated
from calibrate.kinds.fit.analysis.random_errors import normal_draws, root_of
from calibrate.kinds.fit.analysis.scores import Scores
from calibrate.optimizers.problem import OutOfBudget

_ROUNDS = {12: (0.25, 0.3, 0.45), 8: (0.5, 0.5), 0: (1.0,)}
"""The share of the simulations for each round, from so many simulations for each parameter."""
_WIDER = 1.4
"""How much more widely than the draws the simulations are spread, to hold their ends well."""
_LEAST_SPREAD = 100
"""Points, to show where the draws lie."""
_FIRST_STEP, _LONGEST_FIRST_STEP = 0.1, 0.04
"""As a share of a parameter's value, and of its range."""


def explore(near: Neighbourhood, allowance: int) -> Scores:
    """Spend `allowance` simulations, each round where the last one's draws lie."""
    size, rng, limit = len(near.best), near.rng(0), near.model.spent + allowance
    known = near.simulated()
    spread, is_searched = _first_spread(near, known, rng)
    shares = next(shares for least, shares in _ROUNDS.items() if allowance >= least * size)
    for index, share in enumerate(shares):
        count = int((limit - near.model.spent) * share / sum(shares[index:]))
        if index or is_searched:
            scores = Scores(near, known, spread)
            targets = scores.targets(rng, max(count, _LEAST_SPREAD, 4 * size), _WIDER)
            spread = _varied(near, draw(near, scores.basis, scores.coefficients, targets, rng), rng)
        points = _allowed(near, np.resize(spread, (max(count, len(spread)), size)))[:count]
        # Pairs with common random numbers show the Jacobian, and many seeds show the chance.
        runs = np.repeat(near.model.journal.fresh_runs((count + 1) // 2), 2)
        try:
            near.simulate(points, runs[: len(points)].tolist())
        except OutOfBudget:  # the time is up
            if not index:
                raise
            break
        known = near.simulated()
    return Scores(near, known, spread)


def draws(near: Neighbourhood, scores: Scores, count: int) -> np.ndarray:
    """Up to `count` feasible points."""
    rng = near.rng(1)
    return draw_feasible(near, scores.basis, scores.coefficients, scores.targets(rng, count), rng)


def _first_spread(
    near: Neighbourhood, known: Simulated, rng: np.random.Generator
) -> tuple[np.ndarray, bool]:
    """Like the search's points that fit about as well as the best; and whether those are many."""
    size, weights = len(near.best), near.loss.weights
    is_good = known.residuals**2 @ weights <= 1.5 * np.quantile(near.at_best**2 @ weights, 0.8)
    moves = np.unique(known.points[is_good], axis=0) - near.best
    root = np.diag(_first_steps(near))
    if len(moves) > 3 * size:
        root = root_of(np.vstack([moves / np.sqrt(len(moves)), root / 30]))
    points = near.best + normal_draws(rng, max(2 * _LEAST_SPREAD, 4 * size), size) @ root
    return _varied(near, points, rng), len(moves) > 10 * size


def _first_steps(near: Neighbourhood) -> np.ndarray:
    return np.minimum(_FIRST_STEP * near.own_scale(), _LONGEST_FIRST_STEP)


def _varied(near: Neighbourhood, points: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Integers must vary to show their effect, and so must what the draws press on a bound."""
    points = points.clip(0, 1)
    is_pressed = ((points == 0) | (points == 1)).mean(axis=0) > 0.8
    steps = is_pressed * np.maximum(_first_steps(near), _LONGEST_FIRST_STEP / 4)
    steps = np.where(near.levels > 0, 1 / np.maximum(near.levels, 1), steps)
    return near.snap(points + steps * rng.uniform(-1, 1, points.shape))


def _allowed(near: Neighbourhood, points: np.ndarray) -> np.ndarray:
    """The feasible points, then those mirror images of the others that are."""
    feasible = near.feasible(points)
    mirrored = near.snap(2 * near.best - points[~feasible])
    return np.vstack([points[feasible], mirrored[near.feasible(mirrored)]])
