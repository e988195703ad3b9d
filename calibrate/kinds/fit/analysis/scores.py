"""An emulator of all that a fit sees of a stochastic model's runs.

A fit solves J W (m − y) = 0, for the Jacobian J of the mean curve m and the loss's weights W. So
all that it sees of a curve x is the score J W (x − y), one number for each parameter. A polynomial
is fitted to the scores of simulations near the best point, and their departures from it are the
process's chance. An error in J makes the score a little less telling, but no less valid.
"""

from __future__ import annotations

import numpy as np

from calibrate.core.seeds import FRESH
from calibrate.kinds.fit.analysis.emulator import Basis, Regression
from calibrate.kinds.fit.analysis.log_level import LogLevel
from calibrate.kinds.fit.analysis.neighbourhood import Neighbourhood, Simulated
from calibrate.kinds.fit.analysis.random_errors import normal_draws, root_of, student_factors
from calibrate.kinds.fit.analysis.scatter import estimate_scatter

_MARGIN = 1.3
"""Simulations count up to this multiple of the spread's reach, in squared distance."""
_ABSORBED = 5.0
"""The fit could move this many standard deviations along the Jacobian: as good as freely."""
_SEED_CORRELATION = 0.5
"""Assumed between runs with one seed. It sets only the weights of the regression."""
_SMOOTHING = 0.45
"""The share of a run's departure, in standard deviations, that a normal draw replaces."""
_RELEVANT_SHARE, _FEWEST_RELEVANT = 0.3, 60
"""The effective number of runs that is kept when those like the data are favoured."""
_MOST_DEPARTURES = 1000


class Scores:
    """From the `known` simulations that lie among the points of `spread`.

    Attributes:
        basis: the polynomial's terms.
        coefficients: its coefficients, for scores whose errors are uncorrelated and of variance 1.
        scatter: that of the observations.
    """

    def __init__(self, near: Neighbourhood, known: Simulated, spread: np.ndarray) -> None:
        self.basis = basis = Basis(near.best, spread, degree=3)
        reach = np.quantile(basis.distances(spread), 0.99)
        known = known.where(basis.distances(known.points) <= _MARGIN * reach)
        seeds, terms = _Seeds(known.runs), basis(known.points)
        regression = Regression(seeds.decorrelate(terms), basis.n_linear)

        def operator(outputs: np.ndarray) -> np.ndarray:
            return seeds.decorrelate(regression.operator(seeds.decorrelate(outputs)).T).T

        weights, linear, curves = near.loss.weights, slice(1, basis.n_linear), known.residuals
        rough = np.linalg.pinv(terms[:, : basis.n_linear])[1:] @ curves
        fit = operator(curves @ (_orthonormal(rough * np.sqrt(weights)) * np.sqrt(weights)).T)
        self.scatter = estimate_scatter(near, _ABSORBED * fit[linear] @ curves)

        level = LogLevel.about(near, self.scatter.leftovers)
        self._level = level if level and _prefers_logs(level.levels(curves), terms, fit) else None
        curves = self._level(curves) if self._level else curves
        self._jacobian = fit[linear] @ curves
        self._projection = self._jacobian * weights
        # A run's own noise is in the Jacobian, and would feign a score in a direction without any.
        errors = (curves - terms @ (fit @ curves)) * np.sqrt(weights)
        span = _orthonormal(self._jacobian * np.sqrt(weights))
        own = seeds.own_part(fit[linear], errors - errors @ span.T @ span)
        scores = curves @ self._projection.T - own

        # What scatter does to the score, and in a last column to the level.
        of_level = self._level.gradient if self._level else np.zeros(len(weights))
        loadings = np.vstack([self._projection, of_level]) * np.sqrt(self.scatter.variances)
        self._scatter_roots = [root_of(loadings[:, part].T) for part in near.residuals.parts]
        # The search has chosen its points by the luck of its few seeds.
        fresh = np.flatnonzero(known.runs >= FRESH)
        self._whiten = self._whitening((scores - terms @ (fit @ scores))[fresh])
        scores = scores @ self._whiten
        fit = operator(scores)
        self.coefficients = fit @ scores

        fresh = fresh[:: 1 + len(fresh) // _MOST_DEPARTURES]
        means, leverage = terms[fresh] @ self.coefficients, (terms * fit.T).sum(axis=1)[fresh]
        self._departures = (scores[fresh] - means) / (1 - np.minimum(leverage, 0.9))[:, None]
        self._chances = _relevance(means, self._departures, np.sqrt(self._scatter_share()))

    def targets(self, rng: np.random.Generator, count: int, wider: float = 1.0) -> np.ndarray:
        """Values of the polynomial that, with one draw of all chance, give the data's score."""
        chances, size = self._chances, self._departures.shape[1]
        normal = normal_draws(rng, count, size + sum(map(len, self._scatter_roots)))
        mean = chances @ self._departures
        centred = self._departures - mean
        picks = np.searchsorted(chances.cumsum(), (rng.permutation(count) + 0.5) / count)
        root = root_of(centred * np.sqrt(chances)[:, None])
        process = centred[picks] * np.sqrt(1 - _SMOOTHING**2)
        process += _SMOOTHING * normal[:, : len(root)] @ root
        # Half as many count, as runs come in pairs and the polynomial's slope is an estimate too.
        process *= student_factors(rng, count, max(0.5 / (chances @ chances), 2.0))

        scatter, first = np.zeros((count, size + 1)), size
        for root, degrees in zip(self._scatter_roots, self.scatter.degrees_of_freedom, strict=True):
            # The variance is a mean over what it may be, so it already holds Student's excess.
            factors = wider * student_factors(rng, count, degrees) * np.sqrt(1 - 2 / degrees)
            scatter += factors * normal[:, first : first + len(root)] @ root
            first += len(root)
        of_data = scatter[:, :-1]
        if self._level:
            of_data = self._level.of_data(self._projection, of_data, scatter[:, -1:])
        return of_data @ self._whiten - mean - wider * process

    def covariance(self, hopeful: bool = False) -> np.ndarray:
        """In the cube, to first order. If `hopeful`, the Jacobian's noise counts as signal."""
        jacobian = self.coefficients[1 : self.basis.n_linear]
        if hopeful:
            jacobian = self._jacobian @ self._projection.T @ self._whiten
        axes, strengths, _ = np.linalg.svd(self.basis.whiten @ jacobian)
        return (axes / (strengths**2 + 1)) @ axes.T  # at most as wide as the cube

    def _scatter_share(self) -> float:
        roots = np.vstack(self._scatter_roots)[:, :-1] @ self._whiten
        return float((roots**2).sum() / len(self._whiten))

    def _whitening(self, departures: np.ndarray) -> np.ndarray:
        of_scatter = np.vstack(self._scatter_roots)[:, :-1]
        rows = np.vstack([departures / np.sqrt(len(departures)), of_scatter])
        units = np.linalg.norm(rows, axis=0)
        units[units == 0] = 1.0
        strengths, axes = np.linalg.eigh(rows.T @ rows / np.outer(units, units))
        return axes / np.sqrt(np.maximum(strengths, 1e-12)) / units[:, None]


class _Seeds:
    """Runs with common random numbers err alike, so a regression must take them as groups."""

    def __init__(self, runs: np.ndarray) -> None:
        from scipy.sparse import csr_array

        _, self._group, sizes = np.unique(runs, return_inverse=True, return_counts=True)
        self._members = csr_array((np.ones(len(runs)), (self._group, np.arange(len(runs)))))
        own = 1 - _SEED_CORRELATION
        self._shares = (1 - np.sqrt(own / (own + sizes * _SEED_CORRELATION))) / sizes

    def decorrelate(self, rows: np.ndarray) -> np.ndarray:
        """Take a share of each group's mean off, as for a random effect."""
        return rows - (self._shares[:, None] * (self._members @ rows))[self._group]

    def own_part(self, operator: np.ndarray, errors: np.ndarray) -> np.ndarray:
        """For each row, its errors' product with what its group's add to `operator @ errors`."""
        added = (self._members.multiply(row).tocsr() @ errors for row in operator)
        return np.column_stack([np.einsum("ij,ij->i", a[self._group], errors) for a in added])


def _relevance(means: np.ndarray, departures: np.ndarray, least_width: float) -> np.ndarray:
    """The chance of picking each departure: greater if its run's score was near the data's, 0.

    Chance may act differently at other parameters. Each weight is divided by its mean over all
    the `means`, so where chance acts alike everywhere, no size of departure is favoured.
    """
    from scipy.spatial.distance import cdist

    squares = cdist(departures, -means, "sqeuclidean")
    squares -= squares.min(axis=1, keepdims=True)
    even = chosen = np.full(len(means), 1 / len(means))
    for width in np.geomspace(8, max(0.25, min(least_width, 8)), 12):
        kernel = np.exp(np.maximum(-squares / (2 * width**2), -100))
        chances = np.diag(kernel) / kernel.sum(axis=1)
        chances /= chances.sum()
        if 1 / (chances @ chances) < max(_RELEVANT_SHARE * len(means), _FEWEST_RELEVANT):
            break
        chosen = chances
    # Uneven chances cost precision, so they are kept as far as they change more than luck would.
    moments = np.hstack([departures, departures**2])
    moments = (moments - moments.mean(axis=0)) / np.maximum(moments.std(axis=0), 1e-300)
    change, by_luck = np.mean(((chosen - even) @ moments) ** 2), ((chosen - even) ** 2).sum()
    return even + (chosen - even) * (1 - by_luck / change if change > by_luck else 0.0)


def _prefers_logs(levels: np.ndarray, terms: np.ndarray, fit: np.ndarray) -> bool:
    """Box and Cox's comparison: of the errors left by the levels and by their logarithms."""
    logs = np.log(levels)
    plain, logged = (np.linalg.norm(v - terms @ (fit @ v)) for v in (levels, logs))
    return bool(logged * np.exp(logs.mean()) < plain)


def _orthonormal(rows: np.ndarray) -> np.ndarray:
    return np.linalg.svd(rows, full_matrices=False)[2]
