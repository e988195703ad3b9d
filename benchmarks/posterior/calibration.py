"""Simulation-based calibration: where parameters drawn from the prior fall in their posteriors."""

from __future__ import annotations

import numba
import numpy as np
from scipy import stats

import calibrate
import objectives
from benchmarks.posterior.cache import cached

RANGES = {"beta": (0.3, 0.9), "recovery": (0.1, 0.3), "reported": (0.1, 0.9)}
DISPERSION = 20


@numba.njit(cache=True)
def new_cases(beta, recovery, seed):
    """Sixty days of a chain-binomial epidemic among 5,000, which may die out."""
    np.random.seed(seed)  # noqa: NPY002  (Numba's own generator)
    susceptible, infected, cases = 4997, 3, np.zeros(60)
    for day in range(len(cases)):
        new = np.random.binomial(susceptible, 1 - np.exp(-beta * infected / 5000))  # noqa: NPY002
        infected += new - np.random.binomial(infected, recovery)  # noqa: NPY002
        susceptible -= new
        cases[day] = new
    return cases


def model(params, seed):
    return {"cases": params["reported"] * new_cases(params["beta"], params["recovery"], seed)}


def ranks(number, budget):
    """The share of the posterior below each true value, for one data set from the prior."""
    rng = np.random.default_rng(number)
    truth = {name: rng.uniform(*ends) for name, ends in RANGES.items()}
    mean = model(truth, number)["cases"]
    data = rng.negative_binomial(DISPERSION, DISPERSION / (DISPERSION + mean))
    match = objectives.Match({"cases": data}, "negative_binomial", dispersion=DISPERSION)
    answer = calibrate.posterior(model, RANGES, match, budget=budget, seed=number, progress=False)
    draws = answer.sample(10_000)
    return {
        "ranks": np.array([(draws[name] < value).mean() for name, value in truth.items()]),
        "widths": np.array([np.ptp(answer.param_intervals[n]) / np.ptp(RANGES[n]) for n in RANGES]),
        "warnings": answer.warnings,
    }


def report(sets, budget):
    runs = [cached(f"ranks-{n}-{budget}", lambda n=n: ranks(n, budget)) for n in range(sets)]
    shares, widths = (np.array([run[key] for run in runs]).T for key in ("ranks", "widths"))
    print("| Parameter | In the 50% interval | In the 95% | Uniform ranks: p | Width / range |")
    print("|---|---|---|---|---|")
    for name, own, width in zip(RANGES, shares, widths, strict=True):
        inside = [f"{(np.abs(own - 0.5) <= level / 2).mean():.0%}" for level in (0.5, 0.95)]
        p = stats.kstest(own, "uniform").pvalue
        print(f"| {name} | {' | '.join(inside)} | {p:.2f} | {np.median(width):.2f} |")
    for words in ("like no run", "still disagree", "only roughly", "presses on"):
        count = sum(any(words in warning for warning in run["warnings"]) for run in runs)
        print(f"Warned {words!r}: {count} of {sets}")
