"""The baseline and the scenarios of a prediction, each as a model that has been checked."""

from __future__ import annotations

import json
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from calibrate.core.checks import is_number
from calibrate.core.errors import InputError
from calibrate.core.plain import digest, plain
from calibrate.core.ranges import Choice, Integer
from calibrate.core.space import Space
from calibrate.models.adapter import Simulate, adapt
from calibrate.models.model import Model, as_simulate
from calibrate.models.stored import stored_model
from objectives.base import Objective

BASELINE = "baseline"
FACTOR = "factor"


class Scenario(NamedTuple):
    """A model, whose fixed values take the place of any fitted ones of the same name."""

    name: str
    model: Model
    changes: dict[str, Any]
    """From the baseline, with "north.beta" and so on for "*.beta"."""

    def describe(self) -> dict[str, Any]:
        """JSON, with the `key` under which its runs are stored."""
        changes = plain(self.changes)
        key = digest(json.dumps([self.name, changes], sort_keys=True).encode())
        return {"name": self.name, "changes": changes, "key": key}


def changed(space: Space, draw: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """The fitted parameters of a run in the scenario that has these `changes`."""
    params = {name: value for name, value in draw.items() if name not in changes}
    for name in draw.keys() & changes.keys():
        if _is_factor(space, name, changes[name]):
            value = draw[name] * changes[name][FACTOR]
            params[name] = round(value) if isinstance(space.parameters[name], Integer) else value
    return params


def new_values(answer: Any, fixed: Mapping[str, Any]) -> dict[str, Any]:
    """Those of the `fixed` values that the answer's study did not have."""
    before = answer.notes["study"]["model"]["fixed"]
    return {n: value for n, value in fixed.items() if n not in before or plain(value) != before[n]}


def make_scenarios(
    answer: Any, model: Simulate | str, objective: Objective | None, fixed: Any, scenarios: Any
) -> tuple[Scenario, ...]:
    """The baseline, and then the others."""
    if not isinstance(scenarios, Mapping | None):
        raise InputError(
            f"scenarios = {scenarios!r:.60} is not valid: give a dict such as "
            "{'reopen': {'lockdown_end': 90}}"
        )
    baseline = _baseline(answer, as_simulate(model), objective, fixed)
    found = [Scenario(BASELINE, baseline, {})]
    for name, changes in (scenarios or {}).items():
        if not isinstance(name, str) or not name.strip():
            raise InputError(f"a scenario's name, {name!r}, is not valid: give some text")
        if name != BASELINE:
            try:
                found.append(_scenario(name, changes, baseline, answer, objective))
            except ValueError as error:
                raise InputError(f"in the scenario {name!r}, {error}") from None
        elif changes:
            raise InputError(
                f"the scenario {BASELINE!r} is always there: put its values in `fixed`, or give "
                "this one another name"
            )
    return tuple(found)


def _baseline(answer: Any, simulate: Simulate, objective: Objective | None, fixed: Any) -> Model:
    conditions, fitted = adapt(simulate).conditions(), answer.space.parameters
    fixed = conditions.expand(_checked("fixed", {} if fixed is None else fixed, answer.space))
    for name in fixed.keys() & fitted.keys():
        raise InputError(
            f"{name!r} is in `fixed`, but the {answer.kind} varied it: remove it, or set it in a "
            "scenario"
        )
    read = objective.parameters if objective else ()
    of_model = {n: v for n, v in fixed.items() if not {n, conditions.parts(n)[1]} & {*read}}
    stored = stored_model(answer.notes, simulate, answer.params, of_model)
    values = {name: value for name, value in stored.fixed.items() if name not in fitted} | fixed
    try:
        return _ready(
            replace(stored, fixed=values), answer.params, objective, new_values(answer, fixed)
        )
    except ValueError as error:
        raise InputError(str(error)) from None


def _scenario(
    name: str, given: Any, baseline: Model, answer: Any, objective: Objective | None
) -> Scenario:
    space, conditions = answer.space, baseline.conditions
    changes = conditions.expand(_checked("its settings", given, space))
    conditions.check_reach(given, [*baseline.fixed, *space.parameters, *changes])
    values = {n: value for n, value in changes.items() if not _is_factor(space, n, value)}
    for each in changes.keys() - values.keys():
        if changes[each].keys() != {FACTOR} or not is_number(changes[each][FACTOR]):
            raise InputError(
                f"{each} = {changes[each]!r} is not valid: give a value, or a multiple of each "
                f"draw such as {{{FACTOR!r}: 0.7}}"
            )
    for each, value in values.items():
        if isinstance(value, Mapping) and value.keys() == {FACTOR}:
            if not isinstance(baseline.fixed.get(each), Mapping):
                raise InputError(
                    f"{each!r} is no fitted number, so it takes no factor: give its value"
                )
        elif each in space.arrays:
            values[each] = _as_array(each, value)
    model = replace(baseline, fixed={**baseline.fixed, **values})
    ready = _ready(model, changed(space, answer.params, changes), objective, changes)
    return Scenario(name, ready, changes)


def _checked(what: str, given: Any, space: Space) -> Mapping[str, Any]:
    if not isinstance(given, Mapping) or not all(isinstance(name, str) for name in given):
        raise InputError(f"{what} = {given!r:.60} is not valid: give a dict of names and values")
    for name in given.keys() & space.elements.keys() - space.parameters.keys():
        raise InputError(f"{name!r} is a part of an array: give the whole of it")
    return given


def _as_array(name: str, value: Any) -> np.ndarray:
    """The model has had an array for this parameter, and a study file can give only a list."""
    try:
        return np.array(value, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} = {value!r:.60} is not valid: give a list of numbers") from None


def _is_factor(space: Space, name: str, value: Any) -> bool:
    is_numeric = name in space.parameters and not isinstance(space.parameters[name], Choice)
    return is_numeric and isinstance(value, Mapping)


def _ready(
    model: Model, fitted: Mapping[str, Any], objective: Objective | None, new: Collection[str]
) -> Model:
    """The model, once it is known to take these values. The `new` ones must reach it."""
    adapter, names = model.adapter, [*model.fixed, *fitted]
    read = objective.parameters_among(names) if objective else ()
    for name in read:
        if name not in names:
            raise InputError(f"the match needs {name!r}: give it in `fixed`")
    for name in new:
        if name in model.withheld and not read:
            raise InputError(f"only the match reads {name!r}: give `match`, or remove it")
    withheld = dict.fromkeys([*model.withheld, *(n for n in read if not adapter.takes(n))])
    model = replace(model, withheld=tuple(withheld))
    reaching = [name for name in new if name not in read and name not in withheld]
    adapter.check(reaching, [name for name in names if name not in reaching])
    adapter.check_values(model.arguments(fitted))
    return model
