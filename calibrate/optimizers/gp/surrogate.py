"""scikit-learn's Gaussian process, and the questions that a search asks of it."""

from __future__ import annotations

import warnings
from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize
from sklearn.exceptions import ConvergenceWarning
from sklearn.gaussian_process import GaussianProcessRegressor

from calibrate.optimizers.gp.kernel import NO_SEEDS, SeedKernel
from calibrate.optimizers.gp.warp import Targets
from calibrate.optimizers.problem import Problem

_TUNING_STEPS, _TUNING_TOLERANCE = 10, 1e-3
"""Rough, as each tuning goes on from the last."""
_JITTER, _LEAST_SIDE = 1e-8, 1e-12
"""These keep the covariance positive definite, and the points' unit above 0."""
_CAUTION = 0.7
"""Standard deviations added to the mean, or the answer may lie where nothing was ever run."""


class Surrogate:
    """Keeps its hyperparameters from fit to fit, relative to the spread of the points."""

    def __init__(self, problem: Problem) -> None:
        self._kernel = SeedKernel.at_prior(problem.unordered)
        self._levels = problem.levels
        self._fits = 0

    @property
    def lengths(self) -> np.ndarray:
        """How slowly the cost changes along each axis, compared with the others."""
        return self._kernel.lengths

    def fit(self, points: np.ndarray, groups: np.ndarray, targets: Targets) -> None:
        """Condition on points, each run on a numbered group of seeds. Every other fit tunes."""
        tune, self._fits = self._fits % 2 == 0, self._fits + 1
        if tune:
            self._unit = self._spread(points)
        self._targets = targets
        self._process = GaussianProcessRegressor(
            self._kernel, alpha=_JITTER, optimizer=self._most_probable if tune else None
        )
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            self._process.fit(np.column_stack([points / self._unit, groups]), targets.values)
        self._kernel = self._process.kernel_

    def ranked(self, points: np.ndarray) -> np.ndarray:
        """The points in order of their mean cost over all seeds, the least first."""
        with warnings.catch_warnings(action="ignore", category=UserWarning):  # variances of -1e-15
            mean, deviation = self._process.predict(self._rows(points), return_std=True)
        score = self._targets.score(mean.reshape(len(points), -1))
        uncertainty = np.linalg.norm(deviation.reshape(len(points), -1), axis=1)
        return points[np.argsort(score + _CAUTION * uncertainty, kind="stable")]

    def signal_to_noise(self, centre: np.ndarray, points: np.ndarray) -> float:
        """How far the mean at a typical point is from that at `centre`, in units of the noise."""
        mean = self._process.predict(self._rows(np.vstack([centre, points])))
        gaps = (mean[1:] - mean[0]).reshape(len(points), -1)
        return float(np.median(np.sqrt((gaps**2).mean(axis=1)))) / self._kernel.noise

    def propose(self, candidates: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
        """Thompson sampling: each proposal is the best candidate left in one draw of the cost."""
        size = len(candidates)
        mean, covariance = self._process.predict(self._rows(candidates), return_cov=True)
        mean = mean.reshape(size, -1)
        variances, axes = np.linalg.eigh(covariance.reshape(size, size, -1)[..., 0])
        factor = axes * np.sqrt(np.maximum(variances, 0))
        chosen: list[int] = []
        for _ in range(min(count, size)):
            draw = self._targets.score(mean + factor @ rng.standard_normal(mean.shape))
            draw[chosen] = np.inf
            chosen.append(int(draw.argmin()))
        return candidates[chosen]

    def _spread(self, points: np.ndarray) -> np.ndarray:
        """The side of a cube that the points would fill, but two steps or more of an integer."""
        continuous = self._levels == 0
        variances = points.var(axis=0)[continuous if continuous.any() else slice(None)]
        least = np.where(continuous, _LEAST_SIDE, 2 / np.maximum(self._levels, 1))
        return np.maximum(np.sqrt(12 * variances.mean()), least)

    def _rows(self, points: np.ndarray) -> np.ndarray:
        return np.column_stack([points / self._unit, np.full(len(points), NO_SEEDS)])

    def _most_probable(
        self, misfit: Callable, start: np.ndarray, bounds: np.ndarray
    ) -> tuple[np.ndarray, float]:
        """A few steps toward the posterior's mode; the next tuning goes on from there."""

        def objective(logs: np.ndarray) -> tuple[float, np.ndarray]:
            (value, slope), (penalty, pull) = misfit(logs), self._kernel.penalty(logs)
            return value + penalty, slope + pull

        options = {"maxfun": _TUNING_STEPS, "ftol": _TUNING_TOLERANCE}
        found = minimize(objective, start, jac=True, bounds=bounds, options=options)
        return found.x, found.fun
