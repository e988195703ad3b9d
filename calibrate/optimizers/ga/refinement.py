"""Natural-gradient refinement in one valley, guided by a response surface.

Each generation draws points from the search distribution, runs them on new common random numbers
and refits the surface. The distribution then steps towards exp(−cost / temperature), as CMA-ES
would with an endless population. The temperature follows the surface's error: the distribution
shrinks fast at a high signal-to-noise ratio, and stays wide enough to see gradients at a low one.
"""

from __future__ import annotations

import math

import numpy as np

from calibrate.optimizers.ga.distribution import Distribution
from calibrate.optimizers.ga.samples import Samples
from calibrate.optimizers.ga.surface import Surface

_FIRST_TEMPERATURE, _LAST_TEMPERATURE = 0.9, 0.25
"""The spread of costs over the distribution that is aimed at, in units of the surface's error."""
_RELAXATION = 0.35
"""How far the distribution goes towards its target in one step, at most."""
_LEAST_OVERLAP = 0.3
"""The effective share of its draws that a distribution has in common with the next."""
_COVARIANCE_RATE = 0.6
_PULL = 0.25
"""How far the mean then goes towards the lowest draws."""
_HIGH_SIGNAL = 3.0
"""A surface with this signal-to-noise ratio is good for several steps."""
_MOST_STEPS = 3
_GENERATIONS = 30
"""About so many fit in a budget; more in a very large one, or at a high signal-to-noise ratio."""
_MOST_POINTS = 64
"""Larger generations get more runs a point instead, which bounds the work of fitting."""


class Refinement:
    """A distribution in one valley, which can be advanced in several stretches."""

    def __init__(
        self, samples: Samples, distribution: Distribution, rng: np.random.Generator
    ) -> None:
        self.samples, self.distribution, self.rng = samples, distribution, rng
        self.problem = samples.problem
        self.surface = Surface(samples, distribution, None, rounds=5)
        # Each seed has an optimum of its own, so many small groups average better than few large.
        self._group = 2 * int(2.6 + 0.28 * self.problem.dimension)

    def advance(self, simulations: int, start: float = 0.0, end: float = 1.0) -> None:
        """Spend up to so many simulations, while cooling from `start` to `end` (of 0 to 1)."""
        problem = self.problem
        whole = simulations / (end - start)
        least_runs = self.samples.least_runs_within(whole)
        least = max(self._group * least_runs, problem.batch)
        usual = whole / (_GENERATIONS * max(1, whole / 15_000) ** 0.4)
        spent = 0
        while (left := min(simulations - spent, problem.remaining)) >= least_runs:
            progress = start + spent / whole
            signal_to_noise = self._step(
                _FIRST_TEMPERATURE * (_LAST_TEMPERATURE / _FIRST_TEMPERATURE) ** progress
            )
            # Late generations lie nearest to the answer, and noisy ones need the most runs.
            count = max(
                least,
                int(usual * (0.4 + progress) * np.interp(signal_to_noise, (0.6, 1.3), (1, 0.4))),
            )
            is_last = left < count + least
            count, before = left if is_last else count, problem.remaining
            self._sample(count, least_runs)
            # Repeated points are free, and must not keep this going for ever.
            spent += count if is_last else max(before - problem.remaining, least, count // 2)
            rounds = 3 if is_last else 1
            self.surface = Surface(self.samples, self.distribution, self.surface.variances, rounds)

    def answer(self) -> np.ndarray:
        """The lowest point of the surface near the distribution, by the cross-entropy method."""
        distribution, best = self.distribution, self.promising(1)
        for _ in range(12):
            points = np.vstack([best, self.problem.snap(distribution.draw(150, self.rng))])
            points = points[self.surface.allows(points)]
            if not len(points):
                break
            elite = self.surface.best_first(points, self.surface.costs(points))[:15]
            best = elite[:1]
            distribution = distribution.refitted(
                elite, np.full(len(elite), 1 / len(elite)), _COVARIANCE_RATE
            )
        return best[0]

    def promising(self, count: int) -> np.ndarray:
        """The simulated points that the surface rates best."""
        points = self.surface.points
        return self.surface.best_first(points, self.surface.costs(points))[:count]

    def _sample(self, simulations: int, least_runs: int) -> None:
        problem = self.problem
        runs = least_runs
        if not problem.deterministic:
            runs = max(runs, math.ceil(simulations / max(_MOST_POINTS, self._group)))
        points = simulations // runs
        groups = max(1, min(points // self._group, simulations // problem.batch))
        pairs = points // 2
        for size in np.diff([*(2 * (np.arange(groups) * pairs // groups)), points]):
            drawn = self.distribution.draw_feasible(problem, size, self.rng)
            self.samples.add(
                problem.evaluate(drawn, problem.new_runs(max(runs, problem.least_runs)))
            )

    def _step(self, relative_temperature: float) -> float:
        """Move the distribution. Returns the surface's spread over it, divided by its error."""
        surface, dimension = self.surface, self.problem.dimension
        # With more runs a point the distribution narrows, though more slowly than the error falls.
        temperature = (
            relative_temperature * surface.error * surface.runs**0.25 / math.sqrt(dimension / 2)
        )
        for _ in range(_MOST_STEPS):
            drawn = self.distribution.draw(max(300, 10 * dimension), self.rng)
            drawn = drawn[surface.allows(self.problem.snap(drawn))]
            if len(drawn) < 5:
                self.distribution = self.distribution.moved(self.promising(1)[0], 1).scaled(0.7)
                return 0.0
            points = self.problem.snap(drawn)
            costs = surface.costs(points)
            weights = _tempered(self.distribution.negative_log_density(drawn) - costs / temperature)
            lowest = surface.best_first(points, costs)[: 1 + len(points) // 20].mean(axis=0)
            self.distribution = self.distribution.refitted(drawn, weights, _COVARIANCE_RATE).moved(
                lowest, _PULL
            )
            signal_to_noise = float(costs.std() / surface.error)
            if signal_to_noise < _HIGH_SIGNAL:
                break
        return signal_to_noise


def _tempered(log_ratios: np.ndarray) -> np.ndarray:
    """Importance weights for as large a step towards the target as the draws can support."""
    log_ratios = log_ratios - log_ratios.max()
    step = min(_RELAXATION, 20 / (np.quantile(-log_ratios, _LEAST_OVERLAP) + 1e-12))
    while True:
        weights = np.exp(step * log_ratios)
        weights /= weights.sum()
        if not _LEAST_OVERLAP * len(weights) * (weights @ weights) > 1:
            return weights
        step *= 0.8
