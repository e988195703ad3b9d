"""Putting parameters and data on scales that suit regression."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

THIN = 0.3
"""Below this eigenvalue of their correlations, variables form a ridge that single terms miss."""
POWERS = (1.0, 0.5, 0.0)
"""The Box–Cox powers on offer: none, the square root and the logarithm."""


class Whitening:
    """Centres and scales columns, and decorrelates them if they lie along a ridge.

    Otherwise each keeps its identity, as an output often depends on only a few parameters.
    """

    def __init__(self, rows: np.ndarray, thin: float = THIN) -> None:
        self._mean = rows.mean(axis=0)
        spread = rows.std(axis=0)
        varies = spread > 1e-13 * np.abs(self._mean)
        self._matrix = np.eye(len(spread))[:, varies] / spread[varies]
        if not varies.any():
            self._matrix = np.zeros((len(spread), 1))
            return
        scaled = self(rows)
        values, vectors = np.linalg.eigh(scaled.T @ scaled / len(rows))
        real = values > 1e-11  # the indicators of a choice sum to 1, which is no ridge
        if values[real].min() < thin:
            root = vectors[:, real] / np.sqrt(values[real])
            self._matrix = self._matrix @ (root @ vectors.T if real.all() else root)

    def __call__(self, rows: np.ndarray) -> np.ndarray:
        return (rows - self._mean) @ self._matrix


def quadratic_basis(rows: np.ndarray, most: int) -> np.ndarray:
    """A constant and the columns; then squares, then products, as far as `most` columns allow."""
    count = rows.shape[1]
    parts = [np.ones((len(rows), 1)), rows]
    if 1 + 2 * count <= most:
        parts.append(rows**2)
    if (count + 1) * (count + 2) // 2 <= most:
        first, second = np.triu_indices(count, 1)
        parts.append(rows[:, first] * rows[:, second])
    return np.hstack(parts)


@dataclass(frozen=True)
class Power:
    """The Box–Cox transform of (x + shift), continued in a straight line below x = 0."""

    power: float
    shift: float

    def __call__(self, values: np.ndarray) -> np.ndarray:
        if self.power == 1:
            return values
        shifted = np.maximum(values, 0.0) + self.shift
        bent = np.log(shifted) if self.power == 0 else shifted**self.power / self.power
        return bent + np.minimum(values, 0.0) * (self.shift or 1.0) ** (self.power - 1)

    def inverse(self, values: np.ndarray) -> np.ndarray:
        """For values that were at least 0, unless the power is 1."""
        if self.power == 1:
            return values
        if self.power == 0:
            return np.maximum(np.exp(np.minimum(values, 700.0)) - self.shift, 0.0)
        shifted = (self.power * np.maximum(values, 0.0)) ** (1 / self.power)
        return np.maximum(shifted - self.shift, 0.0)

    def log_slope(self, values: np.ndarray) -> np.ndarray:
        return (self.power - 1) * np.log(np.maximum(values, 0.0) + self.shift)


def is_whole(values: np.ndarray) -> np.ndarray:
    """For each column, whether it holds only whole numbers."""
    return (values == np.round(values)).all(axis=0)


def choose_power(
    theta: np.ndarray, values: np.ndarray, observed: np.ndarray, rng: np.random.Generator
) -> Power:
    """The transform of one series under which a quadratic in `theta` fits it best (Box and Cox)."""
    whole = bool(is_whole(values).all())
    positive = observed[observed > 0]
    if not len(positive) and not whole:
        return Power(1.0, 1.0)
    # The shift keeps differences far below anything observed from counting for much.
    shifts = [1.0] if whole else [0.01 * positive.min(), 0.3 * float(np.median(positive))]
    if whole:  # a column of zeros would otherwise have an endless density
        values = values + rng.uniform(-0.5, 0.5, values.shape)
    values = values[:, np.ptp(values, axis=0) > 0]
    basis = np.linalg.qr(quadratic_basis(theta, len(theta) // 4))[0]

    def log_likelihood(transform: Power) -> float:
        bent = transform(values)
        variances = ((bent - basis @ (basis.T @ bent)) ** 2).mean(axis=0) + 1e-300
        return transform.log_slope(values).mean(axis=0).sum() - np.log(variances).sum() / 2

    options = [Power(1.0, 1.0)] + [Power(p, shift) for p in POWERS[1:] for shift in shifts]
    return max(options, key=lambda option: np.nan_to_num(log_likelihood(option), nan=-math.inf))


class Powers:
    """A transform for each series of a row."""

    def __init__(
        self,
        theta: np.ndarray,
        rows: np.ndarray,
        observed: np.ndarray,
        series: Sequence[slice],
        rng: np.random.Generator,
    ) -> None:
        self._each = [(s, choose_power(theta, rows[:, s], observed[s], rng)) for s in series]

    def __call__(self, rows: np.ndarray) -> np.ndarray:
        return np.concatenate([power(rows[..., s]) for s, power in self._each], axis=-1)
