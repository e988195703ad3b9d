"""Numbers and curves taken from what a simulator returned."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from objectives.base import ObjectiveError
from objectives.checks import cure

TIME_TOLERANCE = 1e-9
"""Times closer than this share of the span are the same time."""


def numbers_in(output: Any, name: str) -> np.ndarray:
    """The output of that name, as an array of floats."""
    try:
        value = output[name]
    except (KeyError, IndexError, TypeError, ValueError):
        if isinstance(output, Mapping) or hasattr(output, "columns"):
            raise ObjectiveError(
                f"the model has no output {name!r}: {cure(name, output)}"
            ) from None
        raise ObjectiveError(
            f"the model returned {type(output).__name__}, but the objective needs its output "
            f"{name!r}: return a dict such as {{{name!r}: ...}}"
        ) from None
    try:
        if value is not None and not isinstance(value, str):
            return np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        pass
    raise ObjectiveError(f"the output {name!r} is {value!r:.40}: return a number or a list of them")


def last_value(output: Any, name: str) -> float:
    """A scalar output, or the end of a curve."""
    values = numbers_in(output, name)
    if values.ndim == 0:
        return float(values)
    return float(_as_curve(values, name)[-1])


def curve(output: Any, name: str) -> np.ndarray:
    """An output with one value for each time."""
    return _as_curve(np.atleast_1d(numbers_in(output, name)), name)


def _as_curve(values: np.ndarray, name: str) -> np.ndarray:
    if values.ndim != 1 or not len(values):
        raise ObjectiveError(
            f"the output {name!r} has shape {values.shape}: return a number or a flat list of them"
        )
    return values


def sample(time: np.ndarray, values: np.ndarray, wanted: np.ndarray, hold: bool) -> np.ndarray:
    """A curve at the sorted times `wanted`: exact where it has them, and never extrapolated.

    Between its times the curve keeps its last value if `hold`, or else follows a monotone cubic.
    """
    if len(time) == len(wanted) and (time == wanted).all():
        return values
    if not (time[1:] >= time[:-1]).all():
        raise ObjectiveError("the output 'time' is not in rising order: sort it, with the curves")
    slack = TIME_TOLERANCE * (time[-1] - time[0])
    if wanted[0] < time[0] - slack or wanted[-1] > time[-1] + slack:
        raise ObjectiveError(
            f"the data need model times {wanted[0]:g} to {wanted[-1]:g}, but the model ran from "
            f"{time[0]:g} to {time[-1]:g}: run it for longer, or change origin, unit or window"
        )
    before = np.searchsorted(time, wanted + slack, side="right") - 1
    sampled = values[before]
    between = wanted - time[before] > slack
    if between.any() and not hold:
        sampled[between] = _interpolate(time, values, wanted[between])
    return sampled


def _interpolate(time: np.ndarray, values: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    from scipy.interpolate import PchipInterpolator

    if not np.isfinite(values).all():
        return np.full(len(wanted), np.nan)
    last_at_its_time = np.append(time[1:] > time[:-1], True)
    return PchipInterpolator(time[last_at_its_time], values[last_at_its_time])(wanted)
