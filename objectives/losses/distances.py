"""Losses that are distances between the model's curve and the data."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from objectives.averaging import Shares
from objectives.base import ObjectiveError, Observed
from objectives.checks import finite
from objectives.losses.base import Pointwise
from objectives.noise import SMALLEST_MEAN


class SquaredError(Pointwise):
    """Σ (m − y)², on the scale that `rescale` gives."""

    name, title = "sse", "sum of squared errors"
    cost_per_square: float | None = 1.0

    def prepare(self) -> None:
        self._target = self.rescale(self.data)

    def rescale(self, values: np.ndarray) -> np.ndarray:
        return values

    def terms(self, rows: np.ndarray) -> np.ndarray:
        return (self.rescale(rows) - self._target) ** 2

    def residuals(self, rows: np.ndarray) -> np.ndarray:
        return (self.rescale(rows) - self._target) * np.sqrt(self.weights)


class RootMeanSquaredError(SquaredError):
    """√mean (m − y)²."""

    name, title = "rmse", "root mean squared error"
    cost_per_square = None

    def prepare(self) -> None:
        super().prepare()
        self.weights = self.weights / self.weights.sum()

    def costs(self, rows: np.ndarray) -> np.ndarray:
        return np.sqrt(super().costs(rows))

    def shares(self, rows: np.ndarray) -> Shares:
        square, bias, influence = self.expansion(rows)
        slope = 0.5 / math.sqrt(max(square, bias)) if square or bias else 0.0
        return Shares(math.sqrt(max(square - bias, 0.0)) + slope * influence, slope * bias)


class SquareRootError(SquaredError):
    """Σ (√m − √y)²."""

    name, title = "sqrt", "sum of squared errors of square roots"

    def prepare(self) -> None:
        self.refuse_negatives()
        super().prepare()

    def rescale(self, values: np.ndarray) -> np.ndarray:
        return np.copysign(np.sqrt(np.abs(values)), values)

    def noise(self, series: Observed) -> dict[str, Any]:
        return {"family": "normal", "transform": "sqrt"}


class LogError(SquaredError):
    """Σ (log(m + offset) − log(y + offset))²."""

    name, title = "log", "sum of squared errors of logarithms"

    def __init__(self, offset: float | None = None) -> None:
        self.offset = None if offset is None else finite("offset", offset)

    def prepare(self) -> None:
        self._offsets = np.concatenate([self._offsets_for(series) for series in self.observed])
        self._smallest = SMALLEST_MEAN * (self.data + self._offsets)
        super().prepare()

    def rescale(self, values: np.ndarray) -> np.ndarray:
        return np.log(np.maximum(values + self._offsets, self._smallest))

    def noise(self, series: Observed) -> dict[str, Any]:
        offset = float(self._offsets[series.columns.start])
        return {"family": "normal", "transform": "log", "offset": offset}

    def describe(self) -> dict[str, Any]:
        return super().describe() | ({} if self.offset is None else {"offset": self.offset})

    def _offsets_for(self, series: Observed) -> np.ndarray:
        offset = self.offset
        if offset is None:
            offset = 0.0 if (series.values % 1).any() else 1.0
            self.notes.append(f"The loss compares log({series.label} + {offset:g}).")
        lowest = series.values.min()
        if lowest + offset <= 0:
            raise ObjectiveError(
                f"{series.label} goes down to {lowest:g}, which has no logarithm: "
                f"set offset above {abs(lowest):g}, or use loss = 'sse'"
            )
        return np.full(len(series.values), offset)


class MeanAbsoluteError(Pointwise):
    """The mean of |m − y|."""

    name, title = "mae", "mean absolute error"

    def prepare(self) -> None:
        self.weights = self.weights / self.weights.sum()

    def terms(self, rows: np.ndarray) -> np.ndarray:
        return np.abs(rows - self.data)

    def noise(self, series: Observed) -> dict[str, Any]:
        return {"family": "laplace"}
