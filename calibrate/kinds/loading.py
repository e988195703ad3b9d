"""`calibrate.load`."""

from __future__ import annotations

import functools
import os
from pathlib import Path
from typing import Any

from calibrate.kinds.fit.result import Result
from calibrate.kinds.sweep.result import SweepResult
from calibrate.runtime.store import read_store


def load(folder: str | os.PathLike[str]) -> Any:
    """The result of the fit or sweep in `folder`, finished or not. It needs no model."""
    path = Path(folder).expanduser()
    with read_store(path) as store:
        if store.get("study")["kind"] == "sweep":
            return SweepResult.from_store(store, functools.partial(read_store, path.absolute()))
        return Result.from_store(store)
