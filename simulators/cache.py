"""Keeps compiled kernels on disk. Nothing else in the project touches Numba's private parts.

Numba's public `cache=True` watches only a kernel's own file, not the helpers and constants that it
takes from others, and numbers its files in an index that workers compiling at once mix up. Here
each file is named after all that went into it. If those parts change, kernels compile uncached.
"""

import contextlib
import functools
import hashlib
import inspect
import warnings
from collections.abc import Iterator
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np

_SOURCES: dict[Any, bytes] = {}
"""A digest of each function's file as it was imported: it may be edited before the first call."""


def note(function: Any, options: dict[str, Any]) -> None:
    """Remember the source of a function that will be compiled, and Numba's options for it."""
    try:
        source = Path(inspect.getfile(function)).read_bytes()
    except OSError:
        source = function.__code__.co_code
    settings = {key: sorted(v) if isinstance(v, set) else v for key, v in options.items()}
    _SOURCES[function] = hashlib.sha256(source + repr(settings).encode()).digest()


def attach(compiled: Any) -> None:
    """Give a dispatcher of Numba's a cache, if it can have one."""
    try:
        compiled._cache = _cache_class()(compiled.py_func)
    except (OSError, RuntimeError):  # there is no source file, or no folder can be written
        pass
    except Exception as error:
        _warn(error)


def _warn(error: Exception) -> None:
    message = f"with Numba {numba.__version__} the built-in models must be compiled in each process"
    warnings.warn(f"{message} ({type(error).__name__}): upgrade calibrate-sim", stacklevel=1)


@functools.cache
def _cache_class() -> type:
    from numba.core.caching import FunctionCache, IndexDataCacheFile

    class Files(IndexDataCacheFile):
        def __init__(self, folder: str, stem: str) -> None:
            super().__init__(folder, stem, source_stamp=None)
            self.stem = stem

        def load(self, key: str) -> Any:
            return self._load_data(self.name_of(key))

        def save(self, key: str, compiled: Any) -> None:
            self._save_data(self.name_of(key), compiled)

        def name_of(self, key: str) -> str:
            return ".".join((self.stem, key, "nbc"))  # refuses a key that is not `_index_key`'s

    class Cache(FunctionCache):
        def __init__(self, function: Any) -> None:
            super().__init__(function)
            self._cache_file = Files(self.cache_path, self._impl.filename_base)

        def _index_key(self, signature: Any, codegen: Any) -> str:
            fields = [getattr(kind, "fields", None) for kind in signature]  # of named tuples
            key = (super()._index_key(signature, codegen), fields, numba.__version__)
            parts = (repr(key).encode(), *_ingredients(self._py_func, set()))
            return hashlib.sha256(b"".join(parts)).hexdigest()[:20]

        def load_overload(self, *arguments: Any, **options: Any) -> Any:
            with contextlib.suppress(Exception):  # absent or damaged, so it is compiled and saved
                return super().load_overload(*arguments, **options)
            return None

        def save_overload(self, *arguments: Any, **options: Any) -> None:
            try:
                super().save_overload(*arguments, **options)
            except OSError:  # a full disk must not stop a simulation
                pass
            except Exception as error:
                _warn(error)

    return Cache


def _ingredients(function: Any, seen: set[Any]) -> Iterator[bytes]:
    """The source files and the constants that are compiled into `function`."""
    seen.add(function)
    yield _SOURCES.get(function, function.__code__.co_code)
    for value in _globals_used(function):
        value = getattr(value, "py_func", value)
        if isinstance(value, FunctionType):
            if value not in seen:
                yield from _ingredients(value, seen)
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
