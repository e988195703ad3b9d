"""Rounds of simulation, each drawn from the posterior that the earlier ones gave.

The likelihood is what is learnt, as in Papamakarios, Sterratt and Murray (2019). It does not
depend on where the runs were made, so they may be placed anywhere and need no weights.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from calibrate.kinds.posterior.inference.likelihood import (
    LEAST_RUNS,
    Likelihood,
    emulate,
    learn_density,
)
from calibrate.kinds.posterior.inference.smc import Sampler
from calibrate.kinds.posterior.target import Runs, Target

WIDE = 0.5
"""Runs are drawn with the likelihood at this power, as slopes are best learnt from the flanks."""
REMEMBERED = 3
"""The estimates that are kept, to compare. Each holds a copy of its runs."""
WARM_UPS = 5
"""Fits to another study's runs, each in the region that the one before gave."""


@dataclass(frozen=True)
class Estimate:
    """The posterior after a round.

    Attributes:
        particles: coordinates that follow it.
        wide: the same with the likelihood at the power WIDE.
        likelihood: the surrogate that it rests on.
        is_thorough: whether it is fit to be the answer, not only to place the next round.
        draw: gives any number of draws.
    """

    particles: np.ndarray
    wide: np.ndarray
    likelihood: Likelihood
    is_thorough: bool
    draw: Callable[[int], np.ndarray]


class Inference:
    """Proposes a round, learns from its runs, and so on. It runs no model itself.

    Attributes:
        runs: all that it builds on.
        latest: those of the last round.
        estimates: those of the last few rounds that had enough successes.
    """

    def __init__(self, target: Target, seed: int) -> None:
        self.target, self._seed = target, seed
        self.runs = self.latest = Runs(*np.empty((3, 0, 0)))
        self.estimates: list[Estimate] = []
        self._steps = 0

    def start_from(self, points: np.ndarray, rows: np.ndarray, keep: np.ndarray) -> None:
        """Find the region from another study's runs, but build only on those to `keep`.

        Runs that share a seed share their noise, which a surrogate would take for signal.
        """
        rng, target = self._rng(), self.target
        middles = np.full((len(rows), target.prior.dimension - target.varied), 0.5)
        coordinates = target.prior.coordinates(np.hstack([points, middles]))
        # A run far beyond a prior has no coordinates of its own.
        errors = np.abs(target.prior.points(coordinates)[:, : target.varied] - points)
        order = rng.permutation(np.flatnonzero((errors < 1e-6).all(axis=1)))
        coordinates, rows = coordinates[order], rows[order]
        for _ in range(1 if target.deterministic else WARM_UPS):
            # No run depends on the scales, so each may have those that are now of interest.
            coordinates[:, target.varied :] = self.propose(len(rows))[:, target.varied :]
            self.runs = target.show(coordinates, rows, rng)
            self._estimate(thorough=False, caution=1.0 if keep.all() else WIDE)
        self.estimates = self.estimates[-1:]
        self.latest = self.estimates[0].likelihood.runs if self.estimates else self.runs
        self.runs = self.runs.pick(keep[order])

    def propose(self, count: int, last: bool = False) -> np.ndarray:
        """The coordinates of the next runs. The `last` follow the posterior, to check it by."""
        rng = self._rng()
        if not self.estimates:
            return self.target.prior.draw(count, rng, evenly=True)
        latest = self.estimates[-1]
        pool = latest.particles if last else np.vstack([latest.wide, latest.wide, latest.particles])
        return pool[rng.permutation(max(count, len(pool)))[:count] % len(pool)]

    def learn(self, coordinates: np.ndarray, rows: np.ndarray, thorough: bool = False) -> None:
        """Take in a round's outputs, NaN where a run failed, and estimate the posterior anew."""
        self.latest = self.target.show(coordinates, rows, self._rng())
        self.runs = self.runs.join(self.latest) if len(self.runs.rows) else self.latest
        self._estimate(thorough)

    def conclude(self) -> None:
        """Make sure that the last estimate is a thorough one."""
        if self.estimates and not self.estimates[-1].is_thorough and self._has_enough():
            self._estimate(thorough=True)
            del self.estimates[-2]  # from the same runs, so no round of its own

    def predicted(self, count: int) -> Runs:
        """Up to `count` runs from the posterior: emulated ones, or else the latest round's."""
        last = self.estimates[-1]
        if last.likelihood.emulator is None:
            return self.latest.pick(self.latest.succeeded).pick(slice(count))
        coordinates, rng = last.particles[:count], np.random.default_rng(self._seed)
        runs = self.target.show(coordinates, last.likelihood.emulator.rows(coordinates), rng)
        return runs.pick(runs.succeeded)

    def _rng(self) -> np.random.Generator:
        """A new stream for each step, so that drawing from one estimate disturbs no later one."""
        self._steps += 1
        return np.random.default_rng([self._seed, self._steps])

    def _has_enough(self) -> bool:
        return bool(self.runs.succeeded.sum() >= LEAST_RUNS)

    def _estimate(self, thorough: bool, caution: float = 1.0) -> None:
        if not self._has_enough():
            return
        rng, target = self._rng(), self.target
        if target.deterministic:
            likelihood = emulate(target, self.runs, thorough, rng)
        else:
            around = self.estimates[-1].wide if self.estimates else None
            likelihood = learn_density(target, self.runs, around, thorough, rng)
        sampler = Sampler(target.prior, likelihood.region, likelihood.log, rng)
        wide, particles = sampler.temper(caution * WIDE), sampler.temper(caution)
        estimate = Estimate(particles, wide, likelihood, thorough, sampler.draws)
        self.estimates = [*self.estimates[1 - REMEMBERED :], estimate]
