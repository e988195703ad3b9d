"""The commands that run a fit and read its folder."""

from __future__ import annotations

import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from calibrate.cli.terminal import show, show_table
from calibrate.core.errors import InputError
from calibrate.core.failures import Failed, count_by_kind, whereabouts
from calibrate.core.space import Space
from calibrate.core.wording import cost_sentence, parameter_table, replay_command
from calibrate.kinds.fit.export.sets import WRITERS, document
from calibrate.kinds.fit.result import UNFINISHED, Result
from calibrate.kinds.loading import load
from calibrate.runtime.execution import Execution
from calibrate.runtime.progress import say


def run_study(name: str, out: Path | None, jobs: int, scheduler: str | None, **search: Any) -> None:
    """`calibrate run`."""
    from calibrate.config.file import read_study
    from calibrate.kinds.fit.config import plan_fit
    from calibrate.kinds.fit.run import run_fit

    study = read_study(name)
    plan, settings = plan_fit(study, **search)
    if out is None:
        # Another seed or optimiser is another study, which must not be refused the folder.
        seed = None if search["seed"] is None else f"seed{search['seed']}"
        out = Path("runs", "-".join(filter(None, [study.path.stem, search["optimizer"], seed])))
    execution = Execution(out, jobs, settings.timeout, scheduler, isolate=True)
    _show_result(run_fit(plan, execution, settings.time_limit, study.source), out)


def _show_result(result: Result, folder: Path) -> None:
    show()
    show_table(*parameter_table(result))
    show()
    show(cost_sentence(result), "bold")
    show(f"{result.n_simulations:,} simulations of a budget of {result.notes['budgets'][-1]:,}.")
    show_failures(result.failures, result.space, result.notes["about"]["source"])
    for warning in result.warnings:
        show(f"Warning: {warning}", "yellow")
    show(f"Wrote {folder / 'best.json'} and {folder / 'report.html'}")


def show_failures(failures: Sequence[Failed], space: Space, source: Mapping[str, str]) -> None:
    """Count the failures by kind, say where they lie, and how to replay one."""
    if failures:
        show(f"Failed: {count_by_kind(failures)}, {whereabouts(failures, space)}.", "red")
        show(f"  One of them: {failures[0].message}")
        show(f"  Replay it: {replay_command(source, failures[0])}")


def export_run(folder: Path, top: int | None, to: str | None) -> None:
    """`calibrate export`."""
    result = load(folder)
    if not isinstance(result, Result):
        from calibrate.cli.sweeps import export_sweep

        export_sweep(result, top, to)
        return
    top = 10 if top is None else top
    if not result.finished:
        say(f"Warning: {UNFINISHED}")
    if to is None:
        sys.stdout.write(WRITERS[".csv"](document(result, top)).replace("\r\n", "\n"))
    else:
        result.export(to, top=top)
        show(f"Wrote {to}")


def redraw(folder: Path) -> None:
    """`calibrate report`."""
    try:
        load(folder).save(folder)
    except OSError as error:
        raise InputError(f"cannot write to {folder} ({error.strerror}): copy it first") from None
    show(f"Wrote {folder / 'report.html'}")
