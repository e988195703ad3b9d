"""Do the parameters' 95% intervals hold the truth? Run: python -m benchmarks.intervals

Synthetic outbreaks with known parameters are fitted with the default settings, and NIST's
regressions, if they lie beside the checkout, are compared with their certified deviations.
"""

import argparse
from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.stats import t

import calibrate
import objectives
import simulators
from benchmarks.suite.nist import regressions

RANGES = {"beta": (0.1, 5), "gamma": calibrate.Real(0.05, 2, log=True)}


@dataclass(frozen=True)
class Outbreak:
    """One run of the stochastic SIR model, seen daily."""

    population: int
    initial_infected: int
    beta: float
    gamma: float
    days: int
    counted: bool = False
    """Whether the data are Poisson counts of the truth, rather than the truth itself."""
    incidence: bool = False
    loss: str = "sse"

    @property
    def fixed(self) -> dict[str, Any]:
        sizes = {"population": self.population, "initial_infected": self.initial_infected}
        return {**sizes, "duration": self.days, "method": "stochastic"}

    def objective(self, seed: int) -> objectives.Match:
        rng, days = np.random.default_rng([seed, 1]), np.arange(self.days + 1.0)
        params = {**self.fixed, "beta": self.beta, "gamma": self.gamma, "output_times": days}
        while True:  # nobody fits an outbreak that never took off
            run = simulators.get("sir").simulate(params, int(rng.integers(2**32)))
            if run["cumulative_infections"][-1] > self.population / 10:
                break
        truth = np.diff(run["cumulative_infections"]) if self.incidence else run["infected"][1:]
        series = objectives.Series(days[1:], rng.poisson(truth) if self.counted else truth)
        if self.incidence:
            return objectives.Match({"cumulative_infections": series}, self.loss, measure="counts")
        return objectives.Match({"infected": series}, self.loss)


OUTBREAKS = {
    "763 people, 3 cases, exact prevalence": Outbreak(763, 3, 1.7, 0.45, 14),
    "1000 people, 10 cases, counted prevalence": Outbreak(1000, 10, 0.6, 0.2, 40, counted=True),
    "2000 people, 20 cases, counted incidence, Poisson loss": Outbreak(
        2000, 20, 0.8, 0.4, 35, counted=True, incidence=True, loss="poisson"
    ),
    "500 people, 1 case, counted prevalence": Outbreak(500, 1, 1.2, 0.3, 25, counted=True),
}


def coverage(name: str, count: int, first: int) -> None:
    outbreak = OUTBREAKS[name]
    hits, warned = Counter(), Counter()
    for seed in range(first, first + count):
        objective = outbreak.objective(seed)
        result = calibrate.fit(
            "sir", RANGES, objective, fixed=outbreak.fixed, seed=seed, progress=False
        )
        for parameter, (low, high) in result.param_intervals.items():
            hits[parameter] += low <= getattr(outbreak, parameter) <= high
        warned.update(" ".join(sentence.split()[:4]) for sentence in result.warnings)
    shares = ", ".join(f"{parameter} {hits[parameter] / count:.1%}" for parameter in RANGES)
    print(f"{name}: {shares} of {count}; warnings {dict(warned) or 'none'}", flush=True)


def certified_deviations() -> None:
    for problem in regressions():
        names = list(problem.bounds)
        result = calibrate.fit(
            lambda params, seed, problem=problem: {
                "y": problem.predict(np.array([*params.values()]))
            },
            problem.bounds,
            objectives.Match({"y": problem.y}),
            budget=20_000,
            progress=False,
        )
        if not np.isclose(result.cost, problem.certified_sse, rtol=1e-6, atol=1e-20):
            print(f"{problem.name:10} not solved")
            continue
        widths = np.ptp([result.param_intervals[name] for name in names], axis=1)
        deviations = widths / (2 * t.ppf(0.975, len(problem.y) - len(names)))
        # Terms that can swap places come back in any order.
        error = np.abs(np.sort(deviations) / np.sort(problem.certified_deviations) - 1).max()
        print(f"{problem.name:10} largest relative error {error:.1e}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--outbreaks", type=int, default=200, help="of each kind")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--no-nist", action="store_true")
    options = parser.parse_args()
    for name in OUTBREAKS if options.outbreaks else ():
        coverage(name, options.outbreaks, options.first_seed)
    if not options.no_nist:
        certified_deviations()


if __name__ == "__main__":
    main()
