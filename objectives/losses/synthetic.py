"""The synthetic likelihood, and the statistics of a curve that it compares."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from objectives.averaging import Shares
from objectives.base import ObjectiveError
from objectives.checks import one_of
from objectives.losses.base import OfEnsemble

Statistic = Callable[[np.ndarray, np.ndarray], float]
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


class SyntheticLikelihood(OfEnsemble):
    """Minus the log density of the data's statistics under the runs' normal law (Wood 2010).

    The terms in the number of runs remove the bias for normal statistics (Ong et al. 2018).
    """

    name, title = "synthetic", "synthetic likelihood"
    is_likelihood = True
    floor = -math.inf

    def __init__(self, statistics: Sequence[str | Statistic] = DEFAULT_STATISTICS) -> None:
        if not isinstance(statistics, list | tuple) or not statistics:
            raise ObjectiveError("statistics must be a list, such as ['mean', 'peak']")
        self._given = [
            s if callable(s) else one_of("statistics", s, STATISTICS) for s in statistics
        ]

    def prepare(self) -> None:
        if (self.weights != 1).any():
            raise ObjectiveError("loss = 'synthetic' weighs by the runs' spread: drop weights")
        self._target = np.array(self.summarize([series.values for series in self.observed], {}))
        self._ridge = np.diag((RIDGE * np.where(self._target == 0, 1.0, self._target)) ** 2)
        self.least_runs = 2 * len(self._target) + 4
        self.n_columns += len(self._target)

    def summarize(self, curves: Sequence[np.ndarray], params: Mapping[str, Any]) -> list[float]:
        functions = [each if callable(each) else STATISTICS[each] for each in self._given]
        pairs = zip(self.observed, curves, strict=True)
        return [float(f(series.time, values)) for series, values in pairs for f in functions]

    def check_deterministic(self) -> None:
        raise ObjectiveError(
            "loss = 'synthetic' needs runs that differ, but the model gives the same for every "
            "seed: choose a loss such as 'normal' or 'poisson', or make the model use its seed"
        )

    def functions(self) -> tuple[Callable[..., Any], ...]:
        return tuple(each for each in self._given if callable(each))

    def describe(self) -> dict[str, Any]:
        names = ["function" if callable(each) else each for each in self._given]
        return super().describe() | {"statistics": names}

    def shares(self, rows: np.ndarray) -> Shares:
        """Values whose mean is the score, and whose spread is the jackknife's."""
        runs, count = rows[:, len(self.data) :], len(rows)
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
        return Shares(score - (count - 1) * (without_each - without_each.mean()))

    def _score(self, means: np.ndarray, scatters: np.ndarray, count: int) -> np.ndarray:
        from scipy.special import digamma

        size = len(self._target)
        scatters = scatters + (count - 1) * self._ridge
        # Statistics that move as one would leave the matrix singular within rounding.
        scatters = scatters * (1 + RIDGE**2 * np.eye(size))
        errors = means - self._target
        distance = (errors * np.linalg.solve(scatters, errors[..., None])[..., 0]).sum(axis=1)
        log_volume = np.linalg.slogdet(scatters / 2)[1]
        log_volume -= digamma((count - np.arange(1, size + 1)) / 2).sum()
        mahalanobis = (count - size - 2) * distance - size / count
        return (size * math.log(2 * math.pi) + log_volume + mahalanobis) / 2
