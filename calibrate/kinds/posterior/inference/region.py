"""The part of the space that surrogates are fitted on, and trusted in."""

from __future__ import annotations

import numpy as np

from calibrate.kinds.posterior.prior import Prior
from calibrate.kinds.posterior.surrogates.mixture import Mixture, best_mixture

MARGIN = 1.1
"""The radius, as a multiple of the distance within which nearly all particles lie."""
NEARLY_ALL = 0.998
WIDER = 1.4
"""How much wider than the region's own particles the sampler's starting distribution is."""


class Region:
    """A union of ellipsoids around some particles, with the choices that they hold."""

    def __init__(
        self, prior: Prior, particles: np.ndarray, rng: np.random.Generator, axes: int | None = None
    ) -> None:
        """Only the first `axes` are bounded, if that is given."""
        self._prior = prior
        self.axes = np.flatnonzero(~prior.space.unordered[:axes])
        self._choices = [np.unique(column) for column in prior.choices(particles).T]
        self._shape: Mixture | None = None
        self.radius = 1.0
        if len(self.axes):
            self._shape = best_mixture(particles[:, self.axes], rng)
            self.radius = MARGIN * float(np.quantile(self.distances(particles), NEARLY_ALL))

    def distances(self, coordinates: np.ndarray) -> np.ndarray:
        """In standard deviations of the nearest ellipsoid; endless for a choice that is out."""
        distances = np.zeros(len(coordinates))
        if self._shape is not None:
            squares = self._shape.squared_distances(coordinates[:, self.axes])
            distances = np.sqrt(squares.min(axis=0))
        for held, column in zip(self._choices, self._prior.choices(coordinates).T, strict=True):
            distances[~np.isin(column, held)] = np.inf
        return distances

    def select(self, coordinates: np.ndarray, counts: np.ndarray, least: int) -> np.ndarray:
        """Which rows are inside, once the region has grown to hold `least` of those that count."""
        distances = self.distances(coordinates)
        nearest = np.sort(distances[np.isfinite(distances) & counts])[:least]
        self.radius = float(nearest.max(initial=self.radius))
        return distances <= self.radius

    def log_trust(self, coordinates: np.ndarray) -> np.ndarray:
        """0 inside, and falling outside. A hard wall would flatten a posterior that must move."""
        return -(np.maximum(self.distances(coordinates) - self.radius, 0.0) ** 2) / 2

    def cover(self) -> Mixture | None:
        """A distribution of the coordinates on `axes` that spans the region."""
        return self._shape and self._shape.widened(WIDER)
