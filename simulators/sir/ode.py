"""The differential equations, solved by Taylor series.

The right-hand side is a polynomial, so each term follows from those before it. A step's series is
good to rounding error anywhere within the step. The curves are thus smooth in the parameters,
and do not depend on the times at which they are recorded.
"""

import numpy as np

from simulators.compiled import kernel
from simulators.sir.flows import (
    CUMULATIVE,
    CUMULATIVE_REPORTED,
    EXPOSED,
    INFECTED,
    INFECTION,
    N_FLOWS,
    N_LIVING,
    NEW,
    REPORTED,
    STATE_SIZE,
    SUSCEPTIBLE,
    TRANSMISSION,
    Rates,
    linear_flows,
    transfer,
)
from simulators.sir.transmission import ORDER, Transmission, expand, rate_at

_TOLERANCE = 1e-15
_CREST_SEARCHES = 8
"""While β varies, the infected may turn more than once in a step, which is searched in parts."""
_BISECTIONS = 45


def solve(
    rates: Rates,
    transmission: Transmission,
    changes: np.ndarray,
    state: np.ndarray,
    duration: float,
    times: np.ndarray,
    curves: np.ndarray,
) -> tuple[float, float]:
    """Fill `curves` at `times` from the first `state`. Returns the peak's height and time."""
    series = np.zeros((ORDER + 1, STATE_SIZE))
    series[0] = state
    scratch = np.zeros((3, max(ORDER + 1, N_FLOWS)))  # made here, as that is slow to compile
    return _solve(rates, transmission, changes, series, duration, times, curves, scratch)


@kernel()
def _solve(
    rates: Rates,
    transmission: Transmission,
    changes: np.ndarray,
    series: np.ndarray,
    duration: float,
    times: np.ndarray,
    curves: np.ndarray,
    scratch: np.ndarray,
) -> tuple[float, float]:
    terms, pairs, flows = scratch[0], scratch[1], scratch[2]
    peak, peak_time = series[0, INFECTED], 0.0
    now, recorded, infections = 0.0, 0, 0.0
    while True:
        degree, piece_end = expand(transmission, changes, now, terms)
        piece = terms[: degree + 1]
        _expand_state(series, rates, piece, pairs, flows)
        end = min(min(now + _step_size(series, rates), piece_end), duration)
        # A time at which β jumps belongs to the next piece.
        is_last = end == duration and end < piece_end
        while recorded < len(times) and times[recorded] <= end:
            if times[recorded] == piece_end:
                break
            for row in range(STATE_SIZE):
                curves[row, recorded] = _value(series, row, times[recorded] - now)
            curves[NEW, recorded] = max(curves[CUMULATIVE, recorded] - infections, 0.0)
            curves[REPORTED, recorded] = rates.reporting_rate * curves[NEW, recorded]
            infections = curves[CUMULATIVE, recorded]
            curves[CUMULATIVE_REPORTED, recorded] = rates.reporting_rate * infections
            curves[TRANSMISSION, recorded] = rate_at(transmission, piece, now, times[recorded])
            recorded += 1
        parts = _CREST_SEARCHES if degree else 1
        for part in range(parts):
            crest = _crest(series, (end - now) * part / parts, (end - now) * (part + 1) / parts)
            height = _value(series, np.int64(INFECTED), crest)
            if height > peak:
                peak, peak_time = height, now + crest
        if is_last:
            return peak, peak_time
        for row in range(STATE_SIZE):
            series[0, row] = _value(series, row, end - now)
        now = end


@kernel()
def _expand_state(
    series: np.ndarray, rates: Rates, piece: np.ndarray, pairs: np.ndarray, flows: np.ndarray
) -> None:
    """From the state in `series[0]` and the series of β/N, fill in the higher terms."""
    for order in range(ORDER):
        product = 0.0
        for k in range(order + 1):
            product += series[k, SUSCEPTIBLE] * series[order - k, INFECTED]
        pairs[order], infections = product, 0.0
        for k in range(order + 1 if order < len(piece) else len(piece)):
            infections += piece[k] * pairs[order - k]
        flows[INFECTION] = infections
        linear_flows(series[order], rates, flows)
        term = series[order + 1]
        for row in range(STATE_SIZE):
            term[row] = 0.0
        for flow in range(rates.n_flows):
            people = flows[flow] / (order + 1)
            transfer(term, rates, flow, people, rates.fatal_share * people)


@kernel()
def _step_size(series: np.ndarray, rates: Rates) -> float:
    """The longest step in which the last two terms are negligible."""
    # Errors are weighed against the carriers too: one case in a billion people decides the future.
    carriers = series[0, EXPOSED] + series[0, INFECTED] + 1e-200
    step = 4 / rates.total  # stable even where a fast flow has died down
    for order in range(ORDER - 1, ORDER + 1):
        largest = 0.0
        for row in range(N_LIVING):
            largest = max(largest, abs(series[order, row]) / (series[0, row] + carriers))
        step = min(step, (_TOLERANCE / largest) ** (1 / order))
    return step


@kernel()
def _value(series: np.ndarray, row: int | np.integer, elapsed: float) -> float:
    value = 0.0
    for order in range(ORDER, -1, -1):
        value = value * elapsed + series[order, row]
    return max(value, 0.0)


@kernel()
def _crest(series: np.ndarray, rising: float, falling: float) -> float:
    """When between two times in the step the infected stop rising; the later one if they do not."""
    if _slope(series, rising) <= 0 or _slope(series, falling) >= 0:
        return falling
    for _ in range(_BISECTIONS):
        middle = (rising + falling) / 2
        if _slope(series, middle) > 0:
            rising = middle
        else:
            falling = middle
    return rising


@kernel()
def _slope(series: np.ndarray, elapsed: float) -> float:
    slope = 0.0
    for order in range(ORDER, 0, -1):
        slope = slope * elapsed + order * series[order, INFECTED]
    return slope
