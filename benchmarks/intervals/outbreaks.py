"""Stochastic models, each fitted to one of its own runs."""

# ruff: noqa: NPY002 (Numba seeds this generator far faster than NumPy makes a new one)
import functools

import numba
import numpy as np

import simulators
from benchmarks.intervals.case import Case, MakeCase
from calibrate import Real
from objectives import Match, Series


def sir(
    seed: int, people: int, first: int, beta: float, gamma: float, days: int, seen: str
) -> Case:
    """The built-in model. What is `seen` each day is "exact", "prevalence" or "incidence"."""
    rng, times = np.random.default_rng([seed, 1]), np.arange(days + 1.0)
    truth = {"beta": beta, "gamma": gamma}
    fixed = {"population": people, "initial_infected": first, "duration": days}
    while True:  # nobody fits an outbreak that never took off
        params = {**fixed, **truth, "output_times": times}
        run = simulators.get("sir").simulate(params, int(rng.integers(2**32)))
        if run["cumulative_infections"][-1] > people / 10:
            break
    if seen == "incidence":
        counts = Series(times[1:], rng.poisson(np.diff(run["cumulative_infections"])))
        match = Match({"cumulative_infections": counts}, "poisson", measure="counts")
    else:
        ill = run["infected"][1:]
        match = Match({"infected": Series(times[1:], ill if seen == "exact" else rng.poisson(ill))})
    return Case("sir", {"beta": (0.1, 5), "gamma": Real(0.05, 2, log=True)}, match, truth, fixed)


@numba.njit
def _seir(seeded, rates, admitted, lag, fatal, stay, seed):
    """Each day's onsets, admissions and deaths, for its imported cases and transmission rate."""
    np.random.seed(seed)
    exposed = ill = waiting = in_hospital = 0
    events = np.zeros((3, len(rates)))
    for day in range(len(rates)):
        exposed += np.random.poisson(seeded[day])
        new = np.random.poisson(min(rates[day] * ill, 1e14))
        onsets, ends = np.random.binomial(exposed, 1 / 3), np.random.binomial(ill, 0.2)
        exposed, ill = exposed + new - onsets, ill + onsets - ends
        events[0, day] = onsets
        if admitted:
            arrivals = np.random.binomial(waiting, 1 / lag)
            leavers = np.random.binomial(in_hospital, 1 / stay)
            waiting += np.random.binomial(onsets, admitted) - arrivals
            in_hospital += arrivals - leavers
            events[1, day], events[2, day] = arrivals, np.random.binomial(leavers, fatal)
    return events


_DAYS = np.arange(95.0)


def _after(day: float, width: float) -> np.ndarray:
    return 1 / (1 + np.exp((day - _DAYS) / width))


def _lockdown(p, seed):
    seeded = 100 * np.maximum(1 - np.abs(_DAYS + 0.5 - p["start"]), 0)
    rates = p["before"] + (p["after"] - p["before"]) * _after(p["lockdown"], 3)
    return {"cases": _seir(seeded, rates, 0.0, 1.0, 0.0, 1.0, seed)[0, 54:]}


def lockdown(seed: int) -> Case:
    """The data begin weeks after the unknown start, which trades off against the first rate."""
    truth = {"start": 38.7, "before": 0.9, "after": 0.2, "lockdown": 72.0}
    ranges = {"start": (5, 55), "before": (0.3, 1.5), "after": (0.02, 0.4), "lockdown": (60, 85)}
    rng = np.random.default_rng([seed, 1])
    mean = 0.1 * _lockdown(truth, int(rng.integers(2**32)))["cases"]
    counts = rng.negative_binomial(20, 20 / (20 + mean))
    match = Match({"cases": counts}, "negative_binomial", reporting=0.1, dispersion=20)
    return Case(_lockdown, ranges, match, truth)


def _hospital(p, seed):
    rates = p["before"] + (p["after"] - p["before"]) * _after(p["lockdown"], 2)
    rates = (rates + (p["reopened"] - p["after"]) * _after(52, 2))[:70]
    own = (p["admitted"], p["lag"], p["fatal"], p["stay"])
    events = _seir(p["first"] * (_DAYS == 0), rates, *own, seed)
    return dict(zip(("cases", "admissions", "deaths"), events, strict=True))


def hospital(seed: int) -> Case:
    """Nine parameters and three series."""
    table = {
        "first": (60.0, Real(10, 400, log=True)),
        "before": (0.6, (0.3, 1)),
        "after": (0.13, (0.02, 0.3)),
        "reopened": (0.3, (0.1, 0.6)),
        "lockdown": (28.0, (20, 45)),
        "admitted": (0.06, Real(0.01, 0.3, log=True)),
        "lag": (5.0, (1.5, 12)),
        "fatal": (0.2, (0.05, 0.5)),
        "stay": (9.0, (3, 20)),
    }
    truth, ranges = ({name: row[column] for name, row in table.items()} for column in (0, 1))
    rng = np.random.default_rng([seed, 1])
    run, reported = _hospital(truth, int(rng.integers(2**32))), {"cases": 0.3}
    counts = {name: rng.poisson(reported.get(name, 1) * run[name]) for name in run}
    return Case(_hospital, ranges, Match(counts, "poisson", reporting=reported), truth)


def _sir(**settings) -> MakeCase:
    return functools.partial(sir, **settings)


CASES: dict[str, MakeCase] = {
    "one-case": _sir(people=500, first=1, beta=1.2, gamma=0.3, days=25, seen="prevalence"),
    "lockdown": lockdown,
    "hospital": hospital,
    "school": _sir(people=763, first=3, beta=1.7, gamma=0.45, days=14, seen="exact"),
    "incidence": _sir(people=2000, first=20, beta=0.8, gamma=0.4, days=35, seen="incidence"),
}
