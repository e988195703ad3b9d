"""A model in a Python file, sent as text so that any worker can run it."""

from __future__ import annotations

import traceback
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from calibrate.core.errors import InputError, suggest
from calibrate.core.plain import digest
from calibrate.models.adapter import Adapter, Params, adapt
from calibrate.models.condition_table import ConditionTable
from calibrate.models.float_errors import ModelContext
from calibrate.models.neighbours import Neighbours, neighbours_in
from simulators import Parameter


class ModelFile(Adapter):
    """The callable `attribute` of the file `path`, with the files beside it that it imports."""

    def __init__(self, path: Path, attribute: str) -> None:
        if not path.is_file():
            raise InputError(f"there is no file {path}: give its path from the study file")
        self.name = f"{path.name}:{attribute}"
        self._path, self._attribute = path.resolve(), attribute
        own = self._path.name
        self._context = ModelContext()
        self._target: Any = None
        neighbours = neighbours_in(self._path.parent)
        try:
            self._context.run(self._load, neighbours)
        except InputError:
            raise
        except (Exception, SystemExit) as error:
            raise InputError(f"{self._place(error)} fails on import ({error!r}): fix it") from error
        self._sources = neighbours.loose_sources()
        others = [text for file, text in sorted(neighbours.sources.items()) if file != own]
        self._fingerprint = digest(b"\0".join([self.name.encode(), self._sources[own], *others]))

    @property
    def target(self) -> Any:
        """What the file defines under that name."""
        self.warm_up()
        return self._target

    @property
    def _inner(self) -> Adapter:
        self.warm_up()
        return self._adapter

    def __call__(self, params: Params, seed: int) -> Any:
        return self._context.run(self._inner, params, seed)

    def in_words(self) -> str:
        return f"{self._inner.in_words()}, from {self._path.name}"

    def wrapped(self) -> Any:
        return self._inner.wrapped()

    def conditions(self) -> ConditionTable:
        return self._inner.conditions()

    def declared_parameters(self) -> Mapping[str, Parameter]:
        return self._inner.declared_parameters()

    def output_units(self) -> Mapping[str, str]:
        return self._inner.output_units()

    def takes(self, name: str) -> bool:
        return self._inner.takes(name)

    def check(self, varied: Collection[str], fixed: Collection[str] = ()) -> None:
        self._inner.check(varied, fixed)

    def check_values(self, params: Params) -> None:
        self._inner.check_values(params)

    def is_deterministic(self, fixed: Mapping[str, Any], varied: Collection[str]) -> bool | None:
        return self._inner.is_deterministic(fixed, varied)

    def with_times(self, params: Params, times: tuple[float, ...], to_the_end: bool) -> Params:
        return self._inner.with_times(params, times, to_the_end)

    def cheap_parameters(self) -> tuple[str, ...]:
        return self._inner.cheap_parameters()

    def simulate_many(self, params: Params, variations: Mapping[str, np.ndarray], seed: int) -> Any:
        return self._context.run(self._inner.simulate_many, params, variations, seed)

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_target": None, "_adapter": None}

    def fingerprint(self) -> str:
        """Changes when the code does."""
        return self._fingerprint

    def warm_up(self) -> None:
        """Run the file, once in each process."""
        if self._target is None:
            self._context.run(self._load, neighbours_in(self._path.parent, self._sources))

    def _load(self, neighbours: Neighbours) -> None:
        module = neighbours.load(self._path.name)
        target = getattr(module, self._attribute, None)
        if not callable(target):
            functions = [n for n, value in vars(module).items() if callable(value)] or ["simulate"]
            cure = suggest(self._attribute, functions)
            raise InputError(f"{self._path.name} has no function {self._attribute!r}: {cure}")
        self._target = target() if isinstance(target, type) else target
        self._adapter = adapt(self._target)
        self._adapter.warm_up()

    def _place(self, error: BaseException) -> str:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if frame.filename == str(self._path)]
        return self._path.name + (f" line {lines[-1]}" if lines else "")
