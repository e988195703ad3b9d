"""All that an optimiser knows of a study: a unit cube and a way to evaluate batches in it."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np


class OutOfBudget(Exception):
    """The batch costs more than remains, or the time is up. Nothing of it is charged."""


class Estimate(NamedTuple):
    """The cost of one point on one set of runs."""

    point: np.ndarray
    cost: float
    """Infinite if the point is infeasible or one of its runs failed."""
    error: float
    """Standard error: NaN from a single run, 0 for a deterministic model."""
    summaries: np.ndarray
    """One row a run, in the order asked for; no rows if the cost is infinite."""


class Problem(Protocol):
    """A noisy function on the unit cube. A run is an index that stands for a seed."""

    dimension: int
    levels: np.ndarray
    """For each axis, how many values it takes (integers, choices); 0 if it is continuous."""
    unordered: np.ndarray
    """For each axis, whether it is a choice, whose order means nothing."""
    starts: np.ndarray
    """Starting guesses, one a row, best first; after a smaller budget, that search's finalists."""
    earlier: Sequence[Estimate]
    """What the searches of smaller budgets found, all runs of a point pooled; often empty."""
    least_runs: int
    """The fewest runs from which the objective can give a cost."""
    mean_of_costs: bool
    """Whether the cost is the mean of the runs' costs, rather than that of a whole ensemble."""
    batch: int
    """The user wants at least this many simulations a batch, to fill many workers; often 1."""

    @property
    def remaining(self) -> int:
        """Simulations left to this search. 0 once the time is up."""

    @property
    def deterministic(self) -> bool:
        """Whether the seed has no effect, on the evidence so far. It can change either way."""

    def limited(self, simulations: int, starts: np.ndarray | None = None) -> Problem:
        """The same problem, on which at most that many more simulations can be spent."""

    def new_runs(self, count: int) -> range:
        """Runs that nothing has used yet."""

    def evaluate(self, points: np.ndarray, runs: Sequence[int]) -> list[Estimate]:
        """Evaluate every point (a row, clipped to the cube) on the same runs, in parallel.

        Each new (point, run) costs one simulation. Known pairs and infeasible points are free, as
        are further runs of a deterministic model, so a loop must not count on spending to end.
        Raises OutOfBudget if the batch cannot be paid for.
        """

    def estimate(self, summaries: np.ndarray) -> tuple[float, float]:
        """The cost and standard error of any ensemble of summaries. Free."""

    def residuals(self, summaries: np.ndarray) -> np.ndarray | None:
        """A vector whose sum of squares rises and falls with the ensemble's cost, or None."""

    def feasible(self, points: np.ndarray) -> np.ndarray:
        """Which points satisfy the constraints. Free."""

    def snap(self, points: np.ndarray) -> np.ndarray:
        """Clip to the cube, and move discrete axes to the centres of their values."""

    def begin(self, stage: str) -> None:
        """Name what the search does from now on, for the progress bar and the report."""


class Optimizer(ABC):
    """A search. Subclasses are frozen dataclasses whose fields are their settings."""

    @abstractmethod
    def search(self, problem: Problem, rng: np.random.Generator) -> np.ndarray:
        """Spend the budget and return the finalists, one a row, the favourite first.

        It depends on `rng` and on what `problem` answers alone, because a run resumes by replay.
        It catches OutOfBudget, which can come at any batch, and returns the best it has.
        """
