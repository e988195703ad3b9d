"""The parent's half of a match: from the model's values at the observed points to a cost."""

from __future__ import annotations

import math

import numpy as np

from objectives.averaging import Shares
from objectives.losses import Dispersion, Loss, NegativeBinomial, Poisson


class Misfit:
    """A weighted sum of a pointwise loss, or the root of one.

    A row holds the model's value for each point, then the dispersion if that is fitted.
    """

    def __init__(
        self, loss: Loss, weights: np.ndarray, dispersion: float | str | None, root: bool = False
    ) -> None:
        self._loss, self._weights, self._root = loss, weights, root
        self._dispersion = dispersion
        self._size = len(weights)
        self.floor = float(loss.least @ weights) if isinstance(loss, Poisson) else 0.0
        self.cost_per_square = None if root else loss.cost_per_square

    def costs(self, rows: np.ndarray) -> np.ndarray:
        sums = self._loss.pointwise(*self._split(rows)) @ self._weights
        return np.sqrt(sums) if self._root else sums

    def residuals(self, rows: np.ndarray) -> np.ndarray | None:
        model, dispersion = self._split(rows)
        residuals = self._loss.residuals(model, dispersion)
        if residuals is None:
            return None
        residuals = residuals * np.sqrt(self._weights)
        if isinstance(self._loss, NegativeBinomial) and isinstance(self._dispersion, str):
            # The deviance alone would be least for endless scatter; one more term is its price.
            price = self._loss.saturated(dispersion) @ self._weights - self.floor
            return np.column_stack([residuals, np.sqrt(2 * np.maximum(price, 0.0))])
        return residuals

    def shares_of_mean(self, rows: np.ndarray) -> Shares:
        """The delta method, point by point, with differences over half a standard error.

        That step is exact for squares, and cannot take a mean of counts to zero, where a
        likelihood is steep enough to wreck a jackknife.
        """
        count = len(rows)
        runs, dispersion = rows[:, : self._size], self._split(rows[:1])[1]
        mean = runs.mean(axis=0)
        deviations = runs - mean
        step = np.sqrt((deviations**2).sum(axis=0) / (4 * count * (count - 1)))
        centre, ahead, behind = self._weights * self._loss.pointwise(
            np.array([mean, mean + step, mean - step]), dispersion
        )
        cost = float(centre.sum())
        bias = 2 * float((ahead + behind - 2 * centre).sum())
        slopes = np.divide(ahead - behind, 2 * step, out=np.zeros(self._size), where=step > 0)
        influence = deviations @ slopes
        if not self._root:
            return Shares(cost - bias + influence, bias)
        root = math.sqrt(max(cost - bias, 0.0))
        slope = 0.5 / math.sqrt(max(cost, bias)) if cost or bias else 0.0
        return Shares(root + slope * influence, slope * bias)

    def _split(self, rows: np.ndarray) -> tuple[np.ndarray, Dispersion]:
        if isinstance(self._dispersion, str):
            return rows[:, : self._size], rows[:, self._size :]
        return rows, self._dispersion or math.inf
