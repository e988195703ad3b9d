"""The prior of one axis, and the coordinate in which it is sampled."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from calibrate.core.ranges import Integer, Real
from calibrate.core.space import Space

NEAR_ZERO = 0.02
"""Below this share of the upper end, the logarithm gives way to a straight line."""
FARTHEST_SCORE = 7.5
"""Beyond this normal score, a tail's probability is lost to rounding beside 1."""


class Marginal:
    """Uniform on the space's unit interval, which is then the coordinate."""

    ends = (0.0, 1.0)

    def quantile(self, shares: np.ndarray) -> np.ndarray:
        return shares

    def log_density(self, coordinates: np.ndarray) -> np.ndarray:
        return np.zeros(len(coordinates))

    def point(self, coordinates: np.ndarray) -> np.ndarray:
        return coordinates

    def coordinate(self, points: np.ndarray) -> np.ndarray:
        return points

    def rounded(self, coordinates: np.ndarray, levels: int) -> np.ndarray:
        """One coordinate for all those that give the same whole number."""
        return np.minimum(np.floor(coordinates * levels), levels - 1) / levels


class Stretched(Marginal):
    """Uniform too, but with a coordinate that is the logarithm of the value.

    Positive parameters tend to act through products, whose ridges are then straight.
    """

    def __init__(self, low: float, high: float) -> None:
        self._decay = math.log1p((high - low) / max(low, NEAR_ZERO * high))

    def quantile(self, shares: np.ndarray) -> np.ndarray:
        return self.coordinate(shares)

    def log_density(self, coordinates: np.ndarray) -> np.ndarray:
        return self._decay * coordinates

    def point(self, coordinates: np.ndarray) -> np.ndarray:
        return np.expm1(self._decay * coordinates) / math.expm1(self._decay)

    def coordinate(self, points: np.ndarray) -> np.ndarray:
        return np.minimum(np.log1p(points * math.expm1(self._decay)) / self._decay, 1.0)


def uniform(span: object) -> Marginal:
    """The prior of an axis that has only its range."""
    if isinstance(span, Real) and not span.log and span.low >= 0:
        return Stretched(span.low, span.high)
    return Marginal()


class Table(Marginal):
    """A probability for each value of an integer or a choice."""

    def __init__(self, masses: np.ndarray) -> None:
        self._masses = masses / masses.sum()
        self._cumulative = np.r_[0.0, np.cumsum(self._masses)]

    def quantile(self, shares: np.ndarray) -> np.ndarray:
        return np.interp(shares, self._cumulative, np.linspace(0, 1, len(self._cumulative)))

    def log_density(self, coordinates: np.ndarray) -> np.ndarray:
        levels = len(self._masses)
        with np.errstate(divide="ignore"):
            return np.log(self._masses[np.minimum((coordinates * levels).astype(int), levels - 1)])


class NormalScore(Marginal):
    """Any distribution, as the standard normal with the same quantiles.

    A normal prior thus keeps its scale and a lognormal one gets the logarithm, however wide
    the range is.
    """

    def __init__(self, distribution: Any, span: Real | Integer) -> None:
        self._distribution, self._axis = distribution, Space({"": span})
        low, high = self.coordinate(np.array([0.0, 1.0])).tolist()
        self.ends = (low, high)

    def quantile(self, shares: np.ndarray) -> np.ndarray:
        low, high = ndtr(self.ends)
        return np.clip(ndtri(low + shares * (high - low)), *self.ends)

    def log_density(self, coordinates: np.ndarray) -> np.ndarray:
        return -(coordinates**2) / 2

    def point(self, coordinates: np.ndarray) -> np.ndarray:
        values = self._distribution.ppf(ndtr(coordinates))
        values = np.clip(values, self._axis.low, self._axis.high)
        return self._axis.points(values[:, None])[:, 0]

    def coordinate(self, points: np.ndarray) -> np.ndarray:
        scores = ndtri(self._distribution.cdf(self._axis.values(points[:, None])[:, 0]))
        return np.clip(scores, -FARTHEST_SCORE, FARTHEST_SCORE)

    def rounded(self, coordinates: np.ndarray, levels: int) -> np.ndarray:
        return coordinates  # only integers with very many values come here


class Subrange(Marginal):
    """Uniform on a part of the unit interval."""

    def __init__(self, low: float, high: float) -> None:
        self.ends = (low, high)

    def quantile(self, shares: np.ndarray) -> np.ndarray:
        return self.ends[0] + shares * (self.ends[1] - self.ends[0])
