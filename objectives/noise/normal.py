"""Errors that are added to the curve, or to a transform of it."""

from __future__ import annotations

import math

import numpy as np

from objectives.base import Observed
from objectives.curves import typical_gap
from objectives.noise.base import SMALLEST_MEAN, Noise, Scales

LARGEST_AUTOCORRELATION = 0.99
"""At 1 the likelihood would be blind to a constant error."""
ROUNDING_SD = math.sqrt(1 / 12)
"""Of the error in rounding to a whole number."""
SPARE_RUNS = 6
"""Runs that stand in for the data, to show how much scatter a finite ensemble feigns."""


class Normal(Noise):
    """Normal errors after a transform. Errors k rows apart have the correlation ρᵏ (AR(1))."""

    def __init__(
        self,
        series: Observed,
        transform: str | None = None,
        offset: float = 0.0,
        autocorrelation: float | bool = False,
    ) -> None:
        super().__init__(series)
        self._transform, self._offset, self._autocorrelation = transform, offset, autocorrelation
        self.known_sd = None if transform else series.sd
        self.unknowns = ("sd",) * (self.known_sd is None)
        self.unknowns += ("autocorrelation",) * (autocorrelation is True)
        # The first point, and one at the same time as the last, follow nothing.
        gaps = np.diff(series.time, prepend=series.time[0]) / (typical_gap(series.time) or 1.0)
        self._lags = np.where(gaps > 0, gaps, np.inf)
        self._data = self._transformed(series.values)
        self.spread = float(self._data.std()) or 1.0
        # A perfect fit must not be infinitely likely, least of all one to counts that are all 0.
        self._least_sd = 1e-12 * (float(np.abs(self._data).max()) or 1.0)
        if np.ptp(series.values) == 0 and series.values[0] % 1 == 0:
            self._least_sd = ROUNDING_SD

    def errors(self, rows: np.ndarray) -> np.ndarray:
        """Model less data, after the transform, and in units of the known errors if any."""
        errors = self._transformed(rows[:, self.series.columns]) - self._data
        return errors if self.known_sd is None else errors / self.known_sd

    def standardized(self, rows: np.ndarray, scales: Scales) -> tuple[np.ndarray, np.ndarray]:
        """Independent errors of variance 1, and the sum of the logs of their divisors."""
        innovations, log_divisors = self._whitened(self.errors(rows), self._rho(scales))
        if self.known_sd is not None:
            return innovations, log_divisors + np.log(self.known_sd).sum()
        sd = scales["sd"]
        return innovations / sd, log_divisors + innovations.shape[1] * np.log(sd[:, 0])

    def best_scales(self, rows: np.ndarray) -> Scales:
        errors = self.errors(rows)
        rho = {"autocorrelation": self._lag_one(errors)} if self._autocorrelation is True else {}
        return self._with_sd(errors, rho)

    def estimate(self, runs: np.ndarray, fitted_share: float) -> Scales:
        errors = self.errors(runs)
        if np.ptp(errors, axis=0).any() and self.unknowns:
            scales = self._beside_the_process(errors)
        elif self._autocorrelation is True:
            # Residuals of a fit are less correlated than the errors, as smooth changes of the curve
            # take up their slow part. This undoes that bias to first order in 1 / points.
            rho = self._lag_one(errors[:1])
            rho = rho + fitted_share * (1 + rho) + 2 * rho / errors.shape[1]
            rho = np.minimum(rho, LARGEST_AUTOCORRELATION)
            scales = self._with_sd(errors[:1], {"autocorrelation": rho})
        else:
            scales = self._with_sd(errors[:1], {})
        if "sd" in scales:
            scales["sd"] = scales["sd"] / math.sqrt(1 - fitted_share)
        return scales

    def log_likelihood(self, rows: np.ndarray, scales: Scales) -> np.ndarray:
        z, log_divisors = self.standardized(rows, scales)
        return -log_divisors - ((z**2).sum(axis=1) + z.shape[1] * math.log(2 * math.pi)) / 2

    def draw(self, rows: np.ndarray, scales: Scales, rng: np.random.Generator) -> np.ndarray:
        curves = rows[:, self.series.columns]
        errors, rho = self._standard(rng, curves.shape), self._rho(scales)
        if rho.any():
            kept = rho**self._lags
            fresh = np.sqrt(1 - kept**2) * errors
            for point in range(1, errors.shape[1]):
                errors[:, point] = kept[:, point] * errors[:, point - 1] + fresh[:, point]
        drawn = self._transformed(curves) + errors * self._sd(scales)
        if self._transform == "sqrt":
            return np.maximum(drawn, 0.0) ** 2
        if self._transform == "log":
            return np.maximum(np.exp(drawn) - self._offset, np.minimum(curves, 0.0))
        return drawn

    def variance(self, rows: np.ndarray, scales: Scales) -> np.ndarray:
        curves, variance = rows[:, self.series.columns], self._sd(scales) ** 2
        if self._transform == "sqrt":
            return variance * (4 * np.abs(curves) + 2 * variance)
        if self._transform == "log":
            return variance * np.exp(2 * self._transformed(curves))
        return variance * np.ones(curves.shape)

    def _with_sd(self, errors: np.ndarray, scales: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        if self.known_sd is not None:
            return scales
        innovations = self._whitened(errors, self._rho(scales))[0]
        return scales | {"sd": np.maximum(self._size_of(innovations), self._least_sd)}

    def _standard(self, rng: np.random.Generator, shape: tuple[int, ...]) -> np.ndarray:
        return rng.standard_normal(shape)

    def _size_of(self, errors: np.ndarray) -> np.ndarray:
        return np.sqrt((errors**2).mean(axis=1, keepdims=True))

    def _sd(self, scales: Scales) -> np.ndarray:
        return scales["sd"] if self.known_sd is None else self.known_sd

    def _rho(self, scales: Scales) -> np.ndarray:
        if self._autocorrelation is True:
            return scales["autocorrelation"]
        return np.array([[float(self._autocorrelation)]])

    def _transformed(self, values: np.ndarray) -> np.ndarray:
        if self._transform == "sqrt":
            return np.copysign(np.sqrt(np.abs(values)), values)
        if self._transform == "log":
            least = SMALLEST_MEAN * np.nan_to_num(np.abs(self.series.values + self._offset))
            return np.log(np.maximum(values + self._offset, np.maximum(least, 1e-300)))
        return values

    def _whitened(self, errors: np.ndarray, rho: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if not rho.any():
            return errors, np.zeros(1)
        kept = rho**self._lags
        fresh = np.sqrt(1 - kept**2)
        return (errors - kept * np.roll(errors, 1, axis=1)) / fresh, np.log(fresh).sum(axis=1)

    def _lag_one(self, errors: np.ndarray) -> np.ndarray:
        """The correlation of errors that are about one row apart."""
        later = np.flatnonzero(np.abs(self._lags - 1) <= 0.5)
        if not len(later):
            return np.zeros((len(errors), 1))
        first, second = errors[:, later - 1], errors[:, later]
        squares = np.maximum((first**2 + second**2).sum(axis=1, keepdims=True) / 2, 1e-300)
        correlation = np.maximum((first * second).sum(axis=1, keepdims=True) / squares, 0.0)
        return np.minimum(correlation ** (1 / self._lags[later].mean()), LARGEST_AUTOCORRELATION)

    def _beside_the_process(self, errors: np.ndarray) -> dict[str, np.ndarray]:
        """The likeliest unknowns, if the data are normal with the runs' covariance plus scatter."""
        spare = min(SPARE_RUNS, len(errors) // 4)
        mean = errors[spare:].mean(axis=0)
        deviations = (errors[spare:] - mean) / math.sqrt(len(errors) - spare - 1)
        curves = np.vstack([mean, errors[:spare] - mean])
        variances = np.ones(1)
        if self.known_sd is None:
            size = max(float(np.sqrt(np.mean(mean**2))), self._least_sd)
            variances = (size * np.geomspace(1e-3, 3, 400)) ** 2

        def variance_at(rho: float) -> float:
            best = self._deviances(curves, deviations, rho, variances).argmin(axis=1)
            own, *feigned = variances[best]
            return max(own - (np.median(feigned) if spare else 0.0), 0.01 * own)

        rho = float(self._autocorrelation)
        if self._autocorrelation is True:
            # What a few runs miss of the process is autocorrelated too. The spare runs, with
            # independent scatter added, show how much of the estimate comes from that.
            probes, sd = curves.copy(), math.sqrt(variance_at(0.0))
            probes[1:] += np.random.default_rng(0).normal(0.0, sd, probes[1:].shape)
            rhos = 1 - np.geomspace(1, 1 - LARGEST_AUTOCORRELATION, 25)
            fits = [self._deviances(probes, deviations, r, variances).min(axis=1) for r in rhos]
            own, *feigned = rhos[np.argmin(fits, axis=0)]
            rho = max(1 - (1 - own) / (1 - (np.median(feigned) if spare else 0.0)), 0.0)
        found = {"sd": math.sqrt(variance_at(rho)), "autocorrelation": rho}
        return {name: np.array([[found[name]]]) for name in self.unknowns}

    def _deviances(
        self, curves: np.ndarray, deviations: np.ndarray, rho: float, variances: np.ndarray
    ) -> np.ndarray:
        """−2 log-likelihood of each curve (rows) at each variance of the scatter (columns)."""
        curves, log_divisors = self._whitened(curves, np.array([[rho]]))
        deviations = self._whitened(deviations, np.array([[rho]]))[0]
        _, spreads, directions = np.linalg.svd(deviations, full_matrices=False)
        along = (curves @ directions.T) ** 2
        across = np.maximum((curves**2).sum(axis=1) - along.sum(axis=1), 0.0)
        totals = spreads[:, None] ** 2 + variances
        volume = np.log(totals).sum(axis=0) + (curves.shape[1] - len(spreads)) * np.log(variances)
        return along @ (1 / totals) + across[:, None] / variances + volume + 2 * log_divisors


class Laplace(Normal):
    """Independent errors with the density exp(−√2 |e| / sd) / (√2 sd)."""

    def log_likelihood(self, rows: np.ndarray, scales: Scales) -> np.ndarray:
        z, log_divisors = self.standardized(rows, scales)
        return -log_divisors - math.sqrt(2) * np.abs(z).sum(axis=1) - z.shape[1] * math.log(2) / 2

    def _standard(self, rng: np.random.Generator, shape: tuple[int, ...]) -> np.ndarray:
        return rng.laplace(0.0, math.sqrt(0.5), shape)

    def _size_of(self, errors: np.ndarray) -> np.ndarray:
        return math.sqrt(2) * np.abs(errors).mean(axis=1, keepdims=True)
