"""Numba compilation of the models' loops, cached on disk wherever that can be written."""

import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.extending import typeof_impl

from simulators import cache

Function = TypeVar("Function", bound=Callable[..., Any])

# Left unset, fastmath is inherited from whichever caller happens to be compiled first.
_OPTIONS = {"error_model": "numpy", "fastmath": False, "no_cfunc_wrapper": True}


def kernel(**options: Any) -> Callable[[Function], Function]:
    """Like `numba.njit(cache=True, ...)`, but may use other files and be installed read-only."""

    def compile_lazily(function: Function) -> Function:
        return cast(Function, Kernel(function, _OPTIONS | options))

    return compile_lazily


class Kernel:
    """A function that is compiled on its first call, from Python or from another kernel.

    Most are called by other kernels alone, and become a part of those. They then need no wrapper
    for Python and no cache file, which saves over a quarter of the time that compiling takes.
    """

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        functools.update_wrapper(self, function)
        self.py_func, self._options = function, options
        cache.note(function, options)

    @functools.cached_property
    def for_python(self) -> Any:
        compiled = numba.njit(**self._options)(self.py_func)
        cache.attach(compiled)
        return compiled

    @functools.cached_property
    def for_kernels(self) -> Any:
        return numba.njit(no_cpython_wrapper=True, **self._options)(self.py_func)

    def __call__(self, *arguments: Any) -> Any:
        return self.for_python(*arguments)


@typeof_impl.register(Kernel)
def _type_of_kernel(value: Kernel, _: Any) -> Any:
    return numba.typeof(value.for_kernels)
