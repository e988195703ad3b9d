"""What must be alike wherever a simulation runs, for its result to be alike.

A threaded sum depends on the number of threads, and the order of a set of strings on Python's hash
seed.
"""

from __future__ import annotations

import os
import sys
from collections.abc import Callable
from functools import partial
from typing import Any

ONE_THREAD = {
    "BLIS_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
    "NUMBA_NUM_THREADS": "1",
    "NUMEXPR_NUM_THREADS": "1",
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "VECLIB_MAXIMUM_THREADS": "1",
}


def pinned_environment() -> dict[str, str]:
    """The variables of every worker and program. A hash seed that the user has chosen holds."""
    chosen = os.environ.get("PYTHONHASHSEED", "")
    return {**ONE_THREAD, "PYTHONHASHSEED": chosen if chosen.isdigit() else "0"}


class LoadedLibraries:
    """The threaded libraries of this process, for which it is too late to set the environment."""

    def __init__(self) -> None:
        self._n_modules = 0
        self._libraries: list[Any] = []

    def limit(self) -> list[Callable[[], None]]:
        """Give each one thread, and return the calls that undo that. Mostly there are none."""
        if len(sys.modules) != self._n_modules:  # the search takes milliseconds: only after imports
            from threadpoolctl import ThreadpoolController

            self._libraries = ThreadpoolController().lib_controllers
            self._n_modules = len(sys.modules)
        numba = sys.modules.get("numba")
        threaded = [numba] if numba and numba.config.NUMBA_NUM_THREADS > 1 else []
        undo: list[Callable[[], None]] = []
        for library in (*threaded, *self._libraries):
            if (count := library.get_num_threads()) not in (1, None):
                undo.append(partial(library.set_num_threads, count))
                library.set_num_threads(1)
        return undo
