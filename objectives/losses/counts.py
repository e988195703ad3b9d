"""Negative log-likelihoods of counts: that of a perfect model, plus half the deviance."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from objectives.base import ObjectiveError, Observed
from objectives.checks import positive
from objectives.losses.base import Pointwise
from objectives.noise import SMALLEST_MEAN


class Poisson(Pointwise):
    """Counts whose variance is their mean."""

    name, title = "poisson", "Poisson likelihood"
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

    def noise(self, series: Observed) -> dict[str, Any]:
        return {"family": "counts"}


class NegativeBinomial(Poisson):
    """Counts with variance mean + mean² / dispersion."""

    name, title = "negative_binomial", "negative binomial likelihood"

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

    def noise(self, series: Observed) -> dict[str, Any]:
        column = {"column": len(self.data)} if self.parameters else {}
        return {"family": "counts", "dispersion": self.dispersion, **column}

    def describe(self) -> dict[str, Any]:
        return super().describe() | {"dispersion": self.dispersion}

    def _k(self, rows: np.ndarray) -> Any:
        return rows[:, len(self.data) :] if self.parameters else self.dispersion


class Binomial(Pointwise):
    """Positives out of known trials. The output is the chance that one is positive."""

    name, title = "binomial", "binomial likelihood"
    is_likelihood = True
    cost_per_square = 0.5

    def prepare(self) -> None:
        from scipy.special import betaln, xlogy

        for series in self.observed:
            if series.trials is None:
                raise ObjectiveError(
                    f"loss = 'binomial' needs the number tested: give {series.label} its trials, "
                    "or match it with another loss in a WeightedSum"
                )
        self._trials = trials = np.concatenate([np.asarray(s.trials) for s in self.observed])
        self._negatives = negatives = trials - self.data
        self._saturated = xlogy(self.data, self.data / trials) + xlogy(
            negatives, negatives / trials
        )
        self._least = betaln(self.data + 1, negatives + 1) + np.log1p(trials) - self._saturated
        self.floor = float(self._least @ self.weights)

    def half_deviance(self, rows: np.ndarray) -> np.ndarray:
        given = rows / self._trials
        chance = np.clip(given, SMALLEST_MEAN, 1 - SMALLEST_MEAN)
        fitted = self.data * np.log(chance) + self._negatives * np.log1p(-chance)
        # Beyond 0 and 1 the cost goes on rising, so that a search finds its way back.
        beyond = self._trials * np.log1p(np.abs(given - np.clip(given, 0.0, 1.0)))
        return self._saturated - fitted + beyond

    def terms(self, rows: np.ndarray) -> np.ndarray:
        return self._least + self.half_deviance(rows)

    def residuals(self, rows: np.ndarray) -> np.ndarray:
        deviance = 2 * np.maximum(self.half_deviance(rows), 0.0)
        return np.copysign(np.sqrt(deviance * self.weights), rows - self.data)

    def noise(self, series: Observed) -> dict[str, Any]:
        return {"family": "binomial"}
