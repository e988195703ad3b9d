"""Writes a fit as an Optuna study, which optuna-dashboard opens."""

from __future__ import annotations

import itertools
import json
import math
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

import optuna
from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
)
from optuna.trial import FrozenTrial, TrialState
from sqlalchemy.exc import SQLAlchemyError

from calibrate.core.errors import InputError
from calibrate.core.plain import plain
from calibrate.core.space import Choice, Integer, Range
from calibrate.kinds.fit.export.optuna_tables import Row, insert_trials
from calibrate.kinds.fit.result import Result
from calibrate.optimizers.optuna.study import quiet


def write_study(result: Result, storage: str | Path) -> str:
    """Add a study to the storage at that URL or path, beside any there, and return its name.

    There is a trial for each point at which the model ran. Optuna's "best trial" is the luckiest
    estimate; the validated answer is in the study's user attributes.
    """
    try:
        with quiet():
            database = _open(storage)
            try:
                return _write(result, database)
            finally:
                database.remove_session()
                database.engine.dispose()
    except (SQLAlchemyError, ImportError, RuntimeError) as error:
        # The URL is not shown, as it may hold a password.
        cause = str(getattr(error, "orig", error)).splitlines()[0]
        raise InputError(
            f"cannot write to that Optuna storage ({cause}): give the name of a new .db file"
        ) from None


def _open(storage: str | Path) -> optuna.storages.RDBStorage:
    if isinstance(storage, str):
        return optuna.storages.RDBStorage(storage)
    # No URL names a file such as why?.db in every version of SQLAlchemy.
    creator = partial(sqlite3.connect, storage, check_same_thread=False)
    return optuna.storages.RDBStorage("sqlite:///unused", engine_kwargs={"creator": creator})


def _write(result: Result, database: optuna.storages.RDBStorage) -> str:
    model, taken = result.notes["about"]["model"], optuna.get_all_study_names(database)
    names = itertools.chain([model], (f"{model} ({number})" for number in itertools.count(2)))
    name = next(name for name in names if name not in taken)
    distributions = {name: _distribution(span) for name, span in result.space.elements.items()}
    rows = _rows(result)
    with suppress(Exception), _new_study(result, database, name) as study:
        study_id = database.get_study_id_from_name(name)
        with database.engine.begin() as connection:
            insert_trials(connection, study_id, distributions, rows)
        last = database.get_trial_id_from_study_id_trial_number(study_id, len(rows) - 1)
        if _contents(database.get_trial(last)) != _contents(_trial(rows[-1], distributions)):
            raise LookupError("Optuna reads its tables in another way now")
        return name
    with _new_study(result, database, name) as study:  # the slow, public way
        study.add_trials(_trial(row, distributions) for row in rows)
    return name


@contextmanager
def _new_study(
    result: Result, database: optuna.storages.RDBStorage, name: str
) -> Iterator[optuna.Study]:
    """A study that is deleted again if the block fails."""
    study = optuna.create_study(storage=database, study_name=name, direction="minimize")
    try:
        study.set_metric_names(["cost"])
        for key in ("params", "cost", "interval", "n_simulations", "warnings"):
            study.set_user_attr(key, plain(getattr(result, key)))
        yield study
    except BaseException:
        optuna.delete_study(study_name=name, storage=database)
        raise


def _rows(result: Result) -> list[Row]:
    trials = result.trials
    about = {"stage": trials.stage, "runs": trials.runs, "standard_error": trials.error}
    space = result.space
    columns = dict(zip(space.names, trials.values.T, strict=True))
    for array in space.arrays.values():  # the last share of a simplex has no axis
        columns |= zip(array.elements, array.complete(trials.values[:, array.axes]).T, strict=True)
    return [
        Row(
            [float(columns[name][index]) for name in space.elements],
            float(trials.cost[index]) if math.isfinite(trials.cost[index]) else None,
            {name: plain(column[index]) for name, column in about.items()},
        )
        for index in trials.latest()
    ]


def _trial(row: Row, distributions: dict[str, BaseDistribution]) -> FrozenTrial:
    pairs = zip(distributions.items(), row.values, strict=True)
    return optuna.trial.create_trial(
        state=TrialState.FAIL if row.cost is None else TrialState.COMPLETE,
        value=row.cost,
        params={name: each.to_external_repr(value) for (name, each), value in pairs},
        distributions=distributions,
        user_attrs=row.attributes,
    )


def _contents(trial: FrozenTrial) -> tuple[Any, ...]:
    return trial.state, trial.value, trial.params, trial.distributions, trial.user_attrs


def _distribution(span: Range) -> BaseDistribution:
    if isinstance(span, Choice):
        choices = list(span.choices)
        # Optuna stores scalars only, and finds a choice by ==, for which 1 and True are one.
        scalars = not any(isinstance(choice, list | tuple | dict) for choice in choices)
        if not scalars or len(set(choices)) < len(choices):
            choices = [json.dumps(choice, ensure_ascii=False) for choice in choices]
        return CategoricalDistribution(choices)
    if isinstance(span, Integer):
        return IntDistribution(span.low, span.high)
    return FloatDistribution(span.low, span.high, log=span.log)
