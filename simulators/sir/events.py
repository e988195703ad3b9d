"""The epidemic as random events: exact, or in leaps while a large population is busy.

Exact events follow the modified next-reaction method, with a random stream for each flow: an event
comes when the integral of its rate reaches an exponential draw. The k-th infection then takes the
same amount of exposure whatever the parameters, which gives common random numbers: two runs with
the same seed stay close.
"""

import math

import numpy as np

from simulators.compiled import kernel
from simulators.keyed import Counter, Key, binomial, bits, exponential
from simulators.sir.flows import (
    BIRTH_TO_SUSCEPTIBLE,
    CUMULATIVE,
    CUMULATIVE_REPORTED,
    INFECTED,
    INFECTION,
    N_DISEASE_FLOWS,
    N_FLOWS,
    NATURAL_DEATH,
    NEW,
    REMOVAL,
    REPORTED,
    STATE_SIZE,
    SUSCEPTIBLE,
    TRANSMISSION,
    Rates,
    linear_flows,
    transfer,
)
from simulators.sir.transmission import (
    ORDER,
    Transmission,
    expand,
    mean_value,
    rate_at,
    time_to_reach,
)

_LEAP = 0.02
"""The length of a leap, times the sum of the rates for one person."""
_FEWEST_EVENTS_IN_A_LEAP = 30
_POISSON_TRIALS = 2.0**52
"""A binomial count of so many trials is a Poisson one."""
# The random streams: those of the disease's flows, these three, then those of the other flows.
_DEATHS, _LEAPS, _REPORTS = np.arange(N_DISEASE_FLOWS, N_DISEASE_FLOWS + 3)
_FATAL = N_FLOWS
"""Where a leap notes how many of its removals are deaths."""
_NO_EVENT = -1


def simulate(
    rates: Rates,
    transmission: Transmission,
    changes: np.ndarray,
    state: np.ndarray,
    duration: float,
    times: np.ndarray,
    curves: np.ndarray,
    may_leap: bool,
    seed: int,
) -> tuple[float, float]:
    """Fill `curves` at `times` from the first `state`. Returns the peak's height and time."""
    scratch = np.zeros((6, max(ORDER, N_FLOWS) + 1))  # made here, as that is slow to compile
    setting = (rates, transmission, changes, state, duration, times, curves)
    return _simulate(*setting, may_leap, np.uint64(seed), scratch)


@kernel()
def _simulate(
    rates: Rates,
    transmission: Transmission,
    changes: np.ndarray,
    state: np.ndarray,
    duration: float,
    times: np.ndarray,
    curves: np.ndarray,
    may_leap: bool,
    seed: Key,
    scratch: np.ndarray,
) -> tuple[float, float]:
    terms, flows, fired = scratch[0], scratch[1], scratch[2]
    exposure_left, moved, interim = scratch[3], scratch[4], scratch[5]
    key = bits(seed, np.int64(0))
    for flow in range(rates.n_flows):
        exposure_left[flow] = exponential(bits(key, _stream(flow)), int(fired[flow]))
    peak, peak_time = state[INFECTED], 0.0
    now, recorded, leaps = 0.0, np.int64(0), np.int64(0)
    piece, start, piece_end = terms[:1], 0.0, 0.0
    while now <= duration:
        if state[INFECTED] > peak:
            peak, peak_time = state[INFECTED], now
        if now >= piece_end:
            degree, piece_end = expand(transmission, changes, now, terms)
            piece, start = terms[: degree + 1], now
        total = _fill_flows(state, rates, piece[0], flows)
        is_leap = may_leap and now < duration
        is_leap = is_leap and total * _LEAP > _FEWEST_EVENTS_IN_A_LEAP * rates.total
        wait, first = 0.0, _NO_EVENT
        if is_leap:
            end = min(min(now + _LEAP / rates.total, piece_end), duration)
            contact = mean_value(piece, now - start, end - start)
            stream = bits(bits(key, _LEAPS), leaps)
            _leap(state, rates, contact, end - now, stream, flows, interim, moved)
        else:
            wait, first = _next_event(
                state, rates, piece, now - start, piece_end - now, flows, exposure_left
            )
            end = piece_end if first == _NO_EVENT else now + wait

        while recorded < len(times) and times[recorded] < end:
            _copy(state, interim)
            if is_leap:
                _apply(interim, rates, moved, (times[recorded] - now) / (end - now))
            for row in range(STATE_SIZE):
                curves[row, recorded] = interim[row]
            curves[TRANSMISSION, recorded] = rate_at(transmission, piece, start, times[recorded])
            recorded += 1
        now = end

        if is_leap:
            _apply(state, rates, moved, 1.0)
            leaps += 1
            continue
        for flow in range(rates.n_flows):
            exposure_left[flow] -= flows[flow] * wait
        if first != _NO_EVENT:
            fired[first] += 1
            count = int(fired[first])
            exposure_left[first] = exponential(bits(key, _stream(first)), count)
            deaths = 0.0
            if rates.fatal_share > 0 and first == REMOVAL:
                deaths = binomial(1.0, rates.fatal_share, bits(key, _DEATHS), count)
            transfer(state, rates, first, 1.0, deaths)
    _count_new_cases(curves, rates.reporting_rate, bits(key, _REPORTS))
    return peak, peak_time


@kernel(forceinline=True)
def _stream(flow: int) -> Counter:
    return flow if flow < N_DISEASE_FLOWS else flow - N_DISEASE_FLOWS + _REPORTS + 1


@kernel(forceinline=True)
def _fill_flows(state: np.ndarray, rates: Rates, contact: float, flows: np.ndarray) -> float:
    """The people a day who take each flow where β/N is `contact`. Returns their sum."""
    flows[INFECTION] = contact * state[SUSCEPTIBLE] * state[INFECTED]
    linear_flows(state, rates, flows)
    total = 0.0
    for flow in range(rates.n_flows):
        total += flows[flow]
    return total


@kernel(forceinline=True)
def _next_event(
    state: np.ndarray,
    rates: Rates,
    piece: np.ndarray,
    elapsed: float,
    time_left: float,
    flows: np.ndarray,
    exposure_left: np.ndarray,
) -> tuple[float, int]:
    """The wait for the next event or the end of the piece, and the event's flow.

    Where β varies, the flow of infections becomes its mean over that wait.
    """
    varies = len(piece) > 1
    wait, first = time_left, _NO_EVENT
    for flow in range(INFECTION + 1 if varies else INFECTION, rates.n_flows):
        if flows[flow] > 0 and exposure_left[flow] / flows[flow] < wait:
            wait, first = max(exposure_left[flow] / flows[flow], 0.0), flow
    if varies:
        pairs = state[SUSCEPTIBLE] * state[INFECTED]
        flows[INFECTION] = pairs * mean_value(piece, elapsed, elapsed + wait)
        if pairs > 0 and flows[INFECTION] * wait > exposure_left[INFECTION]:
            return time_to_reach(piece, elapsed, exposure_left[INFECTION] / pairs, wait), INFECTION
    return wait, first


@kernel()
def _leap(
    state: np.ndarray,
    rates: Rates,
    contact: float,
    length: float,
    key: Key,
    flows: np.ndarray,
    halfway: np.ndarray,
    moved: np.ndarray,
) -> None:
    """Fill `moved` with how many take each flow.

    The rates are those expected halfway, which makes the bias second order in the length.
    """
    _copy(state, halfway)
    _fill_flows(state, rates, contact, flows)
    for flow in range(rates.n_flows):
        people = flows[flow] * length / 2
        transfer(halfway, rates, flow, people, rates.fatal_share * people)
    _fill_flows(halfway, rates, contact, flows)
    for flow in range(rates.n_flows):
        if flow >= BIRTH_TO_SUSCEPTIBLE:
            trials = _POISSON_TRIALS
        elif flow >= NATURAL_DEATH:  # of those who have not moved on
            trials = state[flow - NATURAL_DEATH] - moved[flow - NATURAL_DEATH]
        else:
            trials = state[flow]
        chance = flows[flow] * length / trials if trials > 0 else 0.0
        moved[flow] = binomial(trials, chance, key, _stream(flow))
    moved[_FATAL] = binomial(moved[REMOVAL], rates.fatal_share, key, _DEATHS)


@kernel()
def _apply(state: np.ndarray, rates: Rates, moved: np.ndarray, share: float) -> None:
    """Carry out a share of a leap, in whole people."""
    deaths = float(math.floor(share * moved[_FATAL]))
    for flow in range(rates.n_flows):
        people = float(math.floor(share * moved[flow]))
        if flow == REMOVAL:  # rounded apart, so that neither the dead nor the removed fall back
            people = deaths + math.floor(share * (moved[flow] - moved[_FATAL]))
        transfer(state, rates, flow, people, deaths)


@kernel(forceinline=True)
def _copy(state: np.ndarray, copy: np.ndarray) -> None:
    for row in range(STATE_SIZE):
        copy[row] = state[row]


@kernel()
def _count_new_cases(curves: np.ndarray, reporting_rate: float, key: Key) -> None:
    before, reported = 0.0, 0.0
    for column in range(curves.shape[1]):
        curves[NEW, column] = curves[CUMULATIVE, column] - before
        curves[REPORTED, column] = binomial(curves[NEW, column], reporting_rate, key, column)
        before, reported = curves[CUMULATIVE, column], reported + curves[REPORTED, column]
        curves[CUMULATIVE_REPORTED, column] = reported
