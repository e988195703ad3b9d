"""Splits what a fit leaves over into the process's own chance and the observations' scatter."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from calibrate.kinds.fit.analysis.neighbourhood import Neighbourhood
from calibrate.kinds.fit.analysis.residuals import Block

_POWERS = (0, 1, 2)
"""The scatter's variance may be constant, or grow as that of counts or of relative errors."""
_SIZES = np.geomspace(1e-3, 10, 400) ** 2
_SPARE_RUNS = 6


class Scatter(NamedTuple):
    """Of the observations about the one run of the process that they saw.

    Attributes:
        variances: one for each residual.
        degrees_of_freedom: of their estimate, for each series.
        leftovers: the residuals, less the part that the process's chance accounts for.
    """

    variances: np.ndarray
    degrees_of_freedom: list[float]
    leftovers: np.ndarray


def estimate_scatter(near: Neighbourhood, absorbed: np.ndarray) -> Scatter:
    """The rows of `absorbed` are changes of the residuals that the fit was free to make."""
    found = Scatter(np.zeros(near.residuals.size), [], np.zeros(near.residuals.size))
    mean = near.winner.summaries.mean(axis=0)
    for block, part in zip(near.residuals.blocks, near.residuals.parts, strict=True):
        runs, shapes = near.at_best[:, part], _shapes(block, mean, near.loss.variances[part])
        variances, degrees = _variances(runs, absorbed[:, part], shapes, block.is_known)
        found.degrees_of_freedom.append(degrees)
        if variances.any():
            found.variances[part] = variances
            found.leftovers[part] = _unexplained(runs, absorbed[:, part], variances)
    return found


def _shapes(block: Block, mean: np.ndarray, implied: np.ndarray) -> list[np.ndarray]:
    """How the variance may differ from point to point. The loss's own way comes first."""
    if (series := block.series) is None:
        return []
    if block.autocorrelation or "transform" in series.noise or series.sd is not None:
        return [implied]
    level = np.abs(mean[series.columns])
    largest = max(level.max(), np.abs(series.values).max()) or 1.0
    per_unit = np.subtract(*block.of(np.array([mean + largest, mean])))
    others = [(level / largest + 0.01) ** power * per_unit**2 for power in _POWERS]
    return [implied, *(shape for shape in others if np.ptp(np.log(shape / implied)) > 0.1)]


def _variances(
    runs: np.ndarray, absorbed: np.ndarray, shapes: list[np.ndarray], is_known: bool
) -> tuple[np.ndarray, float]:
    """The data are taken as normal about the runs' mean, with the runs' covariance plus
    independent scatter, whose size and shape are averaged by their likelihood.
    """
    spare, count = min(_SPARE_RUNS, len(runs) // 4), runs.shape[1]
    curves = np.vstack([np.zeros(count), runs[:spare]]) - runs[spare:].mean(axis=0)
    if not shapes or not curves[0].any():
        return np.zeros(count), np.inf
    basis, sizes = _basis(runs[spare:], absorbed), []
    logs: list[np.ndarray] = []
    for shape in shapes:
        scaled = curves / np.sqrt(shape)
        size = _SIZES * np.mean(scaled[0] ** 2)
        # The prior is flat in the sd, with half of it for the loss's own shape, and as much
        # again as all of it on the very variance that the loss states.
        prior = np.sqrt(_SIZES) / np.sqrt(_SIZES[_SIZES < 4]).sum() / 2
        prior /= len(shapes) - 1 if logs else 1
        size, prior = np.r_[size, 1.0], np.r_[prior, 1.0 if is_known and not logs else 1e-300]
        spreads, directions = _principal(basis / np.sqrt(shape))
        along = (scaled @ directions.T) ** 2
        across = np.maximum((scaled**2).sum(axis=1) - along.sum(axis=1), 0.0)
        totals = spreads[:, None] + size
        volume = np.log(totals).sum(axis=0) + (count - len(totals)) * np.log(size)
        deviance = along @ (1 / totals) + across[:, None] / size + volume + np.log(shape).sum()
        logs.append(np.log(prior) - deviance / 2)
        sizes.append(size)
    chances = np.exp(np.array(logs) - np.max(logs, axis=(0, 2), keepdims=True))
    chances /= chances.sum(axis=(0, 2), keepdims=True)
    found = np.einsum("sck,sk->cs", chances, sizes) @ np.array(shapes)
    means = np.array(sizes) * np.mean(shapes, axis=1, keepdims=True)
    unsure = (chances[:, 0] * (means / found[0].mean() - 1) ** 2).sum()
    # A finite ensemble makes even its own spare runs look scattered. That much is not the data's.
    feigned = np.median(found[1:], axis=0) if spare else 0.0
    # An inverse chi-square with ν degrees of freedom has a relative variance of 2 / (ν − 4).
    return np.maximum(found[0] - feigned, 0.0), 4 + 2 / max(unsure, 1e-6)


def _unexplained(runs: np.ndarray, absorbed: np.ndarray, variances: np.ndarray) -> np.ndarray:
    sd = np.sqrt(variances + 1e-3 * variances.mean())
    residuals = runs.mean(axis=0) / sd
    spreads, directions = _principal(_basis(runs, absorbed) / sd)
    return (residuals - (directions @ residuals * spreads / (spreads + 1)) @ directions) * sd


def _basis(runs: np.ndarray, absorbed: np.ndarray) -> np.ndarray:
    """Rows whose products sum to the covariance of all that is not scatter."""
    return np.vstack([(runs - runs.mean(axis=0)) / np.sqrt(max(1, len(runs) - 1)), absorbed])


def _principal(basis: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The variances along the principal directions of a basis, and those as rows."""
    _, spreads, directions = np.linalg.svd(basis, full_matrices=False)
    return spreads**2, directions
