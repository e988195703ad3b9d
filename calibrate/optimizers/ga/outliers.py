"""Tells the large values that belong in a mean from those that would only spoil a fit.

A value far above its neighbours has one of three causes:
- The point is bad, as beside a pole or where the model returns a penalty. The value is compressed,
  and a very large one counts as a failed run.
- The run was unlucky. Such losses are part of the mean, and count in full. Running an outlier
  again, on other seeds, shows how far luck reaches.
- The noise has heavy tails on both sides. Its outliers say nothing of the mean, and are left out.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

_LINEAR_RANGE = 5.0
"""In median deviations: 3.4 standard deviations, which normal noise seldom reaches."""
_AS_FAILED = 30.0
"""So many times beyond the linear range, a value says no more than "keep away" (tuned)."""
_LEAST_TAIL = 0.15
"""Tails are two-sided if each has this share of the outliers, and more than one."""


class Screened(NamedTuple):
    """Values that are fit for least squares."""

    values: np.ndarray
    """Deviations from the median, of about unit size, for the rows that are kept."""
    median: np.ndarray
    """In the same unit."""
    unit: float
    kept: np.ndarray
    as_failed: np.ndarray
    suspicion: np.ndarray
    """For each row that may be an unlucky run, its deviation; 0 for the others."""
    is_huge: np.ndarray
    """Which rows of the core would count as failed, were luck not known to reach so far."""
    dip: float
    """The largest deviation downwards, if there are outliers on both sides; else 0."""


def screen(
    values: np.ndarray, distances: np.ndarray, core: np.ndarray, noise_range: float, are_costs: bool
) -> Screened:
    """Judge rows by the `core` ones. Values may grow with the squared `distances` from there."""
    median = np.median(values[core], axis=0)
    values = values - median
    sizes, reach = np.abs(values).max(axis=1), distances.clip(1)
    is_low = are_costs & (values[:, 0] < 0)
    # Each size counts once, or a plateau would leave no spread.
    spread = np.median(np.unique(sizes[core])) or sizes.max() or 1.0
    limits = _LINEAR_RANGE * spread * reach
    tails = np.bincount(is_low[core & (sizes > limits)], minlength=2)
    is_huge = (sizes / _AS_FAILED > limits) & core
    dip = 0.0
    if tails.min() > max(1, _LEAST_TAIL * tails.sum()):
        dip = float(sizes[core & is_low].max())
        kept, as_failed, suspicion = sizes <= limits, np.zeros_like(core), np.zeros_like(sizes)
    else:
        limits = limits.clip(noise_range)
        as_failed = (sizes / _AS_FAILED > limits) & ~is_low
        kept, suspicion = ~as_failed, np.where((sizes > limits) | is_huge, sizes, 0)

    sizes, limits, values = sizes[kept], limits[kept], values[kept]
    beyond = sizes > limits
    compressed = limits[beyond] * (1 + np.log(sizes[beyond]) - np.log(limits[beyond]))
    values[beyond] = values[beyond] / sizes[beyond, None] * compressed[:, None]
    sizes[beyond] = compressed
    unit = np.hypot.reduce(sizes / reach[kept]) / np.sqrt(len(sizes)) or 1.0  # never squared
    return Screened(values / unit, median / unit, unit, kept, as_failed, suspicion, is_huge, dip)
