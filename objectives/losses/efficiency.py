"""The hydrologist's efficiencies. The cost is 1 less the efficiency, summed over the series."""

from __future__ import annotations

import numpy as np

from objectives.base import ObjectiveError, Observed
from objectives.losses.base import BuiltIn
from objectives.losses.distances import SquaredError
from objectives.scores import kling_gupta_errors, standard_scores


class NashSutcliffe(SquaredError):
    """1 − NSE = Σ (m − y)² / Σ (y − mean y)²."""

    name, title = "nse", "1 − Nash–Sutcliffe efficiency"

    def prepare(self) -> None:
        super().prepare()
        for series in self.observed:
            _require_variation(series, self.name)
            self.weights[series.columns] /= len(series.values) * series.values.var()


class KlingGupta(BuiltIn):
    """1 − KGE = √((r − 1)² + (α − 1)² + (β − 1)²), as in Gupta et al. (2009)."""

    name, title = "kge", "1 − Kling–Gupta efficiency"
    cost_per_square = 1.0

    def prepare(self) -> None:
        for series in self.observed:
            _require_variation(series, self.name)
            if abs(series.values.mean()) <= 1e-9 * series.values.std():
                raise ObjectiveError(
                    f"{series.label} has a mean of 0, by which loss = 'kge' divides: use 'nse'"
                )

    def costs(self, rows: np.ndarray) -> np.ndarray:
        errors = [kling_gupta_errors(rows[:, s.columns], s.values) for s in self.observed]
        return np.array([series.weight for series in self.observed]) @ np.linalg.norm(
            errors, axis=2
        )

    def residuals(self, rows: np.ndarray) -> np.ndarray:
        parts = []
        for series in self.observed:
            curves = rows[:, series.columns]
            errors = kling_gupta_errors(curves, series.values)
            # 1 − r is itself a mean of squares. Spread over the points, it shows its curvature.
            shape = standard_scores(curves) - standard_scores(series.values[None])
            spread = np.column_stack([shape * errors[:, :1] / -_lengths(shape), errors[:, 1:]])
            parts.append(spread * np.sqrt(series.weight / _lengths(errors)))
        return np.hstack(parts)


def _lengths(rows: np.ndarray) -> np.ndarray:
    return np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1e-150)


def _require_variation(series: Observed, loss: str) -> None:
    if np.ptp(series.values) == 0:
        raise ObjectiveError(
            f"{series.label} is {series.values[0]:g} in every fitted row, but loss = {loss!r} "
            "divides by its variance: use 'rmse'"
        )
