"""Sequential Monte Carlo on a surrogate likelihood, with adaptive tempering."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from calibrate.kinds.posterior.inference.region import Region
from calibrate.kinds.posterior.prior import Prior
from calibrate.kinds.posterior.surrogates.mixture import Mixture, best_mixture, fit_mixture

LogDensity = Callable[[np.ndarray], np.ndarray]

PARTICLES = 1500
EFFECTIVE_SHARE = 0.4
"""Each step of tempering keeps this effective sample size, as a share of the particles."""
MAX_MOVES = 8
"""Of each kind, after each step."""
FORGOTTEN = 0.65
"""The correlation with where they were that particles may keep, on any axis."""
POOR_LEAPS = 0.15
MAX_STEPS = 60
JUMPS = 0.1
"""The share of differential-evolution moves at full length, which cross between modes."""
STUCK = 0.02
"""The final draws are moved until no more than this share is still a copy of a particle."""
MAX_FINAL_MOVES = 25
IMPOSSIBLE = -1e100
"""Stands for log 0, and unlike it may be multiplied by 0."""


class Sampler:
    """Particles that follow prior × trust × likelihood^power, as the power is raised.

    They start from a density q that covers the region. The log-target is a weighted sum of three
    terms: log q, the log of prior × trust, and the log-likelihood.
    """

    def __init__(
        self,
        prior: Prior,
        region: Region | None,
        log_likelihood: LogDensity,
        rng: np.random.Generator,
    ) -> None:
        self._prior, self._region, self._rng = prior, region, rng
        self._log_likelihood = log_likelihood
        self._ordered = np.flatnonzero(~prior.space.unordered)
        self._covered = region.axes if region else self._ordered
        self._uncovered = np.setdiff1d(np.arange(prior.dimension), self._covered)
        self._cover = region.cover() if region else None
        self._powers = np.array([1.0, 0.0, 0.0])
        self._is_simple = True
        self._stride = 2.38 / math.sqrt(2 * prior.dimension)  # ter Braak (2006)
        self.particles = self._start()
        self._terms = self._evaluate(self.particles)

    def temper(self, power: float) -> np.ndarray:
        """Raise the likelihood to `power`, and return the particles."""
        start, end, done = self._powers, np.array([0.0, 1.0, power]), 0.0
        for steps in range(1, MAX_STEPS + 1):
            slopes = self._terms @ (end - start)
            step = _longest_step(slopes, 1 - done) if steps < MAX_STEPS else 1 - done
            done = 1.0 if step == 1 - done else done + step
            self._powers = (1 - done) * start + done * end
            self._resample(step * slopes, PARTICLES)
            self._mix(MAX_MOVES)
            if done == 1:
                break
        return self.particles.copy()

    def draws(self, count: int) -> np.ndarray:
        """Many nearly independent draws at the present power."""
        self._is_simple = False
        for size in (2 * PARTICLES, count):  # the first pass gives the second a better proposal
            self._resample(np.zeros(len(self.particles)), size)
            self._mix(MAX_FINAL_MOVES, STUCK)
        return self.particles.copy()

    def _mix(self, most: int, stuck: float = 0.5) -> None:
        """Move until the particles have forgotten their places, and at most `stuck` never left."""
        origins, still = self.particles.copy(), np.ones(len(self.particles), dtype=bool)
        shape = self._shape()
        for _ in range(most):
            leapt = self._leap(shape)
            still &= ~(leapt | self._walk())
            if self._is_simple and leapt.mean() < POOR_LEAPS:
                self._is_simple = False
                shape = self._shape()
            if still.mean() <= stuck and _memory(origins, self.particles) < FORGOTTEN:
                return

    def _start(self) -> np.ndarray:
        if self._cover is not None:
            found = np.empty((0, self._prior.dimension))
            for _ in range(200):
                drawn = self._prior.quantiles(self._rng.random((PARTICLES, self._prior.dimension)))
                drawn[:, self._covered] = self._cover.draw(PARTICLES, self._rng)
                drawn = drawn[np.isfinite(self._prior.log_density(drawn))]
                found = np.vstack([found, drawn[self._prior.allows(drawn)]])
                if len(found) >= PARTICLES:
                    return found[:PARTICLES]
            self._cover = None  # nearly all of it is out of range
        return self._prior.draw(PARTICLES, self._rng)

    def _shape(self) -> Mixture | None:
        """One normal while that does well as a proposal, and then a mixture."""
        if not len(self._ordered):
            return None
        rows = self.particles[: 2 * PARTICLES, self._ordered]
        shape = (
            fit_mixture(rows, 1, self._rng) if self._is_simple else best_mixture(rows, self._rng)
        )
        return shape.widened(1.1)

    def _evaluate(self, coordinates: np.ndarray) -> np.ndarray:
        terms = np.full((len(coordinates), 3), IMPOSSIBLE)
        log_prior = self._prior.log_density(coordinates)
        possible = np.isfinite(log_prior)
        rows, log_prior = coordinates[possible], log_prior[possible]
        if len(rows):
            start = log_prior
            if self._cover is not None:
                start = self._cover.log_density(rows[:, self._covered])
                start += self._prior.log_density(rows, self._uncovered)
            trust = self._region.log_trust(rows) if self._region else 0.0
            with np.errstate(all="ignore"):
                found = np.column_stack([start, log_prior + trust, self._log_likelihood(rows)])
            terms[possible] = np.where(np.isfinite(found), found, IMPOSSIBLE)
        return terms

    def _resample(self, log_weights: np.ndarray, count: int) -> None:
        """Systematic resampling, in random order."""
        cumulative = np.cumsum(np.exp(log_weights - log_weights.max()))
        marks = (self._rng.random() + np.arange(count)) / count * cumulative[-1]
        chosen = self._rng.permutation(np.searchsorted(cumulative, marks))
        self.particles, self._terms = self.particles[chosen], self._terms[chosen]

    def _leap(self, shape: Mixture | None) -> np.ndarray:
        """An independence move, whose proposal is `shape`. Half of them keep their choices."""
        proposed = self._rng.random(self.particles.shape)
        if shape is None:
            return self._accept(proposed, 0.0)
        proposed[:, self._ordered] = shape.draw(len(proposed), self._rng)
        keep = (self._rng.random(len(proposed)) < 0.5)[:, None] & self._prior.space.unordered
        proposed = np.where(keep, self.particles, proposed)
        here, there = (shape.log_density(r[:, self._ordered]) for r in (self.particles, proposed))
        return self._accept(proposed, here - there)

    def _walk(self) -> np.ndarray:
        """A differential-evolution move: a step along the difference of two other particles."""
        count, rng = len(self.particles), self._rng
        steps = self.particles[rng.permutation(count)] - self.particles[rng.permutation(count)]
        lengths = self._stride * np.exp(rng.normal(0, 0.7, count))
        lengths[rng.random(count) < JUMPS] = 1.0
        moved = self._accept(self.particles + lengths[:, None] * steps, 0.0)
        self._stride = min(1.0, self._stride * math.exp(2 * (moved.mean() - 0.3)))
        return moved

    def _accept(self, proposed: np.ndarray, log_odds: np.ndarray | float) -> np.ndarray:
        terms = self._evaluate(proposed)
        log_odds = log_odds + (terms - self._terms) @ self._powers
        moved = (-self._rng.exponential(size=len(terms)) < log_odds) & (terms[:, 1] > IMPOSSIBLE)
        moved[moved] = self._prior.allows(proposed[moved])
        self.particles[moved], self._terms[moved] = proposed[moved], terms[moved]
        return moved


def _memory(before: np.ndarray, after: np.ndarray) -> float:
    """The largest correlation of an axis with itself."""
    before, after = before - before.mean(axis=0), after - after.mean(axis=0)
    norms = np.sqrt((before**2).sum(axis=0) * (after**2).sum(axis=0))
    return float(((before * after).sum(axis=0) / (norms + 1e-300)).max())


def _longest_step(slopes: np.ndarray, most: float) -> float:
    """The largest step, up to `most`, whose weights exp(step × slope) are even enough."""
    slopes = slopes[slopes > IMPOSSIBLE / 1e6] - slopes.max()

    def is_even(step: float) -> bool:
        weights = np.exp(step * slopes)
        return weights.sum() ** 2 >= EFFECTIVE_SHARE * len(weights) * (weights**2).sum()

    if is_even(most):
        return most
    low, high = most * 1e-30, most
    for _ in range(12):
        middle = math.sqrt(low * high)
        low, high = (middle, high) if is_even(middle) else (low, middle)
    return low
