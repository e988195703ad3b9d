"""BFGS for smooth deterministic costs, with differences along its own conjugate directions.

Differences along the axes lose the slope of a narrow valley's floor in the error from its walls.
Along conjugate directions, each scaled to unit curvature, they keep it.
It moves on an endless line that is folded into the cube, and so has no bounds to meet.
With SciPy's descents in place of this and of `gauss_newton`, 22 of NIST's 27 regressions were
solved. SciPy's also cannot share a batch with other descents.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Generator

import numpy as np

_WIDEST_PROBE, _NARROWEST_PROBE = 1e-3, 1e-13
"""In the cube: where a cost is still quadratic, and a thousand times its rounding error."""
_CENTRAL_EVERY = 5
"""In between, the curvature is taken as known, so that one side gives the slope."""
_BACKTRACKING = [np.array(lengths) for lengths in ([1.0], [0.35], [0.1, 0.02], [3e-3, 3e-4, 1e-5])]
"""Step lengths, a batch at a time. The full step mostly succeeds, so it goes alone."""
_PATIENCE, _NO_GAIN = 3, 1e-11
"""It ends after so many steps in a row whose relative gain is next to rounding."""
_RISE, _LEAST_RISE = 1e-5, 1e-10
"""Probes raise the cost by a small share of the last gain, but well clear of its rounding."""
_CREASE = 0.05
"""The fold is rounded over this length, so an optimum on a bound becomes a smooth bowl."""


def bfgs(start: np.ndarray, cost: float) -> Generator[np.ndarray, np.ndarray, None]:
    """Yields positions, one a row, and is sent their costs."""
    position, size = _unfolded(start), len(start)
    directions = np.eye(size)  # Its rows are a square root of the inverse Hessian.
    step = old_gradient = np.zeros(size)
    rise, stalled = np.inf, 0
    for iteration in itertools.count():
        lengths = np.sqrt((directions**2).sum(axis=1))
        probes = np.maximum(
            np.minimum(rise**0.5, _WIDEST_PROBE / lengths), _NARROWEST_PROBE / lengths
        )
        shifts = probes[:, None] * directions
        if stalled or iteration % _CENTRAL_EVERY == 0:
            around = yield _folded(np.concatenate([position + shifts, position - shifts]))
            above, below = around[:size] - cost, around[size:] - cost
            gradient, curvatures = (above - below) / (2 * probes), (above + below) / probes**2
        else:
            above = (yield _folded(position + shifts)) - cost
            gradient, curvatures = above / probes - probes / 2, np.ones(size)
        if not math.isfinite(gradient.sum()):
            gradient[~np.isfinite(gradient)] = 0

        # Unit curvature along each direction, but no step of more than about the cube's width.
        scales = np.sqrt(np.maximum(np.abs(curvatures), np.abs(gradient) * lengths))
        scales[~(np.isfinite(scales) & (scales > 0))] = 1
        directions, gradient = _updated(
            directions / scales[:, None], gradient / scales, step * scales, old_gradient / scales
        )

        move = -gradient @ directions
        for trials in _BACKTRACKING:
            costs = yield _folded(position + trials[:, None] * move)
            if (lowest := costs.min()) < cost:
                break
        length, gain = (trials[costs.argmin()], cost - lowest) if lowest < cost else (0.0, 0.0)
        position, cost = position + length * move, min(cost, lowest)
        step, old_gradient = -length * gradient, gradient

        stalled = stalled + 1 if gain <= _NO_GAIN * abs(cost) else 0
        if stalled == _PATIENCE:
            return
        rise = max(_RISE * gain, _LEAST_RISE * abs(cost))


def _updated(
    directions: np.ndarray, gradient: np.ndarray, step: np.ndarray, old_gradient: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The BFGS update in product form: new directions, and the gradient along them."""
    change = gradient - old_gradient
    bend = step @ change
    if not bend > 0:
        return directions, gradient
    pull = step / math.sqrt(bend * (step @ step)) - change / bend
    return directions + pull[:, None] * (step @ directions), gradient + pull * (step @ gradient)


def _folded(positions: np.ndarray) -> np.ndarray:
    if positions.min() >= _CREASE and positions.max() <= 1:  # most are, and this is far quicker
        return positions - _CREASE / 2
    width = 1 + _CREASE
    positions = np.abs((positions + width) % (2 * width) - width)
    depth = positions - np.minimum(np.maximum(positions, _CREASE), 1)  # into either crease
    return positions - _CREASE / 2 - depth * np.abs(depth) / (2 * _CREASE)


def _unfolded(point: np.ndarray) -> np.ndarray:
    gap = np.minimum(point, 1 - point)
    gap = np.where(gap < _CREASE / 2, np.sqrt(2 * _CREASE * gap), gap + _CREASE / 2)
    return np.where(point < 0.5, gap, 1 + _CREASE - gap)
