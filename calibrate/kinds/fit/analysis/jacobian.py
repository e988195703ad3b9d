"""The Jacobian of a deterministic model's residuals, by central differences."""

from __future__ import annotations

import numpy as np

from calibrate.kinds.fit.analysis.neighbourhood import Neighbourhood

_STEP = 1e-5
"""Of a value: near the cube root of rounding error, which is best for a central difference."""
_LONGEST_STEP = 0.25
_ROUNDING = 1e-13
_JUMP = 30.0
"""A tiny step that moves the curve this many times as far as its opposite has met a jump."""
_SMOOTH = 1e-3
"""The share by which the slopes on the two sides may differ, before a longer step is tried."""


def measure_jacobian(near: Neighbourhood, allowance: int) -> np.ndarray:
    """As (axis, residual). A step grows for as long as that brings its two sides into better
    agreement, as it does if the output is rounded or has a solver's errors.
    """
    limit = near.model.spent + allowance
    one_level = np.where(near.levels > 0, 1 / np.maximum(near.levels, 1), 0.0)
    steps, axes = np.maximum(_STEP * near.own_scale(), one_level), np.arange(len(near.best))
    jacobian, roughness = _differences(near, axes, steps)
    while True:
        is_rough = np.where(near.levels > 0, np.isinf(roughness), roughness > _SMOOTH)
        axes = axes[(is_rough & (steps < _LONGEST_STEP))[axes]]
        if not len(axes) or near.model.spent + 2 * len(axes) > limit:
            return jacobian
        steps[axes] = np.minimum(100 * steps[axes], _LONGEST_STEP)
        rows, found = _differences(near, axes, steps[axes])
        is_better = found <= roughness[axes] / 2
        # A staircase looks the same until the step spans several of its stairs.
        goes_on = is_better | (found > 0.5)
        jacobian[axes[is_better]], roughness[axes[is_better]] = rows[is_better], found[is_better]
        axes = axes[goes_on]


def _differences(
    near: Neighbourhood, axes: np.ndarray, steps: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Those rows of the Jacobian, and how far their two sides differ (infinite if unmoved)."""
    moves = np.eye(len(near.best))[axes] * steps[:, None]
    points = near.whole(near.best + np.vstack([moves, -moves]))
    lengths = (points[:, near.axes] - near.best)[np.arange(len(points)), np.tile(axes, 2)]
    centre = near.winner.summaries[0]
    summaries = np.tile(centre, (len(points), 1))
    for index, sample in enumerate(near.model.sample(points, near.model.journal.fresh_runs(1))):
        if sample is None:  # beyond a constraint, or failed: the difference becomes one-sided
            lengths[index] = 0.0
        else:
            summaries[index] = sample[0]
    moved = np.abs(summaries - centre) > _ROUNDING * np.abs(centre)
    changes = near.residuals(np.where(moved, summaries, centre)) - near.at_best
    slopes = changes / np.where(lengths == 0, 1.0, lengths)[:, None]

    # A search often ends just beside a jump, whose height is no slope.
    sizes, is_tiny = np.linalg.norm(slopes, axis=1), steps <= _STEP * near.own_scale()[axes]
    is_jump = np.tile(is_tiny, 2) & (sizes > _JUMP * np.roll(sizes, len(axes)))
    is_jump &= np.roll(lengths, len(axes)) != 0
    changes[is_jump], lengths[is_jump] = 0.0, 0.0

    spans = np.subtract(*np.split(lengths, 2))
    rows = np.subtract(*np.split(changes, 2)) / np.where(spans > 0, spans, 1.0)[:, None]
    has_both = np.all(np.split(lengths != 0, 2), axis=0)
    gaps = np.linalg.norm(np.subtract(*np.split(slopes, 2)), axis=1) * has_both
    sizes = 2 * np.linalg.norm(rows, axis=1)
    return rows, np.divide(gaps, sizes, out=np.full(len(axes), np.inf), where=sizes > 0)
