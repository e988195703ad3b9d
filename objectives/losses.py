"""Losses that compare a model with the data point by point."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

SMALLEST_MEAN = 1e-9
"""Stands in for an expected count of zero, under which any case would be impossible."""

Dispersion = np.ndarray | float


class Loss(ABC):
    """The misfit of each point. `model` has one row for each curve to be compared."""

    cost_per_square: float | None = 1.0
    is_likelihood = False

    def __init__(self, data: np.ndarray) -> None:
        self.data = data

    @abstractmethod
    def residuals(self, model: np.ndarray, dispersion: Dispersion) -> np.ndarray | None:
        """Positive where the model is above the data."""

    @abstractmethod
    def pointwise(self, model: np.ndarray, dispersion: Dispersion) -> np.ndarray:
        """Each point's part of the cost."""


class SquaredError(Loss):
    """Squared differences on the scale that `rescale` gives."""

    def __init__(self, data: np.ndarray) -> None:
        super().__init__(self.rescale(data))

    def rescale(self, values: np.ndarray) -> np.ndarray:
        return values

    def residuals(self, model: np.ndarray, dispersion: Dispersion) -> np.ndarray:
        return self.rescale(model) - self.data

    def pointwise(self, model: np.ndarray, dispersion: Dispersion) -> np.ndarray:
        return self.residuals(model, dispersion) ** 2


class SquareRootError(SquaredError):
    def rescale(self, values: np.ndarray) -> np.ndarray:
        return np.copysign(np.sqrt(np.abs(values)), values)


class LogError(SquaredError):
    def __init__(self, data: np.ndarray, offset: np.ndarray) -> None:
        self._offset = offset
        self._smallest = SMALLEST_MEAN * (data + offset)
        super().__init__(data)

    def rescale(self, values: np.ndarray) -> np.ndarray:
        return np.log(np.maximum(values + self._offset, self._smallest))


class AbsoluteError(Loss):
    cost_per_square = None

    def residuals(self, model: np.ndarray, dispersion: Dispersion) -> None:
        return None

    def pointwise(self, model: np.ndarray, dispersion: Dispersion) -> np.ndarray:
        return np.abs(model - self.data)


class Poisson(Loss):
    """The negative log-likelihood: that of a perfect model, plus half the deviance."""

    cost_per_square = 0.5
    is_likelihood = True

    def __init__(self, data: np.ndarray) -> None:
        from scipy.special import gammaln, xlogy

        super().__init__(data)
        self.least = data - xlogy(data, data) + gammaln(data + 1)
        """The cost of each point under a perfect Poisson model, which no model here beats."""
        self._nonzero_data = np.where(data > 0, data, 1.0)

    def half_deviance(self, mean: np.ndarray, dispersion: Dispersion) -> np.ndarray:
        return mean - self.data - self.data * np.log(mean / self._nonzero_data)

    def saturated(self, dispersion: Dispersion) -> np.ndarray:
        """The cost of each point where the model equals the data."""
        return self.least

    def pointwise(self, model: np.ndarray, dispersion: Dispersion) -> np.ndarray:
        mean = np.maximum(model, SMALLEST_MEAN)
        return self.saturated(dispersion) + self.half_deviance(mean, dispersion)

    def residuals(self, model: np.ndarray, dispersion: Dispersion) -> np.ndarray:
        mean = np.maximum(model, SMALLEST_MEAN)
        deviance = 2 * np.maximum(self.half_deviance(mean, dispersion), 0.0)
        return np.copysign(np.sqrt(deviance), mean - self.data)


class NegativeBinomial(Poisson):
    """Counts with variance mean + mean² / dispersion."""

    def half_deviance(self, mean: np.ndarray, dispersion: Dispersion) -> np.ndarray:
        total = self.data + dispersion
        return total * np.log1p((mean - self.data) / total) - self.data * np.log(
            mean / self._nonzero_data
        )

    def saturated(self, dispersion: Dispersion) -> np.ndarray:
        from scipy.special import betaln

        data, total = self.data, self.data + dispersion
        return (
            betaln(dispersion, data + 1)
            + np.log(total)
            + dispersion * np.log1p(data / dispersion)
            + data * np.log1p(dispersion / self._nonzero_data)
        )


BY_NAME: dict[str, Callable[[np.ndarray], Loss]] = {
    "sse": SquaredError,
    "rmse": SquaredError,
    "mae": AbsoluteError,
    "sqrt": SquareRootError,
    "poisson": Poisson,
    "negative_binomial": NegativeBinomial,
}
