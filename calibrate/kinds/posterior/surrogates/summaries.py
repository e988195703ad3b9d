"""Compressing series to a few statistics that keep what they say about the parameters."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

import numpy as np

from calibrate.kinds.posterior.surrogates.polynomial import Polynomial, fit_polynomial
from calibrate.kinds.posterior.surrogates.scaling import Whitening

MAX_COMPONENTS = 40
ROWS_PER_COMPONENT = 6
SHORTEST_SERIES = 6
"""Fewer points than this have no dynamics worth summarising."""
LAGS = (1, 2, 3, 5, 8, 13, 21)
QUANTILES = (0.0, 0.1, 0.25, 0.5, 0.75, 0.9, 1.0)
MAX_PAIRS = 15
MARGIN = 0.25
"""Data beyond all runs are held this share of the runs' range outside it, as a statistic that
the model cannot reproduce would otherwise drag the estimates anywhere."""
WORTHWHILE = 0.1
"""The share of a parameter's square that must be explained for that to be a summary too."""


class Features:
    """Many statistics of a row: its principal components, and each series' dynamics."""

    def __init__(self, rows: np.ndarray, series: Sequence[slice]) -> None:
        self._series = [s for s in series if s.stop - s.start >= SHORTEST_SERIES]
        self._mean, spread = rows.mean(axis=0), rows.std(axis=0)
        # A point that hardly ever varies, such as a count after the end, must not be blown up.
        for part in series:
            spread[part] = np.maximum(spread[part], 0.3 * spread[part].mean())
        self._spread = np.where(spread > 0, spread, 1.0)
        scaled = self.scaled(rows)
        count = max(2, min(MAX_COMPONENTS, len(rows) // ROWS_PER_COMPONENT))
        self._axes = _principal_axes(scaled, count)
        self._smooth = [
            _principal_axes(scaled[:, s], min(8, (s.stop - s.start) // 3)) for s in self._series
        ]
        raw = self._raw(rows)
        low, high = raw.min(axis=0), raw.max(axis=0)
        self._limits = (low - MARGIN * (high - low), high + MARGIN * (high - low))
        self._scale = Whitening(raw, thin=0.0)

    def __call__(self, rows: np.ndarray, clip: bool = True) -> np.ndarray:
        raw = self._raw(rows)
        return self._scale(np.clip(raw, *self._limits) if clip else raw)

    def scaled(self, rows: np.ndarray) -> np.ndarray:
        """Each point in units of its spread."""
        return (rows - self._mean) / self._spread

    def components(self, rows: np.ndarray) -> np.ndarray:
        """The principal components, the largest first."""
        return self.scaled(rows) @ self._axes

    def _raw(self, rows: np.ndarray) -> np.ndarray:
        scaled = self.scaled(rows)
        parts = [scaled @ self._axes]
        for part, axes in zip(self._series, self._smooth, strict=True):
            rough = scaled[:, part] - scaled[:, part] @ axes @ axes.T
            parts += [_dynamics(rows[:, part]), _roughness(rough, self._spread[part])]
        pairs = itertools.combinations(self._series, 2)
        alike = [(a, b) for a, b in pairs if a.stop - a.start == b.stop - b.start]
        parts += [_coupling(scaled[:, a], scaled[:, b]) for a, b in alike[:MAX_PAIRS]]
        return np.hstack(parts)


class Summaries:
    """Regression estimates of the parameters from the features (Fearnhead and Prangle's idea).

    Where the data say more of a parameter's size than of its sign, its square is estimated too.
    """

    def __init__(self, theta: np.ndarray, features: np.ndarray) -> None:
        variables = np.ascontiguousarray(features.T)
        self._estimates: list[Polynomial] = []
        for target in theta.T:
            estimate = fit_polynomial(variables, target, passes=2)
            self._estimates.append(estimate)
            if np.var(target - estimate(variables)) > 0.5:
                square = fit_polynomial(variables, target**2, passes=2)
                if np.var(square(variables)) > WORTHWHILE * np.var(target**2):
                    self._estimates.append(square)
        self._whiten = Whitening(self._raw(features))

    def __call__(self, features: np.ndarray) -> np.ndarray:
        return self._whiten(self._raw(features))

    def _raw(self, features: np.ndarray) -> np.ndarray:
        variables = np.ascontiguousarray(features.T)
        return np.column_stack([estimate(variables) for estimate in self._estimates])


def _principal_axes(rows: np.ndarray, count: int) -> np.ndarray:
    wide = rows.shape[1] > len(rows)
    values, vectors = np.linalg.eigh(rows @ rows.T if wide else rows.T @ rows)
    keep = np.flatnonzero(values > 1e-10 * values[-1])[::-1][:count]
    return rows.T @ vectors[:, keep] / np.sqrt(values[keep]) if wide else vectors[:, keep]


def _log_mean_square(rows: np.ndarray) -> np.ndarray:
    squares = (rows**2).mean(axis=1)
    return np.log(squares + 1e-12)


def _correlation(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    norms = np.sqrt((first**2).sum(axis=1) * (second**2).sum(axis=1))
    return (first * second).sum(axis=1) / (norms + 1e-300)


def _dynamics(rows: np.ndarray) -> np.ndarray:
    """Statistics that do not depend on when things happen, after those of Wood (2010)."""
    centred = rows - rows.mean(axis=1, keepdims=True)
    steps = np.diff(rows, axis=1)
    before = centred[:, :-1] / (centred.std(axis=1, keepdims=True) + 1e-300)
    # Each step regressed on a cubic in the value before it.
    powers = np.stack([np.ones_like(before), before, before**2, before**2 * before], axis=1)
    gram = powers @ powers.transpose(0, 2, 1) + 1e-3 * np.eye(4)
    drift = np.linalg.solve(gram, powers @ steps[:, :, None])
    innovations = steps - (drift * powers).sum(axis=1)
    sizes = np.abs(innovations) - np.abs(innovations).mean(axis=1, keepdims=True)
    lags = [lag for lag in LAGS if 3 * lag <= rows.shape[1]]
    return np.column_stack(
        [
            rows.mean(axis=1),
            *np.quantile(rows, QUANTILES, axis=1),
            *map(_log_mean_square, (centred, steps, innovations, np.sqrt(np.abs(steps)))),
            *(_correlation(centred[:, lag:], centred[:, :-lag]) for lag in lags),
            *(_correlation(innovations[:, lag:], innovations[:, :-lag]) for lag in lags[:2]),
            drift[:, :, 0],
            _correlation(sizes, before),
            _correlation(sizes[:, 1:], sizes[:, :-1]),
            _correlation(innovations, innovations**2),
        ]
    )


def _roughness(rough: np.ndarray, spread: np.ndarray) -> np.ndarray:
    """The size of what the leading components leave, which tells of the noise."""
    halves = np.array_split(rough, 2, axis=1)
    sizes = map(_log_mean_square, (rough, rough * spread, np.diff(rough, axis=1), *halves))
    return np.column_stack([*sizes, _correlation(rough[:, 1:], rough[:, :-1])])


def _coupling(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """How two series move together, and how each one's level drives the other's steps."""
    first, second = (each - each.mean(axis=1, keepdims=True) for each in (first, second))
    steps = np.diff(first, axis=1), np.diff(second, axis=1)
    pairs = [(first, second), steps, (first[:, :-1], steps[1]), (second[:, :-1], steps[0])]
    return np.column_stack([_correlation(*pair) for pair in pairs])
