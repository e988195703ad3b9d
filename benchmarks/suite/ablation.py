"""Takes each mechanism out of the default search in turn: `python -m benchmarks.suite.ablation`.

Each is tried on tuning problems that it is meant for. A ratio above 1 is what it earns there.
"""

import argparse
from contextlib import ExitStack
from functools import cache
from statistics import geometric_mean
from unittest import mock

from threadpoolctl import threadpool_limits

from benchmarks.suite import ours, regret, table
from benchmarks.suite.problems import cases
from calibrate.optimizers.ga.distribution import _MARGINS
from calibrate.optimizers.ga.outliers import screen

BUDGET = 2000
LONG_BUDGETS = {"evolutions": 10_000}
"""For mechanisms that get only what a shorter search leaves over."""
NEVER = 10**9

# For each mechanism: its problems, and the values in calibrate.optimizers.ga that switch it off.
MECHANISMS = {
    "genetic stage": ("foragers ambulances", {"search._EXPLORATION": 0}),
    "trials of other valleys": ("f128 ambulances", {"valleys._TRIAL": 0}),
    "stretched axes": ("lots project", {"refinement._WARP_EVIDENCE": (NEVER, NEVER)}),
    "stronger stretches": ("lots project", {"distribution._MARGINS": _MARGINS[:1]}),
    "widening": ("kiln road", {"refinement._FIRST_WIDENING": 1, "refinement._MOST_WIDENING": 1}),
    "close pairs": ("foragers project", {"samples._PAIR_EVERY": NEVER}),
    "draws at varied radii": ("f107 kiln", {"distribution._RADII": (1, 1)}),
    "growth along the step": ("f105 tracking stock", {"refinement._PATH_GROWTH": 0}),
    "a gradient that is never switched off": (
        "tracking lots",
        {"regression._LEAST_LINEAR_PRIOR": 0},
    ),
    "one vote for each seed": ("crops levees", {"surface._TELLING_POINTS": NEVER}),
    "small groups of seeds": ("project stock", {"generations._GROUP": (24, 0)}),
    "radial basis functions": ("foragers lots", {"surface._RADIAL_BASES": 0}),
    "cubic terms": ("levees project", {"surface._cubes": lambda values, *_: values[:, :0]}),
    "unlucky runs counted in full": (
        "crops levees",
        {"surface.screen": lambda *rows: screen(*rows[:3], 0.0, rows[4])},
    ),
    "two-sided outliers left out": ("f109", {"outliers._LEAST_TAIL": 1}),
    "refinement of exact costs": ("f7 f15", {"polishing._REFINEMENT": 0}),
    "evolutions": ("f3 f15", {"polishing._ROUGH_EVOLUTIONS": 0, "polishing._SMOOTH_EVOLUTIONS": 0}),
    "restarted descents": ("f3 f21", {"polishing._RESTARTS": 0}),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", type=int, default=36)
    parser.add_argument("--only", nargs="+", choices=MECHANISMS, default=MECHANISMS)
    options = parser.parse_args()
    seeds = range(options.seeds)
    problems = {case.name: case for case in cases(["tuning", "bbob", "bbob-noisy"])}

    @cache
    def mean_regret(name: str, budget: int, without: str | None) -> float:
        case = problems[name]
        with ExitStack() as patches:
            for path, value in MECHANISMS[without][1].items() if without else ():
                patches.enter_context(mock.patch(f"calibrate.optimizers.ga.{path}", value))
            answers = [ours.solve(case, "ga", budget, seed)[0] for seed in seeds]
        return geometric_mean(regret.regret(case, regret.true_cost(case, x)) for x in answers)

    print("| Without | Regret, as a multiple of that with it |\n|---|---|")
    with threadpool_limits(1):
        for mechanism in options.only:
            names = MECHANISMS[mechanism][0]
            budget = LONG_BUDGETS.get(mechanism, BUDGET)
            ratios = {
                name: mean_regret(name, budget, mechanism) / mean_regret(name, budget, None)
                for name in names.split()
            }
            cells = ", ".join(f"{name} {table.rounded(ratio)}" for name, ratio in ratios.items())
            print(f"| {mechanism} | {cells} |", flush=True)


if __name__ == "__main__":
    main()
