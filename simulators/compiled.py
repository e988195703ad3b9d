"""Numba compilation, cached wherever a cache can be written, and never stale."""

import contextlib
import hashlib
import inspect
import pickle
from collections.abc import Callable, Iterator
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any, TypeVar

import numba
import numpy as np
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.extending import is_jitted

Function = TypeVar("Function", bound=Callable[..., Any])

_OWN_SOURCE = Path(__file__).read_bytes()
_SOURCES: dict[Any, bytes] = {}
"""A digest of each kernel's file as it was imported: it may be edited before the first call."""


def kernel(**options: Any) -> Callable[[Function], Function]:
    """Like `numba.njit(cache=True, ...)`, but may use other files and be installed read-only."""
    # Left unset, fastmath is inherited from whichever caller happens to be compiled first.
    options = {"error_model": "numpy", "fastmath": False, "no_cfunc_wrapper": True, **options}

    def compile_lazily(function: Function) -> Function:
        compiled = numba.njit(**options)(function)
        with contextlib.suppress(OSError, RuntimeError):  # no source file, or no writable folder
            _SOURCES[function] = hashlib.sha256(
                Path(inspect.getfile(function)).read_bytes()
            ).digest()
            compiled._cache = _Cache(function)
        return compiled

    return compile_lazily


class _Cache(FunctionCache):
    """Keeps each compiled version in a file named after everything that went into it.

    Numba's own cache watches only the kernel's file, not the helpers and constants that it takes
    from others. It also numbers its files in an index, which workers that compile at once mix up.
    """

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        self._cache_file = _Files(Path(self.cache_path), self._impl.filename_base)

    def _index_key(self, signature: Any, codegen: Any) -> str:
        fields = [getattr(kind, "fields", None) for kind in signature]  # of named tuples
        key = (super()._index_key(signature, codegen), fields, numba.__version__)
        sources = (_OWN_SOURCE, *_ingredients(self._py_func, set()))
        return hashlib.sha256(b"".join((repr(key).encode(), *sources))).hexdigest()[:20]


class _Files(IndexDataCacheFile):
    def __init__(self, folder: Path, stem: str) -> None:
        super().__init__(str(folder), stem, source_stamp=None)
        self.stem = stem

    def load(self, key: str) -> Any:
        with contextlib.suppress(OSError, EOFError, pickle.UnpicklingError):
            return self._load_data(f"{self.stem}.{key}.nbc")
        return None

    def save(self, key: str, compiled: Any) -> None:
        with contextlib.suppress(OSError):  # a full disk must not stop a simulation
            self._save_data(f"{self.stem}.{key}.nbc", compiled)


def _ingredients(function: Any, seen: set[Any]) -> Iterator[bytes]:
    """The source files and the constants that are compiled into `function`."""
    seen.add(function)
    yield _SOURCES.get(function, function.__code__.co_code)
    for value in _globals_used(function):
        if is_jitted(value):
            if value.py_func not in seen:
                yield from _ingredients(value.py_func, seen)
        elif isinstance(value, np.ndarray):
            yield value.tobytes()
        elif isinstance(value, int | float | str | tuple | np.number):
            yield repr(value).encode()
        elif isinstance(value, type):
            yield repr(getattr(value, "_fields", ())).encode()


def _globals_used(function: Any) -> Iterator[Any]:
    """What `function` reads from its module, and from modules of its package through a dot."""
    names = sorted(_names(function.__code__))
    package = function.__module__.partition(".")[0]
    for name in names:
        value = function.__globals__.get(name)
        if isinstance(value, ModuleType) and value.__name__.partition(".")[0] == package:
            yield from (vars(value).get(attribute) for attribute in names)
        else:
            yield value


def _names(code: CodeType) -> set[str]:
    inner = (_names(constant) for constant in code.co_consts if isinstance(constant, CodeType))
    return set(code.co_names).union(*inner)
