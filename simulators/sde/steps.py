"""How time is cut into steps."""

import math

import numpy as np

from simulators.base import Params

SPREADS = 3
"""A step counts as reaching its drift plus this many standard deviations."""


def longest_step(params: Params) -> float:
    """`dt`, shortened until a step reaches across neither half of the room nor an obstacle."""
    reach = params["size"] / 2
    boxes = params["obstacles"]
    if boxes is not None and len(boxes):
        reach = min(reach, float((boxes[:, 2:] - boxes[:, :2]).min()))
    # The root in √Δt of ε·Δt + SPREADS·√(2Δt) = reach
    b = SPREADS * math.sqrt(2)
    root = 2 * reach / (b + math.sqrt(b**2 + 4 * params["drift"] * reach))
    return min(params["dt"], root**2)


class Steps:
    """Steps that end on each of `output_times` and on `duration`, and are equal in between."""

    def __init__(self, params: Params) -> None:
        self._stops = np.array(sorted({0.0, *(params["output_times"] or ()), params["duration"]}))
        # The tolerance keeps rounding from adding a step where Δt divides the gap.
        counts = np.ceil(np.diff(self._stops) / longest_step(params) * (1 - 1e-9))
        self._taken = np.concatenate([[0], counts.cumsum()])
        self.count = int(self._taken[-1])

    def time(self, taken: np.ndarray) -> np.ndarray:
        """The time after that many steps."""
        return np.interp(taken, self._taken, self._stops)

    def nearest(self, times: np.ndarray) -> np.ndarray:
        """After how many steps the clock is closest to each of `times`."""
        return np.interp(times, self._stops, self._taken).round().astype(int)
