"""The search distribution, from which a refinement draws its points."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from calibrate.optimizers.common.genetics import feasible_draws
from calibrate.optimizers.problem import Problem

_CHOICE_FLOOR = 0.03
"""The share of draws that ignore what has been learnt, so that no choice is lost for good."""
_LEAST_INTEGER_SPREAD = 0.3
_MOST_REDRAWS = 20


@dataclass(frozen=True, eq=False)
class Distribution:
    """A Gaussian over the ordered axes, and a probability for each value of each choice."""

    ordered: np.ndarray
    """Which axes the Gaussian covers."""
    least_variances: np.ndarray
    """Enough for an integer axis to go on trying the neighbouring values."""
    mean: np.ndarray
    covariance: np.ndarray
    choices: dict[int, np.ndarray]

    @classmethod
    def around(
        cls, problem: Problem, centre: np.ndarray, spread: float | np.ndarray
    ) -> Distribution:
        """A distribution with no correlations, in which the centre's choices have a head start."""
        ordered = ~problem.unordered
        choices = {}
        for axis in np.flatnonzero(problem.unordered):
            count = problem.levels[axis]
            choices[int(axis)] = 0.75 / count + 0.25 * (
                np.arange(count) == _level(centre[axis], count)
            )
        variances = np.broadcast_to(spread, centre.shape)[ordered] ** 2
        levels = problem.levels[ordered]
        least = np.where(levels > 0, _LEAST_INTEGER_SPREAD / levels.clip(1), 0) ** 2
        return cls(ordered, least, centre[ordered], np.diag(variances.clip(least)), choices)

    @cached_property
    def _root(self) -> np.ndarray:
        variances, axes = np.linalg.eigh(self.covariance)
        floor = 1e-14 * variances.max(initial=0) + 1e-28
        return axes * np.sqrt(variances.clip(floor))

    @cached_property
    def _inverse_root(self) -> np.ndarray:
        return self._root / (self._root**2).sum(axis=0)

    @property
    def centre(self) -> np.ndarray:
        """The likeliest point."""
        point = np.empty(len(self.ordered))
        point[self.ordered] = self.mean
        for axis, chances in self.choices.items():
            point[axis] = (chances.argmax() + 0.5) / len(chances)
        return point

    def whitened(self, points: np.ndarray) -> np.ndarray:
        """The ordered axes, in coordinates in which the distribution is a standard normal."""
        return (points[:, self.ordered] - self.mean) @ self._inverse_root

    def indicators(self, points: np.ndarray) -> list[np.ndarray]:
        """For each choice, a column for each of its values that marks the points that take it."""
        return [
            _level(points[:, [axis]], len(chances)) == np.arange(len(chances))
            for axis, chances in self.choices.items()
        ]

    def negative_log_density(self, points: np.ndarray) -> np.ndarray:
        """Up to a constant."""
        negative_log_density = (self.whitened(points) ** 2).sum(axis=1) / 2
        for axis, chances in self.choices.items():
            negative_log_density -= np.log(chances[_level(points[:, axis], len(chances))])
        return negative_log_density

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Points in mirrored pairs, which separates slope from curvature. Some leave the cube."""
        normal = rng.standard_normal(((count + 1) // 2, len(self.mean)))
        if len(normal) > 4 * len(self.mean) + 10:
            # A large sample gets exactly this covariance, so refitting it adds no noise.
            normal = normal @ np.linalg.inv(np.linalg.cholesky(normal.T @ normal / len(normal))).T
        points = np.empty((count, len(self.ordered)))
        points[:, self.ordered] = self.mean + np.vstack([normal, -normal])[:count] @ self._root.T
        for axis, chances in self.choices.items():
            points[:, axis] = (rng.choice(len(chances), count, p=chances) + 0.5) / len(chances)
        return points

    def draw_feasible(self, problem: Problem, count: int, rng: np.random.Generator) -> np.ndarray:
        """Points fit to simulate: snapped, and drawn again while they break a constraint."""
        return feasible_draws(problem, lambda: self.draw(count, rng), _MOST_REDRAWS)

    def refitted(self, points: np.ndarray, weights: np.ndarray, rate: float) -> Distribution:
        """The natural-gradient step of CMA-ES towards weighted points: its rank-μ update."""
        inside = points[:, self.ordered].clip(0, 1)
        steps = inside - self.mean
        covariance = (1 - rate) * self.covariance + rate * (steps.T * weights) @ steps
        np.fill_diagonal(covariance, covariance.diagonal().clip(self.least_variances))
        choices = {}
        for axis, chances in self.choices.items():
            count = len(chances)
            shares = np.bincount(_level(points[:, axis], count), weights, count)
            choices[axis] = (1 - _CHOICE_FLOOR) * shares + _CHOICE_FLOOR / count
        return replace(self, mean=weights @ inside, covariance=covariance, choices=choices)

    def moved(self, point: np.ndarray, share: float) -> Distribution:
        """The same distribution, that share of the way towards a point."""
        return replace(self, mean=self.mean + share * (point[self.ordered] - self.mean))

    def scaled(self, factor: float) -> Distribution:
        return replace(self, covariance=factor**2 * self.covariance)


def rank_weights(count: int) -> np.ndarray:
    """CMA-ES's weights for the best, the second best and so on."""
    weights = np.log(count + 0.5) - np.log(np.arange(1, count + 1))
    return weights / weights.sum()


def _level(position: np.ndarray, count: int) -> np.ndarray:
    return np.minimum(position * count, count - 1).astype(int)
