"""Rounds of simulation, each drawn from the posterior that the earlier ones gave.

The likelihood is what is learnt, as in Papamakarios, Sterratt and Murray (2019). It does not
depend on where the runs were made, so they may be placed anywhere and need no weights.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from calibrate.kinds.posterior.inference.region import Region
from calibrate.kinds.posterior.inference.schedule import least_round
from calibrate.kinds.posterior.inference.smc import Sampler
from calibrate.kinds.posterior.surrogates.emulator import Emulator
from calibrate.kinds.posterior.surrogates.ensemble import FOLDS, Ensemble
from calibrate.kinds.posterior.surrogates.usable import Chance, resemble_data
from calibrate.kinds.posterior.target import Runs, Target

WIDE = 0.5
"""Runs are drawn with the likelihood at this power, as slopes are best learnt from the flanks."""
LEAST_RUNS = 15
"""With fewer successes than this, nothing is fitted."""
QUICK_RUNS = 2500
"""Rounds before the last two fit at most this many runs, the latest."""
FEW_HELD_OUT = 300
"""Those rounds hold out more folds than one only while they have fewer runs than this."""
TOLERATED_ERROR = 1.0
"""An emulator whose log-likelihood errs by more is flattened until it does not."""
WARM_UPS = 5
"""Fits to another study's runs, each in the region that the one before gave."""


@dataclass(frozen=True)
class Estimate:
    """The posterior after a round.

    Attributes:
        particles: coordinates that follow it.
        wide: the same with the likelihood at the power WIDE.
        runs: those that the surrogate was fitted to.
        power: below 1 if the surrogate was flattened, as held-out runs showed it too sure.
        method: the surrogate, in words.
        emulator: the surrogate, if the model is deterministic.
        is_thorough: whether it is fit to be the answer, not only to place the next round.
        draw: gives any number of draws.
    """

    particles: np.ndarray
    wide: np.ndarray
    runs: Runs
    power: float
    method: str
    emulator: Emulator | None
    is_thorough: bool
    draw: Callable[[int], np.ndarray]


class Inference:
    """Proposes a round, learns from its runs, and so on. It runs no model itself.

    Attributes:
        runs: all that it builds on.
        latest: those of the last round.
        estimates: one for each round that had enough successes.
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
        order = rng.permutation(len(rows))
        points, rows = points[order], rows[order]
        middles = np.full((len(rows), target.prior.dimension - target.varied), 0.5)
        coordinates = target.prior.coordinates(np.hstack([points, middles]))
        for _ in range(1 if target.deterministic else WARM_UPS):
            # No run depends on the scales, so each may have those that are now of interest.
            coordinates[:, target.varied :] = self.propose(len(rows))[:, target.varied :]
            self.runs = target.show(coordinates, rows, rng)
            self._estimate(thorough=False, caution=1.0 if keep.all() else WIDE)
        self.estimates = self.estimates[-1:]
        self.latest = self.estimates[0].runs if self.estimates else self.runs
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
        if last.emulator is None:
            return self.latest.pick(self.latest.succeeded).pick(slice(count))
        coordinates, rng = last.particles[:count], np.random.default_rng(self._seed)
        runs = self.target.show(coordinates, last.emulator.rows(coordinates), rng)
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
        rng, prior = self._rng(), self.target.prior
        fit = self._emulate if self.target.deterministic else self._learn_density
        fitted = fit(self.runs, rng, thorough)
        chance = None
        if not fitted.usable.all():
            chance = Chance(prior.regressors(fitted.runs.coordinates), fitted.usable)

        def log_likelihood(coordinates: np.ndarray) -> np.ndarray:
            logs = caution * fitted.log_likelihood(coordinates)
            return logs + chance(prior.regressors(coordinates)) if chance else logs

        sampler = Sampler(prior, fitted.region, log_likelihood, rng)
        wide, particles = sampler.temper(WIDE), sampler.temper(1.0)
        used = fitted.runs.pick(fitted.usable)
        self.estimates.append(
            Estimate(
                particles,
                wide,
                used,
                fitted.power,
                fitted.method,
                fitted.emulator,
                thorough,
                sampler.draws,
            )
        )

    def _learn_density(self, runs: Runs, rng: np.random.Generator, thorough: bool) -> _Fitted:
        target, region = self.target, None
        if self.estimates:
            region = Region(target.prior, self.estimates[-1].wide, rng)
            least = 2 * least_round(target.prior.dimension)
            inside = region.select(runs.coordinates, runs.succeeded, least)
            if runs.succeeded[inside].sum() >= LEAST_RUNS:
                runs = runs.pick(inside)
            else:
                region = None
        if not thorough and runs.succeeded[-QUICK_RUNS:].sum() >= LEAST_RUNS:
            runs = runs.pick(slice(-QUICK_RUNS, None))
        theta, usable = target.prior.regressors(runs.coordinates), runs.succeeded
        data = (target.observed, target.series, rng)
        usable[usable] = resemble_data(theta[usable], runs.shown[usable], *data)
        folds = FOLDS if thorough else 2 if usable.sum() < FEW_HELD_OUT else 1
        ensemble = Ensemble(theta[usable], runs.shown[usable], *data, folds)
        return _Fitted(
            lambda coordinates: ensemble(target.prior.regressors(coordinates)),
            region,
            runs,
            usable,
            sum(ensemble.weights.values()),
            ", ".join(f"{kind} ({weight:.0%})" for kind, weight in ensemble.weights.items()),
        )

    def _emulate(self, runs: Runs, rng: np.random.Generator, thorough: bool) -> _Fitted:
        target = self.target
        emulator = Emulator(target, runs.pick(runs.succeeded), rng)
        region = Region(target.prior, emulator.coordinates, rng, target.varied)
        runs = runs.pick(region.distances(runs.coordinates) <= 1.5 * region.radius)
        # While searching, draws may fall short of the best by as much as the emulator errs.
        tolerated = TOLERATED_ERROR * (1 if thorough else target.varied)
        power = tolerated / max(emulator.error, tolerated)
        return _Fitted(
            lambda coordinates: power * emulator(coordinates),
            region,
            runs,
            runs.succeeded,
            power,
            "the exact likelihood of interpolated outputs",
            emulator,
        )


@dataclass(frozen=True)
class _Fitted:
    log_likelihood: Callable[[np.ndarray], np.ndarray]
    region: Region | None
    runs: Runs
    usable: np.ndarray
    power: float
    method: str
    emulator: Emulator | None = None
