"""Runs a posterior's simulations, and gets its inference started."""

from __future__ import annotations

from collections import Counter
from contextlib import suppress

import numpy as np

from calibrate.core.blobs import as_rows, pack, unpack
from calibrate.core.errors import InputError
from calibrate.core.failures import all_failed
from calibrate.core.seeds import Seeds
from calibrate.kinds.posterior.inference.rounds import Inference
from calibrate.kinds.posterior.inference.schedule import first_round
from calibrate.kinds.posterior.plan import PosteriorPlan
from calibrate.runtime.budgets import Answer
from calibrate.runtime.dispatch import TimeIsUp
from calibrate.runtime.ledger import Ledger
from calibrate.runtime.seeding import MOST_REPEATS, is_built_in
from calibrate.runtime.simulations import Job

REPEATS = 4
"""Runs that must all come out the same with another seed, for a model to be deterministic."""
FIRST_RUN = 2**29
"""Run numbers start beyond a fit's, so that no seed is shared with one that is started from."""


class Runner:
    """Spends one budget. Every run has a seed of its own, as surrogates need independent noise."""

    def __init__(self, plan: PosteriorPlan, ledger: Ledger, budget: int) -> None:
        self._plan, self._ledger, self._budget = plan, ledger, budget
        self._width = plan.start.rows.shape[1] if plan.start else 0
        self._latest: dict[Job, bytes | None] = {}

    @property
    def left(self) -> int:
        """The simulations that may still be run."""
        return max(self._budget - self._ledger.spent, 0)

    def values(self, coordinates: np.ndarray) -> np.ndarray:
        """Those of the parameters, without the scales of the noise."""
        return self._plan.prior.values(coordinates)[:, : len(self._plan.space.names)]

    def simulate(self, values: np.ndarray) -> np.ndarray:
        """The summary of one run at each row of values, or NaN if it failed."""
        seeds, first = Seeds(self._plan.seed), FIRST_RUN + self._ledger.spent
        jobs = [(0, pack(row), seeds[first + run]) for run, row in enumerate(values)]
        self._latest = dict(zip(jobs, self._ledger.obtain(jobs), strict=True))
        return self._rows(list(self._latest.values()))

    def begin(self, rng: np.random.Generator, earlier: Answer | None) -> Inference:
        """Take in the runs that exist already, or else make a first round from the prior."""
        plan, seed = self._plan, int(rng.integers(2**63))
        verdicts = (
            plan.deterministic,
            plan.models[0].is_deterministic(plan.space.parameters),
            earlier["deterministic"] if earlier else None,
            plan.start.deterministic if plan.start else None,
        )
        deterministic = next((known for known in verdicts if known is not None), None)
        if deterministic:
            plan.target(True)  # raises before anything runs, if the noise does not suit
        if plan.start is None and not self._ledger.adopted:
            return self._explore(deterministic, seed, rng)
        values, rows, keep = self._known_runs(rng)
        if deterministic is None:
            deterministic = self._repeats_agree(values, rows)
        inference = Inference(plan.target(deterministic), seed)
        inference.start_from(plan.space.points(values), rows, keep | deterministic)
        return inference

    def _explore(
        self, deterministic: bool | None, seed: int, rng: np.random.Generator
    ) -> Inference:
        plan, dimension = self._plan, self._plan.prior.dimension
        drawn = plan.prior.draw(first_round(self._budget, dimension, True), rng, evenly=True)
        values, checks = self.values(drawn), REPEATS + MOST_REPEATS
        count = min(first_round(self._budget, dimension, False), self.left - checks)
        rows, first = self.simulate(values[:count]), self._latest
        if deterministic is None:
            deterministic = self._repeats_agree(values, rows)
        inference = Inference(plan.target(deterministic), seed)
        with suppress(TimeIsUp):
            if deterministic:
                rows = np.vstack([rows, self.simulate(values[count : count + self.left])])
            elif not is_built_in(plan.models[0]):
                self._ledger.check_seeding(first)
        inference.learn(drawn[: len(rows)], rows)
        return inference

    def _known_runs(self, rng: np.random.Generator) -> tuple[np.ndarray, ...]:
        """The values and rows of the fit's runs and this folder's, and which are independent."""
        parts, start, adopted = [], self._plan.start, self._ledger.adopted
        if start is not None:
            if not self._ledger.dispatcher.reproduces(start.witnesses):
                raise InputError(
                    "start: the model does not give again what the fit stored, so it has changed "
                    "or is not seeded: fit again, or leave out `start`"
                )
            parts.append((start.values, start.rows, start.independent(rng)))
        if jobs := sorted(adopted):
            rows = self._rows([adopted[job] for job in jobs])
            parts.append((as_rows([job[1] for job in jobs]), rows, np.ones(len(jobs), dtype=bool)))
        return tuple(map(np.concatenate, zip(*parts, strict=True)))

    def _rows(self, summaries: list[bytes | None]) -> np.ndarray:
        self._width = self._width or max((len(unpack(s)) for s in summaries if s), default=0)
        if not self._width:
            raise all_failed(self._ledger.simulations.failures(), "narrow them")
        self._ledger.dispatcher.confirm_start()
        failed = pack(np.full(self._width, np.nan))
        return unpack(b"".join(each or failed for each in summaries), len(summaries), self._width)

    def _repeats_agree(self, values: np.ndarray, rows: np.ndarray) -> bool:
        """Repeat the runs with the rarest outputs, as common ones may recur by chance."""
        counts = Counter(map(pack, rows))
        worked = np.flatnonzero(np.isfinite(rows).all(axis=1)).tolist()
        chosen = sorted(worked, key=lambda run: counts[pack(rows[run])])[:REPEATS]
        if self.left >= len(chosen):
            with suppress(TimeIsUp):
                again = self.simulate(values[chosen])
                repeated = np.isfinite(again).all(axis=1)
                return bool(repeated.any() and (again == rows[chosen])[repeated].all())
        return False
