"""A response surface: a smooth model of the cost, from all the runs near a distribution."""

from __future__ import annotations

from functools import cache

import numpy as np

from calibrate.optimizers.ga.distribution import Distribution
from calibrate.optimizers.ga.regression import Variances, regress, squared_norms
from calibrate.optimizers.ga.samples import Samples, Table

# Distances are squared, and scaled so that a typical draw lies at 1 from the distribution's centre.
_CORE = 1.5
_REACH = 16

_MOST_ROWS = 1500
_MOST_FAILURES = 200
_MOST_CROSSED_AXES = 20
_RADIAL_BASES = 60
_LINEAR_RANGE = 3.0
"""Values beyond so many typical deviations are compressed, so that no outlier rules the fit."""


class Surface:
    """A quadratic plus radial basis functions, fitted to the costs or to each residual.

    It works in the distribution's own coordinates, so narrow slanted valleys look round to it.
    Its costs have an arbitrary zero and unit, which `error` shares.
    """

    def __init__(
        self, samples: Samples, distribution: Distribution, variances: Variances | None, rounds: int
    ) -> None:
        """Each of the `rounds` improves the `variances` that an earlier surface ended with."""
        self._distribution, self._problem = distribution, samples.problem
        dimension = samples.problem.dimension
        positions = self._positions(samples.table.points)
        distances = squared_norms(positions)
        rows = np.flatnonzero(_within(distances, _REACH, 3 * dimension + 10))[-_MOST_ROWS:]
        table, distances = samples.table.rows(rows), distances[rows]
        self.points, self._successes = table.points, positions[rows]
        self._failures = self._positions(samples.failures[-_MOST_FAILURES:])
        self._place_radial_bases(
            self._successes[_within(distances, 2.5, _RADIAL_BASES)][-_RADIAL_BASES:]
        )

        core = _within(distances, _CORE, 2 * dimension + 10)
        values = table.values if samples.are_residuals else _without_large_offsets(table, core)
        values, median = _standardized(values, core)
        self._median_residuals = median if samples.are_residuals else None
        blocks = self._features(table.points)
        # Plain noise, noise that grows with distance, and what the model misses far away.
        noise_terms = np.array([1 / table.runs, distances / table.runs, distances**3 / 10])
        noise_terms *= 1 + distances**2 / 10
        self.variances = variances or Variances.vague(len(blocks), len(noise_terms))
        for _ in range(rounds):
            self._weights, residuals, self.variances = regress(
                blocks, values, table.groups, table.runs, noise_terms, self.variances
            )

        recent = slice(-max(30, len(rows) // 6), None)
        self.runs = float(table.runs[recent].mean())
        self.error = 1.25 * float(residuals[recent].mean()) + 1e-9
        """The standard deviation of the latest evaluations about the surface."""
        if samples.are_residuals:
            # The error of one residual, carried over to the sum of their squares.
            each = self.error / np.sqrt(values.shape[1])
            self.error = 2 * each * np.sqrt(np.median(self.costs(table.points[recent])) + each**2)

    def costs(self, points: np.ndarray) -> np.ndarray:
        values = np.hstack(self._features(points)) @ self._weights
        if self._median_residuals is None:
            return values[:, 0]
        return squared_norms(values + self._median_residuals)

    def best_first(self, points: np.ndarray, costs: np.ndarray) -> np.ndarray:
        """Sort points by their costs. Near ties go to the centre; beyond the core is guesswork."""
        distances = squared_norms(self._distribution.whitened(points)) / points.shape[1]
        return points[np.lexsort([costs + self.error * distances / 10, distances > _CORE])]

    def allows(self, points: np.ndarray) -> np.ndarray:
        """Which points are feasible, and nearer to a run that succeeded than to one that failed."""
        feasible = self._problem.feasible(points)
        if not len(self._failures):
            return feasible
        positions = self._positions(points)
        to_success = _between(positions, self._successes).min(axis=1)
        return feasible & (to_success <= _between(positions, self._failures).min(axis=1))

    def _positions(self, points: np.ndarray) -> np.ndarray:
        choices = [1.5 * marks for marks in self._distribution.indicators(points)]
        whitened = self._distribution.whitened(points).clip(-100, 100)
        return np.hstack([whitened, *choices]) / np.sqrt(points.shape[1])

    def _place_radial_bases(self, centres: np.ndarray) -> None:
        """Mix the radial bases so that they stand for a Gaussian process (Nyström's method)."""
        overlaps = np.exp(-_between(centres, centres) / 2) + 1e-6 * np.eye(len(centres))
        self._centres, self._mixing = centres, np.linalg.inv(np.linalg.cholesky(overlaps)).T

    def _features(self, points: np.ndarray) -> list[np.ndarray]:
        """Linear, isotropic, full and separable quadratic terms, radial bases, and a constant."""
        distribution, positions = self._distribution, self._positions(points)
        first, second, scale = _products(positions.shape[1])
        along_axes = (points[:, distribution.ordered] - distribution.mean) ** 2 / (
            distribution.covariance.diagonal() + 1e-28
        )
        return [
            positions,
            squared_norms(positions)[:, None],
            positions[:, first] * positions[:, second] * scale,
            along_axes.clip(max=1e4) / points.shape[1],
            np.exp(-_between(positions, self._centres) / 2) @ self._mixing,
            np.ones((len(points), 1)),
        ]


@cache
def _products(width: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The pairs of axes in a quadratic, scaled so that its prior is the same in any rotation."""
    crossed = width <= _MOST_CROSSED_AXES
    first, second = np.triu_indices(width) if crossed else np.diag_indices(width)
    return first, second, np.where(first == second, 1, np.sqrt(2))


def _without_large_offsets(table: Table, core: np.ndarray) -> np.ndarray:
    """Where seeds shift the cost far more than the points do, measure from each group's lowest.

    The regression could remove the shifts, but they would have set the scale of the values.
    """
    costs = table.values
    _, first, group, sizes = np.unique_all(table.groups)
    relative = costs - np.minimum.reduceat(costs, first)[group]
    telling = core & (sizes[group] > 2)
    if not telling.any():
        return costs
    spread = np.median(np.abs(costs[telling] - np.median(costs[telling])))
    return relative if 2 * np.median(relative[telling]) < spread else costs


def _standardized(values: np.ndarray, core: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Deviations from the core's median in units of its spread, and that median in these units."""
    median = np.median(values[core], axis=0)
    sizes = np.sqrt(squared_norms(values - median))
    spread = max(np.quantile(sizes[core], 0.75) or sizes.max() or 1.0, 1e-100)
    sizes = (sizes / (_LINEAR_RANGE * spread)).clip(1e-12)
    return (values - median) / spread * (np.arcsinh(sizes) / sizes)[:, None], median / spread


def _within(distances: np.ndarray, limit: float, fewest: int) -> np.ndarray:
    """Those within the limit, or the `fewest` nearest if that makes more."""
    return distances <= max(limit, np.sort(distances)[:fewest][-1])


def _between(some: np.ndarray, others: np.ndarray) -> np.ndarray:
    return squared_norms(some)[:, None] + squared_norms(others) - 2 * some @ others.T
