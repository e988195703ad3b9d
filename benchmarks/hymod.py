"""SPOTPY's HYMOD example, a river's daily flow over five years: python -m benchmarks.hymod [SEEDS]

It needs the `benchmarks` extra. The first year is a warm-up. SPOTPY's example fits the other four;
here they are fitted too, and then only three, with the last held out. SciPy's differential
evolution, with far more simulations, shows the least error that there is to find.
"""

import sys

import numpy as np
from scipy.optimize import differential_evolution
from spotpy.examples.hymod_python.hymod import hymod
from spotpy.examples.spot_setup_hymod_python import spot_setup

import calibrate
from objectives import Match, Series

river = spot_setup()
RANGES = {
    "cmax": (1, 500),
    "bexp": (0.1, 2),
    "alpha": (0.1, 0.99),
    "Rs": (0.001, 0.1),
    "Rq": (0.1, 0.99),
}


def model(params: dict[str, float], seed: int) -> dict[str, object]:
    return {
        "time": river.date,
        "flow": river.Factor * np.array(hymod(river.Precip, river.PET, **params)),
    }


def fit(holdout: str | None, seed: int) -> calibrate.Result:
    match = Match({"flow": Series(river.date, river.trueObs)}, "rmse", warmup=366, holdout=holdout)
    return calibrate.fit(model, RANGES, match, budget=1000, seed=seed, progress=False)


def least_error(rows: int) -> tuple[float, int]:
    """By SPOTPY's own simulation and measure of error, over so many days after the warm-up."""

    def error(vector: np.ndarray) -> float:
        return river.objectivefunction(river.simulation(vector)[:rows], river.evaluation()[:rows])

    found = differential_evolution(error, list(RANGES.values()), popsize=8, tol=1e-3, rng=0)
    return found.fun, found.nfev


def main(seeds: str = "5") -> None:
    for holdout, rows in ((None, 1461), ("2016-01-01", 1095)):
        print("Held out from {}. SciPy: RMSE {:.4f} in {:,}".format(holdout, *least_error(rows)))
        for seed in range(int(seeds)):
            result = fit(holdout, seed)
            first = next(step for step in result.history if step.best < result.cost + 5e-4)
            parts = (
                f"{part} RMSE {each['rmse']:.4f}, NSE {each['nse']:.3f}"
                for part, each in result.scores["flow"].items()
            )
            print(f"  {'; '.join(parts)}; reached in {first.simulations:,}", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
