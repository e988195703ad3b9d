"""What a posterior is inferred from."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np

from calibrate.kinds.posterior.prior import Prior


class Noise(Protocol):
    """How data scatter around a run. `scales` has a column for each unknown scale."""

    scales: int

    def draw(self, rows: np.ndarray, scales: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """What each run might have shown."""

    def log_likelihood(self, rows: np.ndarray, scales: np.ndarray) -> np.ndarray:
        """Of the data, given each run."""

    def best_scales(self, rows: np.ndarray) -> np.ndarray:
        """Those under which the data are likeliest, given each run."""


@dataclass(frozen=True)
class Target:
    """The prior and the data.

    Attributes:
        prior: its last axes are the unknown scales of `noise`, if any.
        observed: the data, in one row.
        series: the columns of each series in that row.
        columns: where a run's outputs hold the counterparts of the data. By default, all.
        noise: None if the data are a run as it stands.
        deterministic: whether the seed has no effect, so that `noise` is the whole likelihood.
    """

    prior: Prior
    observed: np.ndarray
    series: Sequence[slice]
    noise: Noise | None = None
    deterministic: bool = False
    columns: np.ndarray | slice = field(default_factory=lambda: slice(None))

    @property
    def varied(self) -> int:
        """The number of axes that are parameters, not scales."""
        return self.prior.dimension - (self.noise.scales if self.noise else 0)

    def scales(self, coordinates: np.ndarray) -> np.ndarray:
        """The values of the unknown scales."""
        if self.varied == self.prior.dimension:
            return coordinates[:, :0]
        return self.prior.values(coordinates, self.varied)

    def show(self, coordinates: np.ndarray, rows: np.ndarray, rng: np.random.Generator) -> Runs:
        """Runs with these outputs, and what each might have shown."""
        shown = np.full((len(rows), len(self.observed)), np.nan)
        done = np.isfinite(rows).all(axis=1)
        if done.any() and self.noise is None:
            shown[done] = rows[done][:, self.columns]
        elif done.any() and self.noise is not None:
            shown[done] = self.noise.draw(rows[done], self.scales(coordinates[done]), rng)
        return Runs(coordinates, rows, shown)


class Runs(NamedTuple):
    """Simulations, one to a row. A failed one has NaN for its outputs."""

    coordinates: np.ndarray
    rows: np.ndarray
    shown: np.ndarray

    @property
    def succeeded(self) -> np.ndarray:
        # Squares of larger numbers overflow, and no data are like them.
        return (np.abs(self.shown) < 1e100).all(axis=1)

    def pick(self, which: np.ndarray | slice) -> Runs:
        return Runs(*(part[which] for part in self))

    def join(self, other: Runs) -> Runs:
        return Runs(*map(np.concatenate, zip(self, other, strict=True)))
