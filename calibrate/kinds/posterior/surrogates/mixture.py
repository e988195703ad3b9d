"""Mixtures of normal distributions, and their conditionals."""

from __future__ import annotations

import math
import warnings

import numpy as np

ROWS_PER_PARAMETER = 3
"""A mixture is not tried on fewer rows than this for each number that it must estimate."""


class Mixture:
    """A weighted sum of multivariate normal densities."""

    def __init__(self, weights: np.ndarray, means: np.ndarray, covariances: np.ndarray) -> None:
        self.weights, self.means, self.covariances = weights / weights.sum(), means, covariances
        self._roots = np.linalg.cholesky(covariances)
        self._inverses = np.linalg.inv(self._roots)
        volumes = np.log(np.diagonal(self._roots, axis1=1, axis2=2)).sum(axis=1)
        self._heights = np.log(self.weights) - volumes

    def squared_distances(self, rows: np.ndarray) -> np.ndarray:
        """Mahalanobis distances: a row for each component, a column for each of `rows`."""
        columns = np.ascontiguousarray(rows.T)
        pairs = zip(self._inverses, self.means, strict=True)
        return np.array([((a @ (columns - mean[:, None])) ** 2).sum(axis=0) for a, mean in pairs])

    def log_density(self, rows: np.ndarray) -> np.ndarray:
        """Up to a constant that depends on the dimension alone."""
        terms = self._heights[:, None] - self.squared_distances(rows) / 2
        top = terms.max(axis=0)
        return top + np.log(np.exp(terms - top).sum(axis=0))

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        component = rng.choice(len(self.weights), count, p=self.weights)
        rows = rng.standard_normal((count, self.means.shape[1]))
        for index, (mean, root) in enumerate(zip(self.means, self._roots, strict=True)):
            rows[component == index] = mean + rows[component == index] @ root.T
        return rows

    def widened(self, factor: float) -> Mixture:
        """With every standard deviation multiplied by `factor`."""
        return Mixture(self.weights, self.means, self.covariances * factor**2)

    def marginal(self, count: int) -> Mixture:
        """The distribution of the first `count` columns."""
        return Mixture(self.weights, self.means[:, :count], self.covariances[:, :count, :count])


def free_parameters(components: int, dimension: int) -> int:
    return components * (dimension + 1) * (dimension + 2) // 2


def fit_mixture(
    rows: np.ndarray, components: int, rng: np.random.Generator, tolerance: float = 1e-3
) -> Mixture:
    """By expectation–maximisation on whitened rows, so that a thin ridge stays thin."""
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.mixture import GaussianMixture

    centre, spread = rows.mean(axis=0), rows.std(axis=0) + 1e-12
    scaled = (rows - centre) / spread
    root = np.linalg.cholesky(scaled.T @ scaled / len(rows) + 1e-10 * np.eye(len(centre)))
    white = np.linalg.solve(root, scaled.T).T
    root = spread[:, None] * root
    if components == 1:
        return Mixture(np.ones(1), centre[None], (root @ root.T)[None])
    fitted = GaussianMixture(
        components,
        tol=tolerance,
        reg_covar=1e-5,
        init_params="k-means++",
        random_state=int(rng.integers(2**31)),
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # held-out runs judge the result
        fitted.fit(white)
    # A component of few rows would be flat. It gets one row's worth of the others' spread.
    counts = fitted.weights_[:, None, None] * len(rows)
    typical = np.tensordot(fitted.weights_, fitted.covariances_, 1)
    borrowed = 1 / (1 + counts**2 / len(centre) ** 2)
    covariances = (1 - borrowed) * fitted.covariances_ + borrowed * typical
    return Mixture(fitted.weights_, centre + fitted.means_ @ root.T, root @ covariances @ root.T)


def best_mixture(rows: np.ndarray, rng: np.random.Generator) -> Mixture:
    """The mixture of least BIC. Components are doubled until that has twice been of no use."""

    def bic(mixture: Mixture) -> float:
        parameters = free_parameters(len(mixture.weights), rows.shape[1])
        return parameters * math.log(len(rows)) - 2 * mixture.log_density(rows).sum()

    best = fit_mixture(rows, 1, rng)
    for size in (2, 4, 8):
        too_few = free_parameters(size, rows.shape[1]) * ROWS_PER_PARAMETER > len(rows)
        if too_few or size > 4 * len(best.weights):
            break
        best = min(best, fit_mixture(rows, size, rng, tolerance=1e-2), key=bic)
    return best


class MixtureOfExperts:
    """p(x | θ) as the conditional of a mixture fitted to (θ, x): a linear model in each part."""

    def __init__(
        self, theta: np.ndarray, x: np.ndarray, components: int, rng: np.random.Generator
    ) -> None:
        self._joint = fit_mixture(np.hstack([theta, x]), components, rng)
        self._gates = self._joint.marginal(theta.shape[1])

    def log_density(self, theta: np.ndarray, x: np.ndarray) -> np.ndarray:
        """Up to a constant, for each row of `theta`. `x` has as many rows, or one."""
        rows = np.hstack([theta, np.broadcast_to(x, (len(theta), x.shape[1]))])
        return self._joint.log_density(rows) - self._gates.log_density(theta)
