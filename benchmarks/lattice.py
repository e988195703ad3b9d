"""Speed of `lattice` and `sde` beside their peers, and how closely `sde` follows `lattice`.

python -m benchmarks.lattice
"""

import math
import time
import tracemalloc
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
from scipy.stats import qmc, spearmanr

import simulators
from simulators import keyed
from simulators.compiled import kernel
from simulators.lattice.gas import Gas
from simulators.lattice.kernel import ACTIVE, EMPTY, EXIT, PASSIVE, WALL

LATTICE, SDE = simulators.get("lattice"), simulators.get("sde")
Run = Callable[[int], Mapping[str, Any]]


@kernel()
def _n_fold_way(
    grid: np.ndarray,
    favoured: np.ndarray,
    offsets: np.ndarray,
    drift: float,
    duration: float,
    key: int,
) -> tuple[int, int]:
    """Bortz, Kalos and Lebowitz's method. Returns the exits and the events.

    The legal moves, 4·cell + direction, are kept in one list for each of the two rates. A hop
    touches only the moves into and out of its two cells, each in constant time.
    """
    moves = np.empty((2, 4 * len(grid)), np.uint32)
    place = np.empty(4 * len(grid), np.uint32)
    counts = np.zeros(2, np.int64)

    def rate_class(cell: int, direction: int) -> int:
        hop = grid[np.uint32(cell + offsets[direction])] != EXIT
        return np.uint32(
            grid[np.uint32(cell)] & ACTIVE & hop & (favoured[np.uint32(cell)] >> direction)
        )

    def add(cell: int, direction: int) -> None:
        fast, move = rate_class(cell, direction), np.uint32(4 * cell + direction)
        moves[fast, np.uint32(counts[fast])], place[move] = move, counts[fast]
        counts[fast] += 1

    def drop(cell: int, direction: int) -> None:
        fast, move = rate_class(cell, direction), np.uint32(4 * cell + direction)
        counts[fast] -= 1
        last = moves[fast, np.uint32(counts[fast])]
        moves[fast, place[move]], place[last] = last, place[move]

    def arrive(cell: int, kind: int) -> None:
        grid[cell] = kind
        for direction in range(4):
            other = np.uint32(cell + offsets[direction])
            if grid[other] == EMPTY or (grid[other] == EXIT and kind == ACTIVE):
                add(cell, direction)
            elif grid[other] & (ACTIVE | PASSIVE):
                drop(other, direction ^ 1)

    def depart(cell: int) -> None:
        for direction in range(4):
            other = np.uint32(cell + offsets[direction])
            if grid[other] == EMPTY or (grid[other] == EXIT and grid[cell] == ACTIVE):
                drop(cell, direction)
            elif grid[other] & (ACTIVE | PASSIVE):
                add(other, direction ^ 1)
        grid[cell] = EMPTY

    start = grid.copy()
    grid[:] = start & (WALL | EXIT)
    for cell in np.flatnonzero(start & (ACTIVE | PASSIVE)):
        arrive(cell, start[cell])

    now, exited, events = 0.0, 0, 0
    while counts[0] + counts[1]:
        total = counts[0] + counts[1] * (1 + drift)
        now += keyed.exponential(key, 2 * events) / total
        if now > duration:
            break
        pick = keyed.uniform(key, 2 * events + 1) * total
        if pick < counts[0]:
            move = moves[0, np.uint32(pick)]
        else:
            move = moves[1, np.uint32(min((pick - counts[0]) / (1 + drift), counts[1] - 1))]
        here = np.uint32(move >> 2)
        there, kind = np.uint32(here + offsets[move & 3]), grid[here]
        depart(here)
        events += 1
        if grid[there] == EXIT:
            exited += 1
            continue
        if kind == PASSIVE:
            around = 0
            for direction in range(4):
                around += (grid[np.uint32(there + offsets[direction])] & ~PASSIVE) != 0
            if around == 3:
                kind = ACTIVE
        arrive(there, kind)
    return exited, events


def rejection_free(params: dict[str, Any], seed: int) -> dict[str, float]:
    """The lattice by the usual kinetic Monte Carlo, with the same random number generator."""
    params = LATTICE.resolve(params)
    gas = Gas(params, np.random.default_rng(seed))
    exited, events = _n_fold_way(
        gas.grid.ravel(),
        gas.favoured.ravel(),
        gas.offsets,
        params["drift"],
        params["duration"],
        seed,
    )
    return {"exited": exited, "events": events}


def sde_with_numpy(seed: int) -> dict[str, float]:
    """The default `sde` as one would write it with arrays."""
    size, drift, mass, dt, cells, door = 60, 0.1, 4, 4, 6, (20, 40)
    rng, share = np.random.default_rng(seed), mass * (cells / size) ** 2
    position, active, exited = rng.uniform(0, size, (2, 600)), np.arange(600) < 300, 0
    for _ in range(500 // dt):
        column, row = np.minimum(position * (cells / size), cells - 1).astype(int)
        cell = row * cells + column
        f = np.maximum(0, 1 - share * (np.bincount(cell)[cell] - 1))
        a = np.minimum(1, share * np.bincount(cell, active))
        step = math.sqrt(2 * dt) * rng.standard_normal(position.shape)
        outward = np.sign(position - size / 2)
        pull = drift * dt * f * active
        step[0] -= pull * outward[0]
        step[1] += pull
        root = np.sqrt(step**2 + 4 * dt * rng.standard_exponential(position.shape))
        push = np.maximum(0, (outward * step + root) / 2 - np.minimum(position, size - position))
        position = np.clip(position + step - outward * push, 0, size)
        luck = rng.standard_exponential(len(active))
        at_door = (outward[1] > 0) & (door[0] < position[0]) & (position[0] <= door[1])
        stays = ~(active & at_door & (luck < 2 * push[1]))
        active |= luck < f * (4 * a**3 + 12 * a**2 / size)[cell] * dt
        exited += mass * (len(stays) - np.count_nonzero(stays))
        position, active = position[:, stays], active[stays]
    return {"exited": exited}


def last(output: Mapping[str, Any], name: str) -> float:
    """A curve's final value."""
    return float(np.ravel(output[name])[-1])


def race(runs: Mapping[str, Run], seeds: int) -> dict[str, tuple[float, list[Mapping[str, Any]]]]:
    """Take turns, seed by seed. Gives each one's least CPU time and its outputs."""
    seconds: dict[str, list[float]] = {name: [] for name in runs}
    outputs: dict[str, list[Mapping[str, Any]]] = {name: [] for name in runs}
    for seed in range(seeds):
        for name, run in runs.items():
            start = time.process_time()
            outputs[name].append(run(seed))
            seconds[name].append(time.process_time() - start)
    return {name: (min(seconds[name]), outputs[name]) for name in runs}


def compare_methods() -> None:
    """All four at the defaults."""
    runs = {
        "rejection-free": partial(rejection_free, {}),
        "lattice": partial(LATTICE.simulate, {}),
        "sde with NumPy": sde_with_numpy,
        "sde": partial(SDE.simulate, {}),
    }
    results = race(runs, seeds=60)
    for name, (seconds, outputs) in results.items():
        exits = [last(output, "exited") for output in outputs]
        error = np.std(exits, ddof=1) / math.sqrt(len(exits))
        print(f"{name:15} {1e3 * seconds:7.2f} ms, {np.mean(exits):7.1f} ± {error:.1f} exits")
    for fast, slow in (
        ("lattice", "rejection-free"),
        ("sde", "lattice"),
        ("sde", "sde with NumPy"),
    ):
        print(f"{fast} is {results[slow][0] / results[fast][0]:.1f} times as fast as {slow}")


def compare_sizes() -> None:
    """The cost of an event, less that of setting up. The last crowd fits in the cache."""
    for size, count in ((60, 2400), (200, 26_667), (600, 240_000), (600, 2400)):
        # Actives in a closed room, so that the mix of events is the same at every size and time.
        crowd = {"size": size, "n_active": count, "n_passive": 0, "door_width": 0, "drift": 0.01}
        runs = {
            "whole": partial(LATTICE.simulate, crowd | {"duration": 1.2e6 / count}),
            "start": partial(LATTICE.simulate, crowd | {"duration": 1e-9}),
        }
        (whole, outputs), (start, _) = race(runs, seeds=15).values()
        event, attempt = (1e9 * (whole - start) / outputs[0][n][-1] for n in ("events", "attempts"))
        print(f"L = {size}, {count} particles: {event:.1f} ns an event, {attempt:.1f} an attempt")


def compare_twins() -> None:
    """Mean exits of both models, over the usual search ranges and at the paper's drifts."""

    def mean_exits(model: simulators.Simulator, params: dict[str, Any], seeds: int) -> float:
        return float(np.mean([last(model.simulate(params, s), "exited") for s in range(seeds)]))

    for drift in (0, 0.1, 0.2, 0.3):
        gap = mean_exits(SDE, {"drift": drift}, 200) / mean_exits(LATTICE, {"drift": drift}, 30) - 1
        print(f"drift {drift}: sde's exits differ by {gap:+.1%}")
    points = qmc.scale(qmc.Halton(2, seed=0).random(40), [1, 0], [60, 0.5])
    settings = [
        {"door_width": round(width), "drift": round(drift, 3)} for width, drift in points.tolist()
    ]
    expensive = np.array([mean_exits(LATTICE, params, 6) for params in settings])
    cheap = np.array([mean_exits(SDE, params, 40) for params in settings])
    gaps = abs(cheap / expensive - 1)
    print(
        f"over {len(settings)} doors and drifts: median gap {np.median(gaps):.1%}, largest "
        f"{gaps.max():.1%} at {settings[gaps.argmax()]}, "
        f"rank correlation {spearmanr(cheap, expensive).statistic:.3f}"
    )


def compare_memory() -> None:
    """Peak allocation against the length of the run."""
    for model in (LATTICE, SDE):
        for duration in (5e3, 5e4):
            tracemalloc.start()
            model.simulate({"duration": duration, "door_width": 0})
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
            print(f"{model.name} to t = {duration:.0f}: {peak / 1e3:.0f} kB")


if __name__ == "__main__":
    compare_methods()
    compare_sizes()
    compare_twins()
    compare_memory()
