"""Runs that fail, or are of another kind than the data, such as outbreaks that die out.

They are left out of the surrogates, and the likelihood is multiplied by the chance of a usable
run: p(x | θ) = P(usable | θ) p(x | θ, usable) for any usable x.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import expit, log_expit

from calibrate.kinds.posterior.surrogates.polynomial import Polynomial, fit_polynomial
from calibrate.kinds.posterior.surrogates.scaling import Powers, Whitening

SEPARATED = 0.88
"""The share of variance between two groups that shows a gap. Cutting a uniform gives 0.75."""
FAR = 2.5
"""How many times farther from the data the other group must be."""
LEAST_NEAR = 30
"""Fewer runs than this are too few to fit on their own."""
SCORING_STEPS = 8
"""Enough for the log-odds to grow steep at a sharp edge."""


class Split(NamedTuple):
    """Runs in two groups by their distance from the data, cut at Otsu's threshold.

    Attributes:
        near: which runs are in the nearer group.
        between: the share of the distances' variance that lies between the groups.
        ratio: of the groups' mean distances.
    """

    near: np.ndarray
    between: float
    ratio: float


def split_by_distance(rows: np.ndarray, observed: np.ndarray, series: Sequence[slice]) -> Split:
    """Each series counts in units of its own spread."""
    gaps = rows - observed
    for part in series:
        gaps[:, part] /= np.sqrt(gaps[:, part].var(axis=0).mean()) or 1.0
    distances = np.sqrt((gaps**2).mean(axis=1))
    ordered, count = np.sort(distances), np.arange(1, len(rows))
    below = np.cumsum(ordered)[:-1] / count
    above = (ordered.sum() - count * below) / (len(rows) - count)
    between = count * (len(rows) - count) * (above - below) ** 2 / len(rows) ** 2
    cut = int(between.argmax())
    return Split(
        distances <= ordered[cut],
        float(between[cut] / (ordered.var() + 1e-100)),
        float(above[cut] / (below[cut] + 1e-100)),
    )


def resemble_data(
    theta: np.ndarray,
    rows: np.ndarray,
    observed: np.ndarray,
    series: Sequence[slice],
    rng: np.random.Generator,
) -> np.ndarray:
    """All runs, or those on the data's side of a clear gap."""
    bend = Powers(Whitening(theta)(theta), rows, observed, series, rng)
    near, between, ratio = split_by_distance(bend(rows), bend(observed), series)
    return near | (between < SEPARATED or ratio < FAR or near.sum() < LEAST_NEAR)


class Chance:
    """log P(usable | θ), by logistic regression on a sparse polynomial."""

    def __init__(self, theta: np.ndarray, usable: np.ndarray) -> None:
        self._log_odds: Polynomial | None = None
        if usable.all():
            return
        self._whiten = Whitening(theta)
        variables = np.ascontiguousarray(self._whiten(theta).T)
        # Half a run of each kind keeps the log-odds finite where a sharp edge parts them.
        target = (usable * len(usable) + 0.5) / (len(usable) + 1)
        log_odds = np.full(len(usable), np.log(target.mean() / (1 - target.mean())))
        terms = None
        for _ in range(SCORING_STEPS):
            chance = expit(log_odds)
            weights = np.maximum(chance * (1 - chance), 1e-4)
            working = log_odds + (target - chance) / weights
            # Wald tests fail near separation, so the weights' own residual variance is used.
            self._log_odds = fit_polynomial(variables, working, weights, start=terms, passes=1)
            log_odds, terms = self._log_odds(variables), self._log_odds.terms

    def __call__(self, theta: np.ndarray) -> np.ndarray:
        if self._log_odds is None:
            return np.zeros(len(theta))
        return log_expit(self._log_odds(np.ascontiguousarray(self._whiten(theta).T)))
