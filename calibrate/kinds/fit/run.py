"""Carries out a fit in its folder: opens the store and the workers, resumes, writes the results."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from typing import Any

from threadpoolctl import threadpool_limits

from calibrate.core.checks import is_number
from calibrate.core.errors import InputError
from calibrate.core.plain import plain
from calibrate.core.provenance import versions
from calibrate.kinds.fit.evaluator import Evaluator
from calibrate.kinds.fit.journal import Journal
from calibrate.kinds.fit.ledger import Ledger
from calibrate.kinds.fit.plan import Plan
from calibrate.kinds.fit.records import TABLES, Records
from calibrate.kinds.fit.result import Result
from calibrate.kinds.fit.simulation import Simulation
from calibrate.kinds.fit.stages import Stages
from calibrate.runtime.execution import Execution
from calibrate.runtime.fingerprint import same_code
from calibrate.runtime.progress import progress_bar, say
from calibrate.runtime.store import Store, abandoned_if_stillborn, open_store, write_products


def run_fit(
    plan: Plan,
    execution: Execution,
    time_limit: float | None = None,
    source: Mapping[str, str] | None = None,
) -> Result:
    """Run or resume `plan`. `source` has the `name` and `text` of its study file, if any."""
    if time_limit is not None and not (is_number(time_limit) and time_limit > 0):
        raise InputError(f"time_limit = {time_limit!r} is not valid: give seconds above 0")
    tell = say if execution.progress else lambda sentence: None
    for note in plan.objective.notes():
        tell(note)
    folder = execution.folder
    with (
        execution.pool(Simulation(plan.models, plan.objective)) as pool,
        open_store(folder, plan.describe(), TABLES) as store,
    ):
        records = Records(store, plan.space)
        ledger = Ledger(plan.space, records, pool)
        budgets = _budgets(store, plan.budget)
        with same_code(store, plan.code(), ledger.reproduces):
            if stored := records.totals()[0]:
                tell(f"Going on from the {stored:,} simulations stored in {execution.out}.")
            if budgets != store.get("budgets") or not _is_complete(store):
                store.put(budgets=budgets, answer=None, about=_about(plan, source))
                with (
                    abandoned_if_stillborn(store, records.any_batch, records.any_success),
                    progress_bar(plan.budget, "simulations", execution.progress) as advance,
                ):
                    journal = Journal(records, ledger, advance)
                    store.put(answer=_search(plan, budgets, ledger, journal, time_limit))
        result = Result.from_store(store)
        write_products(folder, result.save)
    return result


def _search(
    plan: Plan, budgets: list[int], ledger: Ledger, journal: Journal, time_limit: float | None
) -> dict[str, Any]:
    import scipy.linalg  # noqa: F401  (its BLAS must be loaded to be limited)

    evaluators = [Evaluator(plan, which, ledger, journal) for which in range(len(plan.models))]
    stages = Stages(evaluators, time_limit)
    # A threaded BLAS rounds by the number of cores, and competes with the workers.
    with threadpool_limits(1):
        answer = stages.run(budgets)
    journal.close()
    return answer


def _is_complete(store: Store) -> bool:
    answer = store.get("answer")
    return answer is not None and not answer["cut_short"]


def _budgets(store: Store, budget: int) -> list[int]:
    """The budgets that this folder has been given, each search building on the one before."""
    budgets = store.get("budgets", [])
    if budgets and budget < budgets[-1] and not _is_complete(store):
        budgets.pop()  # an unfinished search may still be made smaller
    if budgets and budget < budgets[-1]:
        raise InputError(
            f"{store.folder} holds this study with a budget of {budgets[-1]:,}: "
            "give at least that, or use another folder"
        )
    return budgets if budget in budgets else [*budgets, budget]


def _about(plan: Plan, source: Mapping[str, str] | None) -> dict[str, Any]:
    """What a report needs, and a study's identity does not."""
    observed = [
        {
            **dataclasses.asdict(series),
            "time": series.time.tolist(),
            "values": series.values.tolist(),
            "columns": [series.columns.start, series.columns.stop],
        }
        for series in plan.objective.observed()
    ]
    return {
        "model": plan.models[0].name,
        "source": source,
        "units": plan.models[0].units(),
        "notes": plain(plan.objective.notes()),
        "observed": observed,
        "versions": versions(),
    }
