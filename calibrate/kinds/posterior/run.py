"""A posterior's steps in the life cycle: rounds of simulation for each budget of its folder."""

from __future__ import annotations

from contextlib import suppress
from functools import cached_property

import numpy as np

from calibrate.core.errors import RunError
from calibrate.core.failures import count_by_kind
from calibrate.kinds.posterior import records
from calibrate.kinds.posterior.centre import centre
from calibrate.kinds.posterior.checks import doubts, has_settled
from calibrate.kinds.posterior.inference.likelihood import LEAST_RUNS, QUICK_RUNS
from calibrate.kinds.posterior.inference.rounds import Inference
from calibrate.kinds.posterior.inference.schedule import later_rounds
from calibrate.kinds.posterior.plan import PosteriorPlan
from calibrate.kinds.posterior.result import Posterior, read_result
from calibrate.kinds.posterior.runner import Runner
from calibrate.runtime.budgets import Answer, BudgetedRun
from calibrate.runtime.dispatch import TimeIsUp
from calibrate.runtime.ledger import Ledger
from calibrate.runtime.progress import Advance

DRAWS = 10_000
"""Enough to place the ends of a 95% interval within 0.03 standard deviations."""
PRIOR_DRAWS = 4000
PREDICTED = 400
"""The most runs that are kept for the report's bands."""


class PosteriorRun(BudgetedRun[PosteriorPlan, Posterior]):
    tables = BudgetedRun.tables + records.TABLE

    def result(self) -> Posterior:
        return read_result(self.store, self.plan.space)

    def spend(self, ledger: Ledger, leg: int, earlier: Answer | None, advance: Advance) -> Answer:
        plan, runner = self.plan, Runner(self.plan, ledger, self.budgets[leg])
        state = "first round"
        ledger.on_progress = lambda spent: advance(spent, state)
        ledger.stop_at(1.0)
        inference = runner.begin(np.random.default_rng([plan.seed, leg]), earlier)
        sizes = later_rounds(runner.left, plan.prior.dimension, inference.target.deterministic)
        with suppress(TimeIsUp):
            for number, size in enumerate(sizes, start=1):
                if has_settled(inference):
                    break
                if inference.estimates:
                    self._write(leg, inference, inference.estimates[-1].particles)
                state = f"round {number + 1} of {len(sizes) + 1}"
                coordinates = inference.propose(size, last=number == len(sizes))
                rows = runner.simulate(runner.values(coordinates))
                # The last but one is compared with the last, so with few runs it needs care too.
                careful = 2 if ledger.spent <= QUICK_RUNS else 1
                inference.learn(coordinates, rows, thorough=number > len(sizes) - careful)
        advance(ledger.spent, "drawing")
        inference.conclude()
        return self._answer(leg, inference, ledger)

    @cached_property
    def _prior_draws(self) -> np.ndarray:
        prior, rng = self.plan.prior, np.random.default_rng(self.plan.seed)
        return prior.values(prior.draw(PRIOR_DRAWS, rng, evenly=True))

    def _write(self, leg: int, inference: Inference, coordinates: np.ndarray) -> np.ndarray:
        """Store the draws, and return their values."""
        values = self.plan.prior.values(coordinates)
        records.write_draws(
            self.store,
            leg,
            posterior=values,
            prior=self._prior_draws,
            predicted=inference.predicted(PREDICTED).shown,
        )
        return values

    def _answer(self, leg: int, inference: Inference, ledger: Ledger) -> Answer:
        plan = self.plan
        if not inference.estimates:
            raise RunError(
                f"fewer than {LEAST_RUNS} of {ledger.spent:,} simulations gave a result "
                f"({count_by_kind(self.simulations.failures())} did not), too few for a posterior: "
                "narrow the ranges to where the model works, or raise the budget"
            )
        estimate = inference.estimates[-1]
        coordinates = estimate.draw(DRAWS)
        values = self._write(leg, inference, coordinates)
        middle, is_median = centre(plan.space, values, plan.constraints.hold)
        return {
            "centre": middle.tolist(),
            "centre_is_median": is_median,
            "deterministic": inference.target.deterministic,
            "method": estimate.likelihood.method,
            "warnings": doubts(inference, coordinates, self._prior_draws, plan.objective),
        }


run_study = PosteriorRun.carry_out
