"""The prior, in coordinates in which it is easy to sample."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from calibrate.core.errors import InputError
from calibrate.core.space import Space
from calibrate.kinds.posterior.marginals import Marginal, uniform

TRIES_PER_DRAW = 20_000
"""Constraints that fewer draws meet would take hours to sample by rejection."""
MAX_BATCH = 2**15


def coupled_axes(space: Space) -> list[int]:
    """Those of shares and of ordered values, which are uniform on their sets."""
    axes = [
        range(each.axes.start, each.axes.stop) for each in space.arrays.values() if each.is_coupled
    ]
    return [axis for each in axes for axis in each]


class Prior:
    """Independent marginals, cut to the ranges and to the constraints.

    *Coordinates* have a column for each axis of the space. See `marginals` for their scales.

    Args:
        space: the parameters, followed by any scales of the scatter.
        marginals: by axis. Those left out are uniform on the space's unit cube.
        feasible: for rows of values, whether the constraints hold.
    """

    def __init__(
        self,
        space: Space,
        marginals: Mapping[int, Marginal] | None = None,
        feasible: Callable[[np.ndarray], Any] | None = None,
    ) -> None:
        self.space, self._feasible = space, feasible
        self.dimension = len(space.levels)
        self._coupled = coupled_axes(space)
        self._marginals = [
            (marginals or {}).get(axis) or (Marginal() if axis in self._coupled else uniform(span))
            for axis, span in enumerate(space.ranges.values())
        ]
        self._low, self._high = np.array([each.ends for each in self._marginals]).T

    def draw(self, count: int, rng: np.random.Generator, evenly: bool = False) -> np.ndarray:
        """Feasible coordinates, from a scrambled Sobol' sequence if `evenly`."""
        from scipy.stats import qmc

        sobol = qmc.Sobol(self.dimension, rng=rng) if evenly else None
        found, tried = np.empty((0, self.dimension)), 0
        while len(found) < count:
            if tried > TRIES_PER_DRAW * (1 + len(found)):
                raise InputError(
                    "hardly any draw from the prior meets the constraints: narrow the ranges to "
                    "what they allow, or compute one parameter from the others"
                )
            size = min(tried, MAX_BATCH) or 1 << count.bit_length()  # Sobol' wants powers of 2
            shares = sobol.random(size) if sobol else rng.random((size, self.dimension))
            drawn = self.quantiles(shares)
            found, tried = np.vstack([found, drawn[self.allows(drawn)]]), tried + size
        return found[:count]

    def log_density(self, coordinates: np.ndarray, axes: np.ndarray | None = None) -> np.ndarray:
        """Of all axes or some, up to a constant. The constraints are slow, so see `allows`."""
        inside = ((coordinates >= self._low) & (coordinates <= self._high)).all(axis=1)
        rows, total = coordinates[inside], np.where(inside, 0.0, -np.inf)
        for axis in range(self.dimension) if axes is None else axes:
            total[inside] += self._marginals[axis].log_density(rows[:, axis])
        return total

    def quantiles(self, shares: np.ndarray) -> np.ndarray:
        """The coordinates below which these shares of each marginal lie."""
        return self._by_axis("quantile", shares)

    def allows(self, coordinates: np.ndarray) -> np.ndarray:
        """Whether each row meets the constraints."""
        if self._feasible is None or not len(coordinates):
            return np.ones(len(coordinates), dtype=bool)
        return self._feasible(self.values(coordinates))

    def points(self, coordinates: np.ndarray) -> np.ndarray:
        """In the space's unit cube."""
        return self.space.snap(self._by_axis("point", coordinates))

    def values(self, coordinates: np.ndarray, first: int = 0) -> np.ndarray:
        """In the parameters' own units, from the axis `first` on."""
        points = np.full(coordinates.shape, 0.5)
        for axis in range(first, self.dimension):
            points[:, axis] = self._marginals[axis].point(coordinates[:, axis])
        return self.space.values(points)[:, first:]

    def coordinates(self, points: np.ndarray) -> np.ndarray:
        """The inverse of `points`."""
        return self._by_axis("coordinate", points)

    def choices(self, coordinates: np.ndarray) -> np.ndarray:
        """The index of each choice: a column for each unordered axis."""
        levels = self.space.levels[self.space.unordered]
        return np.minimum((coordinates[:, self.space.unordered] * levels).astype(int), levels - 1)

    def regressors(self, coordinates: np.ndarray, axes: int | None = None) -> np.ndarray:
        """The first `axes` as a run depends on them: integers rounded, choices as indicators."""
        if self._coupled:
            coordinates = coordinates.copy()
            positions = self.space.positions(self.space.values(coordinates.clip(0, 1)))
            coordinates[:, self._coupled] = positions[:, self._coupled]
        columns = []
        for axis, levels in enumerate(self.space.levels[:axes].tolist()):
            column = coordinates[:, axis]
            if levels:
                column = self._marginals[axis].rounded(column, levels)
            if self.space.unordered[axis]:
                column = column[:, None] == np.arange(levels) / levels
            columns.append(column)
        return np.column_stack(columns).astype(float)

    def _by_axis(self, method: str, rows: np.ndarray) -> np.ndarray:
        pairs = zip(self._marginals, rows.T, strict=True)
        return np.column_stack([getattr(each, method)(column) for each, column in pairs])
