"""Writes a fit as an Optuna study, which optuna-dashboard opens."""

from __future__ import annotations

import itertools
import json
import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
import optuna
from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
)
from optuna.trial import FrozenTrial, TrialState, create_trial
from sqlalchemy.exc import SQLAlchemyError

from calibrate.errors import InputError
from calibrate.plain import plain
from calibrate.search.optuna_study import quiet
from calibrate.space import Choice, Integer, Range

if TYPE_CHECKING:
    from calibrate.result import Result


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
        study.add_trials(_trials(result))
    except BaseException:
        optuna.delete_study(study_name=name, storage=database)
        raise
    return name


def _trials(result: Result) -> Iterator[FrozenTrial]:
    space, trials = result.space, result.trials
    distributions = {name: _distribution(span) for name, span in space.ranges.items()}
    for index in trials.latest():
        values, cost = trials.values[index], float(trials.cost[index])
        params = {
            name: distribution.to_external_repr(value)
            for (name, distribution), value in zip(
                distributions.items(), values.tolist(), strict=True
            )
        }
        details: dict[str, Any] = {"stage": trials.stage[index], "runs": int(trials.runs[index])}
        if np.isfinite(trials.error[index]):
            details["standard_error"] = float(trials.error[index])
        yield create_trial(
            state=TrialState.COMPLETE if math.isfinite(cost) else TrialState.FAIL,
            value=cost if math.isfinite(cost) else None,
            params=params,
            distributions=distributions,
            user_attrs=details,
        )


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
