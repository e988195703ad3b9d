"""Search long for each noisy problem's best point: `python -m benchmarks.suite.best_known`.

The point in best_known.json gives way only to one that is better on seeds of its own.
"""

import argparse
import json

import numpy as np

from benchmarks.suite import runs
from benchmarks.suite.case import Case
from benchmarks.suite.peers import PEERS
from benchmarks.suite.problems import HALVES, cases
from benchmarks.suite.regret import BEST_KNOWN, best_known_points

JUDGING_SEEDS = range(3 * 2**30, 3 * 2**30 + 16384)


def _winner(case: Case, candidates: list[np.ndarray]) -> np.ndarray:
    """Successive elimination on shared seeds."""
    count = 256
    while len(candidates) > 1:
        seeds = JUDGING_SEEDS[:count]
        candidates = sorted(candidates, key=lambda x: case.cost(case.ensemble(x, seeds)))
        candidates = candidates[: max(len(candidates) // 3, 1 if count >= case.scoring_runs else 2)]
        count *= 4
    return candidates[0]


def _polish(case: Case, x: np.ndarray, budget: int) -> np.ndarray:
    """CMA-ES near `x` on growing shared ensembles; the mean of its last centres."""
    import cma

    rng = np.random.default_rng(0)
    low, high = np.array(case.bounds, dtype=float).T
    population, generations = 24, 60
    options = {"bounds": [0, 1], "popsize": population, "seed": 1, "verbose": -9}
    strategy = cma.CMAEvolutionStrategy(np.clip((x - low) / (high - low), 0, 1), 0.03, options)
    centres = []
    for generation in range(generations):
        size = 2 * budget * (generation + 1) // (population * generations**2)
        seeds = rng.integers(2**31, size=max(size, 2))
        points = strategy.ask()
        strategy.tell(points, [case.cost(case.ensemble(case.from_unit(u), seeds)) for u in points])
        centres.append(strategy.result.xfavorite)
    return case.from_unit(np.mean(centres[-generations // 4 :], axis=0))


def improve(case: Case, budget: int) -> np.ndarray:
    """The best of the incumbent, every cached answer and new searches, polished if that helps."""
    candidates = runs.cached_answers(case)
    if case.name in (known := best_known_points()):
        candidates.append(np.array(known[case.name]))
    else:
        candidates += [PEERS["pycma-shared"].solve(case, 8000, seed) for seed in range(100, 106)]
    leader = _winner(case, candidates)
    return _winner(case, [leader, _polish(case, leader, budget)])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problems", nargs="*", help="default: all")
    parser.add_argument("--budget", type=int, default=200_000, help="simulations for the polish")
    options = parser.parse_args()
    points = dict(best_known_points())
    for case in cases([*HALVES, "simopt"]):
        if case.optimum is None and (case.name in options.problems or not options.problems):
            points[case.name] = improve(case, options.budget).round(5).tolist()
            lines = [f'  "{name}": {point}' for name, point in points.items()]
            BEST_KNOWN.write_text("{\n" + ",\n".join(lines) + "\n}\n")
            print(case.name, json.dumps(points[case.name]), flush=True)


if __name__ == "__main__":
    main()
