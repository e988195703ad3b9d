"""A scale on which growth, and chance early in an outbreak, add to a curve and do not multiply."""

from __future__ import annotations

import numpy as np

from calibrate.kinds.fit.analysis.neighbourhood import Neighbourhood

_LEAST_LEVEL = 0.05
"""Scatter that would make the data's level negative leaves this much of it."""


class LogLevel:
    """Splits a curve into a shape and a level, and takes the logarithm of the level.

    Curves are given by their residuals. Those near the reference stay as they are.
    """

    def __init__(self, zero: np.ndarray, reference: np.ndarray, weights: np.ndarray) -> None:
        self._zero, self._curve = zero, reference - zero
        self._weights = weights / (self._curve**2 @ weights)
        self.gradient = self._curve * self._weights
        """Of the level, at the reference."""

    @classmethod
    def about(cls, near: Neighbourhood, reference: np.ndarray) -> LogLevel | None:
        """None if the data can be negative, or the loss has transformed them already."""
        for block in near.residuals.blocks:
            if (
                not block.series
                or "transform" in block.series.noise
                or block.series.values.min() < 0
            ):
                return None
        zero = near.residuals(np.zeros((1, near.winner.summaries.shape[1])))[0]
        weights = near.loss.weights
        return cls(zero, reference, weights) if (reference - zero) ** 2 @ weights > 0 else None

    def levels(self, residuals: np.ndarray) -> np.ndarray:
        """The size of each curve, as a multiple of the reference's."""
        return np.sqrt(np.maximum((residuals - self._zero) ** 2 @ self._weights, 1e-12))

    def __call__(self, residuals: np.ndarray) -> np.ndarray:
        levels = self.levels(residuals)[:, None]
        return (residuals - self._zero) / levels + np.log(levels) * self._curve + self._zero

    def of_data(self, projection: np.ndarray, scatter: np.ndarray, rise: np.ndarray) -> np.ndarray:
        """The `projection` of the data plus scatter, on this scale.

        Each row of scatter is given by its own projection, and by the `rise` of the level.
        """
        zero, curve = projection @ self._zero, projection @ self._curve
        levels = rise - self._zero @ self.gradient
        across = scatter - zero - levels * curve
        levels = np.maximum(levels, _LEAST_LEVEL)
        return across / levels + (1 + np.log(levels)) * curve + zero
