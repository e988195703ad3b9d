"""One pass over a sweep's points: how many there are, and the moments as the design is refined."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from calibrate.core.failures import Failed
from calibrate.kinds.sweep.blocks import read_blocks
from calibrate.kinds.sweep.design import Design
from calibrate.kinds.sweep.moments import Moments, Step
from calibrate.kinds.sweep.records import IN_TILE, tile_bounds
from calibrate.runtime.store import Store

MOST_FAILURES = 1000


class Survey(NamedTuple):
    """The state of a sweep."""

    steps: list[Step]
    """From the coarsest design to the finest; empty before the first result."""
    design: Design
    """The finest that has results."""
    n_simulations: int
    n_calls: int
    """Fewer, if calls of the model share an expensive stage."""
    n_failures: int
    """In the finest design."""


def survey(store: Store, rounds: Sequence[Design]) -> Survey:
    """Sum up the designs that a sweep has begun."""
    if rounds[0].grid == 0:  # the last holds all the others
        return _survey_one(store, rounds[-1])
    parts = [_survey_one(store, design) for design in rounds]
    begun = [part for part in parts if part.steps] or parts
    return begun[-1]._replace(
        steps=[step for part in parts for step in part.steps[-1:]],
        n_simulations=sum(part.n_simulations for part in parts),
        n_calls=sum(part.n_calls for part in parts),
    )


def _survey_one(store: Store, design: Design) -> Survey:
    points: Counter[int] = Counter()
    moments: dict[str, dict[int, Moments]] = defaultdict(lambda: defaultdict(Moments))
    n_simulations = n_failures = 0
    for block in read_blocks(store, design):
        n_simulations += int(np.count_nonzero(block.seeds >= 0))
        n_failures += int(np.count_nonzero(block.failed))
        means = {name: block.means(name) for name in block.outputs}
        for depth in np.flatnonzero(np.bincount(block.depths)).tolist():
            here = block.depths == depth
            points[depth] += int(np.count_nonzero(here))
            for name, values in means.items():
                moments[name][depth] += Moments.of(values[here])
    steps = [Step(0, dict.fromkeys(moments, Moments()))]
    for depth in sorted(points, reverse=True):
        outputs = {
            name: so_far + moments[name][depth] for name, so_far in steps[-1].outputs.items()
        }
        steps.append(Step(steps[-1].n_points + points[depth], outputs))
    whole = tile_bounds(design.grid, range(design.settings.size), range(design.variations.size))
    (n_calls,) = store.database.execute(
        f"SELECT count(*) FROM calls WHERE {IN_TILE}", whole
    ).fetchone()
    return Survey(steps[1:], design, n_simulations, n_calls, n_failures)


def sample_failures(store: Store, design: Design, n_failures: int) -> list[Failed]:
    """The failed simulations, or a fair sample of them if they are many."""
    if not n_failures:
        return []
    picks = np.random.default_rng(0).choice(n_failures, min(n_failures, MOST_FAILURES), False)
    picks.sort()
    query = (
        "SELECT seed, failure, message, details FROM calls "
        "WHERE grid = ? AND setting = ? AND first <= ? AND replication = ? ORDER BY first DESC"
    )
    failures = []
    for block in read_blocks(store, design):
        failed = np.argwhere(block.failed)
        for row, replication in failed[picks[picks < len(failed)]].tolist():
            setting, variation = divmod(int(block.numbers[row]), design.variations.size)
            call = store.database.execute(query, (design.grid, setting, variation, replication))
            failures.append(Failed(design.space.params(block.values[row]), *call.fetchone()))
        picks = picks[picks >= len(failed)] - len(failed)
    return failures
