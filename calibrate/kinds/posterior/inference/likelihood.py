"""A round's surrogate likelihood: which runs it is fitted to, and where it is trusted."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from calibrate.kinds.posterior.inference.region import Region
from calibrate.kinds.posterior.inference.schedule import least_round
from calibrate.kinds.posterior.surrogates.emulator import Emulator
from calibrate.kinds.posterior.surrogates.ensemble import FOLDS, Ensemble
from calibrate.kinds.posterior.surrogates.usable import Chance, resemble_data
from calibrate.kinds.posterior.target import Runs, Target

OfCoordinates = Callable[[np.ndarray], np.ndarray]

LEAST_RUNS = 15
"""With fewer successes than this, nothing is fitted."""
QUICK_RUNS = 2500
"""A fit that need not be thorough takes at most this many runs, the latest."""
FEW_RUNS = 300
"""It holds out two folds in turn while it has fewer runs than this, and then one."""
TOLERATED_ERROR = 1.0
"""An emulator whose log-likelihood errs by more is flattened until it does not."""
NEGLIGIBLE_SD = 0.3
"""Scatter below this share of the larger sds that are tried is lost in a model's own noise."""


@dataclass(frozen=True)
class Likelihood:
    """A surrogate for the likelihood of the data.

    Attributes:
        log: its logarithm, for rows of coordinates.
        region: where it is trusted, or None for everywhere.
        runs: those that it was fitted to.
        power: below 1 if it was flattened, as held-out runs showed it to be too sure.
        method: what it is, in words.
        emulator: the model's outputs, if it is deterministic.
    """

    log: OfCoordinates
    region: Region | None
    runs: Runs
    power: float
    method: str
    emulator: Emulator | None = None


def learn_density(
    target: Target, runs: Runs, around: np.ndarray | None, thorough: bool, rng: np.random.Generator
) -> Likelihood:
    """For a stochastic model, from the runs `around` some particles."""
    region = None if around is None else Region(target.prior, around, rng)
    if region is not None:
        least = 2 * least_round(target.prior.dimension)
        near = runs.pick(region.select(runs.coordinates, runs.succeeded, least))
        runs, region = (near, region) if near.succeeded.sum() >= LEAST_RUNS else (runs, None)
    if not thorough and runs.succeeded[-QUICK_RUNS:].sum() >= LEAST_RUNS:
        runs = runs.pick(slice(-QUICK_RUNS, None))
    regressors = _regressors(target, runs)
    theta, usable = regressors(runs.coordinates), runs.succeeded
    data = (target.observed, target.series, rng)
    usable[usable] = resemble_data(theta[usable], runs.shown[usable], *data)
    folds = FOLDS if thorough else 2 if usable.sum() < FEW_RUNS else 1
    ensemble, chance = (
        Ensemble(theta[usable], runs.shown[usable], *data, folds),
        Chance(theta, usable),
    )

    def log(coordinates: np.ndarray) -> np.ndarray:
        theta = regressors(coordinates)
        return ensemble(theta) + chance(theta)

    method = ", ".join(f"{kind} ({weight:.0%})" for kind, weight in ensemble.weights.items())
    return Likelihood(log, region, runs.pick(usable), sum(ensemble.weights.values()), method)


def emulate(target: Target, runs: Runs, thorough: bool, rng: np.random.Generator) -> Likelihood:
    """For a deterministic model, from the runs under which the data are likeliest."""
    prior, emulator = target.prior, Emulator(target, runs.pick(runs.succeeded), rng)
    region = Region(prior, emulator.coordinates, rng, target.varied)
    # Failures just outside show where the edge is that the successes stop at.
    runs = runs.pick(region.distances(runs.coordinates) <= 2 * region.radius)
    chance = Chance(prior.regressors(runs.coordinates, target.varied), runs.succeeded)
    # While searching, draws may fall short of the best by as much as the emulator errs.
    tolerated = TOLERATED_ERROR * (1 if thorough else target.varied)
    power = tolerated / max(emulator.error, tolerated)

    def log(coordinates: np.ndarray) -> np.ndarray:
        return power * emulator(coordinates) + chance(prior.regressors(coordinates, target.varied))

    method = "the loss's own, of outputs interpolated by a Gaussian process"
    return Likelihood(log, region, runs.pick(runs.succeeded), power, method, emulator)


def _regressors(target: Target, runs: Runs) -> OfCoordinates:
    """The prior's, but with a floor under each sd: no polynomial is flat over several decades."""
    prior, is_sd = target.prior, target.prior.space.log[target.varied :]
    if not is_sd.any():
        return prior.regressors
    floors = NEGLIGIBLE_SD * np.quantile(target.scales(runs.coordinates), 0.8, axis=0)

    def regressors(coordinates: np.ndarray) -> np.ndarray:
        scales = target.scales(coordinates)
        scales[:, is_sd] = np.log(np.hypot(scales, floors)[:, is_sd])
        return np.hstack([prior.regressors(coordinates, target.varied), scales])

    return regressors
