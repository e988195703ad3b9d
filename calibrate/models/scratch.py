"""A folder for the files of one simulation."""

from __future__ import annotations

import shutil
from collections.abc import Iterator
from contextlib import chdir, contextmanager
from pathlib import Path

from calibrate.workers.process_tree import new_folder


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """Work in a new, empty folder for the length of a `with` block, and then remove it.

    Use it in a model that writes files under fixed names, which simulations that run side by side
    would overwrite. The folder is the current directory inside the block, so give input files by
    their full paths, and read the results before the block ends. On a worker, the folder is also
    removed after a crash or a timeout.

    Yields:
        The folder's absolute path.
    """
    folder = new_folder()
    try:
        with chdir(folder):
            yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)
