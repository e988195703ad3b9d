"""Turns batches of points into estimates of one model's cost."""

from __future__ import annotations

import itertools
import math
from collections.abc import Collection, Iterable, Sequence

import numpy as np

from calibrate.core.blobs import as_rows, pack, pack_rows, unpack
from calibrate.core.errors import InputError
from calibrate.core.failures import all_failed
from calibrate.core.seeds import FRESH, PROBES, Seeds
from calibrate.kinds.fit.determinism import Determinism, Runs
from calibrate.kinds.fit.journal import Journal
from calibrate.kinds.fit.plan import FitPlan
from calibrate.optimizers.problem import Estimate, OutOfBudget
from calibrate.runtime.dispatch import TimeIsUp
from calibrate.runtime.ledger import Ledger
from calibrate.runtime.seeding import MOST_REPEATS, is_built_in

_TOLERATED_FAILURES = 0.25
_SECOND_CHANCES = 3
_AUDIT_GROWTH = 4
"""The simulations grow so many times between two repeats: three or four in a usual budget."""
_LOOKING_SHARE, _MOST_LOOKING = 0.25, 1000
"""How much of the budget may fail before any success: enough to find 1% of the space, usually."""
_NO_ROWS = np.empty((0, 0))

Ensemble = tuple[bytes, Sequence[int]]
"""A point's key, and runs of it."""


class Evaluator:
    """Remembers every run of every point, and never pays twice for what it knows."""

    def __init__(self, plan: FitPlan, which: int, ledger: Ledger, journal: Journal) -> None:
        self.plan, self.ledger, self.journal = plan, ledger, journal
        declared = plan.models[which].is_deterministic(plan.space.parameters)
        self.noise = Determinism(declared if plan.deterministic is None else plan.deterministic)
        self.spent = 0
        self._which, self.is_twin = which, which > 0
        self._is_known_seeded = self.is_twin or is_built_in(plan.models[which])
        self._seeds = Seeds(plan.seed)
        self._runs: dict[bytes, Runs] = {}
        self._points: dict[bytes, np.ndarray] = {}
        self._best: tuple[float, bytes] = (math.inf, b"")
        self._next_audit = 0
        self._probes = itertools.count(PROBES)
        """Each repeat has a seed of its own, as one lucky seed would hide a rare loss from all."""
        if ledger.adopted:
            self._adopt()

    def evaluate(
        self, points: np.ndarray, runs: Sequence[int] | np.ndarray, allowance: int
    ) -> list[Estimate]:
        """Estimate each point on `runs` or its own row of them, within `allowance` simulations."""
        space = self.plan.space
        points = space.snap(points).reshape(-1, len(space.names))
        if np.isnan(points).any():
            raise ValueError("the optimiser proposed a point that is not a number")
        values = space.values(points)
        if isinstance(runs, np.ndarray) and runs.ndim == 2:
            own = list(map(tuple, runs.tolist()))
        else:
            own = [tuple(map(int, runs))] * len(points)
        asked: list[Ensemble] = list(zip(pack_rows(values), own, strict=True))
        feasible = self.plan.constraints.hold(values).tolist()
        rows = {ensemble: row for row, ensemble in enumerate(asked) if feasible[row]}
        pairs = self._unknown(rows)
        if len(pairs) > allowance:
            raise OutOfBudget
        limit, before = self.spent + allowance, self.spent
        for (key, _), row in rows.items():
            self._points.setdefault(key, points[row])

        if not self.noise.settled and not self.noise.deterministic:
            self._probe(dict(rows.keys()), spare=allowance - len(pairs))
            pairs = self._unknown(rows)
        if self.noise.deterministic and not self.is_twin:
            self._check_objective()
        self._run(pairs)
        if not self.journal.past_first_batch and self._runs:
            self._check_first_batch(limit)
        if not self._is_known_seeded and self.noise.settled and not self.noise.deterministic:
            self._check_seeding(pairs, limit)

        with np.errstate(over="ignore", invalid="ignore"):  # such a cost is just infinite
            estimates = dict(zip(rows, self._estimates(rows), strict=True))
            if self.spent > before:
                self._record(values[list(rows.values())], estimates)
        if self.noise.deterministic and not self.noise.settled and self.spent < limit:
            self._audit()
        return [estimates.get(each) or _failed(points[row]) for row, each in enumerate(asked)]

    def repeat(self, point: np.ndarray, runs: Sequence[int]) -> list[bytes | None]:
        """The summaries of one point on `runs`, simulated even if the model seems deterministic."""
        key = pack(self.plan.space.values(point[None])[0])
        self._run([(key, run) for run in runs if run not in self._runs.get(key, ())])
        return [self._runs[key][run] for run in runs]

    def sample(self, points: np.ndarray, runs: Sequence[int]) -> list[np.ndarray | None]:
        """Each point's summaries, outside the search; None if it is infeasible or a run failed."""
        values = self.plan.space.values(self.plan.space.snap(points))
        keys = pack_rows(values)
        feasible = dict.fromkeys(itertools.compress(keys, self.plan.constraints.hold(values)))
        self._run(self._unknown((key, runs) for key in feasible))
        found = [self._found(key, runs) if key in feasible else [None] for key in keys]
        return [as_rows([s for s in each if s]) if all(each) else None for each in found]

    def sample_each(self, points: np.ndarray, runs: Sequence[int]) -> None:
        """Simulate each feasible point on its own one of `runs`, outside the search."""
        values = self.plan.space.values(self.plan.space.snap(points))
        ensembles = [(key, [run]) for key, run in zip(pack_rows(values), runs, strict=True)]
        self._run(self._unknown(itertools.compress(ensembles, self.plan.constraints.hold(values))))

    def simulations(self) -> list[tuple[bytes, int, bytes]]:
        """The key, run and summary of each simulation that succeeded, oldest point first."""
        return [(key, run, s) for key, runs in self._runs.items() for run, s in runs.items() if s]

    def searched(self) -> list[Estimate]:
        """Every point so far, with all its runs pooled but those of validation."""
        runs = {key: [r for r in known if r < FRESH] for key, known in self._runs.items()}
        least = 1 if self.noise.deterministic else self.plan.objective.least_runs
        return self._estimates([(key, own) for key, own in runs.items() if len(own) >= least])

    def _adopt(self) -> None:
        """Take in the stored runs, in the order of the search, which no timing has touched."""
        own = [
            (key, self._seeds.run_of(seed), summary)
            for (which, key, seed), summary in self.ledger.adopted.items()
            if which == self._which
        ]
        trials = dict.fromkeys(pack_rows(self.journal.trials().values))
        place = {key: index for index, key in enumerate(trials)}
        own.sort(key=lambda each: (place.get(each[0], math.inf), *each[:2]))
        for key, run, summary in own:
            self._runs.setdefault(key, {})[run] = summary
        self._points = {key: self.plan.space.points(unpack(key)) for key in self._runs}
        if not self.noise.settled:
            self.noise.observe(self._runs)

    def _unknown(self, ensembles: Iterable[Ensemble]) -> list[tuple[bytes, int]]:
        known = self._runs
        if self.noise.deterministic:
            return list({key: runs[0] for key, runs in ensembles if key not in known}.items())
        pairs = ((key, run) for key, runs in ensembles for run in runs)
        return [pair for pair in dict.fromkeys(pairs) if pair[1] not in known.get(pair[0], ())]

    def _run(self, pairs: list[tuple[bytes, int]]) -> None:
        seeds = {run: self._seeds[int(run)] for run in {run for _, run in pairs}}
        try:
            summaries = self.ledger.obtain([(self._which, key, seeds[run]) for key, run in pairs])
        except TimeIsUp:
            raise OutOfBudget from None
        self.spent += len(pairs)
        for (key, run), summary in zip(pairs, summaries, strict=True):
            self._runs.setdefault(key, {})[run] = summary
        if pairs and not self.noise.settled:
            self.noise.observe({key: self._runs[key] for key, _ in pairs})

    def _probe(self, runs: dict[bytes, Sequence[int]], spare: int) -> None:
        """Run each point once and a few twice, before paying for whole ensembles."""
        self._run(self._unknown((key, own[:1]) for key, own in runs.items()))
        chosen = self.noise.worth_repeating({key: self._runs[key] for key in runs})
        if chosen and len(runs[chosen[0]]) > 1:
            self._run(self._unknown((key, runs[key][1:2]) for key in chosen))
        else:
            chosen = chosen[:spare]
            for part in (chosen[:1], chosen[1:]):  # one is enough for most noisy models
                if not self.noise.settled:
                    self._run(self._unknown((key, [next(self._probes)]) for key in part))

    def _audit(self) -> None:
        """Ever more rarely, repeat the best point: it may be luck, or lie where the noise does."""
        key = self._best[1]
        if self.spent >= self._next_audit and len(self._runs.get(key, ())) == 1:
            self._next_audit = _AUDIT_GROWTH * self.spent
            self._run([(key, next(self._probes))])

    def _check_first_batch(self, limit: int) -> None:
        # The points shared their seeds, so the fault may lie with one seed.
        for key in list(self._runs)[:_SECOND_CHANCES]:
            pair = self._unknown([(key, [next(self._probes)])])
            if not self._any_success() and self.spent < limit:
                self._run(pair)
        dispatcher, failures = self.ledger.dispatcher, self.ledger.simulations.failures
        patience = min(int(_LOOKING_SHARE * self.plan.budget), _MOST_LOOKING)
        if self._any_success():
            dispatcher.confirm_start()
            self.journal.past_first_batch = True
        elif not dispatcher.under_way and (
            self.spent >= patience or not dispatcher.may_look_further(failures())
        ):
            self.give_up_if_all_failed()

    def give_up_if_all_failed(self) -> None:
        """Stop the fit if simulations have been run, and none gave a result."""
        if self.ledger.spent and not self.journal.past_first_batch:
            cure = "narrow them, or give a `start` at which it works"
            raise all_failed(self.ledger.simulations.failures(), cure)

    def _check_objective(self) -> None:
        try:
            self.plan.objective.check_deterministic()
        except ValueError as error:
            raise InputError(str(error)) from None

    def check_seeding_at(self, point: np.ndarray, run: int) -> None:
        """Check now, if the search had no simulation to spare for it or saw no noise."""
        if not self._is_known_seeded:
            self.repeat(point, [run])
            key = pack(self.plan.space.values(point[None])[0])
            self._check_seeding([(key, run)], self.spent + MOST_REPEATS)

    def _check_seeding(self, pairs: list[tuple[bytes, int]], limit: int) -> None:
        found = {
            (self._which, key, self._seeds[int(run)]): self._runs[key][run] for key, run in pairs
        }
        if any(found.values()) and self.spent + MOST_REPEATS <= limit:
            self._is_known_seeded = True
            self.spent += self.ledger.check_seeding(found)

    def _any_success(self) -> bool:
        return any(any(runs.values()) for runs in self._runs.values())

    def _found(self, key: bytes, runs: Sequence[int]) -> list[bytes | None]:
        known = self._runs[key]
        if self.noise.deterministic:
            return [next(iter(known.values()))] * len(runs)
        return [known[run] for run in runs]

    def _estimates(self, ensembles: Collection[Ensemble]) -> list[Estimate]:
        if not self.noise.deterministic or {len(runs) for _, runs in ensembles} != {1}:
            return [self._estimate(*ensemble) for ensemble in ensembles]
        # Every simulation is then a point of its own, so they are scored together.
        found = [next(iter(self._runs[key].values())) for key, _ in ensembles]
        good = list(filter(None, found))
        if not good:
            return [_failed(self._points[key]) for key, _ in ensembles]
        summaries = as_rows(good)
        costs = self.plan.objective.run_costs(summaries)
        scored = zip(map(_finite, costs), itertools.repeat(0.0), summaries[:, None])
        return [
            Estimate(self._points[key], *next(scored)) if summary else _failed(self._points[key])
            for (key, _), summary in zip(ensembles, found, strict=True)
        ]

    def _estimate(self, key: bytes, runs: Sequence[int]) -> Estimate:
        point, objective = self._points[key], self.plan.objective
        found = self._found(key, runs)
        good = list(filter(None, found))
        if len(good) < len(found):
            if len(good) < (1 - _TOLERATED_FAILURES) * len(found):
                return _failed(point)
            # A rare failure counts as the point's worst run, or any long ensemble would be lost.
            worst = self._worst(good)
            good = [summary or worst for summary in found]
        summaries = as_rows(good)
        if self.noise.deterministic:
            cost, error = objective.cost(summaries), 0.0
        elif len(good) < objective.least_runs:
            cost, error = math.inf, math.nan
        else:
            cost, error = objective.estimate(summaries)
        return Estimate(point, _finite(cost), error, summaries)

    def _worst(self, summaries: list[bytes]) -> bytes:
        objective = self.plan.objective
        if objective.least_runs > 1:
            return summaries[0]
        return max(summaries, key=lambda summary: objective.cost(as_rows([summary])))

    def _record(self, values: np.ndarray, estimates: dict[Ensemble, Estimate]) -> None:
        objective = self.plan.objective
        figures: list[float] = []
        for (key, asked), estimate in estimates.items():
            runs = self._runs[key]
            if len(runs) > len(asked) and not self.noise.deterministic:
                estimate = self._estimate(key, list(runs))
            cost = estimate.cost
            if not objective.mean_of_costs and len(runs) > 1 and cost < math.inf:
                # Without bias, a few runs can put a sum of squares far below 0: no figure to show.
                cost = objective.cost(estimate.summaries)
            figures += cost, estimate.error, len(runs)
            if cost < self._best[0]:
                self._best = (cost, key)
        rows = np.concatenate([values, np.array(figures).reshape(-1, 3)], axis=1)
        self.journal.add(self._which, rows, self._best[0])


def _failed(point: np.ndarray) -> Estimate:
    return Estimate(point, math.inf, math.nan, _NO_ROWS)


def _finite(cost: float) -> float:
    return cost if math.isfinite(cost) else math.inf
