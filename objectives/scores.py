"""Scores that set the data against a whole ensemble, its spread included."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from objectives.base import ObjectiveError

Statistic = Callable[[np.ndarray, np.ndarray], float]
RUNS_AT_ONCE = 256
"""Keeps memory from growing with the square of the runs."""
RIDGE = 1e-6
"""The least standard deviation of a statistic, relative to its size."""


def _centre(time: np.ndarray, values: np.ndarray) -> float:
    mass = np.abs(values)
    return time @ mass / mass.sum() if mass.any() else time[0]


def _autocorrelation(time: np.ndarray, values: np.ndarray) -> float:
    centred = values - values.mean()
    return centred[1:] @ centred[:-1] / (centred @ centred) if centred.any() else 0.0


STATISTICS: dict[str, Statistic] = {
    "mean": lambda time, values: values.mean(),
    "sd": lambda time, values: values.std(),
    "peak": lambda time, values: values.max(),
    "peak_time": lambda time, values: time[values.argmax()],
    "last": lambda time, values: values[-1],
    "centre": _centre,
    "autocorrelation": _autocorrelation,
}
DEFAULT_STATISTICS = ("mean", "peak", "centre")


class EnergyScore:
    """E‖X − y‖ − ½ E‖X − X′‖ (Gneiting and Raftery 2007), over pairs of distinct runs."""

    least_runs = 2
    floor = 0.0

    def __init__(self, data: np.ndarray, weights: np.ndarray) -> None:
        self._data, self._scale = data, np.sqrt(weights)

    def shares(self, runs: np.ndarray) -> np.ndarray:
        """Jackknife pseudo-values, whose mean is the score."""
        from scipy.spatial.distance import cdist

        count = len(runs)
        errors = (runs - self._data) * self._scale
        to_data = np.linalg.norm(errors, axis=1)
        if count == 1:
            return to_data
        blocks = np.array_split(errors, math.ceil(count / RUNS_AT_ONCE))
        to_others = np.concatenate([cdist(b, errors).sum(axis=1) for b in blocks]) / (count - 1)
        apart = to_others.mean()
        if count == 2:
            return to_data - apart / 2
        return to_data - apart / 2 - (to_others - apart) * (count - 1) / (count - 2)


class SyntheticLikelihood:
    """Minus the log density of the data's statistics under the runs' normal law (Wood 2010).

    The terms in the number of runs remove the bias for normal statistics (Ong et al. 2018).
    """

    floor = -math.inf

    def __init__(self, observed: np.ndarray) -> None:
        self._observed = observed
        self._ridge = np.diag((RIDGE * np.where(observed == 0, 1.0, observed)) ** 2)
        self.least_runs = 2 * len(observed) + 4

    def shares(self, runs: np.ndarray) -> np.ndarray:
        """Values whose mean is the score, and whose spread is the jackknife's."""
        count = len(runs)
        if count < self.least_runs:
            raise ObjectiveError(
                f"the synthetic likelihood needs {self.least_runs} runs of a stochastic model, and "
                f"has {count}: for a deterministic model choose another loss"
            )
        mean = runs.mean(axis=0)
        deviations = runs - mean
        scatter = deviations.T @ deviations
        own = deviations[:, :, None] * deviations[:, None, :] * (count / (count - 1))
        without_each = self._score(mean - deviations / (count - 1), scatter - own, count - 1)
        score = self._score(mean[None], scatter[None], count)
        return score - (count - 1) * (without_each - without_each.mean())

    def _score(self, means: np.ndarray, scatters: np.ndarray, count: int) -> np.ndarray:
        from scipy.special import digamma

        size = len(self._observed)
        scatters = scatters + (count - 1) * self._ridge
        # Statistics that move as one would leave the matrix singular within rounding.
        scatters = scatters * (1 + RIDGE**2 * np.eye(size))
        errors = means - self._observed
        distance = (errors * np.linalg.solve(scatters, errors[..., None])[..., 0]).sum(axis=1)
        log_volume = np.linalg.slogdet(scatters / 2)[1]
        log_volume -= digamma((count - np.arange(1, size + 1)) / 2).sum()
        mahalanobis = (count - size - 2) * distance - size / count
        return (size * math.log(2 * math.pi) + log_volume + mahalanobis) / 2
