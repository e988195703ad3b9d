"""Numba compilation, cached wherever a cache can be written, and never stale."""

import contextlib
import hashlib
import inspect
from collections.abc import Callable, Iterator
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any, TypeVar

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.extending import is_jitted

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(**options: Any) -> Callable[[Function], Function]:
    """Like `numba.njit(cache=True, ...)`, but safe to call across files and to install read-only."""
    options.setdefault("error_model", "numpy")

    def compile_lazily(function: Function) -> Function:
        compiled = numba.njit(**options)(function)
        with contextlib.suppress(RuntimeError):  # Numba found no writable folder
            compiled._cache = _Cache(function)
        return compiled

    return compile_lazily


class _Cache(FunctionCache):
    """Numba watches only a kernel's own file. This also watches what it uses from others."""

    def _index_key(self, signature: Any, codegen: Any) -> tuple[Any, str]:
        digest = hashlib.sha256(b"".join(_ingredients(self._py_func, set())))
        return super()._index_key(signature, codegen), digest.hexdigest()

    def load_overload(self, signature: Any, context: Any) -> Any:
        # An entry can name a class that has since been renamed; compiling again is the cure.
        with contextlib.suppress(OSError, AttributeError, ImportError):
            return super().load_overload(signature, context)
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with contextlib.suppress(OSError, AttributeError, ImportError):  # as above, or a full disk
            super().save_overload(signature, compiled)


def _ingredients(function: Any, seen: set[Any]) -> Iterator[bytes]:
    """The source files and the constants that are compiled into `function`."""
    seen.add(function)
    source = Path(inspect.getfile(function))
    if source not in seen and source.is_file():
        seen.add(source)
        yield source.read_bytes()
    for value in _globals_used(function):
        if is_jitted(value):
            if value.py_func not in seen:
                yield from _ingredients(value.py_func, seen)
        elif isinstance(value, np.ndarray):
            yield value.tobytes()
        elif isinstance(value, int | float | str | tuple | np.number):
            yield repr(value).encode()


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
