"""Carries out a sweep in its folder: opens the store and the workers, resumes, refines, writes."""

from __future__ import annotations

import functools
import sqlite3
import weakref
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any

from calibrate.core.errors import InputError, RunError
from calibrate.core.plain import plain
from calibrate.core.provenance import versions
from calibrate.kinds.sweep.design import Design
from calibrate.kinds.sweep.moments import unsettled
from calibrate.kinds.sweep.plan import Plan
from calibrate.kinds.sweep.records import TABLES, Records
from calibrate.kinds.sweep.result import OpenStore, SweepResult
from calibrate.kinds.sweep.runner import Runner
from calibrate.kinds.sweep.survey import survey
from calibrate.runtime.execution import Execution
from calibrate.runtime.fingerprint import same_code
from calibrate.runtime.progress import Advance, progress_bar, say
from calibrate.runtime.store import (
    Store,
    abandoned_if_stillborn,
    open_store,
    read_store,
    write_products,
)


def run_sweep(
    plan: Plan, execution: Execution, source: Mapping[str, str] | None = None
) -> SweepResult:
    """Run, resume or extend `plan`. `source` has a study file's `name`, `text` and `command`."""
    tell = say if execution.progress else lambda sentence: None
    for note in plan.work.objective.notes() if plan.work.objective else ():
        tell(note)
    folder = execution.folder
    request = plain({"groups": _describe(plan.design)["groups"], "tolerance": plan.tolerance})
    with execution.pool(plan.work) as pool, _open(folder, plan) as (store, reopen):
        runner = Runner(plan, store, pool)
        under_way = functools.partial(store.get, "under_way")
        with same_code(store, plan.code(), runner.reproduces):
            if under_way():
                tell(f"Going on from the simulations stored in {execution.out}.")
            if request != store.get("request") or not store.get("finished"):
                store.put(request=request, finished=False, about=_about(plan, source))
                total = plan.design.n_simulations
                with (
                    abandoned_if_stillborn(store, under_way, Records(store).any_success),
                    progress_bar(total, "simulations", execution.progress) as advance,
                ):
                    _refine(plan, store, runner, advance)
                store.put(finished=True)
        result = SweepResult.from_store(store, reopen)
        write_products(folder, result.save)
    return result


def _refine(plan: Plan, store: Store, runner: Runner, advance: Advance) -> None:
    """Run the design; with a tolerance, coarser ones first, and only until the moments settle."""
    designs = plan.design.refinements() if plan.tolerance else [plan.design]
    for count, design in enumerate(designs, start=1):
        store.put(rounds=[_describe(each) for each in designs[:count]])
        runner.complete(design, advance)
        if plan.tolerance and count < len(designs):
            steps = survey(store, designs[:count]).steps
            if not unsettled(steps, plan.tolerance, design.is_lattice):
                break
    if not Records(store).any_success():
        raise InputError("no point of the design meets the constraints: loosen them, or add points")


@contextmanager
def _open(folder: Path | None, plan: Plan) -> Iterator[tuple[Store, OpenStore]]:
    """The store, and a way for the result to read it later."""
    with open_store(folder, plan.describe(), TABLES) as store:
        if folder is not None:
            yield store, functools.partial(read_store, folder)
            return
        # A database without a name spills into a file without one, so memory stays flat here too.
        scratch = Store(sqlite3.connect("", check_same_thread=False), None)
        weakref.finalize(scratch, scratch.database.close)
        store.database.backup(scratch.database)
        try:
            yield scratch, lambda: nullcontext(scratch)
        except sqlite3.OperationalError as error:
            raise RunError(
                f"cannot keep the points in the temporary folder ({error}): free some space "
                "there, or give `out`"
            ) from error


def _describe(design: Design) -> dict[str, Any]:
    return {"grid": design.grid, "groups": [group._asdict() for group in design.groups]}


def _about(plan: Plan, source: Mapping[str, str] | None) -> dict[str, Any]:
    """What a report needs, and a study's identity does not."""
    model = plan.work.model
    return {"model": model.name, "source": source, "units": model.units(), "versions": versions()}
