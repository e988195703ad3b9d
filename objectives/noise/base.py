"""How the observations of one series scatter about the model's curve.

In this package `rows` are summaries, one for each curve, and each entry of `scales` is a column
with one value for each row, or a single one for all.
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from objectives.base import ObjectiveError, Observed

Scales = Mapping[str, np.ndarray]

SMALLEST_MEAN = 1e-9
"""Stands in for an expected count, or a chance, of zero, under which a case would be impossible."""


class Noise:
    """No scatter: the data are one run of the model as it stands."""

    unknowns: tuple[str, ...] = ()

    def __init__(self, series: Observed) -> None:
        self.series = series

    def best_scales(self, rows: np.ndarray) -> Scales:
        """The unknowns that suit each row best."""
        return {}

    def estimate(self, runs: np.ndarray, fitted_share: float) -> Scales:
        """The unknowns, from an ensemble whose fit used up a share of the degrees of freedom."""
        return {}

    def log_likelihood(self, rows: np.ndarray, scales: Scales) -> np.ndarray:
        raise ObjectiveError(
            f"the loss takes {self.series.label} for one run of the model, and implies no scatter "
            "about it: use noise = 'model', or a loss such as 'normal' or 'poisson'"
        )

    def draw(self, rows: np.ndarray, scales: Scales, rng: np.random.Generator) -> np.ndarray:
        return rows[:, self.series.columns]

    def variance(self, rows: np.ndarray, scales: Scales) -> np.ndarray:
        """Of each observation, in the data's units; to first order after a transform."""
        return np.zeros((len(rows), len(self.series.values)))
