"""The scatter that an objective's loss implies, with its unknown scales as parameters."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from calibrate.core.ranges import Real
from objectives.base import Observed
from objectives.noise.normal import LARGEST_AUTOCORRELATION
from objectives.scatter import Scatter

SD_RANGE = (1e-5, 10.0)
"""An unknown sd is log-uniform between these multiples of the data's own spread."""


class LossNoise:
    """`Scatter`, with its scales as the columns of an array.

    Attributes:
        ranges: of each unknown scale, by name.
        has_likelihood: False if some series is taken for a run as it stands.
    """

    def __init__(self, observed: Sequence[Observed]) -> None:
        self._scatter = scatter = Scatter(observed)
        self._columns = data_columns(observed)
        self.has_likelihood, self.scales = scatter.has_likelihood, len(scatter.unknowns)
        self.ranges = {name: Real(0, LARGEST_AUTOCORRELATION) for name in scatter.unknowns}
        for name, spread in scatter.data_spreads.items():
            self.ranges[name] = Real(SD_RANGE[0] * spread, SD_RANGE[1] * spread, log=True)

    def draw(self, rows: np.ndarray, scales: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        with np.errstate(over="ignore"):
            return self._scatter.draw(rows, self._by_name(scales), rng)[:, self._columns]

    def log_likelihood(self, rows: np.ndarray, scales: np.ndarray) -> np.ndarray:
        return self._scatter.log_likelihood(rows, self._by_name(scales))

    def best_scales(self, rows: np.ndarray) -> np.ndarray:
        best = self._scatter.best_scales(rows)
        return np.column_stack([rows[:, :0], *(best[name] for name in self.ranges)])

    def _by_name(self, scales: np.ndarray) -> dict[str, np.ndarray]:
        return dict(zip(self.ranges, scales.T, strict=True))


def data_columns(observed: Sequence[Observed]) -> np.ndarray:
    """Where the fitted points of all series lie in an objective's summary."""
    return np.r_[tuple(series.columns for series in observed)]
