"""Runs that fail, or are of another kind than the data, such as outbreaks that die out.

They are left out of the surrogates, and the likelihood is multiplied by the chance of a usable
run: p(x | θ) = P(usable | θ) p(x | θ, usable) for any usable x.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.special import expit, log_expit

from calibrate.kinds.posterior.surrogates.polynomial import fit_polynomial
from calibrate.kinds.posterior.surrogates.scaling import Powers, Whitening

SEPARATED = 0.88
"""The share of variance between two groups that shows a gap. Cutting a uniform gives 0.75."""
FAR = 2.5
"""How many times farther from the data the other group must be."""
LEAST_NEAR = 30
SCORING_STEPS = 8


def resemble_data(
    theta: np.ndarray,
    rows: np.ndarray,
    observed: np.ndarray,
    series: Sequence[slice],
    rng: np.random.Generator,
) -> np.ndarray:
    """All runs, or those on the data's side of a clear gap in distance (Otsu's threshold)."""
    bend = Powers(Whitening(theta)(theta), rows, observed, series, rng)
    gaps = bend(rows) - bend(observed)
    for part in series:
        gaps[:, part] /= np.sqrt(gaps[:, part].var(axis=0).mean()) or 1.0
    distances = np.sqrt((gaps**2).mean(axis=1))
    ordered = np.sort(distances)
    near = np.arange(1, len(ordered))
    below = np.cumsum(ordered)[:-1] / near
    above = (ordered.sum() - near * below) / (len(ordered) - near)
    between = near * (len(ordered) - near) * (above - below) ** 2 / len(ordered) ** 2
    cut = int(between.argmax())
    is_gap = between[cut] > SEPARATED * ordered.var() and above[cut] > FAR * below[cut]
    return distances <= ordered[cut if is_gap and near[cut] >= LEAST_NEAR else -1]


class Chance:
    """log P(usable | θ), by logistic regression on a sparse polynomial."""

    def __init__(self, theta: np.ndarray, usable: np.ndarray) -> None:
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
        return log_expit(self._log_odds(np.ascontiguousarray(self._whiten(theta).T)))
