"""The `Problem` that an optimiser gets: one evaluator, up to a limit on spending."""

from __future__ import annotations

import copy
from collections.abc import Callable, Sequence

import numpy as np

from calibrate.kinds.fit.evaluator import Evaluator
from calibrate.kinds.fit.stopping import Stopping
from calibrate.optimizers.problem import Estimate, OutOfBudget


class View:
    """See `Problem`. `ceiling` gives the total that the study may have spent when it is done."""

    def __init__(
        self,
        evaluator: Evaluator,
        ceiling: Callable[[], int],
        starts: np.ndarray,
        earlier: Sequence[Estimate] = (),
        stopping: Stopping | None = None,
    ) -> None:
        plan = evaluator.plan
        self.dimension = len(plan.space.names)
        self.levels, self.unordered = plan.space.levels, plan.space.unordered
        self.starts, self.earlier = starts, earlier
        self.least_runs = plan.objective.least_runs
        self.mean_of_costs = plan.objective.mean_of_costs
        self.batch = plan.batch
        self._evaluator, self._ceiling, self._stopping = evaluator, ceiling, stopping
        self._plan, self._ledger, self._journal = plan, evaluator.ledger, evaluator.journal

    @property
    def remaining(self) -> int:
        return 0 if self._must_stop() else max(0, self._ceiling() - self._ledger.spent)

    @property
    def deterministic(self) -> bool:
        return self._evaluator.noise.deterministic

    def limited(self, simulations: int, starts: np.ndarray | None = None) -> View:
        view, ceiling = copy.copy(self), self._ledger.spent + int(simulations)
        view._ceiling = lambda: min(ceiling, self._ceiling())
        view.starts = self.starts if starts is None else starts
        return view

    def new_runs(self, count: int) -> range:
        first = self._journal.next_run
        self._journal.next_run += int(count)
        return range(first, self._journal.next_run)

    def evaluate(self, points: np.ndarray, runs: Sequence[int] | np.ndarray) -> list[Estimate]:
        if self._must_stop():
            raise OutOfBudget
        last = runs.max() if isinstance(runs, np.ndarray) else max(runs)
        self._journal.next_run = max(self._journal.next_run, int(last) + 1)
        before = self._ledger.spent
        estimates = self._evaluator.evaluate(points, runs, self.remaining)
        self._journal.watch_workers(self._ledger.spent - before, self.batch)
        if self._stopping:
            self._stopping.observe([] if self._evaluator.is_twin else estimates, self.remaining)
        return estimates

    def estimate(self, summaries: np.ndarray) -> tuple[float, float]:
        return self._plan.objective.estimate(summaries)

    def residuals(self, summaries: np.ndarray) -> np.ndarray | None:
        return self._plan.objective.residuals(summaries)

    def feasible(self, points: np.ndarray) -> np.ndarray:
        values = self._plan.space.values(np.clip(points, 0.0, 1.0))
        holds = self._plan.constraints.hold(values.reshape(-1, self.dimension))
        return holds.reshape(values.shape[:-1])

    def snap(self, points: np.ndarray) -> np.ndarray:
        return self._plan.space.snap(points)

    def begin(self, stage: str) -> None:
        self._journal.stage = stage

    def _must_stop(self) -> bool:
        return self._ledger.time_is_up or bool(self._stopping and self._stopping.reason)
