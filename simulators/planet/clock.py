"""Times as whole steps."""

import math

import numpy as np

from simulators.base import Params
from simulators.planet.state import NEVER

MAX_RECORDED_STEPS = 10_000
_SLACK = 1e-6  # of a step: in floating point 0.3 / 0.1 is just under 3


def steps_to_reach(time: float | None, dt: float) -> int:
    """The fewest steps that last `time` or longer. None is for ever."""
    return NEVER if time is None else math.ceil(min(time / dt - _SLACK, NEVER))


def steps_within(time: float, dt: float) -> int:
    """The most steps that fit into `time`."""
    return math.floor(time / dt + _SLACK)


def recording(params: Params) -> tuple[np.ndarray, np.ndarray]:
    """The times of the curves' points, and the last step that is complete at each."""
    dt = params["dt"]
    if params["output_times"] is not None:
        times = np.array(params["output_times"])
        return times, np.floor(times / dt + _SLACK).astype(np.int64)
    last = steps_within(params["duration"], dt)
    stride = max(1, math.ceil(last / MAX_RECORDED_STEPS))
    steps = np.append(np.arange(0, last, stride), last)
    times = steps * dt
    if abs(times[-1] - params["duration"]) <= _SLACK * dt:
        times[-1] = params["duration"]
    return times, steps
