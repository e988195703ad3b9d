"""How many of NIST's certified sums of squares the default search reaches, from bounds alone."""

import argparse
import math
import sys

import numpy as np

import calibrate
import objectives
from benchmarks.suite.nist import FOLDER, Regression, regressions

BUDGET = 20_000
FIGURES = 6
# Lanczos1's certified sum, 1.4e-25, is the rounding error of its data.
ABSOLUTE_TOLERANCE = 1e-20


def space(regression: Regression, scale: str) -> dict[str, calibrate.Real]:
    """The suite's bounds. On a log scale, the five decades below their far end."""
    if scale == "linear":
        return {name: calibrate.Real(*bounds) for name, bounds in regression.bounds.items()}
    return {
        name: calibrate.Real(low, high) if low < 0 else calibrate.Real(high / 1e5, high, log=True)
        for name, (low, high) in regression.bounds.items()
    }


def fitted_sse(regression: Regression, form: str, scale: str, seed: int) -> float:
    def curve(params: dict[str, float], seed: int) -> dict[str, np.ndarray]:
        return {"y": regression.predict(np.array(list(params.values())))}

    def sse(params: dict[str, float], seed: int) -> float:
        with np.errstate(over="ignore"):
            return float(np.sum((curve(params, seed)["y"] - regression.y) ** 2))

    model, objective = (
        (curve, objectives.Match({"y": regression.y})) if form == "curve" else (sse, None)
    )
    result = calibrate.fit(
        model, space(regression, scale), objective, budget=BUDGET, seed=seed, progress=False
    )
    return sse(result.params, 0)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.nist", description=__doc__)
    parser.add_argument("--forms", nargs="+", choices=["curve", "cost"], default=["curve", "cost"])
    parser.add_argument("--scales", nargs="+", choices=["linear", "log"], default=["linear", "log"])
    parser.add_argument("--seeds", nargs="+", type=int, default=[0])
    options = parser.parse_args()
    problems = regressions()
    if not problems:
        sys.exit(f"put NIST's nonlinear regression files (*.dat) in {FOLDER}")
    print(f"| Model returns | Scale | Seed | Right to {FIGURES} figures | Missed |")
    print("|---|---|---|---|---|")
    for form in options.forms:
        for scale in options.scales:
            for seed in options.seeds:
                missed = [
                    problem.name
                    for problem in problems
                    if not math.isclose(
                        fitted_sse(problem, form, scale, seed),
                        problem.certified_sse,
                        rel_tol=10.0**-FIGURES,
                        abs_tol=ABSOLUTE_TOLERANCE,
                    )
                ]
                score = f"{len(problems) - len(missed)} of {len(problems)}"
                print(f"| {form} | {scale} | {seed} | {score} | {', '.join(missed)} |", flush=True)


if __name__ == "__main__":
    main()
