"""Speed of `queue` beside NumPy, its cost per step, and the cost of the cheap stage.

python -m benchmarks.queue
"""

import tracemalloc
from functools import partial
from typing import Any

import numpy as np

import simulators
from benchmarks.timing import least_cpu_seconds
from simulators.queue.kernel import DT, RELAXATION_TIME, REPULSION, STEPS_PER_LOOK, path_length
from simulators.queue.model import draw_crowd, floor_of

QUEUE = simulators.get("queue")
REGULAR = {"crowd": "regular"}


def with_numpy(params: dict[str, Any], seed: int = 0) -> dict[str, float]:
    """The same walk with arrays, with ropes and no service time. It too skips those outside."""
    params = QUEUE.resolve(params)
    spacing, offset = draw_crowd(params, np.random.default_rng(seed))
    n, desk = len(spacing), path_length(floor_of(params))
    along, speed, gap = desk - (spacing.cumsum() - spacing[0]), np.zeros(n), np.empty(n)
    closest = np.full((n, n), np.inf)
    head = step = 0
    while head < n:
        s, v, r = along[head:], speed[head:], gap[head:]
        if step % STEPS_PER_LOOK == 0:
            here = slice(head, head + np.count_nonzero(s >= 0))
            x, y = _locate(params, along[here], offset[here])
            squared = (x - x[:, None]) ** 2 + (y - y[:, None]) ** 2
            np.minimum(closest[here, here], squared, out=closest[here, here])
        r[0], r[1:] = np.inf, s[:-1] - s[1:]
        wanted = params["walking_speed"] * np.maximum(0, 1 - spacing[head:] / r)
        np.maximum(0, v + DT * ((wanted - v) / RELAXATION_TIME - REPULSION * r**-13), out=v)
        s += DT * v
        head, step = head + int(s[0] >= desk), step + 1
    np.fill_diagonal(closest, np.inf)
    met = closest < (params["infection_radius"] / 12) ** 2
    return {"mean_contacts": met.sum() / n, "clearing_time": step * DT}


def _locate(params: dict[str, Any], along: np.ndarray, offset: np.ndarray) -> list[np.ndarray]:
    length, radius = params["lane_length"], params["lane_width"] / 2
    period = length + np.pi * radius
    lane = np.minimum(along // period, params["n_lanes"] - 1)
    into_lane, odd = along - lane * period, lane % 2
    angle = np.maximum(0, into_lane - length) / radius
    sine, cosine, heading = np.sin(angle), np.cos(angle), 1 - 2 * odd
    return [
        odd * length + heading * (np.minimum(into_lane, length) + radius * sine) - offset * sine,
        (2 * lane + 1 - cosine) * radius + offset * heading * cosine,
    ]


def compare_speed() -> None:
    versions = {"queue": partial(QUEUE.simulate, REGULAR), "NumPy": partial(with_numpy, REGULAR)}
    seconds = least_cpu_seconds(*versions.values())
    for (name, run), cost in zip(versions.items(), seconds, strict=True):
        output = run()
        print(
            f"{name}: {cost * 1e3:.1f} ms, {output['mean_contacts']:.2f} contacts, "
            f"cleared in {output['clearing_time']:.2f} s"
        )
    print(f"{seconds[1] / seconds[0]:.0f} times as fast")


def measure_scaling() -> None:
    """Lanes grow with the crowd, so the people on the floor do too."""
    for n_people in (150, 300, 600, 1200, 2400):
        run = partial(QUEUE.simulate, REGULAR | {"n_people": n_people, "n_lanes": n_people // 50})
        (seconds,) = least_cpu_seconds(run, repeats=3)
        per_step = seconds / (run()["clearing_time"] / DT)
        print(
            f"{n_people} people: {per_step * 1e6:.2f} µs a step, "
            f"{per_step / n_people * 1e9:.2f} ns a person"
        )


def measure_cheap_stage() -> None:
    radius, probability = np.meshgrid(np.linspace(36, 84, 25), np.linspace(0.025, 0.225, 21))
    variations = {"infection_radius": radius.ravel(), "infection_probability": probability.ravel()}
    one, many = least_cpu_seconds(
        partial(QUEUE.simulate_many, REGULAR, {"infection_radius": np.array([84.0])}, 0),
        partial(QUEUE.simulate_many, REGULAR, variations, 0),
        repeats=50,
    )
    print(f"one walk with 1 variation: {one * 1e3:.2f} ms; with 525: {many * 1e3:.2f} ms")


def measure_memory() -> None:
    for service_time in (0, 30):
        tracemalloc.start()
        steps = QUEUE.simulate(REGULAR | {"service_time": service_time})["clearing_time"] / DT
        print(f"{steps:,.0f} steps: {tracemalloc.get_traced_memory()[1] / 1e6:.1f} MB at the peak")
        tracemalloc.stop()


if __name__ == "__main__":
    QUEUE.warm_up()
    compare_speed()
    measure_scaling()
    measure_cheap_stage()
    measure_memory()
