"""Counts whose mean is the curve."""

from __future__ import annotations

from typing import Any

import numpy as np

from objectives.base import Observed
from objectives.noise.base import SMALLEST_MEAN, Noise, Scales

LARGEST_MEAN = 1e18
"""NumPy draws no Poisson count from a larger mean."""


class Counts(Noise):
    """Poisson counts, or negative binomial ones whose dispersion is given or stands in a column."""

    def __init__(self, series: Observed, dispersion: Any = None, column: int | None = None) -> None:
        super().__init__(series)
        self._dispersion, self._column = dispersion, column

    def log_likelihood(self, rows: np.ndarray, scales: Scales) -> np.ndarray:
        from scipy.special import betaln, gammaln

        data, mean, k = self.series.values, self._mean(rows), self._k(rows)
        if k is None:
            return (data * np.log(mean) - mean - gammaln(data + 1)).sum(axis=1)
        ways = -betaln(k, data + 1) - np.log(data + k)
        return (ways - k * np.log1p(mean / k) - data * np.log1p(k / mean)).sum(axis=1)

    def draw(self, rows: np.ndarray, scales: Scales, rng: np.random.Generator) -> np.ndarray:
        mean, k = self._mean(rows), self._k(rows)
        if k is not None:
            mean = mean * rng.gamma(k, 1 / k, mean.shape)
        return np.where(np.isnan(mean), np.nan, rng.poisson(np.fmin(mean, LARGEST_MEAN)))

    def variance(self, rows: np.ndarray, scales: Scales) -> np.ndarray:
        mean, k = self._mean(rows), self._k(rows)
        return mean if k is None else mean + mean**2 / k

    def _mean(self, rows: np.ndarray) -> np.ndarray:
        return np.maximum(rows[:, self.series.columns], SMALLEST_MEAN)

    def _k(self, rows: np.ndarray) -> Any:
        return self._dispersion if self._column is None else rows[:, self._column, None]


class Binomial(Noise):
    """Positives out of the series' trials."""

    def __init__(self, series: Observed) -> None:
        super().__init__(series)
        self._trials = np.asarray(series.trials)

    def log_likelihood(self, rows: np.ndarray, scales: Scales) -> np.ndarray:
        from scipy.special import betaln

        data, chance = self.series.values, self._chance(rows)
        negatives = self._trials - data
        ways = -betaln(data + 1, negatives + 1) - np.log1p(self._trials)
        return (ways + data * np.log(chance) + negatives * np.log1p(-chance)).sum(axis=1)

    def draw(self, rows: np.ndarray, scales: Scales, rng: np.random.Generator) -> np.ndarray:
        chance, trials = self._chance(rows), np.round(self._trials).astype(np.int64)
        return np.where(np.isnan(chance), np.nan, rng.binomial(trials, np.nan_to_num(chance)))

    def variance(self, rows: np.ndarray, scales: Scales) -> np.ndarray:
        chance = self._chance(rows)
        return self._trials * chance * (1 - chance)

    def _chance(self, rows: np.ndarray) -> np.ndarray:
        return np.clip(
            rows[:, self.series.columns] / self._trials, SMALLEST_MEAN, 1 - SMALLEST_MEAN
        )
