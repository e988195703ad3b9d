"""One benchmark problem, in the form that our optimisers and the peers share."""

import hashlib
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np


@dataclass(frozen=True, eq=False)
class Case:
    """A model `simulate(x, seed)` in a box. It returns a cost, or a vector to fit to `observed`."""

    name: str
    group: str
    simulate: Callable[[np.ndarray, int], Any]
    bounds: list[tuple[float, float]]
    observed: np.ndarray | None = None
    deterministic: bool = False
    noise_free: Callable[[np.ndarray], float] | None = None
    """The true cost, where it need not be estimated."""
    optimum: float | None = None
    """The least true cost, where it is known."""
    scoring_runs: int = 16384
    """The most runs from which a true cost is estimated."""

    @property
    def dimension(self) -> int:
        return len(self.bounds)

    @cached_property
    def _box(self) -> tuple[np.ndarray, np.ndarray]:
        low, high = np.array(self.bounds, dtype=float).T
        return low, high - low

    def from_unit(self, point: np.ndarray) -> np.ndarray:
        """The parameters at a point of the unit cube."""
        low, width = self._box
        return low + width * np.asarray(point)

    def ensemble(self, x: np.ndarray, seeds: Iterable[int]) -> np.ndarray:
        """The outputs at `x`, one a row."""
        return np.array([self.simulate(x, int(seed)) for seed in seeds])

    def cost(self, outputs: np.ndarray) -> float:
        """The mean cost, or the squared error of the mean less what the mean's noise adds."""
        if self.observed is None:
            return float(outputs.mean())
        with np.errstate(all="ignore"):
            noise = outputs.var(axis=0, ddof=1).sum() / len(outputs) if len(outputs) > 1 else 0
            return float(((outputs.mean(axis=0) - self.observed) ** 2).sum() - noise)

    def influence(self, outputs: np.ndarray) -> np.ndarray:
        """Each run's first-order share in the error of `cost`."""
        mean = outputs.mean(axis=0)
        if self.observed is None:
            return outputs - mean
        return 2 * (outputs - mean) @ (mean - self.observed)

    @cached_property
    def fingerprint(self) -> str:
        """Changes with the problem's behaviour, wherever its code lives."""
        points = self.from_unit(np.random.default_rng(0).random((32, self.dimension)))
        costs = [f"{self.cost(self.ensemble(x, [seed])):.9g}" for seed, x in enumerate(points)]
        return hashlib.sha256(repr((self.bounds, costs)).encode()).hexdigest()[:12]
