"""The result of a fit, read from its store alone."""

from __future__ import annotations

import json
import math
import os
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from calibrate.core.errors import InputError
from calibrate.core.failures import Failed
from calibrate.core.plain import plain, write_whole
from calibrate.core.space import Space
from calibrate.kinds.fit.ranking import ParameterSet, best_sets
from calibrate.kinds.fit.records import Records, Trials
from calibrate.kinds.fit.simulation import as_rows
from calibrate.runtime.store import Store

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Ranges = dict[str, tuple[float, float]]
UNFINISHED = (
    "This run has not finished, so its cost is only the best seen so far, which luck flatters. "
    "Run the same command again to resume."
)
CUT_SHORT = "The time limit ended this run before its budget. Run the same command again to go on."


class Step(NamedTuple):
    """The state after one batch."""

    simulations: int
    stage: str
    best: float
    """The least estimate so far. Being a least of noisy figures, it is optimistic."""


@dataclass(frozen=True, eq=False)
class Result:
    """The best parameters of a fit, and how far they can be trusted."""

    params: dict[str, Any]
    cost: float
    interval: tuple[float, float]
    """95%, from seeds that took no part in the search or in picking the winner."""
    n_simulations: int
    param_intervals: Ranges
    """95%, for a fit to data."""
    correlations: dict[str, dict[str, float]]
    tied_ranges: Ranges
    """For a fit without data, the span of the sets that could not be told from the best."""
    warnings: list[str]
    failures: list[Failed] = field(repr=False)
    finished: bool = field(repr=False)
    # The rest serves exports and reports, and may change from release to release.
    space: Space = field(repr=False)
    trials: Trials = field(repr=False)
    ensemble: np.ndarray = field(repr=False)
    """The summaries of all runs of the best point."""
    notes: dict[str, Any] = field(repr=False)
    """The store's `study`, `about`, `budgets` and `answer`, and the simulations' `seconds`."""

    @classmethod
    def from_store(cls, store: Store) -> Result:
        """The result of a finished run, or the best so far of an unfinished one."""
        notes = {key: store.get(key) for key in ("study", "about", "budgets", "answer")}
        space = Space.from_description(notes["study"]["parameters"])
        records = Records(store, space)
        trials, answer = records.trials(), notes["answer"] or {}
        stored, notes["seconds"] = records.totals()
        sets = best_sets(space, answer, trials, 1)
        if not sets:
            raise InputError(f"{store.folder} holds no results yet: run its study further")
        (best,) = sets
        summaries = records.summaries_at(best.values)
        state = [UNFINISHED] if not answer else [CUT_SHORT] if answer["cut_short"] else []
        return cls(
            params=best.params,
            cost=best.cost,
            interval=best.interval if answer and best.interval else (math.nan, math.nan),
            n_simulations=answer.get("n_simulations", stored),
            param_intervals=_pairs(answer.get("param_intervals", {})),
            correlations=answer.get("correlations", {}),
            tied_ranges=_pairs(answer.get("tied_ranges", {})),
            warnings=state + answer.get("warnings", []),
            failures=records.failures(),
            finished=bool(answer),
            space=space,
            trials=trials,
            ensemble=as_rows(summaries) if summaries else np.empty((0, 0)),
            notes=notes,
        )

    @cached_property
    def history(self) -> list[Step]:
        """One step for each batch of the search."""
        trials = self.trials
        best = np.minimum.accumulate(np.where(trials.twin, math.inf, trials.cost))
        ends = np.flatnonzero(np.diff(trials.simulations, append=-1))
        columns = (trials.simulations[ends], trials.stage[ends], best[ends])
        return list(map(Step, *(column.tolist() for column in columns)))

    def top(self, count: int = 10) -> list[ParameterSet]:
        """The best distinct sets: the winner, the other finalists, then the rest of the search."""
        return best_sets(self.space, self.notes["answer"] or {}, self.trials, count)

    def export(self, path: str | os.PathLike[str], top: int = 10) -> None:
        """Write the best sets to a .json, .csv or .toml file, or the run to Optuna's .db."""
        from calibrate.kinds.fit.export import export

        export(self, path, top)

    def figures(self) -> dict[str, Figure]:
        """The report's plots as Matplotlib figures, by name."""
        from calibrate.kinds.fit.report.figures import figures

        return figures(self)

    def save(self, folder: Path) -> None:
        """Write best.json and report.html."""
        from calibrate.kinds.fit.report.page import render

        best = {
            "params": self.params,
            "cost": self.cost,
            "interval": self.interval,
            "n_simulations": self.n_simulations,
            "param_intervals": self.param_intervals,
            "correlations": self.correlations,
            "tied_ranges": self.tied_ranges,
            "warnings": self.warnings,
            "n_failures": len(self.failures),
            "model": self.notes["about"]["model"],
            "fixed": self.notes["study"]["model"]["fixed"],
            "seed": self.notes["study"]["seed"],
            "budgets": self.notes["budgets"],
            "study": self.notes["study"],
            "versions": self.notes["about"]["versions"],
        }
        if self.finished:
            text = json.dumps(plain(best), indent=2, ensure_ascii=False)
            write_whole(folder / "best.json", text + "\n")
        write_whole(folder / "report.html", render(self))

    def _repr_html_(self) -> str:
        from calibrate.kinds.fit.report.page import render_summary

        return render_summary(self)


def _pairs(ranges: dict[str, list[float]]) -> Ranges:
    return {name: (low, high) for name, (low, high) in ranges.items()}
