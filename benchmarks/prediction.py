"""How often 95% bands four weeks ahead hold what then happens, how sharp they are, and memory.

python -m benchmarks.prediction coverage [--outbreaks 200] [--cache FOLDER]
python -m benchmarks.prediction memory
"""

import argparse
import json
import pickle
import resource
import tempfile
import time
from pathlib import Path

import numba
import numpy as np

import calibrate
from objectives import Match, Series

POPULATION, FIRST_CASES = 1_000_000, 20
RANGES = {"beta": (0.3, 0.4), "gamma": (0.2, 0.25), "reported": (0.1, 0.6)}
NOW, AHEAD = 56, 84
RUNS, CANDIDATES = 200, 10
BUDGETS = {"posterior": 300, "fit": 1000}


@numba.njit
def chain_binomial(beta, gamma, days, seed):
    np.random.seed(seed)  # noqa: NPY002 (Numba's own generator, which is quick to seed)
    susceptible, ill, total = POPULATION - FIRST_CASES, np.zeros(days + 1), np.zeros(days + 1)
    ill[0] = FIRST_CASES
    for day in range(days):
        risk = -np.expm1(-beta * ill[day] / POPULATION)
        new = np.random.binomial(susceptible, risk)  # noqa: NPY002
        recovered = np.random.binomial(int(ill[day]), gamma)  # noqa: NPY002
        susceptible -= new
        ill[day + 1], total[day + 1] = ill[day] + new - recovered, total[day] + new
    return ill, total


def outbreak(params, seed):
    ill, total = chain_binomial(params["beta"], params["gamma"], params["days"], seed)
    return {"time": np.arange(len(ill), dtype=float), "ill": ill, "infections": total}


def show(params, seed, rng):
    """The ill at the horizon, and the cases that are reported in each week up to it."""
    run = outbreak({**params, "days": AHEAD}, seed)
    return run["ill"][-1], rng.poisson(params["reported"] * np.diff(run["infections"][::7]))


def synthetic(number):
    """The true parameters, the match with the data so far, and what then happens."""
    rng = np.random.default_rng([14, number])
    truth = {name: rng.uniform(*ends) for name, ends in RANGES.items()}
    ill, cases = show(truth, int(rng.integers(2**32)), rng)
    data = Series(np.arange(7, NOW + 1, 7), cases[: NOW // 7])
    match = Match({"infections": data}, "poisson", measure="counts", reporting="reported")
    return truth, match, [float(ill), float(cases[-1])]


def bands_from(kind, number, cache):
    """For each number of candidates, the bands of the ill and of the cases at the horizon."""
    truth, match, _ = synthetic(number)
    if kind == "truth":
        rng = np.random.default_rng(number)
        runs = [show(truth, int(seed), rng) for seed in rng.integers(2**32, size=RUNS)]
        ends = np.quantile([(ill, cases[-1]) for ill, cases in runs], [0.025, 0.975], axis=0)
        return {"1": ends.T.tolist()}
    options, file = {"seed": number, "progress": False}, cache / f"{kind}-{number}.pickle"
    if not file.exists():
        find = getattr(calibrate, kind)
        answer = find(outbreak, RANGES, match, fixed={"days": NOW}, budget=BUDGETS[kind], **options)
        file.write_bytes(pickle.dumps(answer))
    answer, found = pickle.loads(file.read_bytes()), {}
    for candidates in (1, CANDIDATES):
        options |= {"fixed": {"days": AHEAD}, "runs": RUNS, "candidates": candidates}
        ahead = calibrate.predict(answer, outbreak, match, **options)
        bands = ahead.band("ill"), ahead.band("infections", observed=True)
        found[str(candidates)] = [[band.low[-1], band.high[-1]] for band in bands]
    return found


def coverage(outbreaks, kinds, cache):
    happened = np.array([synthetic(number)[2] for number in range(outbreaks)])
    print("| Draws from | Candidates | Ill: held | high / low | Cases: held | high / low |")
    for kind in kinds:
        rows = []
        for number in range(outbreaks):
            if not (file := cache / f"{kind}-{number}.json").exists():
                file.write_text(json.dumps(bands_from(kind, number, cache)))
            rows.append(json.loads(file.read_text()))
        for candidates in rows[0]:
            low, high = np.moveaxis(np.array([row[candidates] for row in rows]), -1, 0)
            held = ((low <= happened) & (happened <= high)).mean(axis=0)
            ratio = np.median(high / np.maximum(low, 1), axis=0)
            cells = [f"{share:.1%} | {r:.2f}" for share, r in zip(held, ratio, strict=True)]
            print(f"| {kind} | {candidates} | {' | '.join(cells)} |", flush=True)


def walk(params, seed):
    steps = np.random.default_rng(seed).normal(params["drift"], 1, params["steps"])
    return {"time": np.arange(params["steps"]), "place": steps.cumsum()}


def memory():
    """Two scenarios of 10,000 runs of 1,000 times, beside the same runs held in lists."""
    match = Match({"place": Series(np.arange(20), np.arange(20) + np.sin(np.arange(20)))})
    fit = calibrate.fit(walk, {"drift": (0, 2)}, match, fixed={"steps": 20}, progress=False)
    options = {"fixed": {"steps": 1000}, "scenarios": {"slow": {"drift": {"factor": 0.9}}}}

    def peak():
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024

    with tempfile.TemporaryDirectory() as folder:
        calibrate.predict(fit, walk, match, **options, runs=50, out=folder, progress=False)
        before, started = peak(), time.process_time()  # with all libraries loaded
        ahead = calibrate.predict(
            fit, walk, match, **options, runs=10_000, out=folder, progress=False
        )
        ahead.difference("place", "slow")
        size = Path(folder, "store.sqlite").stat().st_size / 2**20
    print(f"predict, with its report: {peak() - before:.0f} MiB above {before:.0f} MiB at 50 runs")
    print(f"its store: {size:.0f} MiB; {time.process_time() - started:.0f} s of CPU")

    rng = np.random.default_rng(0)
    drifts = [factor * ahead.draws["drift"] for factor in (1, 0.9)]
    runs = [
        np.array([walk({"drift": d, "steps": 1000}, seed)["place"] for seed, d in enumerate(own)])
        for own in drifts
    ]
    observed = [each + rng.normal(size=each.shape) for each in runs]
    for each in (*runs, *observed, runs[1] - runs[0]):
        np.quantile(each, [0.025, 0.5, 0.975], axis=0)
    print(f"the same in arrays, by hand: {peak() - before:.0f} MiB")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["coverage", "memory"])
    parser.add_argument("--outbreaks", type=int, default=200)
    parser.add_argument("--kinds", nargs="+", default=["truth", *BUDGETS])
    parser.add_argument("--cache", type=Path, help="keeps each outbreak, so that a run can resume")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        (cache := given.cache or Path(scratch)).mkdir(parents=True, exist_ok=True)
        memory() if given.what == "memory" else coverage(given.outbreaks, given.kinds, cache)
