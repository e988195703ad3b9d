"""Numba compilation, cached wherever a cache can be written."""

from collections.abc import Callable
from typing import Any, TypeVar

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(**options: Any) -> Callable[[Function], Function]:
    """Like `numba.njit(cache=True, ...)`, but a read-only install still runs."""
    options.setdefault("error_model", "numpy")

    def compile_lazily(function: Function) -> Function:
        try:
            return numba.njit(cache=True, **options)(function)
        except RuntimeError:  # Numba found no writable folder
            return numba.njit(**options)(function)

    return compile_lazily
