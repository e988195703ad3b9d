"""Residuals of a small ensemble, with less of the bias that a curved loss gives them.

The logarithm of the mean of three counts is no fair estimate of that of their true mean, least of
all if the counts are 0. The residuals are therefore linearised about a better guess of the mean.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence

import numpy as np

from calibrate.optimizers.problem import Problem

_NEIGHBOURS = 24
"""The latest so many points stand for the neighbourhood: about a generation."""
_STEP = 1e-3
"""Of a one-sided difference, as a share of the way from the guess to the ensemble's mean."""


class Debiasing:
    """Guesses a point's mean summary by shrinking it towards its neighbours' (empirical Bayes)."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._means: deque[np.ndarray] = deque(maxlen=_NEIGHBOURS)
        self._noises: deque[np.ndarray] = deque(maxlen=_NEIGHBOURS)

    def observe(self, ensembles: Sequence[np.ndarray]) -> None:
        """Take in the summaries of the latest points."""
        for summaries in ensembles[-_NEIGHBOURS:]:
            if len(summaries) > 1:
                self._means.append(summaries.mean(axis=0))
                self._noises.append(summaries.var(axis=0, ddof=1) / len(summaries))
        if self._means:
            total, noise = np.var(self._means, axis=0), np.mean(self._noises, axis=0)
            self._centre = np.mean(self._means, axis=0)
            self._shrinkage = np.divide(noise, np.maximum(total, noise), where=noise > 0, out=noise)

    def residuals(self, summaries: np.ndarray) -> np.ndarray | None:
        if not self._means or self._problem.deterministic:
            return self._problem.residuals(summaries)
        mean = summaries.mean(axis=0, keepdims=True)
        shift = self._shrinkage * (self._centre - mean)
        at_guess = self._problem.residuals(mean + shift)
        nearer = self._problem.residuals(mean + (1 - _STEP) * shift)
        if at_guess is None or nearer is None:
            return self._problem.residuals(summaries)
        return at_guess + (nearer - at_guess) / _STEP
