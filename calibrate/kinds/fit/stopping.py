"""Ends a search early: at a target cost, after no progress, or when a callback says so."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from calibrate.core.seeds import CONFIRMATIONS
from calibrate.kinds.fit.evaluator import Evaluator
from calibrate.kinds.fit.stop_rules import State
from calibrate.optimizers.problem import Estimate, OutOfBudget
from calibrate.runtime.store import Store

TARGET_REACHED = "The search reached the target cost of {:g}."
_LEAST_GAIN = 1e-6
"""As a share of the cost. Smaller gains are the last digits of a descent, and not progress."""
_CONFIRMING_RUNS = (3, 10)
"""Beyond the fewest that the objective needs: a few expose most lucky points, then more decide."""
_CONFIRMING_SHARE = 0.15
"""Of the simulations so far, so that a target within the noise cannot starve the search."""
_CONFIRMING_ERRORS = 2.0
"""By how many standard errors the cost must be under the target."""


class Stopping:
    """Follows the batches of one search. All that it decides is replayed when a run resumes."""

    def __init__(self, model: Evaluator, store: Store, leg: int) -> None:
        self.reason: str | None = None
        self.reached: np.ndarray | None = None
        """The point that met the target."""
        self._model, self._rules, self._store, self._leg = model, model.plan.stopping, store, leg
        self._best: Estimate | None = None
        self._last_gain = self._confirming = self._next_run = 0

    def observe(self, estimates: Sequence[Estimate], allowance: int) -> None:
        """Weigh a batch of the model; one of its twin is given as no estimates."""
        if self.reason or self._rules == (None, None, None):
            return
        target, patience, _ = self._rules
        least = min(estimates, key=lambda estimate: estimate.cost, default=None)
        before = self._best.cost if self._best else math.inf
        if least and least.cost < before:
            self._best = least
            if least.cost + _LEAST_GAIN * abs(least.cost) < before:
                self._last_gain = self._model.spent
        if self._best is None:
            return
        if self._is_told_to_stop(self._best):
            self.reason = "The callback ended the search."
        elif least and target is not None and self._meets(least, target, allowance):
            self.reason, self.reached = TARGET_REACHED.format(target), least.point
        elif patience and self._model.spent - self._last_gain >= patience:
            self.reason = f"The search ended after {patience:,} simulations without a lower cost."

    def _is_told_to_stop(self, best: Estimate) -> bool:
        callback, model, space = self._rules.callback, self._model, self._model.plan.space
        if callback is None:
            return False
        moment = [self._leg, model.ledger.spent]
        params = space.params(space.values(best.point))
        try:
            word = callback(State(params, best.cost, model.ledger.spent, model.journal.stage))
        except StopIteration:  # as SciPy's callbacks do
            word = True
        # Only True: one that merely logs may return what `file.write` or `plot` did.
        if word is True or word is np.True_:
            # A callback may answer otherwise in a replay, so its word is kept.
            self._store.put(told_to_stop=moment)
        return self._store.get("told_to_stop") == moment

    def _meets(self, estimate: Estimate, target: float, allowance: int) -> bool:
        """A noisy cost must be under the target again on new seeds, or luck would end it all."""
        model = self._model
        if estimate.cost > target or model.noise.deterministic:
            return estimate.cost <= target
        if self._confirming > _CONFIRMING_SHARE * model.spent:
            return False
        first, limit = CONFIRMATIONS + self._next_run, model.spent + allowance
        with suppress(OutOfBudget):
            for extra in _CONFIRMING_RUNS:
                runs, before = (
                    range(first, first + model.plan.objective.least_runs + extra),
                    model.spent,
                )
                self._next_run = runs.stop - CONFIRMATIONS
                (estimate,) = model.evaluate(estimate.point[None], runs, limit - before)
                self._confirming += model.spent - before
                if estimate.cost > target:
                    return False
            return estimate.cost + _CONFIRMING_ERRORS * estimate.error <= target
        return False
