"""All that an optimiser knows of a study: a unit cube and a way to evaluate batches in it."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np


class OutOfBudget(Exception):
    """The search must end: the batch costs more than remains, or the fit was told to stop.

    Nothing of the batch is charged.
    """


class Estimate(NamedTuple):
    """The cost of one point on one set of runs, as `Problem.evaluate` returns it.

    Attributes:
        point: the point in the unit cube, snapped.
        cost: lower is better. Infinite if the point is infeasible or too many of its runs failed.
        error: the cost's standard error: NaN from a single run, 0 for a deterministic model.
        summaries: what the objective kept of each run, one row a run in the order asked for.
            There are no rows if the point is infeasible or failed.
    """

    point: np.ndarray
    cost: float
    error: float
    summaries: np.ndarray


class Problem(Protocol):
    """A fit as an optimiser sees it: a noisy cost on the unit cube, with a budget.

    A point is an array of `dimension` numbers from 0 to 1, and `points` has one in each row.
    A run is a whole number that stands for a seed. Points evaluated on the same run share its
    seed (common random numbers), which cancels much of the noise from their differences.
    A simple search needs only `dimension`, `remaining`, `new_runs`, `least_runs` and `evaluate`.

    Attributes:
        dimension: the number of axes.
        levels: for each axis, how many values it takes (integers, choices); 0 if it is continuous.
        unordered: for each axis, whether it is a choice, whose order means nothing.
        starts: starting guesses, one a row, best first; often there are none. If the fit goes on
            from a smaller budget, they are that search's finalists.
        earlier: an `Estimate` of each point that earlier searches in the run folder evaluated.
        least_runs: the fewest runs from which the objective can give a cost; usually 1.
        mean_of_costs: whether a point's cost is the mean of its runs' costs. If not, it is
            computed from all runs together, as is the squared error of their mean output.
        batch: the fewest simulations that the user wants in a call of `evaluate`, to keep many
            workers busy; usually 1.
    """

    dimension: int
    levels: np.ndarray
    unordered: np.ndarray
    starts: np.ndarray
    earlier: Sequence[Estimate]
    least_runs: int
    mean_of_costs: bool
    batch: int

    @property
    def remaining(self) -> int:
        """The simulations left to this search; 0 once it must stop."""

    @property
    def deterministic(self) -> bool:
        """Whether the seed has no effect, on the evidence so far. It can change either way."""

    def new_runs(self, count: int) -> range:
        """Reserve seeds.

        Args:
            count: how many.

        Returns:
            Runs that nothing has used yet.
        """

    def evaluate(self, points: np.ndarray, runs: Sequence[int] | np.ndarray) -> list[Estimate]:
        """Simulate every point on the same runs, in parallel.

        Each new pair of a point and a run costs one simulation. Known pairs and infeasible points
        are free, as are further runs of a deterministic model, so a loop that waits for the budget
        to end must propose new points or limit its turns.

        Args:
            points: one a row. They are snapped first.
            runs: at least `least_runs` of them, from `new_runs`. An array with a row for each
                point gives each its own, so that one wide batch can hold many seeds.

        Returns:
            An `Estimate` for each point, in order.

        Raises:
            OutOfBudget: if the whole batch cannot be paid for.
        """

    def estimate(self, summaries: np.ndarray) -> tuple[float, float]:
        """Score any ensemble, such as a point's runs from several batches. Nothing is simulated.

        Args:
            summaries: rows of `Estimate.summaries`.

        Returns:
            The cost and its standard error.
        """

    def residuals(self, summaries: np.ndarray) -> np.ndarray | None:
        """Split an ensemble's cost into squares, for least-squares methods.

        Args:
            summaries: rows of `Estimate.summaries`.

        Returns:
            A vector whose sum of squares rises and falls with the cost, or None if the objective
            has none. Fits to data mostly do.
        """

    def feasible(self, points: np.ndarray) -> np.ndarray:
        """Test the constraints. Nothing is simulated.

        Args:
            points: one a row.

        Returns:
            For each point, whether it meets them.
        """

    def snap(self, points: np.ndarray) -> np.ndarray:
        """Find the points that would really be simulated.

        Args:
            points: one a row.

        Returns:
            The same, clipped to the cube, with discrete axes at the centres of their values.
        """

    def limited(self, simulations: int, starts: np.ndarray | None = None) -> Problem:
        """Set a part of the budget aside, for instance for another optimiser.

        Args:
            simulations: the most that the part may spend.
            starts: its starting guesses; by default the same.

        Returns:
            The same problem, whose spending counts for this one too.
        """

    def begin(self, stage: str) -> None:
        """Say what the search does from now on.

        Args:
            stage: a name for the progress bar and the report.
        """


class Optimizer(ABC):
    """The base class of searches. Pass an instance of a subclass as `fit(optimizer=...)`.

    A subclass implements `search`. Make it a frozen dataclass whose fields are its settings, which
    the run folder then records. `fit` does the rest: parallel runs, storage, resuming, choosing
    among the finalists and validating the winner.
    """

    @abstractmethod
    def search(self, problem: Problem, rng: np.random.Generator) -> np.ndarray:
        """Spend the problem's budget, and return the best points.

        A run resumes by replaying its search, so the search must depend only on its settings, on
        `rng` and on what `problem` answers. It must catch `OutOfBudget`, which any batch may raise.
        A fit with a twin calls it several times, with other problems.

        Args:
            problem: the cost to minimise.
            rng: the source of all random numbers.

        Returns:
            The finalists, one a row, the favourite first. Up to ten are compared on new runs.
            A single one is taken as the answer, unless it fails.
        """
