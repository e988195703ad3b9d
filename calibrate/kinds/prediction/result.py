"""The result of `calibrate.predict`, read from its store alone."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from calibrate.core.checks import is_number
from calibrate.core.errors import InputError
from calibrate.core.space import Space
from calibrate.kinds.prediction.axes import NUMBER, Axis
from calibrate.kinds.prediction.bands import Band, means, quantiles
from calibrate.kinds.prediction.limits import Limit
from calibrate.kinds.prediction.overview import Overview, overview
from calibrate.kinds.prediction.reading import Reader, read_failures
from calibrate.kinds.prediction.records import CANDIDATES, Records
from calibrate.kinds.prediction.scenarios import BASELINE
from calibrate.kinds.result import StudyResult, no_results_yet, stored_space
from calibrate.models.float_errors import default_float_errors
from calibrate.runtime.registry import KINDS
from calibrate.runtime.store import Store

UNFINISHED = (
    "This run has not finished, so its bands rest on fewer runs than were asked for. "
    "Run the same command again to resume."
)


@dataclass(frozen=True, eq=False, kw_only=True)
class Prediction(StudyResult):
    """Runs of a model at draws from a fit or a posterior, under a baseline and other scenarios.

    The runs stay in the store until they are asked for, so a folder must stay where it is.

    Attributes:
        scenarios: their names, "baseline" first.
        outputs: the names of the numbers and curves that were kept.
        time: the times of the curves. If some have others of their own, see `times`.
        dates: the same as dates, or None if neither the model nor the data have any.
        draws: for each fitted parameter, an array with its value in each run of the baseline.
        seeds: each run's seed, or -1 for one that has yet to be run.
        n_simulations: how many simulations were used.
        warnings: sentences on why the answer may mislead, each with what to do.
        failures: each failed simulation's `scenario`, `params`, `seed`, `kind`, `message` and
            `details`.
        finished: False for a folder whose run was interrupted or is still going.
        store: Internal: where the runs are kept.
        space: Internal: the ranges.
        notes: Internal: what the store says of the study.
        reader: Internal: the way to the runs.
    """

    kind = "prediction"

    scenarios: tuple[str, ...]
    outputs: tuple[str, ...]
    time: np.ndarray = field(repr=False)
    dates: np.ndarray | None = field(repr=False)
    draws: dict[str, np.ndarray] = field(repr=False)
    seeds: np.ndarray = field(repr=False)
    reader: Reader = field(repr=False)

    def times(self, output: str) -> np.ndarray:
        """Give the times of one output, which may have its own.

        Args:
            output: its name.

        Returns:
            The time of each column of `runs` and `observed`. A curve without times has its
            positions from 0.
        """
        return self.reader.axis(output, False).as_given()

    @default_float_errors()
    def runs(self, output: str, scenario: str = BASELINE) -> np.ndarray:
        """Give an output of every run, as the model gave it.

        Args:
            output: its name.
            scenario: the name of one. Row k has the same draw and seed in all of them.

        Returns:
            An array of runs × times, or of runs alone for an output that is one number. It has
            NaN for a run that failed, and beyond the end of a run.
        """
        table = self.reader.table(output, scenario, False)
        return table[:, 0] if self.reader.axis(output, False).kind == NUMBER else table

    @default_float_errors()
    def observed(self, output: str, scenario: str = BASELINE) -> np.ndarray:
        """Give the same as data would show it: counted, delayed, reported in part and scattered.

        Args:
            output: the name of one that is matched.
            scenario: the name of one.

        Returns:
            An array like that of `runs`, with NaN at times when the data would have no row.
            `band(output, observed=True)` has only the times with rows.
        """
        rows = self.reader.axis(output, True)
        axis = self.reader.axis(self.reader.data[output]["output"], False)
        table, columns = (
            np.full((len(self.seeds), len(axis.times)), np.nan),
            axis.places(rows.times),
        )
        for run, values in self.reader.rows(output, scenario, True):
            table[run, columns] = values
        return table[:, 0] if axis.kind == NUMBER else table

    @default_float_errors()
    def band(
        self, output: str, scenario: str = BASELINE, *, level: float = 0.95, observed: bool = False
    ) -> Band:
        """Find where most runs lie at each time.

        Args:
            output: its name.
            scenario: the name of one.
            level: the share of the runs that the band holds.
            observed: take the output as the data would show it.

        Returns:
            The `time`, `dates`, `low`, `median`, `high` and `mean`.
        """
        table = self.reader.table(output, scenario, observed)
        return self._band(self.reader.axis(output, observed), table, level)

    @default_float_errors()
    def difference(
        self, output: str, scenario: str, *, level: float = 0.95, observed: bool = False
    ) -> Band:
        """Find how far a scenario lies from the baseline, in pairs of runs with one draw and seed.

        Args:
            output: its name.
            scenario: the name of one.
            level: the share of the pairs that the interval holds.
            observed: take the output as the data would show it.

        Returns:
            As `band` does, of the scenario less the baseline.
        """
        table = self.reader.differences(output, scenario, observed)
        return self._band(self.reader.axis(output, observed), table, level)

    @default_float_errors()
    def chance(
        self,
        output: str,
        scenario: str = BASELINE,
        *,
        above: float | None = None,
        below: float | None = None,
        after: Any = None,
        observed: bool = False,
    ) -> float:
        """Find the chance that an output passes a limit, at any of its times.

        Args:
            output: its name.
            scenario: the name of one.
            above: the level that it may exceed.
            below: the level that it may fall under. With both, either counts.
            after: a time or a date, such as the data's last. Only later ones count.
            observed: take the output as the data would show it.

        Returns:
            The share of the runs that pass it, from 0 to 1.
        """
        return self.reader.chance(output, scenario, Limit(above, below, after, observed).checked())

    @default_float_errors()
    def export(
        self, path: str | os.PathLike[str], quantiles: Sequence[float] | bool = False
    ) -> None:
        """Write a tidy CSV file: a row for each scenario, output and time, and run or quantile.

        Args:
            path: a name that ends in .csv.
            quantiles: shares from 0 to 1, or True for the usual seven from 0.025 to 0.975.
        """
        KINDS[self.kind].part("export").export(self, path, None, quantiles)

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write report.html and, once the run has finished, prediction.json and quantiles.csv.

        Args:
            folder: where to write. It is made if it does not exist.
        """
        super().save(folder)
        if self.finished:
            self.export(Path(folder, "quantiles.csv"), quantiles=True)

    @cached_property
    def overview(self) -> Overview:
        """Internal: the figures of the terminal and the report."""
        with default_float_errors():
            return overview(self.reader, self.notes["request"]["limits"])

    def _band(self, axis: Axis, table: np.ndarray, level: float) -> Band:
        if not is_number(level) or not 0 < level <= 1:
            raise InputError(f"level = {level!r} is not valid: give a share such as 0.95")
        figures = [*quantiles(table, [0.5 - level / 2, 0.5, 0.5 + level / 2]), means(table)]
        if axis.kind == NUMBER:
            figures = [each.item() for each in figures]
        return Band(axis.as_given(), axis.dates(self.reader.calendar), *figures)

    def _document(self) -> dict[str, Any]:
        request = self.notes["request"]
        return {
            "runs": request["runs"],
            "scenarios": {each["name"]: each["changes"] for each in request["scenarios"]},
            "outcomes": [each._asdict() for each in self.overview.outcomes],
            "chances": self.overview.chances,
            "fixed": self.notes["study"]["model"]["fixed"],
            "seed": self.notes["study"]["seed"],
        }


def read_result(store: Store, space: Space | None = None) -> Prediction:
    """The result of a finished run, or the runs so far of an unfinished one."""
    notes = {key: store.get(key) for key in ("study", "about", "request", "doubts")}
    if not notes["request"] or not (reader := Reader(store)).states:
        raise no_results_yet(store.folder)
    space, records, runs = space or stored_space(store), Records(store), reader.runs
    seeds, axis = records.seeds(reader.keys[BASELINE], runs), reader.main_axis()
    candidates = records.count(CANDIDATES, runs * notes["study"]["candidates"])
    finished = notes["doubts"] is not None
    return Prediction(
        scenarios=tuple(reader.keys),
        outputs=tuple(reader.states),
        time=axis.as_given(),
        dates=axis.dates(reader.calendar),
        draws=space.columns(records.draws(runs)),
        seeds=np.array([seeds.get(run, -1) for run in range(runs)]),
        n_simulations=candidates + sum(records.count(key, runs) for key in reader.keys.values()),
        warnings=(notes["doubts"] if finished else [UNFINISHED]) + notes["request"]["cautions"],
        failures=list(read_failures(store, space)),
        finished=finished,
        store=reader.store,
        space=space,
        notes=notes,
        reader=reader,
    )
