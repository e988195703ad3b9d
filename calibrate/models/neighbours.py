"""Imports a model's file and the modules beside it, from their text, on any machine.

For the model, a neighbour wins over an installed package of the same name, as it would for a
script. For all other code it must not, or a file optuna.py would break the search. Such a neighbour
is imported under another name, to which the model's own import statements are led.
"""

from __future__ import annotations

import builtins
import importlib
import importlib.abc
import importlib.util
import linecache
import os
import sys
from contextlib import suppress
from functools import reduce
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import ModuleType
from typing import Any

from calibrate.core.plain import digest
from calibrate.workers import subprocesses
from calibrate.workers.launch import send_by_value
from calibrate.workers.outcome import OWN_PACKAGES

INIT = "__init__.py"

_by_folder: dict[Path, Neighbours] = {}


def neighbours_in(folder: Path, sources: dict[str, bytes] | None = None) -> Neighbours:
    """The importer for `folder`. `sources`, texts by file name, go before the files there.

    Without them the files are read afresh, as they may have been edited.
    """
    importer = _by_folder.get(folder)
    if importer and (sources is None or importer.differs_from(sources)):
        importer.unload()
        importer = None
    importer = _by_folder[folder] = importer or Neighbours(folder)
    importer.add(sources or {})
    return importer


class Neighbours(importlib.abc.MetaPathFinder, importlib.abc.Loader):
    """The modules of one folder. `sources` has the text of those that are known so far."""

    def __init__(self, folder: Path) -> None:
        self.sources: dict[str, bytes] = {}
        self._folder = folder
        self._modules: dict[str, ModuleType] = {}  # by "./model.py", or as imported: "lib.rates"
        self._names: dict[str, str] = {}  # each neighbour's name in sys.modules
        sys.meta_path.insert(0, self)
        if str(folder) not in sys.path:
            sys.path.append(str(folder))  # for folders without __init__.py, and compiled modules
        subprocesses.register(folder, self)

    def __reduce__(self) -> tuple[Any, ...]:
        return neighbours_in, (self._folder, self.loose_sources())

    def add(self, sources: dict[str, bytes]) -> None:
        """Take these texts, and look for the folder's modules."""
        self.sources.update(sources)
        files = [*self._folder.glob("*.py"), *self._folder.glob(f"*/{INIT}")]
        for path in [*(file.relative_to(self._folder) for file in files), *map(Path, sources)]:
            name = path.parts[0].removesuffix(".py")
            if name.isidentifier() and not name.startswith("__") and name not in self._names:
                self._claim(name)

    def loose_sources(self) -> dict[str, bytes]:
        """The texts to send to another process. A package may need more files than its code."""
        return {file: text for file, text in self.sources.items() if "/" not in file}

    def differs_from(self, sources: dict[str, bytes]) -> bool:
        """Whether a file is known with another text."""
        return any(self.sources.get(file, text) != text for file, text in sources.items())

    def unload(self) -> None:
        """Forget the modules, so that edited files are read again."""
        sys.meta_path.remove(self)
        for module in self._modules.values():
            sys.modules.pop(module.__name__, None)

    def load(self, file: str) -> ModuleType:
        """The model's own file as a module. Its name need not be one that can be imported."""
        key = f"./{file}"
        if key not in self._modules:
            module = ModuleType(f"_model_{digest(self._source(file))}")
            sys.modules[module.__name__] = module  # dataclasses and Numba look their module up
            self._execute(module, file, key)
            send_by_value(module)
        return self._modules[key]

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        top, *rest = name.split(".")
        own = next((own for own, imported in self._names.items() if imported == top), None)
        stem = "/".join([own or "", *rest])
        if not own or not (file := self._file_of(stem)):
            return None
        found = PathFinder.find_spec(name) if name == own else None
        if found and found.origin and Path(found.origin).resolve() != self._folder / file:
            return None  # a folder has since been put first on the path
        spec = ModuleSpec(name, self, origin=str(self._folder / file))
        spec.loader_state = (file, stem.replace("/", "."))
        spec.has_location = True
        if file.endswith(INIT):
            spec.submodule_search_locations = [str(self._folder / stem)]
        return spec

    def exec_module(self, module: ModuleType) -> None:
        assert module.__spec__
        self._execute(module, *module.__spec__.loader_state)

    def get_resource_reader(self, name: str) -> Any:
        """Lets `importlib.resources` find a package's data."""
        file = sys.modules[name].__file__ or ""
        return SourceFileLoader(name, file).get_resource_reader(name)

    def get_data(self, path: str) -> bytes:
        """Lets `pkgutil.get_data` find a package's data."""
        return Path(path).read_bytes()

    def key_of(self, thing: Any) -> tuple[str, str] | None:
        """The module and the name of a function or class, if it is from here."""
        home, name = getattr(thing, "__module__", None), getattr(thing, "__qualname__", "")
        for key, module in list(self._modules.items()):
            with suppress(AttributeError):
                if module.__name__ == home and self.find((key, name)) is thing:
                    return key, name
        return None

    def find(self, key: tuple[str, str]) -> Any:
        """The inverse of `key_of`, in any process."""
        home, name = key
        module = self._modules.get(home)
        if module is None and home.startswith("./"):
            module = self.load(home.removeprefix("./"))
        elif module is None:
            module = importlib.import_module(self._imported_name(home))
        return reduce(getattr, name.split("."), module)

    def _claim(self, name: str) -> None:
        try:
            rival = importlib.util.find_spec(name)
        except (ImportError, ValueError):  # a loaded module without a spec
            rival = ModuleSpec(name, None, origin="elsewhere")
        origin = rival and rival.origin
        if origin and Path(origin).resolve() == self._folder / (self._file_of(name) or ""):
            if name not in OWN_PACKAGES and not (name in sys.modules and origin.endswith(INIT)):
                sys.modules.pop(name, None)  # it may have been edited since it was imported
                self._names[name] = name
        elif origin not in ("built-in", "frozen"):  # which win over a script's neighbours too
            alias = f"_beside_{digest(os.fsencode(self._folder))}_{name}"
            self._names[name] = alias if origin or name in sys.modules else name

    def _imported_name(self, name: str) -> str:
        top, dot, rest = name.partition(".")
        return self._names.get(top, top) + dot + rest

    def _import(
        self, name: str, globals: Any = None, locals: Any = None, fromlist: Any = (), level: int = 0
    ) -> ModuleType:
        name = name if level else self._imported_name(name)
        return builtins.__import__(name, globals, locals, fromlist, level)

    def _file_of(self, stem: str) -> str | None:
        files = (f"{stem}/{INIT}", f"{stem}.py")
        return next((f for f in files if f in self.sources or (self._folder / f).is_file()), None)

    def _source(self, file: str) -> bytes:
        if file not in self.sources:
            self.sources[file] = (self._folder / file).read_bytes()
        return self.sources[file]

    def _execute(self, module: ModuleType, file: str, key: str) -> None:
        path, source = str(self._folder / file), self._source(file)
        module.__file__ = path
        if any(name != imported for name, imported in self._names.items()):
            vars(module)["__builtins__"] = {**vars(builtins), "__import__": self._import}
        code = compile(source, path, "exec", dont_inherit=True)
        lines = importlib.util.decode_source(source).splitlines(keepends=True)
        linecache.cache[path] = (len(source), None, lines, path)  # for tracebacks
        self._modules[key] = module
        try:
            exec(code, vars(module))
        except BaseException:
            del self._modules[key]
            raise
