"""Follows a fit as it goes: its stage, its batches and the runs that it has used."""

from __future__ import annotations

import math

import numpy as np

from calibrate.core.seeds import FRESH
from calibrate.kinds.fit.ledger import Ledger
from calibrate.kinds.fit.records import Records, Trials
from calibrate.runtime.progress import Advance


class Journal:
    """Shared by a model and its twin."""

    def __init__(self, records: Records, ledger: Ledger, advance: Advance) -> None:
        self.records = records
        self.stage = "search"
        self.next_run = 0
        self._ledger, self._advance = ledger, advance
        self._batches = 0
        self._next_fresh = FRESH
        self._best = math.inf
        ledger.on_progress = self._show

    def add(self, which: int, rows: np.ndarray, best: float) -> None:
        """Note the estimates of one batch, and that model's best cost so far."""
        self.records.add_batch(self._batches, self._ledger.spent, self.stage, which, rows)
        self._batches += 1
        self._best = best

    def trials(self) -> Trials:
        """The trials so far. The store may hold later ones, which a replay must not see."""
        return self.records.trials(self._batches)

    def fresh_runs(self, count: int) -> range:
        """Unused runs that no search will ever see."""
        self._next_fresh += count
        return range(self._next_fresh - count, self._next_fresh)

    def close(self) -> None:
        """Make the stored batches those of this attempt alone."""
        self.records.drop_batches_from(self._batches)

    def _show(self, spent: int) -> None:
        best = f", best {self._best:.5g}" if math.isfinite(self._best) else ""
        self._advance(spent, self.stage + best)
