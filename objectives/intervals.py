"""95% intervals that hold for few runs, skewed costs and costs near their floor.

Both kinds weight the runs at random (Rubin's Bayesian bootstrap), from a fixed seed.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator

import numpy as np

TAIL = 0.025
DRAWS = 2000
LARGEST_BLOCK = 2**20
"""Numbers held at once, so that memory does not grow with draws times runs."""
BIAS_ALLOWANCE = 4
"""Resampling shows only part of the bias of a cost with kinks: 0.29 of it for the MAE."""


def mean_and_error(values: np.ndarray) -> tuple[float, float]:
    """The mean and its standard error, which is NaN for one value."""
    count = len(values)
    if count == 1:
        return float(values[0]), math.nan
    # Plain Python beats NumPy severalfold on the few runs of a search's ensembles.
    numbers = values.tolist()
    mean = sum(numbers) / count
    return mean, math.dist(numbers, [mean] * count) / math.sqrt(count * (count - 1))


def interval_of_mean(costs: np.ndarray, floor: float, ceiling: float) -> tuple[float, float]:
    """Gaffke's bounds on a mean: each end allows for one more extreme run than was seen.

    For costs of 0 or 1 these are the Clopper-Pearson bounds. Student's interval is too short
    for the skewed costs of a good fit.
    """
    mean, lowest, highest = costs.mean(), costs.min(), costs.max()
    if lowest == highest:
        # Nothing shows how far a rare run would lie, so go by the size of the cost.
        reach = abs(mean) or 1.0
        below, above = mean - reach, ceiling if math.isfinite(ceiling) else mean + reach
        below = below if mean else 0.0  # a cost that is always 0 is on its floor
    else:
        # The fewer the runs, the less they show of the tails: eight get twice their own reach.
        stretch = 1 + 8 / len(costs)
        below, above = mean - stretch * (mean - lowest), mean + stretch * (highest - mean)
    extended = np.column_stack(
        [np.append(costs, max(below, floor)), np.append(costs, min(above, ceiling))]
    )
    means = np.concatenate(list(_weighted_means(extended)))
    return float(np.quantile(means[:, 0], TAIL)), float(np.quantile(means[:, 1], 1 - TAIL))


def interval_of_function(
    function: Callable[[np.ndarray], np.ndarray], rows: np.ndarray
) -> tuple[float, float]:
    """Bounds on `function` at the true mean of `rows`, from its values at plausible means."""
    from scipy.special import ndtri, stdtrit

    count = len(rows)
    mean = rows.mean(axis=0)
    # Weighted means spread too little, and know nothing of Student's correction.
    widening = math.sqrt((count + 1) / (count - 1)) * stdtrit(count - 1, TAIL) / ndtri(TAIL)
    lowest, highest = rows.min(axis=0), rows.max(axis=0)
    values = np.concatenate(
        [
            function(np.clip(mean + widening * (means - mean), lowest, highest))
            for means in _weighted_means(rows)
        ]
    )
    bias = max(values.mean() - function(mean[None])[0], 0.0)
    low, high = np.quantile(values, [TAIL, 1 - TAIL])
    return float(low - BIAS_ALLOWANCE * bias), float(high)


def _weighted_means(rows: np.ndarray) -> Iterator[np.ndarray]:
    rng = np.random.default_rng(0)
    block = max(1, LARGEST_BLOCK // max(rows.shape))
    for done in range(0, DRAWS, block):
        weights = rng.standard_exponential((min(block, DRAWS - done), len(rows)))
        yield weights @ rows / weights.sum(axis=1, keepdims=True)
