"""Natural-gradient refinement of a noisy cost in one valley, guided by a response surface.

Each generation draws points from a cloud, runs them on new shared seeds and refits the surface.
The cloud then steps towards exp(−cost / temperature), as CMA-ES would with an endless population.
The temperature follows the surface's error: the cloud shrinks fast while the costs are clear, and
stays wide enough to see the slopes through the noise once they are not.
"""

from __future__ import annotations

import math

import numpy as np

from calibrate.search.cloud import Cloud
from calibrate.search.samples import Samples
from calibrate.search.surface import Surface

_FIRST_HEAT, _LAST_HEAT = 0.7, 0.25
"""The spread of costs over the cloud that is aimed at, in units of the surface's error."""
_RELAXATION = 0.3
"""How far the cloud goes towards its target in one step."""
_LEAST_OVERLAP = 0.3
"""The effective share of its draws that a cloud has in common with the next."""
_COVARIANCE_RATE = 0.6
_PULL = 0.25
_VIRTUAL_POINTS = 300
_MOST_POINTS = 64
_GROUP = 0.85
_STEPS = 3
_CLEAR = 0.3
_HASTE = 0.6
_QUICK = 0.4
_GENS = 30
_RIDGE = 0.15
_POW = 1
_ROUNDS = 1
_TRUSTED = 3.0
_FAR = 1e6


class Refinement:
    """A cloud in one valley, which can be advanced in several stretches."""

    def __init__(self, samples: Samples, cloud: Cloud, rng: np.random.Generator) -> None:
        self.samples, self.cloud, self.rng = samples, cloud, rng
        self.problem = samples.problem
        self.surface = Surface(samples, cloud, None, rounds=1)

    def advance(self, simulations: int, start: float = 0.0, end: float = 1.0) -> None:
        """Spend up to so many simulations, while cooling from `start` to `end` (of 0 to 1)."""
        problem = self.problem
        least_runs = 1 if problem.deterministic else self.samples.least_runs
        if self.samples.need_ensembles and not problem.deterministic:
            least_runs = max(least_runs, round(math.sqrt(simulations) / 5))
        group = 2 * int(_GROUP * (3 + problem.dimension / 3))
        least = max(group * least_runs, problem.batch)
        whole = simulations / (end - start)
        usual = whole / (_GENS * max(1, whole / 1500) ** 0.2)
        planned = 0
        while (left := min(simulations - planned, problem.remaining)) >= least_runs:
            progress = start + planned / whole
            clarity = self._step(_FIRST_HEAT * (_LAST_HEAT / _FIRST_HEAT) ** progress**_POW)
            count = max(least, int(usual * (0.4 + progress) * np.clip(_HASTE / clarity, _QUICK, 1)))
            count = left if left < count + least else count
            before = problem.remaining
            self._sample(count, group, least_runs)
            planned += max(before - problem.remaining, min(count, max(least, count // 2)))
            self.surface = Surface(
                self.samples, self.cloud, self.surface.variances, _ROUNDS + 2 * (count == left)
            )

    def answer(self) -> np.ndarray:
        """The lowest point of the surface, near the cloud."""
        cloud, best = self.cloud, self.promising(1)
        for _ in range(12):
            points = np.vstack([best, self.problem.snap(cloud.draw(150, self.rng))])
            points = points[self._allowed(points)]
            if not len(points):
                break
            elite = points[
                np.argsort(self._cautious_costs(points, self.surface.costs(points)))[:15]
            ]
            best = elite[:1]
            cloud = cloud.refitted(elite, np.full(len(elite), 1 / len(elite)), 0.6)
        return best[0]

    def promising(self, count: int) -> np.ndarray:
        """The simulated points that the surface rates best."""
        points = self.surface.points
        return points[np.argsort(self._cautious_costs(points, self.surface.costs(points)))[:count]]

    def _sample(self, simulations: int, group: int, least_runs: int) -> None:
        """Small groups on seeds of their own: each seed has an optimum of its own to average out."""
        problem = self.problem
        runs = 1 if problem.deterministic else math.ceil(simulations / max(_MOST_POINTS, group))
        runs = max(runs, least_runs)
        points = simulations // runs
        groups = max(1, min(points // group, simulations // problem.batch))
        for size in np.diff(np.arange(groups + 1) * points // groups):
            if size:
                drawn = self.cloud.draw_feasible(problem, size, self.rng)
                self.samples.add(
                    problem.evaluate(drawn, problem.new_runs(max(runs, problem.least_runs)))
                )

    def _step(self, heat: float) -> float:
        surface = self.surface
        # With more runs a point, the cloud narrows, though more slowly than the error falls.
        temperature = (
            heat * surface.error * surface.runs**0.25 / math.sqrt(self.problem.dimension / 2)
        )
        for _ in range(_STEPS):
            drawn = self.cloud.draw(_VIRTUAL_POINTS, self.rng)
            points = self.problem.snap(drawn)
            allowed = self._allowed(points)
            if allowed.sum() < 5:
                self.cloud = self.cloud.moved(self.promising(1)[0], 1).scaled(0.7)
                return 1.0
            drawn, points = drawn[allowed], points[allowed]
            costs = surface.costs(points)
            weights = _tempered(self.cloud.surprise(drawn) - costs / temperature)
            best = np.argsort(self._cautious_costs(points, costs))[: 1 + len(points) // 20]
            self.cloud = self.cloud.refitted(drawn, weights, _COVARIANCE_RATE).moved(
                points[best].mean(axis=0), _PULL
            )
            clarity = costs.std() / surface.error + 1e-9
            if clarity * _CLEAR < 1:
                break
        return float(clarity)

    def _allowed(self, points: np.ndarray) -> np.ndarray:
        return self.problem.feasible(points) & self.surface.safe(points)

    def _cautious_costs(self, points: np.ndarray, costs: np.ndarray) -> np.ndarray:
        """A slight pull towards the centre, for directions in which the surface is flat."""
        distances = (self.cloud.whitened(points) ** 2).sum(axis=1) / self.problem.dimension
        return costs + _RIDGE * self.surface.error * distances + _FAR * (distances > _TRUSTED)


def _tempered(log_ratios: np.ndarray) -> np.ndarray:
    """Importance weights for as large a step towards the target as the draws can support."""
    log_ratios = log_ratios - log_ratios.max()
    step = min(_RELAXATION, 20 / (np.quantile(-log_ratios, _LEAST_OVERLAP) + 1e-12))
    while True:
        weights = np.exp(step * log_ratios)
        weights /= weights.sum()
        if _LEAST_OVERLAP * len(weights) * (weights @ weights) <= 1:
            return weights
        step *= 0.8
