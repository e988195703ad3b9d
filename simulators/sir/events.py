"""The epidemic as random events: exact, or in leaps while a large population is busy.

Exact events follow the next-reaction method with a random stream for each flow. The k-th
infection then takes the same amount of exposure whatever the parameters, so two runs that
share a seed stay close.
"""

import numpy as np

from simulators.compiled import kernel
from simulators.keyed import Key, binomial, bits, exponential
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

_LEAP = 0.02
"""The length of a leap, times the sum of the rates for one person."""
_FEWEST_EVENTS_IN_A_LEAP = 30
_DEATHS, _LEAPS, _REPORTS = range(N_FLOWS, N_FLOWS + 3)  # the streams after those of the flows


@kernel()
def simulate(
    rates: Rates,
    population: float,
    initial_infected: float,
    duration: float,
    times: np.ndarray,
    curves: np.ndarray,
    may_leap: bool,
    seed: int,
) -> tuple[float, float]:
    """Fill `curves` at `times`, and return the height and the time of the peak."""
    key = bits(seed, 0)
    state = np.zeros(STATE_SIZE)
    state[SUSCEPTIBLE], state[INFECTED] = population - initial_infected, initial_infected
    fired = np.zeros(N_FLOWS, np.int64)
    exposure_left = np.zeros(N_FLOWS)
    for flow in range(N_FLOWS):
        exposure_left[flow] = exponential(bits(key, flow), fired[flow])
    peak, peak_time = initial_infected, 0.0
    now, recorded, leaps = 0.0, 0, 0
    while now <= duration:
        if state[INFECTED] > peak:
            peak, peak_time = state[INFECTED], now
        flows = _flows(state, rates, population)
        is_busy = sum(flows) * _LEAP > _FEWEST_EVENTS_IN_A_LEAP * rates.total
        if may_leap and is_busy and now < duration:
            end = min(now + _LEAP / rates.total, duration)
            moved = _leap(state, rates, population, end - now, bits(bits(key, _LEAPS), leaps))
            while recorded < len(times) and times[recorded] < end:
                between = state.copy()
                _apply(between, rates, moved, (times[recorded] - now) / (end - now))
                recorded = _record(between, curves, recorded)
            _apply(state, rates, moved, 1.0)
            now, leaps = end, leaps + 1
            continue
        wait, first = np.inf, 0
        for flow in range(N_FLOWS):
            if flows[flow] > 0 and exposure_left[flow] / flows[flow] < wait:
                wait, first = max(exposure_left[flow] / flows[flow], 0.0), flow
        now += wait
        while recorded < len(times) and times[recorded] < now:
            recorded = _record(state, curves, recorded)
        for flow in range(N_FLOWS):
            exposure_left[flow] -= flows[flow] * wait
        fired[first] += 1
        exposure_left[first] = exponential(bits(key, first), fired[first])
        deaths = 0.0
        if rates.fatal_share > 0 and first == INFECTED:
            deaths = binomial(1.0, rates.fatal_share, bits(key, _DEATHS), fired[first])
        transfer(state, rates, first, 1.0, deaths)
    _count_new_cases(curves, rates.reporting_rate, bits(key, _REPORTS))
    return peak, peak_time


@kernel(inline="always")
def _flows(state: np.ndarray, rates: Rates, population: float) -> tuple[float, ...]:
    return (
        rates.beta / population * state[SUSCEPTIBLE] * state[INFECTED],
        rates.onset * state[EXPOSED],
        rates.gamma * state[INFECTED],
        rates.waning * state[REMOVED],
    )


@kernel()
def _leap(
    state: np.ndarray, rates: Rates, population: float, length: float, key: Key
) -> np.ndarray:
    """How many take each flow, and then how many die.

    The rates are those expected halfway, which makes the bias second order in the length.
    """
    halfway = state.copy()
    flows = _flows(state, rates, population)
    for flow in range(N_FLOWS):
        people = flows[flow] * length / 2
        transfer(halfway, rates, flow, people, rates.fatal_share * people)
    flows = _flows(halfway, rates, population)
    moved = np.zeros(N_FLOWS + 1)
    for flow in range(N_FLOWS):
        if state[flow] > 0:
            moved[flow] = binomial(state[flow], flows[flow] * length / state[flow], key, flow)
    moved[-1] = binomial(moved[INFECTED], rates.fatal_share, key, _DEATHS)
    return moved


@kernel()
def _apply(state: np.ndarray, rates: Rates, moved: np.ndarray, share: float) -> None:
    """Carry out a share of a leap, in whole people."""
    deaths = np.floor(share * moved[-1])
    for flow in range(N_FLOWS):
        people = np.floor(share * moved[flow])
        if flow == INFECTED:  # rounded apart, so that neither the dead nor the removed fall back
            people = deaths + np.floor(share * (moved[flow] - moved[-1]))
        transfer(state, rates, flow, people, deaths)


@kernel(inline="always")
def _record(state: np.ndarray, curves: np.ndarray, column: int) -> int:
    for row in range(STATE_SIZE):
        curves[row, column] = state[row]
    return column + 1


@kernel()
def _count_new_cases(curves: np.ndarray, reporting_rate: float, key: Key) -> None:
    before, reported = 0.0, 0.0
    for column in range(curves.shape[1]):
        curves[NEW, column] = curves[CUMULATIVE, column] - before
        curves[REPORTED, column] = binomial(curves[NEW, column], reporting_rate, key, column)
        before, reported = curves[CUMULATIVE, column], reported + curves[REPORTED, column]
        curves[CUMULATIVE_REPORTED, column] = reported
