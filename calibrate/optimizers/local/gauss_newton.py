"""Levenberg–Marquardt for deterministic residuals, with steps that bend along a curved valley."""

from __future__ import annotations

from collections.abc import Generator

import numpy as np

_STEPS = (1e-7, 1e-4, 1e-2)
"""Differences widen when they lead nowhere, as the residuals may be jagged."""
_DAMPINGS = np.array([0.05, 1.0])
"""Two multiples of the last damping share a batch: one bolder, and one as safe."""
_FIRST_DAMPING = 0.1
"""Times the cost, which keeps the first step within about the cube."""
_MOST_REJECTIONS, _AFTER_REJECTION = 5, 100
"""The damping grows past the pair just tried, and in all by ten decades."""
_NO_GAIN = 1e-11
"""A relative gain that is next to rounding."""
_OVERSHOT = 0.25
"""A step that gains less than this share of what the linear model promised may have crossed the
valley, and the next would cross back. It is the usual limit of trust-region methods."""
_TO_BOUND = 0.9
"""How much of the way to a bound one step may go. On it, a term of the model often vanishes."""


def gauss_newton(
    position: np.ndarray, residuals: np.ndarray
) -> Generator[np.ndarray, np.ndarray, None]:
    """Yields positions, one a row, and is sent their residuals."""
    level = failures = 0
    damping = None
    while failures < len(_STEPS):
        shifts = np.where(position < 0.5, 1, -1) * _STEPS[level]
        jacobian = ((yield position + np.diag(shifts)) - residuals).T / shifts
        jacobian[~np.isfinite(jacobian)] = 0
        # An axis slows down as it nears the bound that it is heading for (Coleman and Li, 1996).
        room = np.sqrt(np.where(residuals @ jacobian > 0, position, 1 - position))
        left, singular, right = np.linalg.svd(jacobian * room, full_matrices=False)
        cost, right = residuals @ residuals, right * room
        damping = damping or _FIRST_DAMPING * cost
        low, high = position * (1 - _TO_BOUND), position + _TO_BOUND * (1 - position)

        dampings = damping * _DAMPINGS
        for _ in range(_MOST_REJECTIONS):
            gains = singular / (singular**2 + dampings[:, None])
            trials = (position - (gains * (residuals @ left)) @ right).clip(low, high)
            found = yield trials
            # What the linear model missed is mostly the valley's bend: step back to its floor.
            missed = np.nan_to_num(found - residuals - (trials - position) @ jacobian.T, posinf=0)
            bent = (trials - (gains * (missed @ left)) @ right).clip(low, high)
            trials, found = np.vstack([trials, bent]), np.vstack([found, (yield bent)])
            costs = (found**2).sum(axis=1)
            if costs.min() < cost:
                best = costs.argmin()
                step = trials[best] - position
                promised = cost - ((residuals + jacobian @ step) ** 2).sum()
                position, residuals = trials[best], found[best]
                damping = dampings[best % len(dampings)]
                if cost - costs[best] < _OVERSHOT * promised:
                    halfway = position - step / 2
                    (there,) = yield halfway[None]
                    if there @ there < costs[best]:
                        position, residuals = halfway, there
                break
            dampings = dampings * _AFTER_REJECTION
        if costs.min() < (1 - _NO_GAIN) * cost:
            failures = 0
        else:
            level, failures, damping = (level + 1) % len(_STEPS), failures + 1, None
