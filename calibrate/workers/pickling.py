"""Pickle the user's code so that another process can load it."""

from __future__ import annotations

import contextvars
import io
import marshal
import multiprocessing
import pickle
import sys
import sysconfig
from collections.abc import Callable
from contextlib import ExitStack, suppress
from importlib.machinery import PathFinder
from pathlib import Path, PosixPath, WindowsPath
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle

from calibrate.core.errors import InputError
from calibrate.workers.outcome import OWN_PACKAGES
from calibrate.workers.subprocesses import PickledDefinitions

_INSTALLED = (sysconfig.get_path("stdlib"), sysconfig.get_path("purelib"))


def pack(thing: Any, *, remote: bool = False, definitions: list[Any] | None = None) -> bytes:
    """`thing` with its lambdas and closures, and the code of modules that a worker would lack.

    The functions and classes that are sent in place of their modules are added to `definitions`.
    """
    definitions = [] if definitions is None else definitions
    # A module may hold what cannot be pickled and yet prove importable over there.
    with suppress(Exception):
        return _dumps(thing, definitions, lambda module: _worker_cannot_import(module, remote))
    try:
        definitions.clear()
        return _dumps(thing, definitions, lambda module: False)
    except Exception as error:
        cause = " ".join(str(error).split())
        raise InputError(
            f"the model, objective or parameters cannot be sent to a worker ({cause}): open files, "
            "locks and connections inside the function, or use one job and no timeout"
        ) from error


def pack_work(work: Callable[[Any], Any], *, remote: bool = False) -> bytes:
    """`work`, with what it needs to start processes on a worker as it would here."""
    definitions: list[Any] = []  # complete by the time that its own turn to be pickled comes
    start_method = multiprocessing.get_start_method(allow_none=True)
    return pack((work, definitions, start_method), remote=remote, definitions=definitions)


def load_work(payload: bytes, folder: Path) -> Callable[[Any], Any]:
    """The work that `pack_work` packed, warmed up, in a worker that may keep files in `folder`."""
    multiprocessing.set_start_method(None, force=True)  # not the way that the worker was started
    # An import may change NumPy's handling of errors, which is a context variable.
    work, definitions, start_method = contextvars.copy_context().run(pickle.loads, payload)
    if definitions:
        with suppress(OSError, InputError):  # a model that starts no process can do without
            (folder / "definitions").write_bytes(pack(definitions))
            PickledDefinitions(folder / "definitions", definitions)
    if hasattr(work, "warm_up"):
        work.warm_up()
    unset = multiprocessing.get_start_method(allow_none=True) is None
    if unset and start_method in multiprocessing.get_all_start_methods():
        multiprocessing.set_start_method(start_method)
    return work


def _dumps(thing: Any, definitions: list[Any], by_value: Callable[[ModuleType], bool]) -> bytes:
    with ExitStack() as registrations:
        file = io.BytesIO()
        _ByValuePickler(file, definitions, by_value, registrations).dump(thing)
        return file.getvalue()


class _ByValuePickler(cloudpickle.Pickler):
    """Has cloudpickle send by value each module it meets for which `by_value` holds."""

    def __init__(
        self,
        file: io.BytesIO,
        definitions: list[Any],
        by_value: Callable[[ModuleType], bool],
        registrations: ExitStack,
    ) -> None:
        super().__init__(file)
        self._definitions, self._by_value = definitions, by_value
        self._registrations = registrations
        registered = cloudpickle.list_registry_pickle_by_value()
        self._sent_by_value = dict.fromkeys(["__main__", *registered], True)

    def reducer_override(self, thing: Any) -> Any:
        if isinstance(thing, CodeType):  # cloudpickle drops the file name, which tracebacks need
            return marshal.loads, (marshal.dumps(thing),)
        if type(thing) in (PosixPath, WindowsPath):  # neither can be made on the other's system
            return Path, (thing.as_posix(),)
        if isinstance(thing, ModuleType):
            self._goes_by_value(thing.__name__)
        elif isinstance(thing, FunctionType | type):
            has_name = "<" not in thing.__qualname__  # multiprocessing takes no lambda or closure
            if self._goes_by_value(thing.__module__) and has_name:
                self._definitions.append(thing)
        return super().reducer_override(thing)

    def _goes_by_value(self, name: str) -> bool:
        if name not in self._sent_by_value:
            module = sys.modules.get(name)
            self._sent_by_value[name] = module is None or self._by_value(module)
            if module and self._sent_by_value[name]:
                cloudpickle.register_pickle_by_value(module)
                self._registrations.callback(cloudpickle.unregister_pickle_by_value, module)
        return self._sent_by_value[name]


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
