"""The command that runs a sweep, and the export of its folder."""

from __future__ import annotations

import shlex
import sys
from pathlib import Path
from typing import Any

from calibrate.cli.fits import show_failures
from calibrate.cli.terminal import show, show_table
from calibrate.kinds.sweep.result import SweepResult
from calibrate.kinds.sweep.table import write_csv
from calibrate.kinds.sweep.wording import UNFINISHED, count_sentence, indices_table, moments_table
from calibrate.runtime.execution import Execution
from calibrate.runtime.progress import say


def sweep_study(name: str, out: Path | None, jobs: int, scheduler: str | None, **more: Any) -> None:
    """`calibrate sweep`."""
    from calibrate.config.file import read_study
    from calibrate.kinds.sweep.config import plan_sweep
    from calibrate.kinds.sweep.run import run_sweep

    study = read_study(name)
    plan, settings = plan_sweep(study, **more)
    if out is None:
        # A study that can be fitted too leaves runs/STUDY to its fit.
        tables = study.tables
        is_fit = tables.sweep is None or tables.objective is not None or bool(tables.search)
        seed = None if more["seed"] is None else f"seed{more['seed']}"
        out = Path("runs", "-".join(filter(None, [study.path.stem, "sweep" * is_fit, seed])))
    execution = Execution(out, jobs, settings.timeout, scheduler, isolate=True)
    options = [f"--{key}={value}" for key, value in more.items() if value is not None]
    source = {**study.source, "command": shlex.join(["calibrate", "sweep", name, *options])}
    _show_result(run_sweep(plan, execution, source), out)


def _show_result(result: SweepResult, folder: Path) -> None:
    for table in (moments_table(result), *(indices_table(*i) for i in result.indices.items())):
        show()
        show_table(*table)
    show()
    show(count_sentence(result), "bold")
    show_failures(result.failures, result.design.space, result.notes["about"]["source"])
    for warning in result.warnings:
        show(f"Warning: {warning}", "yellow")
    show(f"Wrote {folder / 'summary.json'} and {folder / 'report.html'}")


def export_sweep(result: SweepResult, top: int | None, to: str | None) -> None:
    """`calibrate export`, for a sweep's folder."""
    if not result.finished:
        say(f"Warning: {UNFINISHED}")
    if to is None:
        write_csv(result.pieces(top), sys.stdout, "\n")
    else:
        result.export(to, top)
        show(f"Wrote {to}")
