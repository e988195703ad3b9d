"""When is an ensemble large enough? Zohdi's Eq. 5.7 beside the standard-error rule."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from calibrate.optimizers.common.ensembles import StoppingRule, error_small, mean_settled
from calibrate.optimizers.problem import Estimate

NOISE, TOLERANCE = 0.1, 0.01
ENSEMBLES, MOST_RUNS = 2000, 1000


def growing(costs: np.ndarray) -> Iterator[Estimate]:
    """The estimate from the first run, from the first two, and so on."""
    total = squares = 0.0
    for count, cost in enumerate(costs.tolist(), start=1):
        total, squares = total + cost, squares + cost**2
        variance = (squares - total**2 / count) / (count - 1) if count > 1 else math.nan
        yield Estimate(costs[:0], total / count, math.sqrt(variance / count), costs[:count])


def stopped(costs: np.ndarray, least: int, stop: StoppingRule) -> Estimate:
    for before, after in itertools.pairwise(growing(costs)):
        if len(after.summaries) >= least and stop(before, after):
            break
    return after


def main() -> None:
    ensembles = np.random.default_rng(0).normal(1, NOISE, (ENSEMBLES, MOST_RUNS))
    rules = {
        "Eq. 5.7": (2, mean_settled(TOLERANCE)),
        "standard error, at least 3 runs": (3, error_small(TOLERANCE)),
        "standard error, at least 10 runs": (10, error_small(TOLERANCE)),
    }
    print(f"True cost 1, noise {NOISE}, tolerance {TOLERANCE}, {ENSEMBLES} ensembles.\n")
    print("| Rule | Mean runs | Root-mean-square error | Off by over TOL | Off by over 2 TOL |")
    print("|---|---|---|---|---|")
    for name, (least, stop) in rules.items():
        estimates = [stopped(costs, least, stop) for costs in ensembles]
        runs = np.mean([len(estimate.summaries) for estimate in estimates])
        errors = np.abs([estimate.cost - 1 for estimate in estimates])
        print(
            f"| {name} | {runs:.1f} | {np.sqrt(np.mean(errors**2)):.3f} "
            f"| {np.mean(errors > TOLERANCE):.0%} | {np.mean(errors > 2 * TOLERANCE):.0%} |"
        )


if __name__ == "__main__":
    main()
