"""Which tasks go out next, and how many at a time."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence

from calibrate.workers.outcome import Outcome

LARGEST_CHUNK = 5000


class ChunkSizer:
    """Sizes chunks to last about `seconds`, so that the cost of a message is shared."""

    def __init__(self, seconds: float) -> None:
        self._seconds = seconds
        self._full_size = 1

    def observe(self, outcomes: Sequence[Outcome]) -> None:
        """Learn from a finished chunk. One quick task proves little, so sizes grow by steps."""
        mean = sum(outcome.seconds for outcome in outcomes) / len(outcomes)
        fitting = int(self._seconds / max(mean, 1e-9))
        proven = max(self._full_size, 8 * len(outcomes))
        self._full_size = max(1, min(fitting, proven, LARGEST_CHUNK))

    def chunk_size(self, n_tasks: int, n_workers: int) -> int:
        """Smaller near the end of a batch, so that the workers finish together."""
        share = math.ceil(n_tasks / n_workers)
        worth_a_message = self._full_size // 10
        return min(self._full_size, max(share, worth_a_message))


class Backlog:
    """The indices of the tasks of one batch that no worker has."""

    def __init__(self, n_tasks: int, sizer: ChunkSizer) -> None:
        self._waiting = deque(range(n_tasks))
        self._sizer = sizer
        self._repeats: deque[list[int]] = deque()
        self._retried: set[int] = set()

    def __len__(self) -> int:
        return len(self._waiting) + sum(map(len, self._repeats))

    def take(self, n_workers: int) -> list[int]:
        """The next chunk."""
        if self._repeats:
            return self._repeats.popleft()
        size = min(len(self._waiting), self._sizer.chunk_size(len(self._waiting), n_workers))
        return [self._waiting.popleft() for _ in range(size)]

    def put_back(self, indices: list[int]) -> None:
        """Return tasks that were not begun."""
        self._waiting.extendleft(reversed(indices))

    def repeat(self, indices: list[int]) -> None:
        """Return tasks as a chunk of their own, which no other task can bring down."""
        if indices:
            self._repeats.append(indices)

    def retry_once(self, index: int) -> bool:
        """Repeat a task that was killed, perhaps for another's fault, unless it was before."""
        if index in self._retried:
            return False
        self._retried.add(index)
        self.repeat([index])
        return True
