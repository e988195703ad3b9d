"""Regret = (true cost − best known) / (median cost of a random point − best known)."""

import json
import zlib
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from benchmarks.suite.case import Case

BEST_KNOWN = Path(__file__).with_name("best_known.json")
CACHE = Path(__file__).parents[1] / ".cache" / "suite"
SCORING_SEEDS = range(2**31, 2**31 + 16384)
FLOOR = 1e-4
"""Smaller regrets count as this, since the true cost is not estimated more finely."""
EXACT_FLOOR = 1e-10
"""The same where the true cost is known exactly."""
CEILING = 10.0
"""Larger regrets count as this, so that one invalid answer does not decide a mean."""


@dataclass(frozen=True, eq=False)
class Yardstick:
    """The two ends of a problem's scale."""

    best: float
    median: float
    outputs: np.ndarray
    """The best known point's runs on the scoring seeds; none if the true cost is exact."""


@cache
def best_known_points() -> dict[str, list[float]]:
    return json.loads(BEST_KNOWN.read_text()) if BEST_KNOWN.exists() else {}


@cache
def yardstick(case: Case) -> Yardstick:
    points = case.from_unit(np.random.default_rng(0).random((501, case.dimension)))
    if case.noise_free is not None:
        costs = np.nan_to_num([case.noise_free(x) for x in points], nan=np.inf)
        return Yardstick(case.optimum, float(np.median(costs)), np.empty(0))
    best = np.array(best_known_points()[case.name])
    path = CACHE / case.name / f"yardstick-{case.fingerprint}-{zlib.crc32(best.tobytes())}.npz"
    if not path.exists():
        seeds = np.reshape(SCORING_SEEDS[: 16 * len(points)], (-1, 16))
        costs = [case.cost(case.ensemble(x, own)) for x, own in zip(points, seeds, strict=True)]
        outputs = case.ensemble(best, SCORING_SEEDS[: case.scoring_runs])
        path.parent.mkdir(parents=True, exist_ok=True)
        np.savez(path, median=np.median(costs), outputs=outputs)
    with np.load(path) as stored:
        return Yardstick(case.cost(stored["outputs"]), float(stored["median"]), stored["outputs"])


def true_cost(case: Case, x: np.ndarray, tolerance: float = np.inf) -> float:
    """The cost on the scoring seeds, as many as give a tenth of the regret, and `tolerance`.

    The best known point's runs on the same seeds serve as a control variate.
    """
    if case.noise_free is not None:
        return case.noise_free(x)
    scale = yardstick(case)
    resolution = FLOOR * (scale.median - scale.best) / 2
    outputs = case.ensemble(x, SCORING_SEEDS[:256])
    while True:
        count = len(outputs)
        own, control = case.influence(outputs), case.influence(scale.outputs[:count])
        slope = np.clip(own @ control / (control @ control + 1e-300), 0, 1)
        cost = case.cost(outputs) - slope * (case.cost(scale.outputs[:count]) - scale.best)
        error = (own - slope * control).std() / np.sqrt(count)
        wanted = min(max((cost - scale.best) / 10, resolution), tolerance)
        if error <= wanted or count == case.scoring_runs:
            return float(cost)
        outputs = np.concatenate([outputs, case.ensemble(x, SCORING_SEEDS[count : 2 * count])])


def regret(case: Case, cost: float) -> float:
    """The regret of a true cost, between the floor and the ceiling."""
    scale = yardstick(case)
    floor = FLOOR if case.noise_free is None else EXACT_FLOOR
    return min(max((cost - scale.best) / (scale.median - scale.best), floor), CEILING)
