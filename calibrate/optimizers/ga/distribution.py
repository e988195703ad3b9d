"""The search distribution, from which a refinement draws its points."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from calibrate.optimizers.common.sampling import feasible_draws
from calibrate.optimizers.problem import Problem

_MARGINS = (0.04, 0.003, 0.0002)
"""For each stretch, the distance from a bound at which an axis stops being logarithmic (tuned)."""
_RIM = 0.1
"""Farther from a bound, the stronger stretches differ too little from the first to be tried."""
_RADII = (0.3, 1.55)
"""Each draw is scaled by a uniform factor of mean square 1. In many dimensions all would else lie
at one distance, and could not show that the noise fades towards the centre."""
_CHOICE_FLOOR = 0.03
"""The share of draws that ignore what has been learnt, so that no choice is lost for good."""
_HEAD_START = 0.25
"""The probability that is set aside at first for the centre's own choice."""
_LEAST_INTEGER_SPREAD = 0.3
"""In steps of the integer: one draw in ten then tries a neighbouring value."""
_MOST_REDRAWS = 20
"""Enough where a fifth of the draws are feasible; the distribution shrinks where fewer are."""
_CONDITION, LEAST_VARIANCE = 1e14, 1e-24
"""Beyond these, rounding errors would decide the shape."""


@dataclass(frozen=True, eq=False)
class Distribution:
    """A Gaussian over the ordered axes, and a probability for each value of each choice.

    Its axes can be stretched near their bounds, as by a logit. Where users give wide ranges, the
    cost often changes fastest there.
    """

    ordered: np.ndarray
    """Which axes the Gaussian covers."""
    stretch: int
    """0 for plain axes. Each stronger one stays logarithmic until nearer the bounds."""
    least_variances: np.ndarray
    """0 for continuous axes, which alone are stretched."""
    mean: np.ndarray
    covariance: np.ndarray
    choices: dict[int, np.ndarray]

    @classmethod
    def around(
        cls, problem: Problem, centre: np.ndarray, spread: float | np.ndarray
    ) -> Distribution:
        """One with no correlations, in which the centre's choices have a head start."""
        ordered, choices = ~problem.unordered, {}
        for axis in np.flatnonzero(problem.unordered):
            count = problem.levels[axis]
            is_own = np.arange(count) == _level(centre[axis], count)
            choices[int(axis)] = (1 - _HEAD_START) / count + _HEAD_START * is_own
        levels = problem.levels[ordered]
        least = np.where(levels > 0, _LEAST_INTEGER_SPREAD / levels.clip(1), 0) ** 2
        covariance = np.diag((np.broadcast_to(spread, centre.shape)[ordered] ** 2).clip(least))
        return cls(ordered, 0, least, centre[ordered], covariance, choices)

    @cached_property
    def root(self) -> np.ndarray:
        """R with orthogonal columns, such that R @ R.T is the covariance."""
        variances, axes = np.linalg.eigh(self.covariance)
        floor = variances.max(initial=0) / _CONDITION + LEAST_VARIANCE
        return axes * np.sqrt(variances.clip(floor))

    @cached_property
    def inverse_root(self) -> np.ndarray:
        """The transpose of the root's inverse."""
        return self.root / (self.root**2).sum(axis=0)

    @property
    def centre(self) -> np.ndarray:
        """The likeliest point."""
        return self.points(np.zeros((1, len(self.mean))))[0]

    def warped(self, points: np.ndarray) -> np.ndarray:
        """The ordered axes as the Gaussian sees them, still from 0 to 1."""
        values = points[..., self.ordered]
        if not self.stretch:
            return values
        half = 0.5 + _MARGINS[self.stretch - 1]
        logits = np.arctanh((values - 0.5) / half) / np.arctanh(0.5 / half)
        return np.where(self.least_variances, values, (1 + logits) / 2)

    def whitened(self, points: np.ndarray) -> np.ndarray:
        """The ordered axes, in coordinates in which the distribution is a standard normal."""
        return (self.warped(points) - self.mean) @ self.inverse_root

    def points(self, whitened: np.ndarray) -> np.ndarray:
        """The way back from `whitened`, clipped to the cube, with the likeliest choices."""
        return self._unwarped(self.mean + whitened @ self.root.T)

    def _unwarped(self, values: np.ndarray) -> np.ndarray:
        if self.stretch:
            half = 0.5 + _MARGINS[self.stretch - 1]
            plain = 0.5 + half * np.tanh((2 * values - 1) * np.arctanh(0.5 / half))
            values = np.where(self.least_variances, values, plain)
        points = np.empty((len(values), len(self.ordered)))
        points[:, self.ordered] = values.clip(0, 1)
        for axis, chances in self.choices.items():
            points[:, axis] = (chances.argmax() + 0.5) / len(chances)
        return points

    def indicators(self, points: np.ndarray) -> list[np.ndarray]:
        """For each choice, a column for each of its values that marks the points that take it."""
        return [
            _level(points[:, [axis]], len(chances)) == np.arange(len(chances))
            for axis, chances in self.choices.items()
        ]

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        radii = rng.uniform(*_RADII, (count, 1))
        values = self.mean + radii * rng.standard_normal((count, len(self.mean))) @ self.root.T
        # Reflected at the bounds, as clipping would heap draws where models often have a pole.
        points = self._unwarped(np.where(values > 1, 2 - values, np.abs(values)))
        for axis, chances in self.choices.items():
            points[:, axis] = (rng.choice(len(chances), count, p=chances) + 0.5) / len(chances)
        return points

    def draw_feasible(self, problem: Problem, count: int, rng: np.random.Generator) -> np.ndarray:
        """Points fit to simulate: snapped, and drawn again while they break a constraint."""
        return feasible_draws(problem, lambda: self.draw(count, rng), _MOST_REDRAWS)

    def refitted(
        self, points: np.ndarray, rate: float, weights: np.ndarray | None = None
    ) -> Distribution:
        """Centred on the weighted points, with CMA-ES's rank-μ update at the learning `rate`."""
        weights = np.full(len(points), 1 / len(points)) if weights is None else weights
        steps = self.warped(points) - self.mean
        covariance = (1 - rate) * self.covariance + rate * (steps.T * weights) @ steps
        choices = {
            axis: np.bincount(_level(points[:, axis], len(chances)), weights, len(chances))
            for axis, chances in self.choices.items()
        }
        return self.updated(self.mean + weights @ steps, covariance, choices)

    def updated(
        self, mean: np.ndarray, covariance: np.ndarray, choices: dict[int, np.ndarray]
    ) -> Distribution:
        """With new parameters, but so that every discrete value can still be reached."""
        covariance = covariance + np.diag((self.least_variances - covariance.diagonal()).clip(0))
        choices = {
            axis: (1 - _CHOICE_FLOOR) * shares / shares.sum() + _CHOICE_FLOOR / len(shares)
            for axis, shares in choices.items()
        }
        return replace(self, mean=mean.clip(0, 1), covariance=covariance, choices=choices)

    def restretched(self) -> list[Distribution]:
        """About the same, but with each other stretch that is worth a trial."""
        centre = self.centre[self.ordered][self.least_variances == 0]
        is_near = np.abs(centre - 0.5).max(initial=0) > 0.5 - _RIM
        strongest = len(_MARGINS) if is_near else 1
        return [self._with(each) for each in range(strongest + 1) if each != self.stretch]

    def _with(self, stretch: int) -> Distribution:
        other = replace(self, stretch=stretch)
        steps = np.sqrt(self.covariance.diagonal() + LEAST_VARIANCE) @ self.inverse_root
        ends = self.points(np.outer([-1, 1], steps))
        old, new = (np.ptp(each.warped(ends), axis=0) + LEAST_VARIANCE for each in (self, other))
        covariance = self.covariance * np.outer(new / old, new / old)
        return replace(other, mean=other.warped(self.centre), covariance=covariance)

    def moved(self, point: np.ndarray, scale: float = 1.0) -> Distribution:
        """The same shape around another point, `scale` times as wide."""
        return replace(self, mean=self.warped(point), covariance=scale**2 * self.covariance)


def rank_weights(count: int) -> np.ndarray:
    """CMA-ES's weights for the best, the second best and so on."""
    weights = np.log(count + 0.5) - np.log(np.arange(1, count + 1))
    return weights / weights.sum()


def _level(position: np.ndarray, count: int) -> np.ndarray:
    return np.minimum(position * count, count - 1).astype(int)
