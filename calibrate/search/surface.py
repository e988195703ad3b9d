"""A response surface: a smooth model of the cost where a cloud lies, from all the runs near it."""

from __future__ import annotations

import numpy as np

from calibrate.search.cloud import Cloud
from calibrate.search.regression import Variances, regress
from calibrate.search.samples import Samples, Table

# Distances are squared, and scaled so that a typical draw lies at 1 from the cloud's centre.
_CORE = 1.5
_REACH = 16
_MOST_ROWS = 1500
_BUMPS = 60
_MOST_CROSSED_AXES = 20
_MOST_FAILURES = 200
_LINEAR_RANGE = 3.0
"""Values beyond so many typical deviations are compressed, so that no outlier rules the fit."""
_LOCAL = 0.1
_OFFSET = 0.5


class Surface:
    """A quadratic plus Gaussian bumps, fitted to the costs or to each residual.

    It works in the cloud's own coordinates, so narrow slanted valleys look round to it.
    Its costs have an arbitrary zero and unit, which `error` shares.
    """

    def __init__(
        self, samples: Samples, cloud: Cloud, variances: Variances | None, rounds: int
    ) -> None:
        self._cloud = cloud
        self._sums_squares = samples.are_residuals
        dimension = samples.problem.dimension
        distances = _distances(self._positions(samples.table.points))
        rows = np.flatnonzero(_within(distances, _REACH, 3 * dimension + 10))[-_MOST_ROWS:]
        table, distances = samples.table.rows(rows), distances[rows]
        core = _within(distances, _CORE, 2 * dimension + 10)
        if not samples.are_residuals:
            table = _without_large_offsets(table, core)
        self.points = table.points
        self._successes = self._positions(table.points)
        self._failures = self._positions(samples.failures[-_MOST_FAILURES:])
        self._place_bumps(self._successes[_within(distances, 2.5, _BUMPS)][-_BUMPS:])

        values, self._zero = _standardized(table.values, core)
        blocks = self._features(table.points)
        # Plain noise, noise that grows with distance, and what the model misses far away.
        noise_terms = np.array([1 / table.runs, distances / table.runs, distances**3 / 10])
        noise_terms = noise_terms * (1 + _LOCAL * distances**2)
        if variances is None:
            variances, rounds = Variances.vague(len(blocks), len(noise_terms)), rounds + 4
        for _ in range(rounds):
            fit = regress(blocks, values, table.groups, table.runs, noise_terms, variances)
            variances = fit.variances
        self.variances, self._weights = variances, fit.weights

        recent = slice(-max(30, len(rows) // 6), None)
        self.runs = float(table.runs[recent].mean())
        self.error = 1.25 * float(fit.misses[recent].mean()) + 1e-9
        """How far the latest evaluations lie from the surface."""
        if self._sums_squares:
            level = np.median(self.costs(table.points[recent]))
            self.error *= 2 * np.sqrt((level + self.error**2) / values.shape[1])

    def costs(self, points: np.ndarray) -> np.ndarray:
        values = np.hstack(self._features(points)) @ self._weights + self._zero
        return (values**2).sum(axis=1) if self._sums_squares else values[:, 0]

    def safe(self, points: np.ndarray) -> np.ndarray:
        """Which points lie nearer to a run that succeeded than to one that failed."""
        if not len(self._failures):
            return np.ones(len(points), bool)
        positions = self._positions(points)
        success, failure = (
            _between(positions, known).min(axis=1) for known in (self._successes, self._failures)
        )
        return success <= failure

    def _positions(self, points: np.ndarray) -> np.ndarray:
        choices = [1.5 * marks for marks in self._cloud.indicators(points)]
        return np.hstack([self._cloud.whitened(points), *choices]) / np.sqrt(points.shape[1])

    def _place_bumps(self, centres: np.ndarray) -> None:
        """Mix the bumps so that they stand for a Gaussian process (Nyström's method)."""
        overlaps = np.exp(-_between(centres, centres) / 2) + 1e-6 * np.eye(len(centres))
        self._centres, self._mixing = centres, np.linalg.inv(np.linalg.cholesky(overlaps)).T

    def _features(self, points: np.ndarray) -> list[np.ndarray]:
        """Slope, round bowl, any quadratic, bowls along the user's axes, bumps, and a constant."""
        cloud, positions = self._cloud, self._positions(points)
        width = positions.shape[1]
        i, j = np.triu_indices(width) if width <= _MOST_CROSSED_AXES else np.diag_indices(width)
        along_axes = (points[:, cloud.ordered] - cloud.mean) ** 2
        return [
            positions,
            _distances(positions)[:, None],
            positions[:, i] * positions[:, j] * np.where(i == j, 1, np.sqrt(2)),
            along_axes / (cloud.covariance.diagonal() * points.shape[1] + 1e-28),
            np.exp(-_between(positions, self._centres) / 2) @ self._mixing,
            np.ones((len(points), 1)),
        ]


def _without_large_offsets(table: Table, core: np.ndarray) -> Table:
    """Where seeds shift the cost far more than the points do, measure from each group's lowest.

    The regression could remove the shifts, but they would have set the scale of the values.
    """
    costs = table.values[:, 0]
    _, first, group, sizes = np.unique(table.groups, True, True, True)
    relative = costs - np.minimum.reduceat(costs, first)[group]
    telling = core & (sizes[group] > 2)
    if telling.any() and np.median(relative[telling]) < _OFFSET * np.median(
        np.abs(costs[telling] - np.median(costs[telling]))
    ):
        return table._replace(values=relative[:, None])
    return table


def _standardized(values: np.ndarray, core: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Deviations from the core's median in units of its spread, and that median in these units."""
    median = np.median(values[core], axis=0)
    sizes = np.hypot.reduce(np.abs(values - median), axis=1)
    spread = np.quantile(sizes[core], 0.75) or sizes.max() or 1.0
    sizes = (sizes / (_LINEAR_RANGE * spread)).clip(1e-12)
    return (values - median) / spread * (np.arcsinh(sizes) / sizes)[:, None], median / spread


def _within(distances: np.ndarray, limit: float, fewest: int) -> np.ndarray:
    """Those within the limit, or the `fewest` nearest if that makes more."""
    return distances <= max(limit, np.sort(distances)[:fewest][-1])


def _distances(positions: np.ndarray) -> np.ndarray:
    return np.einsum("ij,ij->i", positions, positions)


def _between(some: np.ndarray, others: np.ndarray) -> np.ndarray:
    from scipy.spatial.distance import cdist

    return np.asarray(cdist(some, others, "sqeuclidean"))
