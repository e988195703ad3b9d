"""Pickle the user's code so that another process can load it."""

from __future__ import annotations

import io
import marshal
import sys
import sysconfig
from contextlib import ExitStack, suppress
from importlib.machinery import PathFinder
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle

from calibrate.core.errors import InputError
from calibrate.workers.outcome import OWN_PACKAGES

_INSTALLED = (sysconfig.get_path("stdlib"), sysconfig.get_path("purelib"))


def pack(thing: Any, *, remote: bool = False) -> bytes:
    """`thing` with its lambdas and closures, and the code of modules that a worker would lack."""
    # A module may hold what cannot be pickled and yet prove importable over there.
    with suppress(Exception), ExitStack() as registrations:
        file = io.BytesIO()
        _ByValuePickler(file, remote, registrations).dump(thing)
        return file.getvalue()
    try:
        return cloudpickle.dumps(thing)
    except Exception as error:
        cause = " ".join(str(error).split())
        raise InputError(
            f"the model, objective or parameters cannot be sent to a worker ({cause}): open files, "
            "locks and connections inside the function, or use one job and no timeout"
        ) from error


class _ByValuePickler(cloudpickle.Pickler):
    """Has cloudpickle send by value each module it meets that a worker could not import."""

    def __init__(self, file: io.BytesIO, remote: bool, registrations: ExitStack) -> None:
        super().__init__(file)
        self._remote = remote
        self._registrations = registrations
        self._settled = {"__main__", *cloudpickle.list_registry_pickle_by_value()}

    def reducer_override(self, thing: Any) -> Any:
        if isinstance(thing, CodeType):  # cloudpickle drops the file name, which tracebacks need
            return marshal.loads, (marshal.dumps(thing),)
        if isinstance(thing, ModuleType):
            self._consider(thing.__name__)
        elif isinstance(thing, FunctionType | type):
            self._consider(thing.__module__)
        return super().reducer_override(thing)

    def _consider(self, name: str) -> None:
        if name not in self._settled and name in sys.modules:
            self._settled.add(name)
            module = sys.modules[name]
            if _worker_cannot_import(module, self._remote):
                cloudpickle.register_pickle_by_value(module)
                self._registrations.callback(cloudpickle.unregister_pickle_by_value, module)


def _worker_cannot_import(module: ModuleType, remote: bool) -> bool:
    """Whether it was loaded by its path or, for another machine, is a loose file of the user's."""
    file = Path(getattr(module, "__file__", None) or "")
    top = module.__name__.partition(".")[0]
    if file.suffix != ".py" or top in OWN_PACKAGES or any(map(file.is_relative_to, _INSTALLED)):
        return False
    if module.__package__:
        finders = (finder for finder in sys.meta_path if hasattr(finder, "find_spec"))
        return not any(finder.find_spec(top, None) for finder in finders)
    found = PathFinder.find_spec(top)
    return remote or found is None or found.origin != str(file)
