"""One model under several conditions, such as regions, doses or experiments."""

from __future__ import annotations

import hashlib
import os
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from calibrate.core.errors import InputError
from calibrate.core.plain import plain
from calibrate.core.seeds import Seeds
from calibrate.models.adapter import Adapter, Params, Simulate, adapt
from calibrate.models.condition_rows import as_rows
from calibrate.models.condition_table import ByCondition, ConditionTable
from calibrate.models.model import as_simulate
from calibrate.models.snapshot import SCALARS, Snapshot
from calibrate.workers.outcome import SimulationFailed
from objectives.base import ObjectiveError
from objectives.checks import listing
from objectives.outputs import find, flatten
from simulators import Parameter
from simulators.base import check_seed


class Conditions(Adapter):
    """A model that runs another once for each region, dose or experiment.

    A parameter called "beta" is shared, "north.beta" is one condition's own, and "*.beta" gives
    each condition its own. Each condition has a seed of its own, made from the simulation's seed
    and its name alone. A call of all of them counts as one simulation.

    Calling it as `model(params, seed)` returns each condition's output under its name, so that
    `output["north"]["cases"]` and `output["north.cases"]` are what objectives call "north.cases".

    Args:
        model: any model that `fit` takes: a function, a built-in model or its name, or a Command.
        conditions: a dict from each condition's name to a dict of its own fixed values; a list of
            names; a DataFrame with the names as its index; or the path of a table with a header,
            the names in its first column, and a column for each own value.

    Attributes:
        model: that model.
        name: what reports call this one.

    Raises:
        InputError: the conditions cannot be read, or their names cannot be told apart.
    """

    def __init__(
        self,
        model: Simulate | str,
        conditions: Mapping[Any, Mapping[str, Any]] | Iterable[Any] | str | os.PathLike[str],
    ) -> None:
        self.model = as_simulate(model)
        self._inner = adapt(self.model)
        if self._inner.conditions():
            raise InputError(
                "the model has conditions already: give the plain one, and name each combination"
            )
        self._table = ConditionTable(as_rows(conditions))
        self._seeds = {
            name: Seeds(int.from_bytes(hashlib.sha256(name.encode()).digest()))
            for name in self._table.rows
        }
        count = len(self._seeds)
        self.name = f"{self._inner.name} in {count} condition{'s' * (count > 1)}"

    def __call__(self, params: Mapping[str, Any], seed: int) -> Outputs:
        seed = check_seed(seed)
        return Outputs(
            self._each(params, lambda name, own: self._inner(own, self._seeds[name][seed]))
        )

    def __repr__(self) -> str:
        return f"Conditions({self.model!r}, {list(self._table.rows)})"

    def conditions(self) -> ConditionTable:
        return self._table

    def in_words(self) -> str:
        return f"{self._inner.in_words()}, run for each of {listing(self._table.rows, 6)}"

    def wrapped(self) -> Any:
        return self._inner.wrapped()

    def warm_up(self) -> None:
        self._inner.warm_up()

    def warm_up_for(self, fixed: Mapping[str, Any]) -> None:
        each = self._split(fixed).values()
        shared = {n: v for n, v in fixed.items() if all(own.get(n) is v for own in each)}
        self._inner.warm_up_for(shared)

    def identity(self) -> dict[str, Any]:
        return {"conditions": plain(self._table.rows), "each": self._inner.identity()}

    def code(self) -> list[Any]:
        return self._inner.code()

    def declared_parameters(self) -> Mapping[str, Parameter]:
        return self._declared

    def output_units(self) -> Mapping[str, str]:
        units = self._inner.output_units()
        return {**units, **{full: units[name] for full, name in self._own_names(units).items()}}

    def takes(self, name: str) -> bool:
        return self._inner.takes(self._table.parts(name)[1])

    def check(self, varied: Collection[str], fixed: Collection[str] = ()) -> None:
        table = self._table
        names = [*table.own_values, *fixed, *varied]
        table.check_spelling(names, self._inner.declared_parameters())
        is_varied = table.split({name: name in varied for name in names})

        def check(own: Params) -> None:
            self._inner.check([n for n in own if own[n]], [n for n in own if not own[n]])

        self._check_each(is_varied, check)

    def check_values(self, params: Params) -> None:
        self._check_each(self._split(params), self._inner.check_values)

    def is_deterministic(self, fixed: Mapping[str, Any], varied: Collection[str]) -> bool | None:
        mark = object()
        answers = {
            self._inner.is_deterministic(
                {name: value for name, value in own.items() if value is not mark},
                [name for name, value in own.items() if value is mark],
            )
            for own in self._split({**fixed, **dict.fromkeys(varied, mark)}).values()
        }
        return False if False in answers else None if None in answers else True

    def with_times(self, params: Params, times: tuple[float, ...], to_the_end: bool) -> Params:
        return self._inner.with_times(params, times, to_the_end)

    def cheap_parameters(self) -> tuple[str, ...]:
        shared = self._inner.cheap_parameters()
        return (*shared, *self._own_names(shared))

    def simulate_many(self, params: Params, variations: Mapping[str, np.ndarray], seed: int) -> Any:
        split, columns = self._split(params), self._table.split(variations)

        def simulate(condition: str, own: Params) -> Any:
            own_seed = self._seeds[condition][seed]
            varied = {
                name: column.copy()
                for name, column in columns[condition].items()
                if f"{condition}.{name}" not in split.given
            }
            if varied:
                return self._inner.simulate_many(own, varied, own_seed)
            outputs = flatten(self._inner(own, own_seed))
            return {name: each.raw for name, each in outputs.items() if each.scalar() is not None}

        return {name: each.raw for name, each in flatten(self._each(split, simulate)).items()}

    @cached_property
    def _declared(self) -> dict[str, Parameter]:
        shared = self._inner.declared_parameters()
        own = self._own_names(shared).items()
        return {**shared, **{full: replace(shared[name], name=full) for full, name in own}}

    def _own_names(self, names: Collection[str]) -> dict[str, str]:
        return {f"{condition}.{name}": name for condition in self._table.rows for name in names}

    def _split(self, params: Mapping[str, Any]) -> ByCondition:
        if isinstance(params, ByCondition):  # a study has done it, and left out the objective's
            return params
        return self._table.split({**self._table.own_values, **self._table.expand(params)})

    def _check_each(self, split: ByCondition, check: Callable[[Params], None]) -> None:
        for condition, own in split.items():
            try:
                check(own)
            except ValueError as error:
                raise InputError(f"in the condition {condition!r}, {error}") from None

    def _each(self, params: Mapping[str, Any], act: Callable[[str, Params], Any]) -> dict[str, Any]:
        """What `act` gives for each condition, which gets values that no other can change."""
        split, answers = self._split(params), {}
        values = [v for own in split.values() for v in own.values() if type(v) not in SCALARS]
        uses = Counter(map(id, [*values, *self._table.own_values.values()]))
        shared = {str(id(value)): value for value in values if uses[id(value)] > 1}
        snapshot = Snapshot(shared) if shared else None
        for condition, own in split.items():
            if snapshot:
                copies = snapshot.restore()
                own = {name: copies.get(str(id(value)), value) for name, value in own.items()}
            try:
                answers[condition] = act(condition, own)
            except SimulationFailed as error:
                kind, message, details = error.failure
                raise SimulationFailed(kind, f"in {condition!r}, {message}", details) from None
            except Exception as error:
                error.add_note(f"This was in the condition {condition!r}.")
                raise
        return answers


def twin_of(model: Simulate, twin: Simulate | str | None) -> Simulate:
    """A stand-in for `model`, under the same conditions unless it has its own."""
    if twin is None:
        return model
    cheap, conditions = as_simulate(twin), adapt(model).conditions()
    is_plain = conditions and not adapt(cheap).conditions()
    return Conditions(cheap, conditions.rows) if is_plain else cheap


class Outputs(dict[str, Any]):
    """Each condition's output by its name."""

    def __missing__(self, name: str) -> Any:
        try:
            return find(dict(self), name).raw
        except ObjectiveError as error:
            raise KeyError(str(error)) from None

    def __float__(self) -> float:
        """A model that returns its own cost has the sum of its conditions' costs."""
        return sum(map(float, self.values()))
