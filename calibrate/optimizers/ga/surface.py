"""A response surface: a smooth model of the cost, from all the runs near a distribution."""

from __future__ import annotations

import math
from functools import cache

import numpy as np

from calibrate.optimizers.ga.distribution import LEAST_VARIANCE, Distribution
from calibrate.optimizers.ga.outliers import screen
from calibrate.optimizers.ga.regression import Variances, inverse_root, regress, squared_norms
from calibrate.optimizers.ga.samples import Outlier, Samples, Table

# Distances are squared, and scaled so that a typical draw lies at 1 from the centre.
_CORE = 1.5
"""Holds three draws in four. Farther out, the surface is not trusted with an answer."""
_REACH = 12
"""Farther rows are left out, as the terms fit them badly (tuned)."""
_FARTHEST = 100
"""In standard deviations. Positions are cut off here, to keep the fit well conditioned."""
_CHOICE_DISTANCE = 1.5
"""Two values of a choice then lie about as far apart as two draws of an ordered axis."""
_FEWEST_ROWS = (3, 10)
"""So many for each axis and so many more, however far they lie: enough for a separable bowl."""
_CLOSE_PAIRS = 20
"""The latest so many measure the noise to within a third of its variance."""
_RECENT = 30
"""The error is that of the latest sixth of the rows, but of at least so many."""
_MOST_ROWS, _MOST_FAILURES, _MOST_CROSSED_AXES, _RADIAL_BASES = 1500, 200, 20, 40
"""These keep a fit within a few milliseconds."""
_JITTER = 1e-6
"""Keeps a matrix positive definite where points coincide."""
_LEAST_ERROR = 1e-9
"""Of values of unit size. Temperatures are multiples of the error, and must not be 0."""
_DIFFERENCE = 0.3
"""The step of differences of the surface, in standard deviations. It hardly matters."""
_TELLING_POINTS = 4
"""One point an axis and so many more give a seed's gradient. More on that seed add little."""


class Surface:
    """A polynomial plus radial basis functions, fitted to the costs or to each residual.

    It works in the distribution's own coordinates, so narrow slanted valleys look round to it.
    Its costs have an arbitrary zero and unit, which `error` shares.

    Attributes:
        points: those to which it was fitted.
        error: the standard deviation of the latest evaluations about the surface.
        constant_share: the part of their variance that would stay in a narrower distribution.
        shared_share: the part that comes from each seed's having a gradient of its own.
        count: how many evaluations like the latest would tell as much of the gradient as all do.
        log_unit: the logarithm of the unit of its costs.
        outlier: a row of the latest batch that is worth running again, if there is one.
    """

    def __init__(
        self, samples: Samples, distribution: Distribution, variances: Variances | None, rounds: int
    ) -> None:
        """Each of the `rounds` improves the `variances` that an earlier surface ended with."""
        self._distribution, self._problem = distribution, samples.problem
        table, positions = self._nearby(samples)
        self.points, self._successes, distances = table.points, positions, squared_norms(positions)
        # Radial bases would put a bump on each rare loss, and a pit beside it.
        is_centre = _within(distances, _CORE, _RADIAL_BASES) & (not samples.has_rare_losses)
        self._place_radial_bases(positions[is_centre])
        blocks = self._features(positions)
        noise_terms = _noise_terms(table, positions, samples.has_rare_losses)
        self.variances = variances or Variances.vague(len(blocks), len(noise_terms))
        for _ in range(rounds):
            self._weights, residuals, self.variances = regress(
                blocks, table.values, table.groups, table.runs, noise_terms, self.variances
            )

        recent = slice(-max(_RECENT, len(residuals) // 6), None)
        parts = self.variances.noise[:, None] * noise_terms
        variance = parts.sum(axis=0)
        self.runs = float(table.runs[recent].mean())
        self.error = float(np.sqrt(np.mean(residuals[recent] ** 2))) + _LEAST_ERROR
        constant = parts[0, recent].sum() / variance[recent].sum()
        # The fit's own error counts as one more pair, so that a few cannot claim there is no noise.
        pairs = [
            max(math.sqrt(2) * self.error * self._unit, math.ulp(0)),
            *samples.nuggets[-_CLOSE_PAIRS:],
        ]
        nugget = min(math.hypot(*pairs) / pairs[0] / math.sqrt(len(pairs)), 1)
        self.constant_share = min(float(constant), nugget**2)
        self.shared_share = float(parts[1, recent].sum() / variance[recent].sum())
        self.count = 1 + float((distances / variance).sum() * variance[recent].mean())
        if samples.are_residuals:
            # The error of one residual, carried over to the sum of their squares.
            each = self.error / np.sqrt(table.values.shape[1])
            self.error = 2 * each * np.sqrt(np.median(self.costs(table.points[recent])) + each**2)

    def costs(self, points: np.ndarray) -> np.ndarray:
        values = self._values(self._positions(points))
        return values[:, 0] if self._median_residuals is None else squared_norms(values)

    def derivatives(self) -> tuple[np.ndarray, np.ndarray]:
        """The gradient and Hessian at the centre, in whitened coordinates."""
        size = len(self._distribution.mean)
        crossed = self._median_residuals is None and size <= _MOST_CROSSED_AXES
        first, second = np.triu_indices(size if crossed else 0, 1)
        axes = _DIFFERENCE * np.eye(size)
        here, above, below = self._around(np.vstack([axes, axes[first] + axes[second]]))
        jacobian = (above - below)[:size] / (2 * _DIFFERENCE)
        if self._median_residuals is not None:  # Gauss–Newton
            return 2 * jacobian @ here[0], 2 * jacobian @ jacobian.T
        curvatures = (above + below - 2 * here)[:, 0] / _DIFFERENCE**2
        hessian = np.diag(curvatures[:size])
        mixed = (curvatures[size:] - curvatures[first] - curvatures[second]) / 2
        hessian[first, second] = hessian[second, first] = mixed
        return jacobian[:, 0], hessian

    def gradient_errors(self) -> tuple[float, float]:
        """The mean square of the gradient's bias and of its noise.

        The bias is what the terms beyond a quadratic add to it, averaged over the distribution.
        """
        bias = self._gradient(math.sqrt(3)) - self._gradient(_DIFFERENCE)
        return float(bias @ bias) / max(1, len(bias)), self.error**2 / self.count

    def _gradient(self, step: float) -> np.ndarray:
        here, above, below = self._around(step * np.eye(len(self._distribution.mean)))
        jacobian = (above - below) / (2 * step)
        return jacobian[:, 0] if self._median_residuals is None else 2 * jacobian @ here[0]

    def _around(self, moves: np.ndarray) -> list[np.ndarray]:
        """The values at the centre, and at each whitened move from it, forwards and backwards."""
        centre, size = self._distribution.centre, moves.shape[1]
        positions = self._positions(centre[None]).repeat(1 + 2 * len(moves), axis=0)
        positions[0, :size] = 0
        positions[1:, :size] = np.vstack([moves, -moves]) / np.sqrt(len(centre))
        return np.split(self._values(positions), [1, 1 + len(moves)])

    def best_first(self, points: np.ndarray) -> np.ndarray:
        """Sort points by their costs, but those of the core first."""
        distances = squared_norms(self._distribution.whitened(points)) / points.shape[1]
        return points[np.lexsort([self.costs(points), distances > _CORE])]

    def allows(self, points: np.ndarray) -> np.ndarray:
        """Which points are feasible, and nearer to a run that succeeded than to one that failed."""
        feasible = self._problem.feasible(points)
        if not len(self._failures):
            return feasible
        positions = self._positions(points)
        to_success = _between(positions, self._successes).min(axis=1)
        return feasible & (to_success <= _between(positions, self._failures).min(axis=1))

    def _nearby(self, samples: Samples) -> tuple[Table, np.ndarray]:
        """The rows to fit, with their values screened, and their positions."""
        positions = self._positions(samples.table.points)
        distances = squared_norms(positions)
        fewest = _FEWEST_ROWS[0] * samples.problem.dimension + _FEWEST_ROWS[1]
        rows = np.flatnonzero(_within(distances, _REACH, fewest))[-_MOST_ROWS:]
        values, distances = samples.table.values[rows], distances[rows]
        core = _within(distances, _CORE, fewest)
        screened = screen(values, distances, core, samples.noise_range, not samples.are_residuals)
        samples.deepest_dip = max(samples.deepest_dip, screened.dip)
        suspicion = np.where(rows >= samples.latest, screened.suspicion, 0)
        worst = suspicion.argmax()
        self.outlier = (
            Outlier(rows[worst], suspicion[worst], screened.is_huge[worst])
            if suspicion.any()
            else None
        )
        self._unit = screened.unit
        self.log_unit = math.log(screened.unit) * (1 + samples.are_residuals)
        self._median_residuals = screened.median if samples.are_residuals else None
        failed = self._positions(samples.failures[-_MOST_FAILURES:])
        self._failures = np.vstack([failed, positions[rows[screened.as_failed][-_MOST_FAILURES:]]])
        rows = rows[screened.kept]
        return samples.table.rows(rows)._replace(values=screened.values), positions[rows]

    def _values(self, positions: np.ndarray) -> np.ndarray:
        values = np.hstack(self._features(positions)) @ self._weights
        return values if self._median_residuals is None else values + self._median_residuals

    def _positions(self, points: np.ndarray) -> np.ndarray:
        choices = [_CHOICE_DISTANCE * marks for marks in self._distribution.indicators(points)]
        whitened = self._distribution.whitened(points).clip(-_FARTHEST, _FARTHEST)
        return np.hstack([whitened, *choices]) / np.sqrt(points.shape[1])

    def _place_radial_bases(self, positions: np.ndarray) -> None:
        """Mix the bases so that they stand for a Gaussian process (Nyström's method)."""
        count = _RADIAL_BASES if positions.shape[1] <= _MOST_CROSSED_AXES else 0
        centres = positions[::-1][:count]
        overlaps = np.exp(-_between(centres, centres) / 2) + _JITTER * np.eye(len(centres))
        self._centres, self._mixing = centres, inverse_root(overlaps)

    def _features(self, positions: np.ndarray) -> list[np.ndarray]:
        """Blocks of terms, each of about unit size at a typical draw."""
        distribution, dimension = self._distribution, self._problem.dimension
        spreads = np.sqrt(distribution.covariance.diagonal() + LEAST_VARIANCE)
        along_axes = positions[:, : len(spreads)] @ (distribution.root.T / spreads)
        squares = along_axes * along_axes
        first, second, scale = _products(positions.shape[1])
        return [
            positions,
            squared_norms(positions)[:, None],
            positions[:, first] * positions[:, second] * scale,
            squares,
            _cubes(along_axes, squares, dimension),
            np.exp(-_between(positions, self._centres) / 2) @ self._mixing,
            np.ones((len(positions), 1)),
        ]


def _cubes(values: np.ndarray, squares: np.ndarray, dimension: int) -> np.ndarray:
    """They keep the minimum of a lopsided valley in its place. A normal's z³ is about 3z."""
    return squares * values * (np.sqrt(dimension) / 3)


def _noise_terms(table: Table, positions: np.ndarray, has_rare_losses: bool) -> np.ndarray:
    """The ways in which a row's variance may grow, one a row.

    Noise may be constant, or grow with the distance from the points that share the seeds, or with
    the cost. The last term is what a polynomial misses.
    """
    distances = squared_norms(positions)
    _, first, group, sizes = np.unique_all(table.groups)
    middles = np.add.reduceat(positions, first) / sizes[:, None]
    within = np.where(sizes[group] > 1, squared_norms(positions - middles[group]), distances)
    repeats = (sizes[group] / (positions.shape[1] + _TELLING_POINTS)).clip(1)
    terms = np.array([np.ones(len(distances)), within * repeats, distances**2]) / table.runs
    terms = np.vstack([terms, distances**3 / _REACH])
    if has_rare_losses:  # weights would go to the rows that happened to escape them
        terms[0] *= repeats
        terms[1:] = 0
    return terms


@cache
def _products(width: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The pairs of axes in a quadratic, scaled so that its prior is the same in any rotation."""
    first, second = np.triu_indices(width if width <= _MOST_CROSSED_AXES else 0)
    return first, second, np.where(first == second, 1, np.sqrt(2))


def _within(distances: np.ndarray, limit: float, fewest: int) -> np.ndarray:
    """Those within the limit, or the `fewest` nearest if that makes more."""
    return distances <= np.sort(distances)[:fewest].max(initial=limit)


def _between(some: np.ndarray, others: np.ndarray) -> np.ndarray:
    return squared_norms(some)[:, None] + squared_norms(others) - 2 * some @ others.T
