"""The covariance of noisy costs, some of which share their seeds."""

from __future__ import annotations

import numpy as np
from sklearn.gaussian_process.kernels import Kernel

NO_SEEDS = -1
"""In place of a seed group, asks for the mean over all seeds."""

# Each entry: the median and the spread of a log-normal prior, then the least value.
_VARIANCES = {
    "joint": (1.0, 1.5, 1e-3),
    "additive": (1.0, 1.5, 1e-3),
    "seed_shape": (0.02, 2.0, 1e-8),
    "seed_shift": (0.02, 2.0, 1e-8),
    "noise": (0.02, 3.0, 1e-7),
}
_LENGTH = (1.5, 0.7, 0.03)
"""The same, in spreads of the points: a cost is taken for smooth until the data say otherwise."""
_LARGEST = 300.0
"""A length beyond this means no effect, and a variance would spoil the conditioning."""


class SeedKernel(Kernel):
    """A row is a point, then the number of its seed group.

    The mean cost is a Matérn 5/2 field plus a smooth curve along each axis, which is what a few
    points can show of many parameters. Each group of seeds adds a shift and a field of its own,
    so the fit finds out how much noise common random numbers cancel. The rest is white noise.
    """

    def __init__(self, unordered: np.ndarray, logs: np.ndarray) -> None:
        self.unordered = unordered
        self.logs = logs

    @classmethod
    def at_prior(cls, unordered: np.ndarray) -> SeedKernel:
        return cls(unordered, np.log(_priors(len(unordered))[0]))

    @property
    def theta(self) -> np.ndarray:
        return self.logs

    @theta.setter
    def theta(self, logs: np.ndarray) -> None:
        self.logs = logs

    @property
    def bounds(self) -> np.ndarray:
        least = _priors(len(self.unordered))[2]
        return np.log(np.column_stack([least, np.full(len(least), _LARGEST)]))

    @property
    def lengths(self) -> np.ndarray:
        return np.exp(self.logs[len(_VARIANCES) :])

    @property
    def noise(self) -> float:
        """The standard deviation of white noise."""
        return float(np.exp(self.logs[len(_VARIANCES) - 1] / 2))

    def penalty(self, logs: np.ndarray) -> tuple[float, np.ndarray]:
        """The negative log prior and its gradient."""
        median, spread, _ = _priors(len(self.unordered))
        scores = (logs - np.log(median)) / spread
        return float(scores @ scores / 2), scores / spread

    def __call__(
        self, X: np.ndarray, Y: np.ndarray | None = None, eval_gradient: bool = False
    ) -> np.ndarray | tuple[np.ndarray, np.ndarray]:
        joint, additive, shape, shift, noise = np.exp(self.logs[: len(_VARIANCES)])
        other = X if Y is None else Y
        squares = self._squared_gaps(X[:, :-1], other[:, :-1])
        distance = np.sqrt(5 * squares.sum(axis=0))
        decay = np.exp(-distance)
        field = (1 + distance + distance**2 / 3) * decay
        curves = np.exp(-squares)
        curves *= additive / len(curves)
        seeded = X[:, -1] != NO_SEEDS
        shared = (X[:, -1:] == other[:, -1]) & seeded[:, None]
        terms = [joint * field, curves.sum(axis=0), shape * shared * field, shift * shared]
        if Y is None:
            terms.append(np.diag(noise * seeded))
        covariance = np.sum(terms, axis=0)
        if not eval_gradient:
            return covariance
        slope = (joint + shape * shared) * 5 / 3 * (1 + distance) * decay
        gradient = np.concatenate([terms, squares * (slope + 2 * curves)])
        return covariance, gradient.transpose(1, 2, 0)

    def diag(self, X: np.ndarray) -> np.ndarray:
        variances = np.exp(self.logs[: len(_VARIANCES)])
        return np.where(X[:, -1] == NO_SEEDS, variances[:2].sum(), variances.sum())

    def is_stationary(self) -> bool:
        return False

    def _squared_gaps(self, points: np.ndarray, others: np.ndarray) -> np.ndarray:
        """By axis, point and other point. Any two different choices are equally far apart."""
        lengths = self.lengths
        gaps = (points / lengths).T.copy()[:, :, None] - (others / lengths).T.copy()[:, None, :]
        for axis in np.flatnonzero(self.unordered):
            gaps[axis] = (gaps[axis] != 0) / lengths[axis]
        return np.square(gaps, out=gaps)


def _priors(dimension: int) -> np.ndarray:
    return np.array([*_VARIANCES.values(), *[_LENGTH] * dimension]).T
