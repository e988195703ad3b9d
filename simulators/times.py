"""The times at which a model records its curves."""

import functools
import math
from typing import Any

import numpy as np

from simulators.base import Parameter, Params, check_size, is_number

MAX_OUTPUT_TIMES = 1_000_000


def _parse_times(value: Any) -> tuple[float, ...]:
    cure = "give a list of one or more times from 0 up, in rising order"
    if not isinstance(value, list | tuple | range | np.ndarray):
        raise ValueError(cure)
    check_size("their number", len(value), MAX_OUTPUT_TIMES, "ask for fewer")
    times = value.tolist() if isinstance(value, np.ndarray) else list(value)
    if not times or not all(map(is_number, times)) or times[0] < 0 or times != sorted(times):
        raise ValueError(cure)
    return tuple(map(float, times))


OUTPUT_TIMES = Parameter(
    "output_times",
    None,
    "time",
    "a sorted list of times at which to record the curves, in place of the regular grid",
    parse=_parse_times,
)


def check_output_times(params: Params) -> None:
    """Raise ValueError if a curve is asked for after the end of the run."""
    times = params["output_times"]
    if times is not None and times[-1] > params["duration"]:
        raise ValueError(
            f"output_times go on to {times[-1]:.10g}, past duration = {params['duration']:.10g}: "
            "raise duration"
        )


def recording_times(params: Params) -> np.ndarray:
    """`output_times`, or else 100 to 1000 steps of a power of ten that end at `duration`."""
    times = params["output_times"]
    return np.array(_regular_grid(params["duration"]) if times is None else times)


@functools.lru_cache(maxsize=16)
def _regular_grid(duration: float) -> np.ndarray:
    if duration < 1e-300:
        return np.array([duration])
    per_unit = 10.0 ** (2 - math.floor(math.log10(duration)))
    return np.append(np.arange(math.ceil(duration * per_unit - 1e-6)) / per_unit, duration)
