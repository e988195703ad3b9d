"""How often the 95% interval of a cost holds the true cost, beside Student's interval.

With the argument `suite` or `simopt`, at the default search's answers to those test problems.
"""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator

import numpy as np
from scipy.stats import t

from objectives import Balance, Limit, Match, Minimize, Objective, Target

SIZES = (8, 21, 95)
"""The validation runs of budgets of 50, 200 and 2000."""
TRIALS = 300
Draw = Callable[[np.random.Generator, int], np.ndarray]
CURVE = np.round(100 * np.exp(-(np.linspace(-2, 2, 14) ** 2)))


def normal(*means: float) -> Draw:
    return lambda rng, runs: rng.normal(means, 1, (runs, len(means)))


def counts(rng: np.random.Generator, runs: int) -> np.ndarray:
    return rng.poisson(CURVE, (runs, len(CURVE))).astype(float)


def outbreaks(rng: np.random.Generator, runs: int) -> np.ndarray:
    """One in four dies out, and the others vary in size."""
    size = (rng.random((runs, 1)) > 0.25) * rng.gamma(20, 1 / 15, (runs, 1))
    return rng.poisson(size * CURVE).astype(float)


def cases() -> Iterator[tuple[str, Objective, Draw]]:
    yield "normal costs", Minimize("x"), normal(0)
    yield "lognormal costs", Minimize("x"), lambda rng, runs: rng.lognormal(size=(runs, 1))
    yield "0 or, rarely, 1", Minimize("x"), lambda rng, runs: 1.0 * (rng.random((runs, 1)) < 0.05)
    yield "target met, mean of costs", Target("x", 0), normal(0)
    yield "target met, mean output", Target("x", 0, average="outputs"), normal(0)
    yield "target just missed, mean output", Target("x", 0, average="outputs"), normal(0.3)
    yield "balance met, mean output", Balance("a", "b", average="outputs"), normal(20, 20)
    yield "limit seldom broken", Limit("x", 2), normal(0)
    yield "limit just broken, mean output", Limit("x", 0, average="outputs"), normal(0.1)
    for loss in ("sse", "rmse", "mae", "poisson", "energy", "synthetic"):
        for name, draw, data in (
            ("perfect fit", counts, CURVE),
            ("with extinctions", outbreaks, np.roll(CURVE, 1)),
        ):
            objective = Match({"x": data}, loss)
            yield f"{loss}, {name}", objective, summarized(objective, draw)


def summarized(objective: Match, draw: Draw) -> Draw:
    if objective.width == len(CURVE):
        return draw
    rng = np.random.default_rng(1)
    pool = np.array([objective.summarize({"x": run}, {}) for run in draw(rng, 20_000)])
    return lambda rng, runs: pool if runs > len(pool) else rng.choice(pool, runs)


def true_cost(objective: Objective, draw: Draw, rng: np.random.Generator) -> float:
    if objective.least_runs == 2:  # The energy score takes time in the square of the runs.
        return float(np.mean([objective.cost(draw(rng, 200)) for _ in range(500)]))
    return objective.cost(draw(rng, 400_000))


def at_answers(suite: str) -> None:
    """Many validations of each answer, drawn from a pool of runs whose cost is the truth."""
    from benchmarks.suite import problems, runs

    rng, covered = np.random.default_rng(0), {size: [] for size in SIZES[1:]}
    for case in problems.cases(problems.HALVES if suite == "suite" else [suite]):
        answer = np.array(runs.obtain(case, "ga", 2000, 0).answer)
        pool = case.ensemble(answer, range(10**9, 10**9 + 4000)).reshape(4000, -1)
        objective = Minimize("y") if case.observed is None else Match({"y": case.observed})
        truth = objective.cost(pool)
        for size, shares in covered.items():
            ends = [objective.interval(rng.choice(pool, size))[1:] for _ in range(40)]
            shares.append(np.mean([low <= truth <= high for low, high in ends]))
    for size, shares in covered.items():
        print(f"{size} runs: {np.mean(shares):.1%}, and {min(shares):.0%} on the worst problem")


def main() -> None:
    print(f"{'ours (Student)':34}" + "".join(f"{runs:>8} runs" for runs in SIZES) + "  width ratio")
    for name, objective, draw in cases():
        rng = np.random.default_rng(0)
        truth = true_cost(objective, draw, rng)
        cells, ratios = [], []
        for runs in SIZES:
            runs = max(runs, objective.least_runs)
            ensembles = [draw(rng, runs) for _ in range(TRIALS)]
            _, low, high = np.transpose([objective.interval(each) for each in ensembles])
            cost, error = np.transpose([objective.estimate(each) for each in ensembles])
            margin = t.ppf(0.975, runs - 1) * error
            ours, student = (low <= truth) & (truth <= high), abs(cost - truth) <= margin
            cells.append(f"{ours.mean():.0%} ({student.mean():.0%})".rjust(13))
            ratios.append(f"{np.mean(high - low) / np.mean(2 * margin):.1f}")
        print(f"{name:34}{''.join(cells)}  {' '.join(ratios)}")


if __name__ == "__main__":
    at_answers(sys.argv[1]) if sys.argv[1:] else main()
