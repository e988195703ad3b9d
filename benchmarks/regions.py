"""Fits of several regions at once: simulated ones whose truth is known, and three countries.

python -m benchmarks.regions shipped [SEEDS]    the shipped study, with several seeds of the search
python -m benchmarks.regions fresh [COUNT]      the same study on newly drawn data
python -m benchmarks.regions twenty             twenty regions
python -m benchmarks.regions countries [SEEDS]  Italy, Spain and Germany, from the public data
python -m benchmarks.regions data               prints the shipped study's data
"""

import sys
import time
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

import calibrate
import objectives
import simulators
from calibrate.config.file import Study, read_study
from calibrate.kinds.fit.config import plan_study
from calibrate.kinds.fit.run import run_study
from calibrate.runtime.execution import Execution

SHARED = {"beta": 0.5, "change_factors": 0.3, "dispersion": 40.0}
REGIONS = {
    "north": {"population": 5_000_000, "start": 3.0, "change_times": 24.0},
    "south": {"population": 2_000_000, "start": 12.0, "change_times": 20.0},
    "coast": {"population": 800_000, "start": 20.0, "change_times": 17.0},
}
FIXED = {"method": "ode", "gamma": 0.2, "initial_infected": 10, "change_duration": 7}
REPORTING = 0.3
ORIGIN = np.datetime64("2024-02-01")
DAYS = np.arange(1, 85)
COUNTRIES = Path(__file__).with_name("countries.toml")


def draw_cases(regions: Mapping[str, Mapping[str, Any]], seed: int) -> dict[str, np.ndarray]:
    """Daily reported cases, made from plain `sir` so that they owe nothing to `Conditions`."""
    rng, cases, k = np.random.default_rng(seed), {}, SHARED["dispersion"]
    for name, own in regions.items():
        params = {**FIXED, **SHARED, **own}
        del params["dispersion"]
        ages = np.maximum(np.r_[0, DAYS] - params.pop("start"), 0)
        output = simulators.get("sir").simulate({**params, "output_times": np.unique(ages)})
        mean = REPORTING * np.diff(np.interp(ages, output["time"], output["cumulative_infections"]))
        cases[name] = rng.poisson(mean * rng.gamma(k, 1 / k, len(mean)))
    return cases


def truth_of(regions: Mapping[str, Mapping[str, Any]]) -> dict[str, float]:
    own = ("start", "change_times")
    return SHARED | {f"{name}.{key}": regions[name][key] for key in own for name in regions}


def with_data(regions: Mapping[str, Mapping[str, Any]], seed: int) -> Study:
    """The shipped study, for these regions and new data."""
    cases = {n: objectives.Series(ORIGIN + DAYS, y) for n, y in draw_cases(regions, seed).items()}
    match = objectives.Match(
        {"cumulative_infections": cases},
        "negative_binomial",
        origin=ORIGIN,
        measure="counts",
        reporting=REPORTING,
        shift="start",
        dispersion="dispersion",
        holdout="2024-04-12",
    )
    own = {name: {"population": each["population"]} for name, each in regions.items()}
    study = read_study("three-regions")
    ranges = {name.replace("north.", "*."): span for name, span in study.ranges.items()}
    ranges = {name: span for name, span in ranges.items() if name[0] == "*" or "." not in name}
    return replace(study, simulate=calibrate.Conditions("sir", own), ranges=ranges, objective=match)


def n_held(result: calibrate.Result, truth: Mapping[str, float]) -> int:
    return sum(low <= truth[name] <= high for name, (low, high) in result.param_intervals.items())


def fit(study: Study, truth: Mapping[str, float] | None, **settings: Any) -> calibrate.Result:
    """Fit it in this process, and print one line."""
    start = time.process_time()
    plan, _ = plan_study(study, **settings)
    result = run_study(plan, Execution(None, 1, None, None, False))
    seconds = time.process_time() - start
    line = f"cost {result.cost:.3f}, {result.n_simulations:,} simulations, {seconds:.0f} s of CPU"
    if truth:
        output = plan.models[0](truth, 0)
        summary = plan.objective.summarize(output, {**plan.models[0].fixed, **truth})
        held = n_held(result, truth)
        days = max(abs(result.params[name] - truth[name]) for name in truth if "." in name)
        line += (
            f"; cost of the truth {plan.objective.cost(summary[None]):.3f}, beta "
            f"{result.params['beta']:.4f}, times within {days:.2f} days, {held} of {len(truth)} "
            "intervals hold the truth"
        )
    else:
        line += "; NSE " + ", ".join(f"{each['fit']['nse']:.3f}" for each in result.scores.values())
    print(f"{line}; {len(result.warnings)} warnings", flush=True)
    return result


def main(task: str = "shipped", count: str = "5") -> None:
    seeds = range(int(count))
    if task == "data":
        print("date,region,cases")
        for name, cases in draw_cases(REGIONS, 0).items():
            print(*(f"{ORIGIN + d},{name},{y}" for d, y in zip(DAYS, cases, strict=True)), sep="\n")
    elif task == "shipped":
        for seed in seeds:
            fit(read_study("three-regions"), truth_of(REGIONS), seed=seed)
    elif task == "fresh":
        truth = truth_of(REGIONS)
        results = [fit(with_data(REGIONS, seed + 1), truth, budget=2000) for seed in seeds]
        held = sum(n_held(result, truth) for result in results)
        print(f"In all, {held / len(truth) / len(results):.1%} of the intervals hold the truth.")
    elif task == "twenty":
        regions = twenty_regions()
        fit(with_data(regions, 0), truth_of(regions))
    elif task == "countries":
        for seed in seeds:
            fit(read_study(str(COUNTRIES)), None, seed=seed)
    else:
        sys.exit(__doc__)


def twenty_regions() -> dict[str, dict[str, float]]:
    rng = np.random.default_rng(0)
    return {
        f"region {number}": {
            "population": round(rng.uniform(5e5, 5e6)),
            "start": rng.uniform(2, 25),
            "change_times": rng.uniform(15, 25),
        }
        for number in range(1, 21)
    }


if __name__ == "__main__":
    main(*sys.argv[1:])
