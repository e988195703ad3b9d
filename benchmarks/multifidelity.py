"""What a twin saves, and what a misleading one costs.

python -m benchmarks.multifidelity sir        # or lattice: a shipped study, with and without
python -m benchmarks.multifidelity suite      # made-up twins of the optimisers' test problems
"""

import argparse
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import stats

import calibrate
import objectives
from benchmarks.suite import problems, regret
from benchmarks.suite.case import Case
from calibrate.config.file import read_study

SCORING_SEEDS = range(2**31, 2**31 + 200)
LONG = 5
PROBLEMS = ("stock", "ambulances", "project", "outbreak", "tandem", "predators")

Distortion = Callable[[np.ndarray], np.ndarray]
WAYS: dict[str, tuple[Distortion | None, float]] = {
    "no twin": (None, 1),
    "none, a fifth": (None, 0.2),
    "5% off": (lambda unit: 0.05 + 0.9 * unit + 0.05 * np.sin(np.arange(len(unit)) + 1), 1),
    "30% off": (lambda unit: 0.3 + 0.7 * unit, 1),
    "mirrored": (lambda unit: 1 - unit, 1),
}
"""Where in the unit cube a twin really runs the model, and the share of the budget to use."""


def compare_study(options: argparse.Namespace) -> None:
    """Fit a shipped study with its twin, and without it in the same CPU time."""
    study = read_study(f"{options.what}-multifidelity")
    model, objective = study.simulate, study.objective
    budget = options.budget or study.tables.search["budget"]
    twin = {"twin": "sde"} if options.what == "lattice" else {"twin_fixed": {"method": "ode"}}
    common = {"fixed": study.fixed, "optimizer": options.optimizer, "progress": False}

    def measure(seed: int, **settings: Any) -> tuple[float, float]:
        """The CPU seconds and the true cost."""
        start = time.process_time()
        result = calibrate.fit(model, study.ranges, objective, seed=seed, **common, **settings)
        seconds, params = time.process_time() - start, {**study.fixed, **result.params}
        summaries = [objective.summarize(model(params, s), params) for s in SCORING_SEEDS]
        return seconds, objective.estimate(np.array(summaries))[0]

    def show(label: str, **settings: Any) -> float:
        seconds, costs = np.transpose([measure(s, **settings) for s in range(options.seeds)])
        regrets = np.sort(costs - best)
        print(f"{label}, budget {settings['budget']}: {seconds.mean():.2f} s, regret", end=" ")
        print(f"median {np.median(regrets):.3g}, from {regrets[0]:.3g} to {regrets[-1]:.3g}")
        return seconds.mean()

    calibrate.fit(model, study.ranges, objective, budget=150, **common, **twin)  # compilation
    long_seconds, best = measure(options.seeds, budget=LONG * budget)
    print(f"best known, from {LONG} times the budget on the model: {best:.5g}")
    seconds = show("with the twin", budget=budget, **twin)
    show("without", budget=round(LONG * budget * seconds / long_seconds))


def solve(case: Case, way: str, seed: int, options: argparse.Namespace) -> tuple[float, float]:
    """The regret, and the share of the budget that was spent on the model itself."""
    space = {f"x{axis}": (0.0, 1.0) for axis in range(case.dimension)}
    (distort, share), budget, calls = WAYS[way], options.budget or 2000, []

    def output(unit: np.ndarray, seed: int, scale: float) -> Any:
        values = scale * case.simulate(case.from_unit(unit), seed)
        return values if case.observed is None else {"y": values}

    def model(params: dict[str, float], seed: int) -> Any:
        calls.append(seed)
        return output(np.array([params[name] for name in space]), seed, 1)

    def twin(params: dict[str, float], seed: int) -> Any:
        """Its outputs are a tenth too large as well, and its noise is its own."""
        return output(distort(np.array([params[name] for name in space])), seed ^ 0x5555, 1.1)

    result = calibrate.fit(
        model,
        space,
        None if case.observed is None else objectives.Match({"y": case.observed}),
        twin=distort and twin,
        optimizer=options.optimizer,
        budget=round(share * budget),
        seed=seed,
        progress=False,
    )
    answer = case.from_unit(np.array([result.params[name] for name in space]))
    return regret.regret(case, regret.true_cost(case, answer)), len(calls) / budget


def compare_suite(options: argparse.Namespace) -> None:
    """Regret, as a geometric mean over seeds, with the model's share of the budget in brackets."""
    cases = [case for case in problems.cases() if case.name in options.problems]
    print(f"{'':12}", *(f"{way:>16}" for way in WAYS))

    def show(name: str, results: np.ndarray) -> None:
        cells = (f"{stats.gmean(each[:, 0]):.2%} ({each[:, 1].mean():.0%})" for each in results)
        print(f"{name:12}", *(f"{cell:>16}" for cell in cells), flush=True)

    table = []
    for case in cases:
        runs = [[solve(case, way, s, options) for s in range(options.seeds)] for way in WAYS]
        table.append(np.array(runs))
        show(case.name, table[-1])
    show("all", np.concatenate(table, axis=1))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("what", choices=("sir", "lattice", "suite"))
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--budget", type=int)
    parser.add_argument("--optimizer", default="ga")
    parser.add_argument("--problems", nargs="+", default=PROBLEMS, help="of the suite")
    options = parser.parse_args()
    (compare_suite if options.what == "suite" else compare_study)(options)


if __name__ == "__main__":
    main()
