"""Gives each simulation parameters of its own, which it may change in place."""

from __future__ import annotations

import copy
import io
import pickle
import sys
import threading
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from types import BuiltinFunctionType, FunctionType, ModuleType
from typing import Any

import numpy as np

from calibrate.models.copy_on_write import CopyOnWrite

SCALARS = frozenset({bool, int, float, complex, str, bytes, type(None)})
LARGE_BYTES = 2**20
"""About where mapping an array becomes quicker than copying it."""
LONG_SEQUENCE = 100
"""From about here, `list.copy` saves more than a call to it costs."""
_DEEPEST, _DEEP_STACK_BYTES = 400_000, 255 * 2**20
"""Python frames for a chain of some 50,000 objects, and the largest stack that Windows gives."""

_CODE = (type, FunctionType, BuiltinFunctionType, ModuleType)
_SHARED_BY_DESIGN = ("concurrent", "logging", "multiprocessing", "queue", "threading", "unittest")


class Snapshot:
    """Values as they are now, from which `restore` makes deep copies.

    It pickles them, which is quicker than `copy.deepcopy` and also finds the arrays inside tables
    and other objects. Code, and handles such as locks and open files, are not copied.
    """

    def __init__(self, values: Mapping[str, Any]) -> None:
        self._values = dict(values)
        mutable = {name: value for name, value in values.items() if type(value) not in SCALARS}
        # Together if possible, as one value may refer to parts of another.
        together = mutable and _unpickler_of(mutable)
        self._copiers = [together] if together else [_copier({n: v}) for n, v in mutable.items()]

    def restore(self) -> dict[str, Any]:
        """A new dict of new values."""
        values = self._values.copy()
        for copier in self._copiers:
            values.update(copier())
        return values


def _copier(values: dict[str, Any]) -> Callable[[], dict[str, Any]]:
    if unpickler := _unpickler_of(values):
        return unpickler
    with suppress(Exception):
        return partial(copy.deepcopy, copy.deepcopy(values))
    return values.copy


def _unpickler_of(values: dict[str, Any]) -> Callable[[], dict[str, Any]] | None:
    try:
        try:
            load = _dump(values, _Pickler)
        except RecursionError:  # as for agents who each refer to their neighbours
            load = _with_a_deep_stack(_dump, values, _deep_pickler())
        load()
    except Exception:
        return None
    return load


def _dump(values: dict[str, Any], kind: Any) -> Callable[[], dict[str, Any]]:
    file = io.BytesIO()
    pickler = kind(file)
    pickler.dump(values)
    return partial(_load, file.getvalue(), pickler.makers)


def _deep_pickler() -> type:
    """The one written in Python, as from 3.12 on the depth of compiled code cannot be raised."""
    return type("Pickler", (_LeavesOut, pickle._Pickler), {})


def _with_a_deep_stack(function: Callable[..., Any], *arguments: Any) -> Any:
    depth, size = sys.getrecursionlimit(), threading.stack_size(_DEEP_STACK_BYTES)
    sys.setrecursionlimit(_DEEPEST)
    try:
        with ThreadPoolExecutor(1) as thread:
            return thread.submit(function, *arguments).result()
    finally:
        sys.setrecursionlimit(depth)
        threading.stack_size(size)


def _load(pickled: bytes, makers: list[Callable[[], Any]]) -> dict[str, Any]:
    return _Unpickler(pickled, [make() for make in makers]).load()


class _Unpickler(pickle.Unpickler):
    def __init__(self, pickled: bytes, left_out: list[Any]) -> None:
        super().__init__(io.BytesIO(pickled))
        self._left_out = left_out

    def persistent_load(self, index: int) -> Any:
        return self._left_out[index]


class _LeavesOut:
    """Leaves out each object that has a better way to be copied, and notes that in `makers`."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file, pickle.HIGHEST_PROTOCOL)  # type: ignore[call-arg]
        self.makers: list[Callable[[], Any]] = []
        self._seen: dict[int, tuple[int | None, Any]] = {}

    def persistent_id(self, thing: Any) -> int | None:
        if type(thing) in SCALARS and sys.getsizeof(thing) < LARGE_BYTES:
            return None
        if id(thing) not in self._seen:
            maker = _maker(thing)
            self._seen[id(thing)] = (maker and len(self.makers), thing)  # kept, to keep its id
            self.makers += [maker] if maker else []
        return self._seen[id(thing)][0]

    def reducer_override(self, thing: Any) -> Any:
        if type(thing) is np.ma.MaskedArray:  # its own way would copy the data
            data, mask, fill = thing.data, thing.mask, thing.fill_value
            return _masked_array, (data, mask, fill, thing.hardmask)
        return NotImplemented


class _Pickler(_LeavesOut, pickle.Pickler):
    pass


def _masked_array(data: np.ndarray, mask: Any, fill_value: Any, hard: bool) -> np.ndarray:
    return np.ma.MaskedArray(data, mask, fill_value=fill_value, hard_mask=hard)


def _maker(thing: Any) -> Callable[[], Any] | None:
    """What makes a simulation's version of `thing`; None if it is to be pickled."""
    kind: Any = type(thing)
    if kind in (np.ndarray, np.memmap, np.recarray) and not thing.dtype.hasobject:
        return _array_maker(thing)
    if kind in (list, tuple, dict, set, frozenset):
        is_flat = kind in (list, tuple) and SCALARS.issuperset(map(type, thing))
        return partial(kind, thing[:]) if is_flat and len(thing) >= LONG_SEQUENCE else None
    return (lambda: thing) if kind in SCALARS or _is_shared(thing) else None


def _array_maker(array: np.ndarray) -> Callable[[], np.ndarray]:
    if array.nbytes >= LARGE_BYTES:
        if not array.flags.writeable:
            return array.view
        with suppress(OSError):  # no room for the file
            mapped, kind = CopyOnWrite(np.asarray(array)), type(array)
            return lambda: mapped.copy().view(kind)
    return partial(array.copy("K").copy, "K")


def _is_shared(thing: Any) -> bool:
    """Whether it is code, a bare marker, or a handle on something outside itself."""
    kind = type(thing)
    if isinstance(thing, _CODE) or kind is object or hasattr(kind, "__del__"):
        return True  # a copy's `__del__` would free what the original holds
    if kind.__module__.partition(".")[0] in _SHARED_BY_DESIGN:
        return True
    if callable(thing) and "__wrapped__" in getattr(thing, "__dict__", ()):  # as Numba's functions
        return True
    try:
        return isinstance(thing.__reduce_ex__(pickle.HIGHEST_PROTOCOL), str)  # a global's name
    except Exception:
        return not hasattr(kind, "__deepcopy__")
