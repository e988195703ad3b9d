"""Timing that holds up on a shared machine."""

import time
from collections.abc import Callable


def least_cpu_seconds(*runs: Callable[[], object], repeats: int = 5) -> list[float]:
    """Each run's least CPU time. They take turns, so that a busy spell slows all alike."""
    best = [float("inf")] * len(runs)
    for _ in range(repeats):
        for index, run in enumerate(runs):
            start = time.process_time()
            run()
            best[index] = min(best[index], time.process_time() - start)
    return best
