"""Random errors whose sample has less luck in it than plain draws would."""

import numpy as np

_STRATA = 100


def normal_draws(rng: np.random.Generator, count: int, size: int) -> np.ndarray:
    """Standard normal rows whose mean and covariance are exact, if there are enough of them."""
    half = rng.standard_normal(((count + 1) // 2, size))
    if len(half) > 2 * size > 0:
        half = np.linalg.solve(np.linalg.cholesky(half.T @ half / len(half)), half.T).T
    return np.stack([half, -half], axis=1).reshape(2 * len(half), size)[:count]


def student_factors(rng: np.random.Generator, count: int, degrees_of_freedom: float) -> np.ndarray:
    """A column of the factors that turn normal draws into Student's."""
    from scipy.special import chdtri

    degrees = min(degrees_of_freedom, 1e6)
    factors = np.sqrt(degrees / chdtri(degrees, (np.arange(_STRATA) + 0.5) / _STRATA))
    return factors[rng.permutation(count) % _STRATA, None]


def root_of(rows: np.ndarray) -> np.ndarray:
    """At most as many rows as columns, whose products sum to those of `rows`."""
    return np.asarray(np.linalg.qr(rows, mode="r"))
