"""How a study is carried out. None of it changes the answer."""

from __future__ import annotations

import numbers
import os
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from calibrate.errors import InputError
from calibrate.space import is_number
from calibrate.workers.pool import Pool, open_pool


def check_whole(name: str, value: Any, least: int, most: int) -> int:
    """`value` as an int within the limits, or an error that names them."""
    whole = isinstance(value, numbers.Integral) or (is_number(value) and value % 1 == 0)
    if isinstance(value, bool) or not whole or not least <= value <= most:
        raise InputError(
            f"{name} = {value!r} is not valid: give a whole number from {least:,} to {most:,}"
        )
    return int(value)


@dataclass(frozen=True)
class Execution:
    """The folder, the workers and the progress bar."""

    out: str | os.PathLike[str] | None = None
    n_jobs: int = 1
    timeout: float | None = None
    scheduler: Any = None
    progress: bool = True
    isolate: bool = False
    """Use a worker process even for one job, so that a crash cannot take the parent along."""

    @property
    def folder(self) -> Path | None:
        """The run's folder, if it has one. It stays put if a model changes directory."""
        return None if self.out is None else Path(self.out).expanduser().absolute()

    def pool(self, work: Callable[[Any], Any]) -> AbstractContextManager[Pool]:
        """Workers that run `work`."""
        return open_pool(
            work,
            n_jobs=self.n_jobs,
            timeout=self.timeout,
            scheduler=self.scheduler,
            isolate=self.isolate,
        )
