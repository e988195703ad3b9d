"""The differential equations, solved by Taylor series.

The right-hand side is quadratic, so each term follows from those before it. A step's series is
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
    N_FLOWS,
    NEW,
    REMOVED,
    REPORTED,
    STATE_SIZE,
    SUSCEPTIBLE,
    Rates,
    transfer,
)

_ORDER = 16
_TOLERANCE = 1e-15


@kernel()
def solve(
    rates: Rates,
    population: float,
    initial_infected: float,
    duration: float,
    times: np.ndarray,
    curves: np.ndarray,
) -> tuple[float, float]:
    """Fill `curves` at `times`, and return the height and the time of the peak."""
    series = np.zeros((_ORDER + 1, STATE_SIZE))
    series[0, SUSCEPTIBLE] = population - initial_infected
    series[0, INFECTED] = initial_infected
    peak, peak_time = initial_infected, 0.0
    now, recorded, infections = 0.0, 0, 0.0
    while True:
        _expand(series, rates, population)
        end = min(now + _step_size(series, rates), duration)
        while recorded < len(times) and times[recorded] <= end:
            for row in range(STATE_SIZE):
                curves[row, recorded] = _value(series, row, times[recorded] - now)
            curves[NEW, recorded] = max(curves[CUMULATIVE, recorded] - infections, 0.0)
            curves[REPORTED, recorded] = rates.reporting_rate * curves[NEW, recorded]
            infections = curves[CUMULATIVE, recorded]
            curves[CUMULATIVE_REPORTED, recorded] = rates.reporting_rate * infections
            recorded += 1
        crest = _crest(series, end - now)
        height = _value(series, INFECTED, crest)
        if height > peak:
            peak, peak_time = height, now + crest
        if end == duration:
            return peak, peak_time
        for row in range(STATE_SIZE):
            series[0, row] = _value(series, row, end - now)
        now = end


@kernel()
def _expand(series: np.ndarray, rates: Rates, population: float) -> None:
    """From the state in `series[0]`, fill in the higher terms."""
    for order in range(_ORDER):
        contacts = 0.0
        for k in range(order + 1):
            contacts += series[k, SUSCEPTIBLE] * series[order - k, INFECTED]
        flows = (
            rates.beta / population * contacts,
            rates.onset * series[order, EXPOSED],
            rates.gamma * series[order, INFECTED],
            rates.waning * series[order, REMOVED],
        )
        term = series[order + 1]
        for row in range(STATE_SIZE):
            term[row] = 0.0
        for flow in range(N_FLOWS):
            people = flows[flow] / (order + 1)
            transfer(term, rates, flow, people, rates.fatal_share * people)


@kernel()
def _step_size(series: np.ndarray, rates: Rates) -> float:
    """The longest step in which the last two terms are negligible."""
    # Errors are weighed against the carriers too: one case in a billion people decides the future.
    carriers = series[0, EXPOSED] + series[0, INFECTED] + 1e-200
    step = 4 / rates.total  # stable even where a fast flow has died down
    for order in (_ORDER - 1, _ORDER):
        largest = 0.0
        for row in range(N_FLOWS):
            largest = max(largest, abs(series[order, row]) / (series[0, row] + carriers))
        step = min(step, (_TOLERANCE / largest) ** (1 / order))
    return step


@kernel()
def _value(series: np.ndarray, row: int, elapsed: float) -> float:
    value = 0.0
    for order in range(_ORDER, -1, -1):
        value = value * elapsed + series[order, row]
    return max(value, 0.0)


@kernel()
def _crest(series: np.ndarray, step: float) -> float:
    """When within the step the infected stop rising; its end if they do not."""
    if series[1, INFECTED] <= 0 or _slope(series, step) >= 0:
        return step
    rising, falling = 0.0, step
    for _ in range(45):
        middle = (rising + falling) / 2
        if _slope(series, middle) > 0:
            rising = middle
        else:
            falling = middle
    return rising


@kernel()
def _slope(series: np.ndarray, elapsed: float) -> float:
    slope = 0.0
    for order in range(_ORDER, 0, -1):
        slope = slope * elapsed + order * series[order, INFECTED]
    return slope
