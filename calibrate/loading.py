"""`calibrate.load`."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

from calibrate.result import Result
from calibrate.store import read_store


def load(folder: str | os.PathLike[str]) -> Any:
    """The result of the fit or sweep in `folder`, finished or not. It needs no model."""
    with read_store(Path(folder).expanduser()) as store:
        return Result.from_store(store)
