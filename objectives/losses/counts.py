"""Negative log-likelihoods of counts: that of a perfect model, plus half the deviance."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from objectives.base import ObjectiveError
from objectives.checks import positive
from objectives.losses.base import SMALLEST_MEAN, Pointwise


class Poisson(Pointwise):
    """Counts whose variance is their mean."""

    name = "poisson"
    is_likelihood = True
    cost_per_square = 0.5

    def prepare(self) -> None:
        from scipy.special import gammaln, xlogy

        self.refuse_negatives()
        self.notes += [
            f"{series.label} has fractions, so the cost is only a quasi-likelihood."
            for series in self.observed
            if (series.values % 1).any()
        ]
        self._least = self.data - xlogy(self.data, self.data) + gammaln(self.data + 1)
        self._nonzero_data = np.where(self.data > 0, self.data, 1.0)
        self.floor = float(self._least @ self.weights)

    def mean(self, rows: np.ndarray) -> np.ndarray:
        return np.maximum(rows[:, : len(self.data)], SMALLEST_MEAN)

    def half_deviance(self, rows: np.ndarray) -> np.ndarray:
        mean = self.mean(rows)
        return mean - self.data - self.data * np.log(mean / self._nonzero_data)

    def saturated(self, rows: np.ndarray) -> np.ndarray:
        """The cost of each point where the model equals the data."""
        return self._least

    def terms(self, rows: np.ndarray) -> np.ndarray:
        return self.saturated(rows) + self.half_deviance(rows)

    def residuals(self, rows: np.ndarray) -> np.ndarray:
        deviance = 2 * np.maximum(self.half_deviance(rows), 0.0)
        return np.copysign(np.sqrt(deviance), self.mean(rows) - self.data) * np.sqrt(self.weights)


class NegativeBinomial(Poisson):
    """Counts with variance mean + mean² / dispersion."""

    name = "negative_binomial"

    def __init__(self, dispersion: float | str | None = None) -> None:
        if dispersion is None:
            raise ObjectiveError(
                "loss = 'negative_binomial' needs dispersion: a number, or the name of a parameter"
            )
        self.parameters = (dispersion,) if isinstance(dispersion, str) else ()
        self.dispersion = dispersion if self.parameters else positive("dispersion", dispersion)

    def summarize(self, curves: Sequence[np.ndarray], params: Mapping[str, Any]) -> list[float]:
        return [positive(name, params[name]) for name in self.parameters]

    def half_deviance(self, rows: np.ndarray) -> np.ndarray:
        data, mean, total = self.data, self.mean(rows), self.data + self._k(rows)
        return total * np.log1p((mean - data) / total) - data * np.log(mean / self._nonzero_data)

    def saturated(self, rows: np.ndarray) -> np.ndarray:
        from scipy.special import betaln

        data, k = self.data, self._k(rows)
        return (
            betaln(k, data + 1)
            + np.log(data + k)
            + k * np.log1p(data / k)
            + data * np.log1p(k / self._nonzero_data)
        )

    def residuals(self, rows: np.ndarray) -> np.ndarray:
        if not self.parameters:
            return super().residuals(rows)
        # The deviance alone would be least for endless scatter, so the rest of the cost is added.
        rest = self.saturated(rows) @ self.weights - self.floor
        return np.column_stack([super().residuals(rows), np.sqrt(2 * np.maximum(rest, 0.0))])

    def describe(self) -> dict[str, Any]:
        return super().describe() | {"dispersion": self.dispersion}

    def _k(self, rows: np.ndarray) -> Any:
        return rows[:, len(self.data) :] if self.parameters else self.dispersion
