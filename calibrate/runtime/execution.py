"""How a study is carried out. None of it changes the answer of a run that is completed."""

from __future__ import annotations

import os
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from calibrate.core.checks import is_number
from calibrate.core.errors import InputError
from calibrate.runtime.progress import say
from calibrate.workers.pool import Pool, open_pool


@dataclass(frozen=True)
class Execution:
    """The folder, the workers, the progress bar and the time limit."""

    out: str | os.PathLike[str] | None = None
    n_jobs: int = 1
    timeout: float | None = None
    scheduler: Any = None
    progress: bool = True
    time_limit: float | None = None
    isolate: bool = False
    """Use a worker process even for one job, so that a crash cannot take the parent along."""

    def __post_init__(self) -> None:
        if self.time_limit is not None and not (is_number(self.time_limit) and self.time_limit > 0):
            raise InputError(f"time_limit = {self.time_limit!r} is not valid: give seconds above 0")

    def tell(self, sentence: str) -> None:
        """Say something, if progress is wanted."""
        if self.progress:
            say(sentence)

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
            time_limit=self.time_limit,
        )
