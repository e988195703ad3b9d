"""One set of parameters to stand for a posterior."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from calibrate.core.space import Space

SAMPLE = 1000
NEIGHBOURS = 40
SPARSE = 2.0
"""The medians are no good if the density there is this many times below that at a typical draw."""


def centre(
    space: Space, draws: np.ndarray, feasible: Callable[[np.ndarray], np.ndarray] | None = None
) -> tuple[np.ndarray, bool]:
    """The values of the medians, with the likeliest of each choice, and True.

    Where those break a constraint, or fall between modes or off a curved ridge: the draw with
    the closest neighbours, and False.
    """
    from scipy.spatial import KDTree

    draws = draws[:, : len(space.names)]
    points = space.points(draws)
    middle = np.quantile(points, 0.5, axis=0, method="lower")
    for axis in np.flatnonzero(space.unordered):
        kinds, counts = np.unique(points[:, axis], return_counts=True)
        middle[axis] = kinds[counts.argmax()]
    rows = np.vstack([points[:SAMPLE], middle])
    _, spreads, axes = np.linalg.svd(rows - rows.mean(axis=0), full_matrices=False)
    white = rows @ axes.T / np.maximum(spreads, 1e-9 * spreads[0] + 1e-12)
    gaps = KDTree(white).query(white, [NEIGHBOURS])[0][:, 0]
    values = space.values(middle)
    is_typical = gaps[-1] <= np.median(gaps) * SPARSE ** (1 / len(middle))
    if is_typical and (feasible is None or feasible(values[None])[0]):
        return values, True
    return draws[gaps[:-1].argmin()], False
