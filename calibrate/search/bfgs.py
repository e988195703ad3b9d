"""BFGS for smooth deterministic costs, with differences along its own conjugate directions.

Differences along the axes lose the slope of a narrow valley's floor in the error from its walls.
Along conjugate directions, each scaled to unit curvature, they keep it at any conditioning.
It moves in angles, x = sin²(angle), which have no bounds to meet.
"""

from __future__ import annotations

from collections.abc import Generator

import numpy as np

_STEP = 1e-3
_LENGTHS = np.array([1.0, 2.5, 0.3])
_MOST_RETREATS = 4
_PATIENCE = 3


def bfgs(start: np.ndarray, cost: float) -> Generator[np.ndarray, np.ndarray, None]:
    """The rows of `directions` are a square root of the inverse Hessian of the cost."""
    position = np.arcsin(np.sqrt(start))
    size = len(position)
    directions = np.eye(size)
    probes = np.full(size, _STEP)
    last: tuple[np.ndarray, np.ndarray] | None = None
    stalled = 0
    while stalled < _PATIENCE:
        shifts = probes[:, None] * directions
        around = yield np.sin(np.concatenate([position + shifts, position - shifts])) ** 2
        above, below = around[:size] - cost, around[size:] - cost
        slopes = (above - below) / (2 * probes)
        curvatures = (above + below) / probes**2
        slopes[~np.isfinite(slopes)] = 0

        # Unit curvature along each direction, but no step of more than about a radian.
        lengths = np.sqrt((directions**2).sum(axis=1))
        scales = np.sqrt(np.maximum(np.abs(curvatures), np.abs(slopes) * lengths))
        scales[~(np.isfinite(scales) & (scales > 0))] = 1
        directions, slopes = directions / scales[:, None], slopes / scales
        if last is not None:
            step, change = last[0] * scales, slopes - last[1] / scales
            if (bend := step @ change) > 0:
                # BFGS in product form (Brodlie, Gourlay and Greenstadt, 1973).
                pull = step / np.sqrt(bend * (step @ step)) - change / bend
                directions = directions + pull[:, None] * (step @ directions)
                slopes = slopes + pull * (step @ slopes)

        move, trials = -slopes @ directions, _LENGTHS
        for _ in range(_MOST_RETREATS):
            costs = yield np.sin(position + trials[:, None] * move) ** 2
            if costs.min() < cost:
                break
            trials = trials / 25
        gain = max(cost - costs.min(), 0)
        last = None
        if gain > 0:
            length = trials[costs.argmin()]
            position, cost, last = position + length * move, costs.min(), (-length * slopes, slopes)
        stalled = stalled + 1 if gain <= 1e-11 * abs(cost) else 0
        # Probes raise the cost by a small part of the last gain, but well clear of rounding.
        rise = max(1e-4 * gain, 1e-10 * abs(cost))
        lengths = np.sqrt((directions**2).sum(axis=1))
        probes = np.clip(np.sqrt(rise), 1e-13 / lengths, _STEP / lengths)
