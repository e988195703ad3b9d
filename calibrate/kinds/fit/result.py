"""The result of a fit, read from its store alone."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from calibrate.core.blobs import as_rows
from calibrate.core.errors import InputError
from calibrate.core.space import Space
from calibrate.kinds.fit.analysis import sampling
from calibrate.kinds.fit.observed import stored_series
from calibrate.kinds.fit.ranking import ParameterSet, best_sets
from calibrate.kinds.fit.records import Batches, Trials
from calibrate.kinds.result import StudyResult, no_results_yet, stored_space
from calibrate.models.float_errors import default_float_errors
from calibrate.models.model import Simulate
from calibrate.models.stored import stored_model
from calibrate.runtime.registry import KINDS
from calibrate.runtime.simulations import Simulations
from calibrate.runtime.store import Handle, Store
from objectives.base import Observed
from objectives.scores import scores
from simulators.base import check_seed

USUAL_TOP = 10
_ROUNDING = 2e-15
"""A few units in the last place."""
Ranges = dict[str, tuple[float, float]]
UNFINISHED = (
    "This run has not finished, so its cost is only the best seen so far, which luck flatters. "
    "Run the same command again to resume."
)
CUT_SHORT = "The time limit ended this run before its budget. Run the same command again to go on."


class Step(NamedTuple):
    """The state of a fit after one batch.

    Attributes:
        simulations: how many had been used.
        stage: what the fit was doing.
        best: the least estimate so far. Being the least of noisy figures, it is optimistic.
    """

    simulations: int
    stage: str
    best: float


@dataclass(frozen=True, eq=False, kw_only=True)
class Result(StudyResult):
    """The best parameters of a fit, and how far they can be trusted.

    Attributes:
        params: the best values of the varied parameters.
        cost: their cost, on seeds that took no part in the search or in picking the winner.
        interval: the 95% interval of that cost.
        param_intervals: for a fit to data, each parameter's 95% interval.
        correlations: for a fit to data, those of the estimates, as `correlations[a][b]`.
        tied_ranges: for a fit without data, the span of the sets that are as good as the best.
        n_simulations: how many simulations were used.
        warnings: sentences on why the answer may mislead, each with what to do.
        failures: each failed simulation's `params`, `seed`, `kind`, `message` and `details`.
        finished: False for a folder whose run was interrupted or is still going.
        store: Internal: where the simulations are kept.
        space: Internal: the ranges.
        notes: Internal: what the store says of the study and its answer.
        trials: Internal: every estimate that the search made.
        ensemble: Internal: the objective's summary of each run of the best parameters.
    """

    kind = "fit"

    params: dict[str, Any]
    cost: float
    interval: tuple[float, float]
    param_intervals: Ranges
    correlations: dict[str, dict[str, float]]
    tied_ranges: Ranges
    trials: Trials = field(repr=False)
    ensemble: np.ndarray = field(repr=False)

    @cached_property
    def history(self) -> list[Step]:
        """One step for each batch of the search."""
        trials = self.trials
        best = np.minimum.accumulate(np.where(trials.twin, math.inf, trials.cost))
        ends = np.flatnonzero(np.diff(trials.simulations, append=-1))
        columns = (trials.simulations[ends], trials.stage[ends], best[ends])
        return list(map(Step, *(column.tolist() for column in columns)))

    @cached_property
    def scores(self) -> dict[str, dict[str, dict[str, float]]]:
        """How well the model's mean follows each series, as `scores["cases"]["holdout"]["rmse"]`.

        Each series has "fit" and, if rows were held out, "holdout". Each of those has "rmse",
        "mae", "bias" (model less data), "nse", "kge" and "coverage", the share of points inside
        the 95% band. A score that the data leave undefined is NaN. Empty for a fit without data.
        """
        if not len(self.ensemble):
            return {}
        with default_float_errors():
            return scores(self.observed, self.ensemble, len(self.space.names))

    @cached_property
    def observed(self) -> list[Observed]:
        """Internal: the fitted series."""
        return stored_series(self.notes, self.params)

    @default_float_errors()
    def sample(self, n: int, seed: int = 0) -> dict[str, np.ndarray]:
        """Draw parameter sets that the data allow, within the ranges and constraints.

        They follow `param_intervals` and keep the parameters' trade-offs. A fit holds up to 2,000
        distinct sets. One without data has only the few behind `tied_ranges`.

        Args:
            n: how many sets.
            seed: the same seed gives the same sets.

        Returns:
            For each parameter, an array of `n` values, or of `n` × size if it is an array.

        Raises:
            InputError: the fit is unfinished, or could not measure how far its values may be off.
        """
        return sampling.sample(self.space, self.notes, n, seed)

    def simulate(
        self, model: Simulate | str, seed: int = 0, *, fixed: Mapping[str, Any] | None = None
    ) -> Any:
        """Run a model once at the best values, with the study's fixed ones.

        Parameters that only the objective reads are kept from a model that would refuse them. The
        output is the model's own: the objective's shift, delay and reporting are not applied.

        Args:
            model: the model that was fitted, as `fit` took it.
            seed: picks the run.
            fixed: values to add or to change. It must have again any fixed value that a result
                cannot hold, such as a large array, a table or a function.

        Returns:
            What the model returns.

        Raises:
            InputError: a fixed value must be given again, or a value does not suit the model.
        """
        ready = stored_model(self.notes, model, self.params, fixed)
        try:
            seed = check_seed(seed)
            ready.adapter.check([], list(ready.fixed))
            ready.adapter.check_values(ready.arguments({}))
        except ValueError as error:
            raise InputError(str(error)) from None
        return ready({}, seed)

    @default_float_errors()
    def top(self, count: int = USUAL_TOP) -> list[ParameterSet]:
        """The best distinct sets: the winner, the other finalists, then the rest of the search.

        Args:
            count: the most sets to give.

        Returns:
            Each set's `params`, `cost`, `interval`, `runs` and `source`.
        """
        return best_sets(self.space, self.notes["answer"] or {}, self.trials, count)

    @default_float_errors()
    def export(self, path: str | os.PathLike[str], top: int = USUAL_TOP) -> None:
        """Write the best sets to a file, or the whole run to an Optuna storage.

        Args:
            path: a name that ends in .json, .csv or .toml; or, for Optuna, in .db, or a URL.
            top: how many sets to write.
        """
        KINDS[self.kind].part("export").export(self, path, top)

    def _best_params(self, accept: Callable[[dict[str, Any]], bool]) -> list[dict[str, Any]]:
        return [each.params for each in self.top() if accept(each.params)]

    def _document(self) -> dict[str, Any]:
        own = ("params", "cost", "interval", "param_intervals", "correlations", "tied_ranges")
        return {
            **{name: getattr(self, name) for name in own},
            "scores": self.scores,
            "fixed": self.notes["study"]["model"]["fixed"],
            "seed": self.notes["study"]["seed"],
            "budgets": self.notes["budgets"],
        }


def read_result(store: Store, space: Space | None = None) -> Result:
    """The result of a finished run, or the best so far of an unfinished one."""
    notes = {key: store.get(key) for key in ("study", "about", "budgets", "answer")}
    space = space or stored_space(store)
    simulations = Simulations(store, space)
    trials, answer = Batches(store, space).trials(), notes["answer"] or {}
    sets = best_sets(space, answer, trials, 1)
    if not sets:
        raise no_results_yet(store.folder)
    (best,) = sets
    summaries = _runs_at(best.values, simulations, trials)
    state = [UNFINISHED] if not answer else [CUT_SHORT] if answer["cut_short"] else []
    return Result(
        params=best.params,
        cost=best.cost,
        interval=best.interval if answer and best.interval else (math.nan, math.nan),
        n_simulations=answer.get("n_simulations", simulations.count() + store.get("repeats", 0)),
        param_intervals=_pairs(answer.get("param_intervals", {})),
        correlations=answer.get("correlations", {}),
        tied_ranges=_pairs(answer.get("tied_ranges", {})),
        warnings=state + store.get("warnings", []) + answer.get("warnings", []),
        failures=simulations.failures(),
        finished=bool(answer),
        store=Handle(store),
        space=space,
        trials=trials,
        ensemble=as_rows(summaries) if summaries else np.empty((0, 0)),
        notes=notes,
    )


def _runs_at(values: np.ndarray, simulations: Simulations, trials: Trials) -> list[bytes]:
    """A value on a log range may be stored with another last digit, as NumPy's power of one number
    need not round like that of an array.
    """
    alike = trials.values[np.isclose(trials.values, values, rtol=_ROUNDING, atol=0).all(axis=1)]
    found = (simulations.summaries_at(each) for each in [values, *alike[::-1]])
    return next(filter(None, found), [])


def _pairs(ranges: dict[str, list[float]]) -> Ranges:
    return {name: (low, high) for name, (low, high) in ranges.items()}
