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


def measure_jacobian(near: Neighbourhood, allowance: int) -> np.ndarray:
    """As (axis, residual). A step is widened where a rounded output does not move."""
    limit = near.model.spent + allowance
    one_level = np.where(near.levels > 0, 1 / np.maximum(near.levels, 1), 0.0)
    steps = np.maximum(_STEP * near.own_scale(), one_level)
    while True:
        jacobian, moved = _differences(near, steps)
        stuck = (moved < 0.5 * moved.max(initial=1)) & (steps < _LONGEST_STEP)
        if not stuck.any() or near.model.spent + 2 * stuck.sum() > limit:
            return jacobian
        steps = np.where(stuck, np.minimum(100 * steps, _LONGEST_STEP), steps)


def _differences(near: Neighbourhood, steps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The Jacobian, and for each axis how many of the summary's columns moved."""
    points = near.whole(near.best + np.vstack([np.diag(steps), -np.diag(steps)]))
    centre = near.winner.summaries[0]
    summaries = np.tile(centre, (len(points), 1))
    for index, sample in enumerate(near.model.sample(points, near.model.journal.fresh_runs(1))):
        if sample is None:  # beyond a constraint, or failed: the difference becomes one-sided
            points[index] = near.winner.point
        else:
            summaries[index] = sample[0]
    # A search often ends just beside a jump, whose height is no slope.
    sizes = np.abs(summaries - centre).sum(axis=1)
    is_tiny = np.tile(steps <= _STEP * near.own_scale(), 2)
    lengths = np.abs(points - near.winner.point).max(axis=1)  # shorter at a bound
    has_other = np.roll(lengths, len(steps)) > lengths / 2
    jumps = is_tiny & has_other & (sizes > _JUMP * np.roll(sizes, len(steps)))
    points[jumps], summaries[jumps] = near.winner.point, centre
    ahead, behind = np.split(summaries, 2)
    moved = np.abs(ahead - behind) > _ROUNDING * np.abs(centre)
    changes = near.residuals(np.where(moved, ahead, behind)) - near.residuals(behind)
    lengths = np.diag(np.subtract(*np.split(points[:, near.axes], 2)))
    return changes / np.where(lengths > 0, lengths, 1.0)[:, None], moved.sum(axis=1)
