"""Follows a fit as it goes: its stage, its batches and the runs that it has used."""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from calibrate.core.seeds import FRESH, PROBES, Seeds
from calibrate.kinds.fit.records import Batches, Trials
from calibrate.runtime.ledger import Ledger
from calibrate.runtime.progress import Advance

_TELLING_BATCHES = 8
"""Fewer would judge a search by its first generations, which are not typical."""
_BUSY_ENOUGH = 0.5
"""Below this share, wider batches save more time than they cost in regret."""


class Journal:
    """Shared by a model and its twin. It goes on from the simulations that the ledger adopted."""

    def __init__(self, batches: Batches, ledger: Ledger, seeds: Seeds, advance: Advance) -> None:
        self.stage = "search"
        self.past_first_batch = any(ledger.adopted.values())
        used = [seeds.run_of(seed) for seed in {seed for _, _, seed in ledger.adopted}]
        self.next_run = 1 + max((run for run in used if run < PROBES), default=-1)
        self._next_fresh = 1 + max([FRESH - 1, *used])
        self._table, self._ledger, self._advance = batches, ledger, advance
        self._batches = batches.count(ledger.spent)
        self._best = math.inf
        self._busy: deque[tuple[int, int]] | None = deque(maxlen=_TELLING_BATCHES)
        ledger.on_progress = self._show

    def add(self, which: int, rows: np.ndarray, best: float) -> None:
        """Note the estimates of one batch, and that model's best cost so far."""
        self._table.add(self._batches, self._ledger.spent, self.stage, which, rows)
        self._batches += 1
        self._best = best

    def watch_workers(self, simulations: int, batch: int) -> None:
        """Note the size of a batch, and say once which `batch` to set if most workers idle."""
        workers = self._ledger.dispatcher.workers
        if self._busy is None or not simulations or workers <= batch:
            return
        self._busy.append((simulations, workers * math.ceil(simulations / workers)))
        used, offered = map(sum, zip(*self._busy, strict=True))
        if len(self._busy) == _TELLING_BATCHES and used < _BUSY_ENOUGH * offered:
            self._busy = None
            self._ledger.dispatcher.tell(
                f"The search's batches keep only {used / offered:.0%} of the {workers} workers "
                f"busy. To fill them, start it in a new folder with batch={workers}."
            )

    def trials(self) -> Trials:
        """The trials so far. The store may hold later ones, which a replay must not see."""
        return self._table.trials(self._batches)

    def fresh_runs(self, count: int) -> range:
        """Unused runs that no search will ever see."""
        self._next_fresh += count
        return range(self._next_fresh - count, self._next_fresh)

    def close(self) -> None:
        """Make the stored batches those of this attempt alone."""
        self._table.drop_from(self._batches)

    def _show(self, spent: int) -> None:
        best = f", best {self._best:.5g}" if math.isfinite(self._best) else ""
        self._advance(spent, self.stage + best)
