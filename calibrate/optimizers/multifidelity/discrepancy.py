"""What the twin gets wrong: high(x) ≈ gain·low(x) + δ(x), after Kennedy and O'Hagan (2000).

This is fitted to each entry of the objective's summary and not to the cost, because a twin that
is 2% low on an output is easy to correct, while the squared error that follows from it is not.
"""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from calibrate.optimizers.common.box import Box
from calibrate.optimizers.multifidelity.pairs import Pair

# δ is a Gaussian process. All entries share one of these kernels, and each has its own variance.
_LENGTHS = {3.0: 3.0, 1.0: 4.0, 0.4: 7.0}
"""In diagonals of the region, each with the deviance by which it must beat a constant δ."""
_NUGGETS = tuple(np.logspace(-9, 1, 11))
"""Noise over signal, in variance."""
_SHARED_NOISES = (0.0, 1.0, 30.0, 1e4)
"""The noise that a group has in common, over a point's own."""
_GAIN_EVIDENCE = 4.0
"""The squared t statistic below which a gain stays 1."""
_FLOOR = 0.1
"""Of the least positive value seen. Below this, a corrected value only creeps towards 0."""
_ROUNDING, _SAME_CHOICE, _TINY = 1e-12, 1e-9, 1e-300
"""Of values of unit size, of positions, and against a division by 0."""


class _Fit(NamedTuple):
    length: float
    precision: np.ndarray
    """The inverse covariance of the pairs, with δ's unknown mean projected out."""
    mean_weights: np.ndarray
    gain: np.ndarray
    deviance: float


class Discrepancy:
    """The correction that complete `pairs` suggest in a region. Unless `smooth`, δ is constant."""

    def __init__(
        self, pairs: Sequence[Pair], region: Box, unordered: np.ndarray, smooth: bool = True
    ) -> None:
        self._region, self._unordered = region, unordered
        self._points = np.array([pair.high.point for pair in pairs])
        self._groups = np.array([pair.group for pair in pairs])
        high = np.array([pair.high.summaries.mean(axis=0) for pair in pairs])
        low = np.array([pair.low.summaries.mean(axis=0) for pair in pairs])

        unit = np.maximum(abs(high), abs(low)).max(axis=0).clip(_TINY)
        centred = [(values - values[0]) / unit for values in (high, low)]
        distances = self._squared_distances(self._points)
        kernels = [(np.inf, 1.0)]
        if smooth:
            kernels += itertools.product(_LENGTHS, _NUGGETS)
        fits = (
            self._fit(distances, length, nugget, shared, *centred)
            for (length, nugget), shared in itertools.product(kernels, _SHARED_NOISES)
        )
        self._best = min(fits, key=lambda fit: fit.deviance)
        least = np.min(high, axis=0, where=high > 0, initial=np.inf)
        self._floor = np.where((high >= 0).all(axis=0) & (least < np.inf), _FLOOR * least, np.nan)
        self._deltas = high - self._best.gain * low
        self._mean = self._best.mean_weights @ self._deltas
        self._weights = self._best.precision @ (self._deltas - self._mean)

    def correct(self, point: np.ndarray, summaries: np.ndarray) -> np.ndarray:
        """The twin's summaries at `point`, as the high-fidelity model would have given them."""
        closeness = _kernel(self._squared_distances(point[None])[0], self._best.length)
        return self._shifted(summaries, self._mean + closeness @ self._weights)

    def cross_validated(self, pairs: Sequence[Pair]) -> list[np.ndarray]:
        """The same for the pairs that were fitted, each predicted without its own group."""
        deltas = self._deltas.copy()
        for group in np.unique(self._groups):
            own = self._groups == group
            block = self._best.precision[np.ix_(own, own)]
            deltas[own] -= np.linalg.lstsq(block, self._weights[own])[0]
        return [self._shifted(p.low.summaries, d) for p, d in zip(pairs, deltas, strict=True)]

    def _shifted(self, summaries: np.ndarray, delta: np.ndarray) -> np.ndarray:
        """What neither model makes negative stays positive, as a likelihood of counts needs."""
        values, floor = self._best.gain * summaries + delta, self._floor
        below = (values < floor) & (summaries >= 0)
        # A smooth approach to 0, where clipping would leave the search a plateau.
        return np.where(below, floor * (floor / (2 * floor - np.minimum(values, floor))), values)

    def _squared_distances(self, points: np.ndarray) -> np.ndarray:
        gaps = (points[:, None] - self._points) / self._region.width
        return (np.where(self._unordered, abs(gaps) > _SAME_CHOICE, gaps) ** 2).mean(axis=-1)

    def _fit(
        self,
        distances: np.ndarray,
        length: float,
        nugget: float,
        shared: float,
        high: np.ndarray,
        low: np.ndarray,
    ) -> _Fit:
        """Generalised least squares for the gains, scored by the restricted likelihood."""
        n = len(high)
        noise = np.eye(n) + shared * (self._groups[:, None] == self._groups)
        covariance = _kernel(distances, length) + nugget * noise
        inverse = np.linalg.inv(covariance)
        sums = inverse.sum(axis=0)
        precision = inverse - np.outer(sums, sums) / sums.sum()

        def inner(a: np.ndarray, b: np.ndarray) -> np.ndarray:
            return (a * (precision @ b)).sum(axis=0)

        tiny = _ROUNDING**2 * np.trace(
            precision
        )  # rounding error, so that exact columns have no say
        gap = high - low
        leverage = inner(low, low).clip(tiny)
        slope = inner(low, gap) / leverage
        explained = (slope**2 * leverage).clip(tiny)
        variance = (inner(gap, gap) - explained).clip(0) / max(1, n - 2)
        gain = (1 + slope * (1 - _GAIN_EVIDENCE * variance / explained).clip(0)).clip(0)

        delta = high - gain * low
        misfit = (n - 1) * np.log(inner(delta, delta).clip(tiny))
        volume = np.linalg.slogdet(covariance)[1] + np.log(sums.sum())
        inexact = abs(delta).max(axis=0) > _ROUNDING
        # Entries are correlated, so k of them count as √k.
        deviance = np.sum(misfit + volume, where=inexact) / np.sqrt(max(1, inexact.sum()))
        deviance += _LENGTHS.get(length, 0)
        return _Fit(length, precision, sums / sums.sum(), gain, float(deviance))


def _kernel(squared_distances: np.ndarray, length: float) -> np.ndarray:
    return np.exp(-squared_distances / (2 * length**2))
