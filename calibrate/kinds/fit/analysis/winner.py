"""The best point of a fit, as validation measured it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np


class Winner(NamedTuple):
    """A point with one summary for each of the validation runs that succeeded."""

    point: np.ndarray
    summaries: np.ndarray
    runs: Sequence[int]
    cost: float
    interval: tuple[float, float]
    deterministic: bool
