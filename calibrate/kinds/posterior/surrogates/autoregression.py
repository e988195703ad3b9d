"""The density of each value given the parameters and the values before it."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from calibrate.kinds.posterior.surrogates.polynomial import Polynomial, fit_polynomial

NORMAL = 1000.0
DEGREES_OF_FREEDOM = (NORMAL, 12.0, 6.0, 3.0)
"""Of the Student's t residuals on offer. The first is as good as normal."""
LOG_CHI2_MEAN, LOG_CHI2_VARIANCE = -1.27, math.pi**2 / 2
"""The moments of the logarithm of a squared standard normal."""
LEAST_VARIANCE = 1e-8
"""As a share of a column's own, so that one which the others determine has a finite density."""
REFITS = 3
LAGS = 1
"""Earlier values enter through their innovations; this many also enter as they are."""


class _Factor(NamedTuple):
    mean: Polynomial
    log_variance: Polynomial
    limits: tuple[float, float]
    nu: float

    def standardise(self, variables: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, ...]:
        """The innovations, and the logarithms of their variances."""
        log_variance = np.clip(self.log_variance(variables), *self.limits)
        return (values - self.mean(variables)) * np.exp(-log_variance / 2), log_variance


class Autoregression:
    """p(x | θ) as a product of Student's t densities, one for each column of x.

    The mean and the log-variance of each are sparse polynomials in θ and the earlier columns,
    so spreads and correlations may depend on the parameters.
    """

    def __init__(self, theta: np.ndarray, x: np.ndarray) -> None:
        self._centre, self._spread = x.mean(axis=0), x.std(axis=0) + 1e-300
        self._factors: list[_Factor] = []
        self.log_density(theta, x)

    def log_density(self, theta: np.ndarray, x: np.ndarray) -> np.ndarray:
        """Up to a constant, for each row of `theta`. `x` has as many rows, or one."""
        columns = ((x - self._centre) / self._spread).T
        inputs = theta.shape[1]
        variables = np.zeros((inputs + LAGS + len(columns), len(theta)))
        variables[:inputs] = theta.T
        total = np.zeros(len(theta))
        for index, values in enumerate(columns):
            known = variables[: inputs + LAGS + index]
            if index == len(self._factors):  # the first call fits, as it needs the same inputs
                self._factors.append(_fit_factor(known, values))
            factor = self._factors[index]
            innovations, log_variance = factor.standardise(known, values)
            total += _log_t(innovations**2, factor.nu) - log_variance / 2
            variables[inputs + LAGS + index] = innovations
            variables[inputs + index % LAGS] = values
        return total


def _log_t(squares: np.ndarray, nu: float) -> np.ndarray:
    constant = gammaln((nu + 1) / 2) - gammaln(nu / 2) - math.log(nu * math.pi) / 2
    return constant - (nu + 1) / 2 * np.log1p(squares / nu)


def _fit_factor(variables: np.ndarray, values: np.ndarray) -> _Factor:
    """Alternate weighted least squares for the mean with Fisher scoring for the log-variance."""
    mean = fit_polynomial(variables, values)
    squares = (values - mean(variables)) ** 2 + LEAST_VARIANCE
    logs = np.log(squares + 1e-3 * np.median(squares)) - LOG_CHI2_MEAN
    spread = fit_polynomial(variables, logs, start=(), variance=LOG_CHI2_VARIANCE, passes=2)
    for refit in range(REFITS):
        log_variance = spread(variables)
        nu, factor = _tails(squares * np.exp(-log_variance))
        log_variance += math.log(factor)
        ratios = squares * np.exp(-log_variance)
        weights = (nu + 1) / (nu + ratios)
        inflation = (nu + 3) / nu  # the inverse of the t's information on its scale
        working = log_variance + inflation * (np.minimum(weights * ratios, 12.0) - 1)
        spread = fit_polynomial(
            variables, working, start=spread.terms, variance=2 * inflation, passes=2
        )
        if refit == REFITS - 1 or (nu == NORMAL and len(spread.terms) == 1):
            break
        weights *= np.exp(-spread(variables))
        mean = fit_polynomial(variables, values, weights, start=mean.terms, passes=3)
        squares = (values - mean(variables)) ** 2 + LEAST_VARIANCE
    fitted = spread(variables)
    return _Factor(mean, spread, (fitted.min(), fitted.max()), nu)


def _tails(squares: np.ndarray) -> tuple[float, float]:
    """The likeliest degrees of freedom of residuals with these squares, and their squared scale."""
    best, scale = (-math.inf, NORMAL, 1.0), float(squares.mean())
    for nu in DEGREES_OF_FREEDOM:
        for _ in range(1 if nu == NORMAL else 3):
            scale = float(((nu + 1) * squares / (nu + squares / scale)).mean())
        score = _log_t(squares / scale, nu).sum() - len(squares) * math.log(scale) / 2
        score -= (nu != NORMAL) * math.log(len(squares)) / 2  # BIC
        if score < best[0]:
            break
        best = (score, nu, scale)
    return best[1:]
