"""Interval widths and medians beside those of exact posteriors on a grid."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import stats

import calibrate
import objectives
from benchmarks.posterior import likelihoods
from benchmarks.posterior.cache import cached

COUNTS = np.arange(likelihoods.PEOPLE + 1)


class Case(NamedTuple):
    """A model, how its data are drawn, and the exact log-likelihood as a function of the data."""

    simulate: Callable
    ranges: dict[str, tuple[float, float]]
    truth: tuple[float, ...]
    loss: str | None
    log_likelihood: Callable
    scatter: Callable = lambda curve, rng: curve

    def model(self, params, seed):
        return {"y": self.simulate(*(params[name] for name in self.ranges), seed)}

    def data(self, number):
        curve = self.simulate(*self.truth, 1000 + number)
        return np.asarray(self.scatter(curve, np.random.default_rng(number)), dtype=float)


def _outbreak(emissions):
    return lambda theta: likelihoods.outbreak_log_likelihood(*theta, emissions)


def _normal(errors, sd):
    return -(errors @ errors) / (2 * sd**2) - len(errors) * np.log(sd)


def _autoregressive(data):
    before = np.r_[0.0, data[:-1]]
    return lambda p: _normal(data - p[0] - p[1] * (before - p[0]), p[2])


def _ricker(data):
    before = np.r_[1.0, data[:-1]]
    growth = np.log(data / before)
    return lambda p: _normal(growth - p[0] * (1 - before / p[1]), p[2])


def _logistic(data):
    """With the sd integrated out under the prior 1 / sd."""
    return lambda p: -len(data) / 2 * np.log(np.sum((likelihoods.logistic(*p, 0) - data) ** 2))


SIR = (likelihoods.outbreak, {"beta": (0.2, 3), "gamma": (0.05, 1)}, (1.2, 0.3))
CASES = {
    "sir": Case(*SIR, None, lambda data: _outbreak(1.0 * (data[:, None] == COUNTS))),
    "sir-poisson": Case(
        *SIR,
        "poisson",
        lambda data: _outbreak(stats.poisson.pmf(data[:, None], COUNTS)),
        lambda curve, rng: rng.poisson(curve),
    ),
    "ar1": Case(
        likelihoods.autoregressive,
        {"mean": (-3, 3), "memory": (0, 0.99), "sd": (0.1, 3)},
        (1.0, 0.8, 0.7),
        None,
        _autoregressive,
    ),
    "ricker": Case(
        likelihoods.ricker,
        {"rate": (0.5, 3.5), "capacity": (1, 20), "sd": (0.02, 0.6)},
        (2.8, 8.0, 0.2),
        None,
        _ricker,
    ),
    "logistic": Case(
        likelihoods.logistic,
        {"rate": (0.1, 2), "capacity": (10, 500), "first": (0.1, 20)},
        (0.7, 100.0, 3.0),
        "sse",
        _logistic,
        lambda curve, rng: rng.normal(curve, 4),
    ),
}


def exact_draws(name, number):
    case = CASES[name]
    density, ranges = case.log_likelihood(case.data(number)), list(case.ranges.values())
    return {"draws": likelihoods.draws_from_grid(density, ranges)}


def our_draws(name, number, budget):
    case, started = CASES[name], time.process_time()
    answer = calibrate.posterior(
        case.model,
        case.ranges,
        objectives.Match({"y": case.data(number)}, case.loss or "sse"),
        noise="loss" if case.loss else "model",
        budget=budget,
        seed=number,
        progress=False,
    )
    return {
        "draws": np.column_stack(list(answer.sample(10_000).values())),
        "seconds": time.process_time() - started,
        "simulations": answer.n_simulations,
        "warnings": answer.warnings,
    }


def compare(name, number, budget):
    """For each parameter, the ratio of the 95% intervals' widths and the median's error in sds."""
    exact = cached(f"grid-{name}-{number}", lambda: exact_draws(name, number))["draws"]
    ours = cached(f"exact-{name}-{number}-{budget}", lambda: our_draws(name, number, budget))
    (low, middle, high), truth = (
        np.quantile(draws, [0.025, 0.5, 0.975], axis=0) for draws in (ours["draws"], exact)
    )
    return (high - low) / (truth[2] - truth[0]), np.abs(middle - truth[1]) / exact.std(axis=0), ours


def report(cases, sets, budget):
    print("| Case | Width: median, range | Error: median, worst | Simulations | CPU s |")
    print("|---|---|---|---|---|")
    for name in cases or CASES:
        widths, errors, runs = zip(*(compare(name, n, budget) for n in range(sets)), strict=True)
        print(
            f"| {name} | {np.median(widths):.2f}, {np.min(widths):.2f} to {np.max(widths):.2f} "
            f"| {np.median(errors):.2f}, {np.max(errors):.2f} "
            f"| {np.median([run['simulations'] for run in runs]):,.0f} "
            f"| {np.median([run['seconds'] for run in runs]):.1f} |",
            flush=True,
        )
