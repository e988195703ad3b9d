"""What must be alike wherever a simulation runs, for its result to be alike.

A threaded sum depends on the number of threads, and the order of a set of strings on Python's hash
seed.
"""

from __future__ import annotations

import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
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
        self._controller: Any = None

    @contextmanager
    def on_one_thread(self) -> Iterator[None]:
        """Limit them for the length of the block."""
        if len(sys.modules) != self._n_modules:  # the search takes milliseconds: only after imports
            from threadpoolctl import ThreadpoolController

            self._controller = ThreadpoolController()
            self._n_modules = len(sys.modules)
        with ExitStack() as stack:
            numba = sys.modules.get("numba")
            if numba and numba.config.NUMBA_NUM_THREADS > 1:
                stack.callback(numba.set_num_threads, numba.get_num_threads())
                numba.set_num_threads(1)
            stack.enter_context(self._controller.limit(limits=1))
            yield
