"""The data that the kernels pass around."""

from typing import NamedTuple

import numpy as np

GONE, ACTIVE, PASSIVE = 0, 1, 2
X, Y = 0, 1


class Setting(NamedTuple):
    """What stays the same throughout a run."""

    size: float
    door_left: float
    door_right: float
    blind_below: float
    drift: float
    repulsion: float
    jump_rate: float
    jump_size: float
    cells: int
    """The number of density cells along a wall."""
    any_neighbour: bool


class Parcels(NamedTuple):
    """The crowd. Those who have left keep their column, and with it everybody keeps their noise."""

    position: np.ndarray
    """One row for x and one for y."""
    state: np.ndarray
    mass: np.ndarray
    local_time: np.ndarray
    """|Φ| so far."""
