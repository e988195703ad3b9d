"""The exclusion process, attempt by attempt.

The grid is flat and has a border of wall cells, so that no hop needs a bounds check.
"""

import numpy as np

from simulators.compiled import kernel
from simulators.keyed import bits

EMPTY, ACTIVE, PASSIVE, WALL, EXIT = 0, 1, 2, 4, 8
"""What a cell holds. EXIT is the border above the door."""
UP, DOWN, RIGHT, LEFT = range(4)

TALLY = np.dtype(
    [
        (name, np.int64)
        for name in (
            "active", "passive", "exited", "events", "attempts",
            "peak_active", "events_at_peak", "attempts_at_peak", "draws",
        )
    ]
)  # fmt: skip

BLOCK = 1024
"""Attempts are drawn this many at a time, in a loop of their own that the compiler vectorises."""

u32, u64 = np.uint32, np.uint64


@kernel()
def _draw_attempts(attempts: np.ndarray, key: int, first: int, slots: int, drift: float) -> None:
    """Pack each attempt as 8·slot + 2·direction + (1 if a hop of rate 1 is accepted)."""
    choices, unit_rate = u64(4 * slots), u64(2**24 / (1 + drift))
    for i in range(len(attempts)):
        # 40 bits pick one of at most 2²⁴ choices, and the other 24 decide on acceptance.
        random = bits(key, first + i)
        choice = ((random >> u64(24)) * choices) >> u64(40)
        attempts[i] = (choice << u64(1)) | u64((random & u64(2**24 - 1)) < unit_rate)


@kernel()
def _make_attempts(
    attempts: np.ndarray,
    grid: np.ndarray,
    favoured: np.ndarray,
    sites: np.ndarray,
    offsets: np.ndarray,
    tally: np.record,
    any_neighbour: bool,
) -> None:
    present, events, made = u32(tally.active + tally.passive), tally.events, tally.attempts
    # The site just left is empty, so "all the others" are three cells that are active or border.
    contagious, needed = (ACTIVE, 1) if any_neighbour else (ACTIVE | WALL | EXIT, 3)

    for i in range(len(attempts)):
        attempt = attempts[i]
        particle, direction, accepted = attempt >> u32(3), (attempt >> u32(1)) & u32(3), attempt & 1
        if particle >= present:
            continue
        made += 1
        here, step = sites[particle], offsets[direction]
        mover, target = grid[here], grid[u32(here + step)]

        if target == EXIT:
            if accepted and mover == ACTIVE:
                present = u32(present - 1)
                grid[here], sites[particle] = EMPTY, sites[present]
                tally.active -= 1
                tally.exited += 1
                events += 1
            continue

        # A refused hop is made with length 0: a branch would be mispredicted half of the time.
        hops = (target == EMPTY) & (accepted | (mover & ACTIVE & (favoured[here] >> direction)))
        there = u32(here + step * hops)
        grid[here] = EMPTY
        grid[there], sites[particle] = mover, there
        events += hops

        if mover * hops == PASSIVE:
            around = 0
            for side in range(4):
                around += (grid[u32(there + offsets[side])] & contagious) != 0
            if around >= needed:
                grid[there] = ACTIVE
                tally.active += 1
                tally.passive -= 1
                if tally.active > tally.peak_active:
                    tally.peak_active = tally.active
                    tally.events_at_peak, tally.attempts_at_peak = events, made

    tally.events, tally.attempts = events, made


@kernel(nogil=True)
def attempt_hops(
    grid: np.ndarray,
    favoured: np.ndarray,
    sites: np.ndarray,
    offsets: np.ndarray,
    tallies: np.ndarray,
    drift: float,
    any_neighbour: bool,
    key: int,
    slots: int,
    count: int,
) -> None:
    """Make `count` attempts in place, each by one of `slots` particles in one of four directions.

    `sites` starts with the cells of those present; a slot beyond them is someone who has left, and
    does nothing. Bit d of `favoured` is set in cells where an active hops faster in direction d.
    """
    tally, block = tallies[0], np.empty(BLOCK, np.uint32)
    for done in range(0, count, BLOCK):
        attempts = block[: count - done]
        _draw_attempts(attempts, key, tally.draws, slots, drift)
        _make_attempts(attempts, grid, favoured, sites, offsets, tally, any_neighbour)
        tally.draws += len(attempts)
