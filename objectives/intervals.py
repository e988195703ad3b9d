"""95% intervals that hold for few runs, skewed costs and costs near their floor.

They weight the runs at random (Rubin's Bayesian bootstrap), from a fixed seed.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator

import numpy as np

TAIL = 0.025
DRAWS = 2000
LARGEST_BLOCK = 2**20
"""Numbers held at once, so that memory does not grow with draws times runs."""
_STRETCH = (1, 8)
"""The unseen run lies a + b / runs times as far out as the farthest seen. Set so that normal and
lognormal costs are both covered about 95% of the time, from eight runs on."""
_PATH = 41
"""Points at which a cost is tried between the ends, as it may turn there."""
_CURVATURE_DRAWS = 200
"""Five of them lie in each tail."""
_KINK_ALLOWANCE = 5.0
"""Resampling shows only part of the bias of a cost with kinks. Set by the MAE of a perfect fit."""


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
        stretch = _STRETCH[0] + _STRETCH[1] / len(costs)
        below, above = mean - stretch * (mean - lowest), mean + stretch * (highest - mean)
    extended = np.column_stack(
        [np.append(costs, max(below, floor)), np.append(costs, min(above, ceiling))]
    )
    means = np.concatenate(list(_weighted_means(extended)))
    return float(np.quantile(means[:, 0], TAIL)), float(np.quantile(means[:, 1], 1 - TAIL))


def interval_of_function(
    function: Callable[[np.ndarray], np.ndarray], rows: np.ndarray, influences: np.ndarray
) -> tuple[float, float]:
    """Bounds on `function` at the true mean of `rows`, given each row's first-order influence.

    As for a profile likelihood, the mean moves along the direction in which noise changes the
    function most, as far as the influences allow, and the function's range on the way is the
    interval. The noise across that direction only adds a bias, which is taken off.
    """
    count, mean, influences = len(rows), rows.mean(axis=0), influences - influences.mean()

    def values(means: np.ndarray) -> np.ndarray:
        return function(np.clip(means, rows.min(axis=0), rows.max(axis=0)))

    unit = np.abs(influences).max()
    if not unit:  # flat at the mean, though perhaps not at all plausible means
        found = np.concatenate([values(means) for means in _weighted_means(rows)])
        return float(np.quantile(found, TAIL)), float(np.quantile(found, 1 - TAIL))
    influences = influences / unit
    direction = influences @ rows / (influences @ influences)
    across = rows - mean - np.outer(influences, direction)
    weights = np.random.default_rng(0).standard_normal((_CURVATURE_DRAWS, count))
    noise = weights @ across / math.sqrt(count * (count - 1))

    def excess(at: np.ndarray, scale: float = 1.0) -> np.ndarray:
        both = values(at + scale * noise) + values(at - scale * noise)
        return both / 2 - values(at[None])

    # The influences' spread holds that of the excess twice, where it should count once.
    excesses = excess(mean)
    twice = np.var(excesses / unit) / (influences.var(ddof=1) / count)
    ends = np.array(interval_of_mean(influences, -math.inf, math.inf))
    ends *= math.sqrt(max(1 - twice, 0.5))
    path = mean + np.outer(np.linspace(ends[0], ends[1], _PATH), direction)
    found = values(path)
    lowest, highest = path[found.argmin()], path[found.argmax()]
    bias, doubled = excess(lowest).mean(), excess(lowest, 2).mean()
    # Twice the noise gives a smooth cost four times the bias, and one with kinks less.
    unseen = _KINK_ALLOWANCE * max(bias - doubled / 4, 0)
    between = np.abs(np.diff(found))[max(int(found.argmin()) - 1, 0)]  # the least may be missed
    # At a minimum the influences can vanish by chance, and the excess is then all of the error.
    low, high = values(mean[None]) - np.quantile(excesses, [1 - TAIL, TAIL])
    few = 1 + _STRETCH[1] / count
    # Where the function bends up steeply along the path, other directions lead lower.
    straight = values(mean[None])[0] - excesses.mean() + unit * ends[0]
    low = min(low, straight, found.min() - between - few * bias - unseen)
    return float(low), float(max(high, found.max() - excess(highest).mean()))


def _weighted_means(rows: np.ndarray) -> Iterator[np.ndarray]:
    rng = np.random.default_rng(0)
    block = max(1, LARGEST_BLOCK // max(rows.shape))
    for done in range(0, DRAWS, block):
        weights = rng.standard_exponential((min(block, DRAWS - done), len(rows)))
        yield weights @ rows / weights.sum(axis=1, keepdims=True)
