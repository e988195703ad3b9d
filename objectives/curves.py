"""A model's curve at the data's times: interpolated, started later, or reported with a delay."""

from __future__ import annotations

import math

import numpy as np

from objectives.base import ObjectiveError

TIME_TOLERANCE = 1e-9
"""Times closer than this share of the span are the same time."""
STEPS_PER_ROW, FEWEST_STEPS, MOST_STEPS = 4, 256, 4096
"""Of the grid for a delay. Its step h adds only h² / 6 to the variance of the delay."""
NEGLECTED_TAIL = 1e-12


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


def typical_gap(times: np.ndarray) -> float:
    """The median distance between distinct times, which is one that occurs; 0 if there is none."""
    gaps = np.sort(np.diff(np.unique(times)))
    return float(gaps[(len(gaps) - 1) // 2]) if len(gaps) else 0.0


def grid_step(times: np.ndarray) -> float:
    """A step that is fine enough for a delay, and divides the spacing of the data's `times`."""
    span = float(max(times[-1], times[-1] - times[0])) or 1.0
    gap = typical_gap(times) or span
    steps = max(STEPS_PER_ROW, math.ceil(FEWEST_STEPS * gap / span))
    most = MOST_STEPS * gap / span
    return gap / (min(steps, math.floor(most)) or most)


def delayed(
    time: np.ndarray,
    values: np.ndarray,
    wanted: np.ndarray,
    hold: bool,
    *,
    mean: float,
    cv: float,
    step: float,
) -> np.ndarray:
    """The mean of f(t − τ) at the times `wanted`, over delays τ with a gamma distribution.

    `cv` is their standard deviation over their `mean`. Before its first time, f is constant.
    """
    from scipy.special import gammaincc, gammainccinv

    if not mean or not cv:
        return sample(time, values, np.maximum(wanted - mean, time[0]), hold)
    shape, scale = 1 / cv**2, mean * cv**2
    longest = scale * float(gammainccinv(shape, NEGLECTED_TAIL))
    count = max(math.ceil((wanted[-1] - max(time[0], wanted[0] - longest)) / step), 0) + 1
    grid = wanted[-1] - step * np.arange(count - 1, -1, -1)
    on_grid = sample(time, values, np.maximum(grid, time[0]), hold)
    # For straight lines between the nodes, the weights are second differences of E max(τ − x, 0).
    lags = step * np.arange(min(count, math.ceil(longest / step) + 1) + 1)
    excess = mean * gammaincc(shape + 1, lags / scale) - lags * gammaincc(shape, lags / scale)
    weights = np.maximum(np.diff(np.r_[mean + step, excess], 2) / step, 0.0)
    return on_grid[0] + np.interp(wanted, grid, np.convolve(on_grid - on_grid[0], weights)[:count])
