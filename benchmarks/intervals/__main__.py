"""Do the parameters' 95% intervals hold the truth? Run: python -m benchmarks.intervals

Synthetic data with known parameters are fitted, and NIST's regressions, if they lie beside the
checkout, are compared with their certified deviations.
"""

import argparse
import json
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
from scipy.stats import t

import calibrate
import objectives
from benchmarks.intervals import curves, outbreaks
from benchmarks.suite.nist import regressions
from calibrate.core.arrays import flatten

CASES = outbreaks.CASES | curves.CASES
NORMAL_WIDTH = 3.92


def measure(name: str, seed: int) -> dict[str, Any]:
    """The errors of the best values, and of the ends of the intervals and of 95% of the draws."""
    case = CASES[name](seed)
    options = {"fixed": case.fixed, "budget": case.budget, "seed": seed, "progress": False}
    result = calibrate.fit(case.model, case.ranges, case.objective, **options)
    best, draws = flatten(result.params), result.sample(2000)
    middle = {key: np.quantile(draws[key], [0.025, 0.975], axis=0) for key in draws}
    low, high = (flatten({key: ends[side] for key, ends in middle.items()}) for side in (0, 1))
    errors = {
        key: [
            each - true for each in (best[key], *result.param_intervals[key], low[key], high[key])
        ]
        for key, true in flatten(case.truth).items()
    }
    return {"seed": seed, "errors": errors, "warnings": result.warnings}


def rows_of(name: str, seeds: range, cache: Path | None) -> list[dict[str, Any]]:
    """Those in the `cache` are not fitted again."""
    file = cache and cache / f"{name}.jsonl"
    lines = file.read_text().splitlines() if file and file.exists() else []
    rows = {row["seed"]: row for row in map(json.loads, lines)}
    for seed in seeds:
        if seed not in rows:
            rows[seed] = measure(name, seed)
            if file:
                with file.open("a") as stream:
                    print(json.dumps(rows[seed]), file=stream)
    return [rows[seed] for seed in seeds]


def report(name: str, rows: list[dict[str, Any]]) -> None:
    warned = Counter(" ".join(text.split()[:5]) for row in rows for text in row["warnings"])
    print(f"{name}, {len(rows)} data sets; warnings: {dict(warned) or 'none'}")
    for key in rows[0]["errors"]:
        best, *ends = np.transpose([row["errors"][key] for row in rows])
        scatter = NORMAL_WIDTH * np.sqrt(np.mean(best**2))
        figures = [
            f"{kind} {np.mean(low * high <= 0):6.1%}, {np.median(high - low) / scatter:.2f}"
            for kind, (low, high) in (("interval", ends[:2]), ("draws", ends[2:]))
        ]
        print(f"  {key:10}", "   ".join(figures), flush=True)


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
    parser.add_argument("cases", nargs="*", help=f"by default all: {', '.join(CASES)}, nist")
    parser.add_argument("--sets", type=int, default=200, help="data sets for each case")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--cache", type=Path, help="a folder that keeps each fit's figures")
    options = parser.parse_args()
    if unknown := set(options.cases) - {*CASES, "nist"}:
        parser.error(f"there is no case {min(unknown)!r}: see --help")
    if options.cache:
        options.cache.mkdir(parents=True, exist_ok=True)
    print("How often each holds the truth, and its median width over 3.92 RMS errors of the fit.")
    seeds = range(options.first_seed, options.first_seed + options.sets)
    for name in options.cases or [*CASES, "nist"]:
        if name == "nist":
            certified_deviations()
        else:
            report(name, rows_of(name, seeds, options.cache))


if __name__ == "__main__":
    main()
