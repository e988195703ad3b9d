"""The box in which the surrogate is trusted."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from calibrate.optimizers.problem import Problem

if TYPE_CHECKING:
    from calibrate.optimizers.gp.surrogate import Surrogate

_FIRST_SIZE, _LAST_SIZE, _SHRINK = 0.8, 1e-7, 0.8
"""It starts near the whole cube, shrinks gently, and ends where the kernel meets rounding."""
_LOW_SIGNAL, _HIGH_SIGNAL = 1.0, 2.0
"""The box is kept so large that the cost changes across it by one to two times the noise."""
_SHORT_STEP, _LONG_STEP = 0.4, 0.7
"""Steps of the centre, as shares of the radius, at which the box stops shrinking, and grows."""
_CANDIDATES = 120
"""Thompson sampling takes time in their cube, and so many take a millisecond."""
_SPREADS = (0.6, 0.3, 0.15, 0.07, 0.03)
"""A random search for the least mean halves its radius, down to what the surrogate can resolve."""


class TrustRegion:
    """A box around the surrogate's least mean. Its sides have the geometric mean `size`."""

    def __init__(self, problem: Problem, centre: np.ndarray) -> None:
        self._problem = problem
        self.centre, self.size = centre, _FIRST_SIZE
        self._shape = np.ones(problem.dimension)
        self._step = np.where(problem.levels > 0, 1 / np.maximum(problem.levels, 1), 0)

    @property
    def radius(self) -> np.ndarray:
        """Half of each side. An integer can always move by one."""
        return np.maximum(self.size * self._shape / 2, self._step)

    @property
    def collapsed(self) -> bool:
        return self.size < _LAST_SIZE

    def distance(self, points: np.ndarray) -> np.ndarray:
        """From the centre: 1 at the box's faces. Choices have no distance."""
        gaps = np.abs(points - self.centre) / self.radius
        return np.where(self._problem.unordered, 0, gaps).max(axis=-1)

    def follow(self, surrogate: Surrogate, known: np.ndarray, rng: np.random.Generator) -> None:
        """Move to the least mean, sought from the best of the `known` points, and resize."""
        self._shape = surrogate.lengths / np.exp(np.log(surrogate.lengths).mean())
        start = self.centre
        best = surrogate.ranked(np.vstack([start, known]))[0]
        if self.distance(best) > 1:
            self.centre = best
        for spread in _SPREADS:
            best = surrogate.ranked(self._draw(best, spread, _CANDIDATES // 2, rng))[0]
        self.centre = best

        # Discrete steps do not shrink with the box, so they say nothing of its size.
        free = ~self._problem.unordered & (self.radius > self._step)
        moved = np.sqrt(np.mean((free * (best - start) / self.radius) ** 2))
        around = np.where(free, self._draw(best, 1.0, _CANDIDATES // 2, rng), best)
        signal_to_noise = surrogate.signal_to_noise(best, around)
        if moved > _LONG_STEP or signal_to_noise < _LOW_SIGNAL:
            self.size = min(self.size / _SHRINK, 1.0)
        elif moved < _SHORT_STEP and signal_to_noise > _HIGH_SIGNAL:
            self.size *= _SHRINK

    def candidates(self, least: int, rng: np.random.Generator) -> np.ndarray:
        """Distinct feasible points all over the box, and more near its centre."""
        count = max(_CANDIDATES, 2 * least)
        wide = self._draw(self.centre, 1.0, count, rng)
        close = self._draw(self.centre, _SPREADS[1], count // 3, rng)
        return np.unique(np.vstack([wide, close]), axis=0)

    def _draw(
        self, around: np.ndarray, spread: float, count: int, rng: np.random.Generator
    ) -> np.ndarray:
        """`around`, then feasible points of the box within `spread` times the radius from it."""
        problem, shape = self._problem, (count, self._problem.dimension)
        points = around + spread * self.radius * rng.uniform(-1, 1, shape)
        points = np.clip(points, self.centre - self.radius, self.centre + self.radius)
        switched = rng.random(shape) < 1 / (1 + problem.unordered.sum())
        choices = np.where(switched, rng.random(shape), around)
        points = problem.snap(np.where(problem.unordered, choices, points))
        return np.vstack([around, points[problem.feasible(points)]])
