"""The transmission rate over time, as a polynomial on each of a run's pieces.

A piece ends where a change begins or ends. With seasons or a changing population it is also short
enough that the polynomial, a Taylor series, is good to rounding error. The equations multiply by
that series and the events integrate it, so neither has an error from a time step.
"""

import math
from typing import NamedTuple

import numpy as np

from simulators.compiled import kernel

ORDER = 16
_LONGEST_PHASE = 0.5
"""Of a piece, in radians and e-foldings. The first term left out is 0.5¹⁷/17!, or 2·10⁻²⁰."""
_RAMP_DEGREE = 3
_MOST_ITERATIONS = 60  # bisection alone reaches rounding error in 53
_NEGLIGIBLE_STEP = 1e-14


class Transmission(NamedTuple):
    """β(t) = beta · (the changes' factor) · (1 + amplitude · cos(frequency · (t − peak)))."""

    beta: float
    change_duration: float
    amplitude: float
    frequency: float
    """0 where there are no seasons."""
    peak: float
    population: float
    growth: float
    """N(t) = population · exp(growth · t)."""


@kernel()
def expand(
    transmission: Transmission, changes: np.ndarray, now: float, terms: np.ndarray
) -> tuple[int, float]:
    """Fill `terms` with the series of β/N about `now`. Returns its degree, and when it ends.

    `changes` has a row of times and a row of factors.
    """
    degree, end = _expand_changes(changes, transmission.change_duration, now, terms)
    scale = transmission.beta / transmission.population
    for order in range(degree + 1):
        terms[order] *= scale
    frequency, growth = transmission.frequency, transmission.growth
    if frequency == 0 and growth == 0:
        return degree, end

    # The other factors make exp(−growth·t) + amplitude·Re exp(−growth·t + i·phase(t)), and each
    # term of an exponential's series follows from the last.
    ramp = terms[0], terms[1], terms[2], terms[3]
    phase, plain = frequency * (now - transmission.peak), math.exp(-growth * now)
    real = plain * transmission.amplitude * math.cos(phase)
    imaginary = plain * transmission.amplitude * math.sin(phase)
    for order in range(ORDER + 1):
        terms[order] = 0.0
    for order in range(ORDER + 1):
        for k in range(degree + 1):
            if order + k <= ORDER:
                terms[order + k] += ramp[k] * (plain + real)
        plain *= -growth / (order + 1)
        real, imaginary = (
            (-growth * real - frequency * imaginary) / (order + 1),
            (-growth * imaginary + frequency * real) / (order + 1),
        )
    return ORDER, min(end, now + _LONGEST_PHASE / (frequency + abs(growth)))


@kernel()
def _expand_changes(
    changes: np.ndarray, duration: float, now: float, terms: np.ndarray
) -> tuple[int, float]:
    """The same for the changes' factor. Each change adds its rise times 3u² − 2u³."""
    terms[0], terms[1], terms[2], terms[3] = 1.0, 0.0, 0.0, 0.0
    degree, end, before = 0, math.inf, 1.0
    for k in range(changes.shape[1]):
        start, factor = changes[0, k], changes[1, k]
        if now < start:
            return degree, min(end, start)
        if now >= start + duration:
            terms[0] = factor
        else:
            u, rise = (now - start) / duration, factor - before
            terms[0] += rise * u * u * (3 - 2 * u)
            terms[1] += rise * 6 * u * (1 - u) / duration
            terms[2] += rise * (3 - 6 * u) / (duration * duration)
            terms[3] -= rise * 2 / (duration * duration * duration)
            degree, end = _RAMP_DEGREE, min(end, start + duration)
        before = factor
    return degree, end


@kernel()
def rate_at(transmission: Transmission, terms: np.ndarray, start: float, time: float) -> float:
    """β at a time in the piece that `terms` expand about `start`."""
    size = transmission.population * math.exp(transmission.growth * time)
    return max(size * _value(terms, time - start), 0.0)


@kernel()
def _value(terms: np.ndarray, elapsed: float) -> float:
    value = 0.0
    for order in range(len(terms) - 1, -1, -1):
        value = value * elapsed + terms[order]
    return value


@kernel()
def mean_value(terms: np.ndarray, first: float, last: float) -> float:
    """The polynomial's mean between two times since the start of its piece."""
    # The divided difference of the integral, by Horner's rule: nothing cancels in a short span.
    at_last, mean = 0.0, 0.0
    for order in range(len(terms) - 1, -1, -1):
        at_last = at_last * last + terms[order] / (order + 1)
        mean = mean * first + at_last
    return max(mean, 0.0)


@kernel()
def time_to_reach(terms: np.ndarray, first: float, integral: float, longest: float) -> float:
    """How long after `first` the polynomial's integral reaches a value, as it does by `longest`.

    By Newton's method, or bisection where that would leave the bracket.
    """
    low, high = 0.0, longest
    wait = 0.0
    for _ in range(_MOST_ITERATIONS):
        excess = wait * mean_value(terms, first, first + wait) - integral
        low, high = (low, wait) if excess > 0 else (wait, high)
        step = excess / _value(terms, first + wait)
        if abs(step) <= _NEGLIGIBLE_STEP * wait:
            break
        wait = wait - step if low < wait - step < high else (low + high) / 2
    return wait
