"""A fit's steps in the life cycle: one search for each budget that its folder has been given."""

from __future__ import annotations

import numpy as np

from calibrate.core.seeds import Seeds
from calibrate.kinds.fit.evaluator import Evaluator
from calibrate.kinds.fit.journal import Journal
from calibrate.kinds.fit.plan import FitPlan
from calibrate.kinds.fit.ranking import best_sets
from calibrate.kinds.fit.records import BATCHES, Batches
from calibrate.kinds.fit.result import Result, read_result
from calibrate.kinds.fit.salvage import salvage
from calibrate.kinds.fit.stages import Stages
from calibrate.kinds.fit.stopping import TARGET_REACHED, Stopping
from calibrate.optimizers.common.closing import MOST_FINALISTS
from calibrate.runtime.budgets import Answer, BudgetedRun
from calibrate.runtime.dispatch import Dispatcher
from calibrate.runtime.ledger import Ledger
from calibrate.runtime.progress import Advance
from calibrate.runtime.store import Store


class FitRun(BudgetedRun[FitPlan, Result]):
    tables = BudgetedRun.tables + BATCHES

    def __init__(self, plan: FitPlan, store: Store, dispatcher: Dispatcher) -> None:
        super().__init__(plan, store, dispatcher)
        self._batches = Batches(store, plan.space)
        # Folders from the first release show this by their batches alone.
        dispatcher.under_way = dispatcher.under_way or self._batches.count() > 0

    def ended_too_soon(self, answer: Answer) -> bool:
        return bool(answer.get("stopped")) and answer["rules"] != self.plan.stopping.describe()

    def result(self) -> Result:
        return read_result(self.store, self.plan.space)

    def spend(self, ledger: Ledger, leg: int, earlier: Answer | None, advance: Advance) -> Answer:
        plan, budget = self.plan, self.budgets[leg]
        journal = Journal(self._batches, ledger, Seeds(plan.seed), advance)
        evaluators = [Evaluator(plan, which, ledger, journal) for which in range(len(plan.models))]
        if earlier and plan.stopping.are_met_by(earlier):
            answer = {**earlier, "stopped": [TARGET_REACHED.format(plan.stopping.target_cost)]}
        elif budget - ledger.spent >= plan.least_budget:
            known = best_sets(plan.space, earlier or {}, journal.trials(), MOST_FINALISTS)
            given = np.vstack([plan.starts, plan.footholds])
            starts = plan.space.points(np.array([s.values for s in known])) if known else given
            answer = Stages(evaluators, starts, Stopping(evaluators[0], self.store, leg)).run(
                budget, np.random.default_rng([plan.seed, leg])
            )
            answer = _better_measured(answer, earlier)
        else:
            answer = earlier or salvage(evaluators[0], budget)
        journal.close()
        return {**answer, "rules": plan.stopping.describe()}


def _better_measured(answer: Answer, earlier: Answer | None) -> Answer:
    """A little more budget may find the same winner, and be too little to give its intervals."""
    if not earlier or answer.get("param_intervals") or not earlier.get("param_intervals"):
        return answer
    new, old = (each["finalists"][0]["values"] for each in (answer, earlier))
    is_same = np.allclose(new, old, rtol=1e-12, atol=0)  # the unit cube rounds them
    return {**earlier, "stopped": answer["stopped"]} if is_same else answer


run_study = FitRun.carry_out
