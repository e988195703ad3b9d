"""One thread for each simulation: a threaded sum depends on the number of threads."""

from __future__ import annotations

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
"""The environment of a worker or a program."""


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
