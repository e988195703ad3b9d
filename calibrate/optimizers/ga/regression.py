"""Bayesian linear regression that learns its own variances, for data from common random numbers.

    value = features @ weights + an offset for each group + noise

Each block of features has one prior variance, so a block that explains nothing is switched off.
The offsets take up the noise that points on the same seeds have in common. The noise's variance is
a weighted sum of given terms. All these variances climb the evidence by MacKay's fixed-point rule.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

_NOISE_ROUNDS = 4
"""The noise's variances settle slowest, and their updates cost least."""
_INERTIA = 0.3
"""The weight of a variance's old value, in observations, so that it never jumps to 0."""
_VAGUE = 0.25
"""A first guess of every variance, as the values have a variance of about 1 in all."""
_LARGEST, _SMALLEST = 100.0, 1e-15
"""Of any variance, for values of unit size: next to no prior, and rounding error."""
_LEAST_SHARE = 1e-5
"""Of a noise term in the largest one. From there it can come back within a few fits."""
_LEAST_PRIOR = 3e-4
"""Of a block, over the noise's variance, for the same reason."""
_LEAST_LINEAR_PRIOR = 0.2
"""The first block is never switched off: without a gradient, a search would stand still (tuned)."""
_OFFSET_RANGE = (1e-3, 1e8)
"""From offsets that matter to no fit, to ones that leave only differences within groups."""
_JITTER = 1e-11
"""Keeps the normal equations positive definite in spite of rounding."""
_MOST_LEVERAGE = 0.98
"""A row that alone decides a weight would else have an endless leave-one-out residual."""


class Variances(NamedTuple):
    blocks: np.ndarray
    noise: np.ndarray
    offsets: float

    @classmethod
    def vague(cls, blocks: int, noise_terms: int) -> Variances:
        """A first guess for values and features of about unit size."""
        return cls(np.full(blocks, _VAGUE), np.full(noise_terms, _VAGUE), _VAGUE)


class Fit(NamedTuple):
    weights: np.ndarray
    residuals: np.ndarray
    """Leave-one-out: for each row, how far off the fit would be without that row."""
    variances: Variances
    """Better ones than those that the fit was given."""


def regress(
    blocks: list[np.ndarray],
    values: np.ndarray,
    groups: np.ndarray,
    runs: np.ndarray,
    noise_terms: np.ndarray,
    variances: Variances,
) -> Fit:
    """Fit every column of `values` at once. The last block is the constant, and is left free."""
    features = np.hstack(blocks)
    block_of = np.repeat(np.arange(len(blocks)), [block.shape[1] for block in blocks])
    prior = variances.blocks[block_of]
    prior[-1] = _LARGEST
    precision = 1 / (variances.noise @ noise_terms)
    offsets = _Offsets(groups, precision, variances.offsets / runs)

    design = offsets.decorrelated(features)
    normal = design.T @ design
    np.fill_diagonal(normal, (1 + _JITTER) * normal.diagonal() + 1 / prior)
    root = inverse_root(normal)  # root @ root.T: the weights' covariance
    weights = root @ (root.T @ (design.T @ offsets.decorrelated(values)))

    errors = values - features @ weights
    shifts = offsets.estimated(errors)
    squares = squared_norms(errors - shifts[offsets.group])
    unexplained = (1 - squared_norms(design @ root) - offsets.leverage).clip(1 - _MOST_LEVERAGE)
    determined = 1 - squared_norms(root) / prior

    level = np.median(1 / precision)
    block_variances = _blend(
        variances.blocks,
        np.bincount(block_of, squared_norms(weights), len(blocks)),
        np.bincount(block_of, determined, len(blocks)),
    ).clip(_LEAST_PRIOR * level, _LARGEST * max(1, level))
    block_variances[0] = max(block_variances[0], _LEAST_LINEAR_PRIOR * level)
    offset_variance = _blend(
        np.array(variances.offsets),
        squared_norms(shifts) @ runs[offsets.first],
        offsets.reliability.sum(),
    ).clip(*_OFFSET_RANGE)
    noise = _noise_variances(variances.noise, noise_terms, squares, unexplained)
    return Fit(
        weights,
        np.sqrt(squares) / unexplained,
        Variances(block_variances, noise, float(offset_variance)),
    )


class _Offsets:
    """The random offsets of groups of neighbouring rows."""

    def __init__(self, groups: np.ndarray, precision: np.ndarray, variance: np.ndarray) -> None:
        is_first = np.r_[True, groups[1:] != groups[:-1]]
        self.first = np.flatnonzero(is_first)
        self.group = np.cumsum(is_first) - 1
        total = np.add.reduceat(precision, self.first)
        self._share = (precision / total[self.group])[:, None]
        self._scale = np.sqrt(precision)[:, None]
        self._shrinkage = 1 / (1 + variance[self.first] * total)
        self.reliability = 1 - self._shrinkage
        """How much of each group's mean error is put down to its offset."""
        self.leverage = self.reliability[self.group] * self._share[:, 0]

    def decorrelated(self, rows: np.ndarray) -> np.ndarray:
        """The rows, transformed so that their errors are independent and of variance 1."""
        shifts = (1 - np.sqrt(self._shrinkage))[:, None] * self._means(rows)
        shifted = rows - shifts[self.group]
        shifted *= self._scale
        return shifted

    def estimated(self, errors: np.ndarray) -> np.ndarray:
        return self.reliability[:, None] * self._means(errors)

    def _means(self, rows: np.ndarray) -> np.ndarray:
        return np.add.reduceat(rows * self._share, self.first)


def _noise_variances(
    noise: np.ndarray, terms: np.ndarray, squares: np.ndarray, unexplained: np.ndarray
) -> np.ndarray:
    for _ in range(_NOISE_ROUNDS):
        variance = noise @ terms
        seen = noise**2 * (terms @ (squares / variance**2))
        expected = noise * (terms @ (unexplained / variance))
        noise = _blend(noise, seen, expected).clip(_SMALLEST, _LARGEST)
        noise = noise.clip(_LEAST_SHARE * noise.max())
    return noise


def _blend(old: np.ndarray, squares: np.ndarray, count: np.ndarray) -> np.ndarray:
    return (squares + _INERTIA * old) / (count + _INERTIA)


def inverse_root(matrix: np.ndarray) -> np.ndarray:
    """R such that R @ R.T is the inverse of a positive definite matrix."""
    from scipy.linalg.lapack import dtrtri  # thrice as fast as a general inverse

    return dtrtri(np.linalg.cholesky(matrix).T)[0] if len(matrix) else matrix


def squared_norms(rows: np.ndarray) -> np.ndarray:
    return np.einsum("ij,ij->i", rows, rows)
