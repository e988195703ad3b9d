"""The likelihood of a deterministic model: the exact one, of outputs that are interpolated."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from calibrate.kinds.posterior.surrogates.scaling import Power, Whitening, choose_power
from calibrate.kinds.posterior.target import Runs, Target

MAX_RUNS = 500
"""Fitting takes time that grows as the cube of this."""
LENGTHS = (0.5, 2.0, 6.0, 18.0)
"""The kernel's length scales on offer, in units of the runs' distance from their centre."""
NUGGETS = (1e-13, 1e-10, 1e-7, 1e-3)
"""The larger ones suit outputs with steps, or with a solver's rounding."""
JUDGES = 40
"""The fewest of the likeliest runs on which the error is measured."""
TREND = 0.1
"""The variance of the kernel's linear part, beside 1 for the rest."""
CHUNK = 250
"""Rows at a time, so that their kernel stays in the processor's cache."""


class Emulator:
    """A Gaussian process of a model's outputs, fitted to its likeliest runs.

    Attributes:
        coordinates: of the runs that it is fitted to.
        error: what four in five errors of its log-likelihood stay below, when each of the
            likeliest runs is left out in turn.
    """

    def __init__(self, target: Target, runs: Runs, rng: np.random.Generator) -> None:
        assert target.noise is not None
        self._target, self._noise = target, target.noise
        regressors = self._regressors(runs.coordinates)
        distinct = np.unique(regressors, axis=0, return_index=True)[1]
        runs = runs.pick(distinct)
        space, varied = target.prior.space, target.varied
        scales = self._noise.best_scales(runs.rows).clip(space.low[varied:], space.high[varied:])
        with np.errstate(all="ignore"):
            logs = np.fmax(self._noise.log_likelihood(runs.rows, scales), -1e300)
        log_prior = target.prior.log_density(runs.coordinates, np.arange(varied))
        chosen, judges = _choose(np.fmax(logs + log_prior, -1e300), varied)
        runs, scales, logs = runs.pick(chosen), scales[chosen], logs[chosen]
        self.coordinates = runs.coordinates
        # Not decorrelated: a model is no rougher across a thin ridge than along it.
        self._whiten = Whitening(regressors[distinct][chosen], thin=0.0)
        self._theta = self._whiten(regressors[distinct][chosen])
        columns = np.arange(runs.rows.shape[1])[target.columns]
        self._powers = [
            (
                columns[s],
                choose_power(self._theta, runs.rows[:, columns[s]], target.observed[s], rng),
            )
            for s in target.series
            if runs.rows[:, columns[s]].min() >= 0
        ]
        # Other columns, such as a dispersion, must stay above 0 if they are.
        others = np.setdiff1d(np.flatnonzero(runs.rows.min(axis=0) > 0), columns)
        self._powers.append((others, Power(0.0, 0.0)))
        outputs = self._map(Power.__call__, runs.rows)
        self._mean = outputs.mean(axis=0)
        self.error = math.inf
        for length in LENGTHS:
            values, vectors = np.linalg.eigh(_kernel(self._theta, self._theta, length))
            projected = vectors.T @ (outputs - self._mean)
            for nugget in NUGGETS:
                inverse = vectors / (np.maximum(values, 0.0) + nugget)
                weights = inverse @ projected
                misses = weights[:judges] / (inverse * vectors)[:judges].sum(axis=1)[:, None]
                left_out = self._map(Power.inverse, outputs[:judges] - misses)
                with np.errstate(all="ignore"):
                    errors = self._noise.log_likelihood(left_out, scales[:judges]) - logs[:judges]
                # The worst few lie at the edge, where leaving one out means extrapolating.
                error = float(np.quantile(np.nan_to_num(np.abs(errors), nan=1e100), 0.8))
                if error < self.error:
                    self.error, self._length, self._weights = error, length, weights

    def __call__(self, coordinates: np.ndarray) -> np.ndarray:
        parts = np.array_split(coordinates, math.ceil(len(coordinates) / CHUNK))
        logs = [self._noise.log_likelihood(self.rows(p), self._target.scales(p)) for p in parts]
        return np.concatenate(logs)

    def rows(self, coordinates: np.ndarray) -> np.ndarray:
        """What the model would give."""
        kernel = _kernel(self._whiten(self._regressors(coordinates)), self._theta, self._length)
        return self._map(Power.inverse, self._mean + kernel @ self._weights)

    def _regressors(self, coordinates: np.ndarray) -> np.ndarray:
        return self._target.prior.regressors(coordinates, self._target.varied)

    def _map(self, method: Callable[..., np.ndarray], rows: np.ndarray) -> np.ndarray:
        rows = rows.copy()
        for part, power in self._powers:
            rows[:, part] = method(power, rows[:, part])
        return rows


def _choose(logs: np.ndarray, dimension: int) -> tuple[np.ndarray, int]:
    """The runs to fit, likeliest first, and how many of them are to judge the fit."""
    order = np.argsort(-logs, kind="stable")
    # The fall in log-density, χ²/2, that holds nearly all of a normal posterior at half power.
    fall = dimension + 4 * math.sqrt(2 * dimension) + 4
    plausible = int((logs > logs.max() - fall).sum())
    least = max(len(logs) // 3, (dimension + 3) ** 2 + JUDGES)
    order = order[: max(plausible, min(least, MAX_RUNS))]
    order = order[np.linspace(0, len(order) - 1, min(len(order), MAX_RUNS)).round().astype(int)]
    likely = int((logs[order] > logs.max() - fall / 2).sum())
    return order, max(likely, min(JUDGES, len(order) // 4), 1)


def _kernel(first: np.ndarray, second: np.ndarray, length: float) -> np.ndarray:
    """Rational quadratic, plus linear for a trend that goes on beyond the runs."""
    products = first @ (second.T * (TREND / first.shape[1]))
    # In place, as this is where sampling spends its time.
    kernel = products * (-2 / TREND / length**2)
    kernel += (first**2).mean(axis=1)[:, None] / length**2
    kernel += 1 + (second**2).mean(axis=1) / length**2
    np.reciprocal(kernel, out=kernel)
    kernel += products
    return kernel
