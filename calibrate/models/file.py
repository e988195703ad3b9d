"""A model in a Python file, sent as text so that any worker can run it."""

from __future__ import annotations

import importlib.abc
import importlib.util
import linecache
import sys
import traceback
from collections.abc import Collection, Mapping
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from calibrate.core.errors import InputError, suggest
from calibrate.core.plain import digest
from calibrate.models.adapter import Adapter, Params, adapt
from simulators import Parameter


class ModelFile(Adapter):
    """The callable `attribute` of the file `path`, with the files beside it that it imports."""

    def __init__(self, path: Path, attribute: str) -> None:
        if not path.is_file():
            raise InputError(f"there is no file {path}: give its path from the study file")
        self.name = f"{path.name}:{attribute}"
        self._path, self._attribute = path.resolve(), attribute
        self._source = path.read_bytes()
        self._siblings: dict[str, bytes] = {}
        self._target: Any = None
        self._unload_siblings()
        try:
            self.warm_up()
        except InputError:
            raise
        except (Exception, SystemExit) as error:
            raise InputError(f"{self._place(error)} fails on import ({error!r}): fix it") from error
        self._siblings = {
            file.stem: file.read_bytes()
            for file in sorted(self._path.parent.glob("*.py"))
            if getattr(sys.modules.get(file.stem), "__file__", None) == str(file)
        }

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
        return self._inner(params, seed)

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
        return self._inner.simulate_many(params, variations, seed)

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_target": None, "_adapter": None}

    def fingerprint(self) -> str:
        """Changes when the code does."""
        return digest(b"\0".join([self.name.encode(), self._source, *self._siblings.values()]))

    def warm_up(self) -> None:
        """Run the file, once in each process."""
        if self._target is not None:
            return
        folder = self._path.parent
        if str(folder) not in sys.path:
            sys.path.append(str(folder))
        if self._siblings:
            sys.meta_path.insert(0, _SourceImporter(folder, self._siblings))
        module = ModuleType(f"_model_{digest(self._source)}")
        sys.modules[module.__name__] = module  # dataclasses and Numba look their module up
        _execute(module, self._path, self._source)
        target = getattr(module, self._attribute, None)
        if not callable(target):
            functions = [n for n, value in vars(module).items() if callable(value)] or ["simulate"]
            cure = suggest(self._attribute, functions)
            raise InputError(f"{self._path.name} has no function {self._attribute!r}: {cure}")
        self._target = target() if isinstance(target, type) else target
        self._adapter = adapt(self._target)
        self._adapter.warm_up()

    def _unload_siblings(self) -> None:
        # An edited sibling must be read again, as when a notebook loads a study twice.
        for file in self._path.parent.glob("*.py"):
            if getattr(sys.modules.get(file.stem), "__file__", None) == str(file):
                del sys.modules[file.stem]

    def _place(self, error: BaseException) -> str:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if frame.filename == str(self._path)]
        return self._path.name + (f" line {lines[-1]}" if lines else "")


class _SourceImporter(importlib.abc.MetaPathFinder, importlib.abc.Loader):
    """Imports modules from their text, on a machine that may not have the files."""

    def __init__(self, folder: Path, sources: dict[str, bytes]) -> None:
        self._folder, self._sources = folder, sources
        for name in sources:
            sys.modules.pop(name, None)  # a long-lived worker may hold an earlier study's

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> Any:
        return importlib.util.spec_from_loader(name, self) if name in self._sources else None

    def exec_module(self, module: ModuleType) -> None:
        name = module.__name__
        _execute(module, self._folder / f"{name}.py", self._sources[name])


def _execute(module: ModuleType, path: Path, source: bytes) -> None:
    module.__file__ = str(path)
    code = compile(source, path, "exec", dont_inherit=True)
    lines = importlib.util.decode_source(source).splitlines(keepends=True)
    linecache.cache[str(path)] = (len(source), None, lines, str(path))  # for tracebacks
    exec(code, vars(module))
