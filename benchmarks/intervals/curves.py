"""Deterministic curves, seen through each kind of scatter and fitted with each kind of loss."""

import functools

import numpy as np
from scipy.signal import lfilter

from benchmarks.intervals.case import Case, MakeCase
from calibrate import Ordered, Real, Simplex
from objectives import Loss, Match, Series

TIME = np.arange(121.0)
TRUTH = {"height": 200.0, "peak": 60.0, "width": 25.0}
RANGES = {"height": (20, 350), "peak": (20, 100), "width": (5, 60)}
BUDGET = 300


def wave(p, seed=0):
    curve = p["height"] * np.exp(-(((TIME - p["peak"]) / p["width"]) ** 2)) + 20
    return {"time": TIME, "y": curve, "z": curve * p.get("ratio", 0), "share": curve / 400}


class Huber(Loss):
    """As a user would write it."""

    def costs(self, rows):
        errors = np.abs(rows - self.data)
        inner = np.minimum(errors, 20.0)
        return (inner * (errors - inner / 2)) @ self.weights


def one_series(seed: int, loss, scatter: str = "normal", **options) -> Case:
    rng, curve = np.random.default_rng([seed, 1]), wave(TRUTH)["y"]
    errors, sd = rng.normal(0, 15, len(TIME)), None
    if scatter == "known":
        sd = 2 + 0.1 * curve
        errors *= sd / 15
    elif scatter == "outliers":
        errors *= np.where(rng.random(len(TIME)) < 0.1, 8, 1)
    elif scatter == "autocorrelated":
        errors = lfilter([15 * np.sqrt(1 - 0.79**2)], [1, -0.79], rng.normal(size=221))[100:]
    data = curve * np.exp(errors / 75) if scatter == "relative" else curve + errors
    match = Match({"y": Series(TIME, data, sd=sd)}, loss, **options)
    return Case(wave, RANGES, match, TRUTH, budget=BUDGET)


def two_series(seed: int, loss: str) -> Case:
    """A long precise series, and a short one that scatters fifty times as much."""
    rng, truth = np.random.default_rng([seed, 1]), {**TRUTH, "ratio": 0.3}
    run = wave(truth)
    series = {
        "y": Series(TIME, rng.normal(run["y"], 0.1)),
        "z": Series(TIME[::12], rng.normal(run["z"][::12], 5)),
    }
    return Case(wave, {**RANGES, "ratio": (0, 1)}, Match(series, loss), truth, budget=BUDGET)


def positives(seed: int) -> Case:
    found = np.random.default_rng([seed, 1]).binomial(50, wave(TRUTH)["share"])
    match = Match({"share": Series(TIME, found, trials=50)}, "binomial", holdout=100)
    return Case(wave, RANGES, match, TRUTH, budget=BUDGET)


def dispersion(seed: int) -> Case:
    counts = np.random.default_rng([seed, 1]).negative_binomial(8, 8 / (8 + wave(TRUTH)["y"]))
    match = Match({"y": Series(TIME, counts)}, "negative_binomial", dispersion="k")
    ranges = {**RANGES, "k": Real(0.5, 500, log=True)}
    return Case(wave, ranges, match, {**TRUTH, "k": 8.0}, budget=BUDGET)


def _logistic(p, seed=0):
    total = 1000 / (1 + 999 * np.exp(-p["growth"] * TIME))
    return {"time": TIME, "cases": total, "deaths": 0.1 * total}


def shift_and_delay(seed: int) -> Case:
    def match(cases, deaths):
        series = {"cases": Series(weeks, cases), "deaths": Series(weeks, deaths)}
        return Match(series, "poisson", measure="counts", shift="start", delay={"deaths": "lag"})

    weeks, truth = np.arange(7, 85, 7), {"growth": 0.25, "start": 5.0, "lag": 10.0}
    means = match(weeks, weeks).summarize(_logistic(truth), truth)
    counts = np.split(np.random.default_rng([seed, 1]).poisson(means), 2)
    ranges = {"growth": (0.1, 1), "start": (0, 20), "lag": (0, 30)}
    return Case(_logistic, ranges, match(*counts), truth, budget=BUDGET)


def _pulses(p, seed=0):
    return {"y": 100 * p["shares"] @ np.exp(-(((TIME - p["days"][:, None]) / 12) ** 2))}


def arrays(seed: int) -> Case:
    truth = {"shares": np.array([0.5, 0.2, 0.3]), "days": np.array([30.0, 55.0, 85.0])}
    match = Match({"y": np.random.default_rng([seed, 1]).normal(_pulses(truth)["y"], 4)})
    ranges = {"shares": Simplex(3), "days": Ordered(10, 110, 3)}
    return Case(_pulses, ranges, match, truth, budget=2 * BUDGET)


CASES: dict[str, MakeCase] = {
    "two-series": functools.partial(two_series, loss="sse"),
    "own-scatter": functools.partial(two_series, loss="normal"),
    "known-sd": functools.partial(one_series, loss="normal", scatter="known"),
    "autocorrelated": functools.partial(
        one_series, loss="normal", scatter="autocorrelated", autocorrelation=True
    ),
    "nse": functools.partial(one_series, loss="nse", warmup=10, holdout=100),
    "kge": functools.partial(one_series, loss="kge"),
    "log": functools.partial(one_series, loss="log", scatter="relative"),
    "mae": functools.partial(one_series, loss="mae", scatter="outliers"),
    "huber": functools.partial(one_series, loss=Huber(), scatter="outliers"),
    "binomial": positives,
    "dispersion": dispersion,
    "shift-delay": shift_and_delay,
    "arrays": arrays,
}
