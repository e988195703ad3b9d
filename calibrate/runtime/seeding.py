"""Finds out whether a model's randomness comes from its seed, by running a simulation again."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from calibrate.models.model import Model
from calibrate.runtime.dispatch import Dispatcher, Witness, alike
from calibrate.runtime.store import Store

MOST_REPEATS = 2
NOT_SEEDED = (
    "The model is not seeded: the same parameters and seed gave different results. So this study "
    "cannot be repeated, workers may draw the same numbers, and comparisons are noisier than they "
    "need be. Draw all random numbers from `seed`, as in rng = np.random.default_rng(seed); pass "
    "it to any library that draws its own, and keep no state from one run to the next."
)
_MISHAPS = ("timeout", "crash", "killed")
"""Failures that a busy machine can cause, whatever the seed."""


def is_built_in(model: Model) -> bool:
    """Whether it is one of ours, whose tests show that it is seeded."""
    return type(model.simulate).__module__.startswith("simulators.")


def check_seeding(
    store: Store,
    dispatcher: Dispatcher,
    done: Sequence[Witness],
    explain: Callable[[Any, Any], str] = lambda old, new: "",
) -> int:
    """Warn if the tasks that are `done` do not repeat. Returns the repeats, made only once.

    `explain` may add a sentence on how two results differ.
    """
    if store.get("seeding_unchecked"):
        # The rarest results are the least likely to come again by chance. Of those, the latest, as
        # a copied generator gives its first number again on another worker.
        counts = Counter(value for _, value in done)
        repeats = sorted((each for each in reversed(done) if each[1]), key=lambda w: counts[w[1]])
        telling = repeats and not is_round(_numbers(repeats[0][1]))
        repeats = repeats[: 1 if telling and counts[repeats[0][1]] == 1 else MOST_REPEATS]
        again = dispatcher.repeat([task for task, _ in repeats])
        for (_, old), (new, failure, _) in zip(repeats, again, strict=True):
            if not alike(old, new) and not (failure and failure.kind in _MISHAPS):
                dispatcher.warn(NOT_SEEDED + (explain(old, new) if new else ""))
                break
        store.put(repeats=len(repeats), seeding_unchecked=False)
    return store.get("repeats", 0)


def _numbers(value: bytes | tuple[Any, ...]) -> bytes:
    return value if isinstance(value, bytes) else b"".join(p for p in value if isinstance(p, bytes))


def is_round(summary: bytes) -> bool:
    """Whether all its numbers have few digits, as counts do, so that runs may agree by chance."""
    return all(
        float(f"{number:.8g}") == number for number in np.frombuffer(summary, "<f8").tolist()
    )
