"""The stages of a fit: search, choose among the finalists, validate, analyse."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from calibrate.core.blobs import as_rows
from calibrate.core.errors import RunError
from calibrate.kinds.fit.analysis import analyse, analysis_share
from calibrate.kinds.fit.analysis.winner import Winner
from calibrate.kinds.fit.evaluator import Evaluator
from calibrate.kinds.fit.ranking import full_field
from calibrate.kinds.fit.stopping import Stopping
from calibrate.kinds.fit.view import View
from calibrate.optimizers.common.closing import MOST_FINALISTS, select, shares
from calibrate.optimizers.problem import Estimate, OutOfBudget
from calibrate.runtime.seeding import MOST_REPEATS

# The share of a time limit that may have passed when each stage ends.
_SEARCH_TIME, _SELECTION_TIME, _VALIDATION_TIME = 0.8, 0.86, 0.94
_LEAST_FUNDS = 100
"""The closing stages are sized for at least this, however soon the search ended."""
_EXHAUSTED = 0.05
"""A search that leaves less of the budget than this was ended by it."""
_FULL_FIELD = 3 * MOST_FINALISTS
"""With fewer simulations for selection, only the search's own finalists are worth them."""
_LATE_NOISE = (
    "The model seemed deterministic until the search was over, so the answer may suit one seed "
    "only. Its cost is the mean of many seeds. Fit again in a new folder with deterministic=False."
)


class Reserve(NamedTuple):
    """Simulations kept back from the search."""

    selection: int
    validation: int
    analysis: int


class Stages:
    """One search and its closing stages. `evaluators` are the model's and its twin's."""

    def __init__(
        self, evaluators: Sequence[Evaluator], starts: np.ndarray, stopping: Stopping
    ) -> None:
        self._model, *self._twins = evaluators
        self._plan, self._ledger = self._model.plan, self._model.ledger
        self._starts, self._stopping = starts, stopping

    def run(self, budget: int, rng: np.random.Generator) -> dict[str, Any]:
        """Spend what is left of `budget`, and return the answer as JSON."""
        funds = budget - self._ledger.spent
        self._ledger.stop_at(_SEARCH_TIME)
        finalists, exhausted = self._search(budget, funds, rng)
        if self._twins:  # the closing stages must not cost more than the twin has saved
            funds = min(funds, max(self._model.spent, _LEAST_FUNDS))
        if self._stopping.reason:  # nor much beside a search that was ended to save time
            funds = min(funds, max(2 * self._model.spent, _LEAST_FUNDS, self._plan.least_budget))
        reserve = self._reserve(funds)

        self._ledger.stop_at(_SELECTION_TIME)
        is_decided, seemed_exact = len(finalists) == 1, self._model.noise.deterministic
        if not self._model.noise.deterministic and reserve.selection >= _FULL_FIELD:
            trials = self._model.journal.trials()
            finalists = full_field(self._plan.space, finalists, trials, MOST_FINALISTS)
        selection = View(self._model, lambda: budget - sum(reserve[1:]), self._starts)
        selection.begin("selection")
        ranking = select(selection.limited(reserve.selection), finalists, is_decided)

        selection.begin("validation")
        winner = self._validate(ranking[0].point, funds, budget)

        self._ledger.stop_at(1.0)
        selection.begin("analysis")
        allowance = min(self._reserve(funds).analysis, budget - self._ledger.spent)
        findings = analyse(self._model, winner, ranking[1:], funds, allowance, exhausted)
        if seemed_exact and not self._model.noise.deterministic:
            findings["warnings"].insert(0, _LATE_NOISE)
        rivals = [self._describe(each) for each in ranking[1:] if math.isfinite(each.cost)]
        rivals.sort(key=lambda rival: rival["cost"])
        best = self._set(winner.point, winner.cost, winner.interval, len(winner.summaries))
        return {
            "finalists": [best, *rivals],
            "deterministic": winner.deterministic,
            "stopped": [self._stopping.reason] if self._stopping.reason else [],
            **findings,
        }

    def _search(self, budget: int, funds: int, rng: np.random.Generator) -> tuple[np.ndarray, bool]:
        """The finalists, and whether the search used all that it was allowed."""
        reserves = {exact: sum(self._reserve(funds, exact)) for exact in (False, True)}

        def ceiling() -> int:
            return budget - reserves[self._model.noise.deterministic]

        problem = View(self._model, ceiling, self._starts, self._model.searched(), self._stopping)
        problem.begin("search")
        if self._twins:
            from calibrate.optimizers.multifidelity import search_with_twin

            twin = View(
                self._twins[0], ceiling, self._starts, self._twins[0].searched(), self._stopping
            )
            finalists = search_with_twin(self._plan.optimizer, problem, twin, rng)
        else:
            finalists = self._plan.optimizer.search(problem, rng)
        finalists = problem.snap(np.reshape(finalists, (-1, problem.dimension)))
        if self._stopping.reached is not None:
            finalists = np.vstack([self._stopping.reached, finalists])
        finalists = finalists[problem.feasible(finalists)]
        self._model.give_up_if_all_failed()
        if not len(finalists):
            raise RunError(
                "the search found no feasible point: loosen the constraints, or give a `start` "
                "that meets them"
            )
        return finalists, not self._stopping.reason and problem.remaining < _EXHAUSTED * funds

    def _reserve(self, funds: int, deterministic: bool | None = None) -> Reserve:
        exact = self._model.noise.deterministic if deterministic is None else deterministic
        selection, validation = shares(funds, self._plan.objective.least_runs)
        if exact:
            # Enough for a rough interval, should the last repeat show noise after all.
            selection, validation = (
                min(selection, MOST_FINALISTS),
                min(validation, 5 + funds // 100),
            )
        return Reserve(selection, validation, analysis_share(self._plan, funds, exact))

    def _validate(self, point: np.ndarray, funds: int, budget: int) -> Winner:
        """Measure the winner's cost on seeds that nothing else has used."""
        model, objective = self._model, self._plan.objective
        most = self._reserve(funds, deterministic=False).validation
        runs = model.journal.fresh_runs(most)
        self._ledger.stop_at(math.inf)  # however late, a cost needs a few runs
        if model.noise.deterministic:
            (summaries,) = model.sample(point[None], runs[:1])
            if not model.noise.settled:
                model.repeat(point, runs[:1])
            if model.noise.deterministic and summaries is not None:
                cost = objective.cost(summaries)
                return self._record(Winner(point, summaries, runs[:1], cost, (cost, cost), True))
        if budget - self._ledger.spent > objective.least_runs + 1 + MOST_REPEATS:
            model.check_seeding_at(point, runs[0])
        runs = runs[: budget - self._ledger.spent]
        is_timed = self._ledger.dispatcher.time_limit < math.inf
        at_once = objective.least_runs + 3 if is_timed else most
        outcomes = model.repeat(point, runs[:at_once])
        self._ledger.stop_at(_VALIDATION_TIME)
        with suppress(OutOfBudget):
            while len(outcomes) < len(runs):  # in growing steps, so that a time limit wastes little
                outcomes = model.repeat(point, runs[: 2 * len(outcomes)])
        good = {run: summary for run, summary in zip(runs, outcomes, strict=False) if summary}
        if len(good) <= objective.least_runs:
            return Winner(point, np.empty((0, 0)), [], math.inf, (math.inf, math.inf), False)
        summaries = as_rows(list(good.values()))
        cost, low, high = objective.interval(summaries)
        return self._record(Winner(point, summaries, list(good), cost, (low, high), False))

    def _record(self, winner: Winner) -> Winner:
        error = (winner.interval[1] - winner.interval[0]) / 4
        row = [
            *self._plan.space.values(winner.point[None])[0],
            winner.cost,
            error,
            len(winner.summaries),
        ]
        self._model.journal.add(0, np.array([row]), winner.cost)
        return winner

    def _describe(self, estimate: Estimate) -> dict[str, Any]:
        objective, runs = self._plan.objective, len(estimate.summaries)
        if self._model.noise.deterministic:
            return self._set(estimate.point, estimate.cost, (estimate.cost, estimate.cost), 1)
        if runs <= objective.least_runs:
            return self._set(estimate.point, estimate.cost, None, runs)
        # From so few runs, the unbiased figure for a cost of the mean would often be 0.
        cost, (_, low, high) = (
            objective.cost(estimate.summaries),
            objective.interval(estimate.summaries),
        )
        return self._set(estimate.point, cost, (min(low, cost), max(high, cost)), runs)

    def _set(self, point: np.ndarray, cost: float, interval: Any, runs: int) -> dict[str, Any]:
        values = self._plan.space.values(point[None])[0].tolist()
        return {"values": values, "cost": cost, "interval": interval, "runs": runs}
