"""Writes a fit as an Optuna study, which optuna-dashboard opens."""

from __future__ import annotations

import itertools
import json
import math
from datetime import UTC, datetime
from typing import Any

import optuna
from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
    distribution_to_json,
)
from sqlalchemy import Connection, MetaData, select
from sqlalchemy.exc import SQLAlchemyError

from calibrate.core.errors import InputError
from calibrate.core.plain import plain
from calibrate.core.space import Choice, Integer, Range
from calibrate.kinds.fit.result import Result
from calibrate.optimizers.optuna.study import quiet


def write_study(result: Result, storage: str) -> str:
    """Add a study to the storage at that URL, beside any that it holds, and return its name.

    There is a trial for each point at which the model ran. Optuna's "best trial" is the luckiest
    estimate; the validated answer is in the study's user attributes.
    """
    try:
        with quiet():
            database = optuna.storages.RDBStorage(storage)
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


def _write(result: Result, database: optuna.storages.RDBStorage) -> str:
    model, taken = result.notes["about"]["model"], optuna.get_all_study_names(database)
    names = itertools.chain([model], (f"{model} ({number})" for number in itertools.count(2)))
    name = next(name for name in names if name not in taken)
    study = optuna.create_study(storage=database, study_name=name, direction="minimize")
    try:
        study.set_metric_names(["cost"])
        for key in ("params", "cost", "interval", "n_simulations", "warnings"):
            study.set_user_attr(key, plain(getattr(result, key)))
        study_id = database.get_study_id_from_name(name)
        with database.engine.begin() as connection:
            _add_trials(result, connection, study_id)
    except BaseException:
        optuna.delete_study(study_name=name, storage=database)
        raise
    return name


def _add_trials(result: Result, connection: Connection, study_id: int) -> None:
    """Fill Optuna's tables directly: its `add_trials` takes some 20 ms a trial."""
    schema = MetaData()
    schema.reflect(connection)

    def insert(table: str, rows: list[dict[str, Any]]) -> None:
        if rows:
            connection.execute(schema.tables[table].insert(), rows)

    trials, rows, now = (
        result.trials,
        result.trials.latest(),
        datetime.now(UTC).replace(tzinfo=None),
    )
    common = {"study_id": study_id, "datetime_start": now, "datetime_complete": now}
    states = ["COMPLETE" if math.isfinite(cost) else "FAIL" for cost in trials.cost[rows]]
    insert("trials", [{**common, "number": n, "state": state} for n, state in enumerate(states)])
    column = schema.tables["trials"].c
    query = select(column.trial_id).where(column.study_id == study_id).order_by(column.number)

    ranges = result.space.ranges.items()
    kinds = {name: distribution_to_json(_distribution(span)) for name, span in ranges}
    params, costs, details = [], [], []
    for trial_id, row in zip(connection.scalars(query).all(), rows, strict=True):
        key = {"trial_id": trial_id}
        # Like ours, Optuna's stored value of a choice is its index.
        params += [
            {**key, "param_name": name, "param_value": value, "distribution_json": kinds[name]}
            for name, value in zip(kinds, trials.values[row].tolist(), strict=True)
        ]
        if math.isfinite(cost := float(trials.cost[row])):
            costs.append({**key, "objective": 0, "value": cost, "value_type": "FINITE"})
        about = {"stage": trials.stage, "runs": trials.runs, "standard_error": trials.error}
        details += [
            {**key, "key": name, "value_json": json.dumps(plain(values[row]))}
            for name, values in about.items()
        ]
    insert("trial_params", params)
    insert("trial_values", costs)
    insert("trial_user_attributes", details)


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
