"""Splits what a fit leaves over into the process's own chance and the observations' scatter."""

from __future__ import annotations

import numpy as np

_POWERS = (0, 1, 2)
"""The scatter's variance may be constant, or grow as that of counts or of relative errors."""
_SIZES = np.geomspace(1e-3, 10, 60)
_HELD_OUT = 6
_FREE = 1e3


def scatter_variance(data: np.ndarray, runs: np.ndarray, slopes: np.ndarray) -> np.ndarray:
    """The variance of each observation about the one run of the process that it saw.

    The data are taken as normal about the runs' mean, with the runs' covariance plus independent
    scatter, whose size and growth are averaged by their likelihood. The fit has absorbed
    whatever lies along `slopes`, so those directions count for nothing.
    """
    mean = runs.mean(axis=0)
    spare = min(_HELD_OUT, len(runs) // 4)
    curves = np.vstack([data, runs[:spare]]) - runs[spare:].mean(axis=0)
    if not curves[0].any() or len(data) <= len(slopes):
        return np.zeros(len(data))
    basis = _basis(runs[spare:], slopes, curves[0])
    level = np.abs(mean) + 0.01 * max(np.abs(mean).max(), np.abs(data).max())
    likelihoods, variances = [], []
    for power in _POWERS:
        shape = level**power
        scaled = curves / np.sqrt(shape)
        _, spreads, directions = np.linalg.svd(basis / np.sqrt(shape), full_matrices=False)
        along = (scaled @ directions.T) ** 2
        across = np.maximum((scaled**2).sum(axis=1) - along.sum(axis=1), 0.0)
        for size in _SIZES**2 * np.mean(scaled[0] ** 2):
            totals = spreads**2 + size
            volume = np.log(totals).sum() + (len(data) - len(totals)) * np.log(size)
            deviance = along @ (1 / totals) + across / size + volume + np.log(shape).sum()
            prior = np.log(size / np.mean(scaled[0] ** 2)) / 2  # flat in the standard deviation
            likelihoods.append(prior - deviance / 2)
            variances.append(size * shape)
    chances = np.exp(np.array(likelihoods) - np.max(likelihoods, axis=0))
    found = (chances / chances.sum(axis=0)).T @ np.array(variances)
    # A finite ensemble makes even its own spare runs look scattered. That much is not the data's.
    return np.maximum(found[0] - (np.median(found[1:], axis=0) if spare else 0.0), 0.0)


def unexplained(
    data: np.ndarray, runs: np.ndarray, slopes: np.ndarray, variance: np.ndarray
) -> np.ndarray:
    """The residuals, less the part that the process's chance accounts for."""
    misses = data - runs.mean(axis=0)
    if not variance.any():
        return np.zeros(len(data))
    spread = np.sqrt(variance + 1e-3 * variance.mean())
    basis = _basis(runs, slopes, misses) / spread
    _, spreads, directions = np.linalg.svd(basis, full_matrices=False)
    explained = (directions @ (misses / spread) * spreads**2 / (spreads**2 + 1)) @ directions
    return misses - explained * spread


def _basis(runs: np.ndarray, slopes: np.ndarray, misses: np.ndarray) -> np.ndarray:
    """Rows whose products sum to the covariance of all that is not scatter."""
    lengths = np.linalg.norm(slopes, axis=1, keepdims=True)
    free = _FREE * np.linalg.norm(misses) * slopes / np.where(lengths > 0, lengths, 1.0)
    return np.vstack([(runs - runs.mean(axis=0)) / np.sqrt(max(1, len(runs) - 1)), free])
