"""Recognises the huge constant that a model returns where it is invalid."""

from __future__ import annotations

import numpy as np

_LEAST_COSTS = 4
"""Fewer distinct costs do not show their usual range."""


def penalty_threshold(costs: np.ndarray, ratio: float) -> float:
    """The cost above which one lies `ratio` times as far from the best as all lower ones do."""
    levels = np.unique(costs[np.isfinite(costs)])
    # The best few may be close by chance, so the lowest quarter is always usual.
    usual = levels[max(_LEAST_COSTS, len(levels) // 4) - 1 :]
    if not len(usual):
        return np.inf
    with np.errstate(over="ignore"):
        thresholds = levels[0] + ratio * (usual - levels[0])
    return float(thresholds[np.append(usual[1:] > thresholds[:-1], True).argmax()])
