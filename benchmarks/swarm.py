"""Speed of `swarm` beside NumPy, the error of its exp, and its convergence in dt.

python -m benchmarks.swarm [speed] [exp] [memory] [plateau] [convergence] [paper]
"""

import sys
import time
import tracemalloc
from functools import partial
from typing import Any

import numpy as np

import simulators
from benchmarks.timing import least_cpu_seconds
from simulators.swarm.flight import count_steps, draw_scene
from simulators.swarm.kernel import decay

SWARM = simulators.get("swarm")
LAWS = ("W_target wt1 a1 wt2 a2", "W_obstacle wo1 b1 wo2 b2", "W_agent wa1 c1 wa2 c2")


def with_numpy(params: dict[str, Any], seed: int = 0) -> dict[str, float]:
    """The same flight with arrays. It too drops the arrived, and stops once none can arrive."""
    params = SWARM.resolve(params)
    position, obstacles = draw_scene(params, seed)
    velocity, targets, dt = np.zeros_like(position), np.array(params["targets"]), params["dt"]
    laws = [[params[name] for name in names.split()] for names in LAWS]
    for steps_left in range(count_steps(params), 0, -1):
        pull = sum(map(partial(_pull, position), (targets, obstacles, position), laws))
        size = np.maximum(np.hypot(*pull.T), 1e-300)[:, None]
        position += dt * velocity
        velocity += dt * params["thrust"] / params["mass"] * (pull / size)
        velocity /= np.maximum(np.hypot(*velocity.T) / params["max_speed"], 1)[:, None]
        to_go = np.hypot(*(position[:, None] - targets).T).min(axis=0) - params["tolerance"]
        if to_go.min() <= 0:
            position, velocity = position[to_go > 0], velocity[to_go > 0]
        if not len(position) or to_go.min() > params["max_speed"] * steps_left * dt:
            break
    return {"n_arrived": params["n_agents"] - len(position)}


def _pull(position: np.ndarray, sources: np.ndarray, law: list[float]) -> np.ndarray:
    weight, attraction, attraction_decay, repulsion, repulsion_decay = law
    dx, dy = sources[:, 0] - position[:, :1], sources[:, 1] - position[:, 1:]
    distance = np.sqrt(dx * dx + dy * dy)
    scale = attraction * np.exp(-attraction_decay * distance)
    scale -= repulsion * np.exp(-repulsion_decay * distance)
    scale /= np.maximum(distance, 1e-300)
    return weight * np.column_stack([np.vecdot(scale, dx), np.vecdot(scale, dy)])


def speed() -> None:
    """Whole runs. The two versions' paths part, as the motion is chaotic, so seeds are pooled."""
    seeds = range(4)
    settings = {"defaults": {}, "first 300 s": {"duration": 300}, "nobody arrives": {"wt1": 0}}
    for name, params in settings.items():
        runs = [
            partial(version, params, seed)
            for seed in seeds
            for version in (SWARM.simulate, with_numpy)
        ]
        ours, peer = np.reshape(least_cpu_seconds(*runs, repeats=3), (-1, 2)).mean(axis=0)
        arrivals = np.reshape([run()["n_arrived"] for run in runs], (-1, 2)).mean(axis=0)
        print(
            f"{name}: {ours * 1e3:.0f} ms against {peer * 1e3:.0f} ms, {peer / ours:.1f} times as "
            f"fast (mean arrivals {arrivals[0]:.1f} and {arrivals[1]:.1f})"
        )


def exp() -> None:
    distances = np.linspace(0, 690, 1_000_003)
    values = np.array([decay(1.0, distance) for distance in distances])
    print(f"largest relative error of exp: {np.abs(values / np.exp(-distances) - 1).max():.1e}")


def memory() -> None:
    for dt in (0.25, 0.01):
        tracemalloc.start()
        SWARM.simulate({"dt": dt})
        print(f"dt = {dt}: {tracemalloc.get_traced_memory()[1] / 1e3:.0f} kB at the peak")
        tracemalloc.stop()


def plateau() -> None:
    highs = [parameter.search[1] for parameter in SWARM.parameters if parameter.search]
    designs = np.random.default_rng(0).uniform(0, highs, (400, len(highs)))
    costs = [SWARM.simulate(design, seed)["unreached"] for seed, design in enumerate(designs)]
    print(f"nobody arrives with {np.mean(np.equal(costs, 1)):.0%} of {len(costs)} random designs")


def convergence() -> None:
    for dt in (2, 1, 0.5, 0.25, 0.1, 0.05, 0.02):
        outputs = [SWARM.simulate({"dt": dt}, seed) for seed in range(20)]
        arrivals = np.array([output["n_arrived"] for output in outputs])
        median = np.nanmedian([output["arrival_times"] for output in outputs])
        print(
            f"dt = {dt}: {arrivals.mean():.1f} ± {arrivals.std(ddof=1) / len(arrivals) ** 0.5:.1f} "
            f"arrive ({arrivals[0]:.0f} on seed 0), half of them by {median:.0f} s"
        )


def paper() -> None:
    start = time.process_time()
    output = SWARM.simulate({"dt": 0.001})
    print(
        f"dt = 0.001: {output['n_arrived']:.0f} arrive on seed 0, half of them by "
        f"{np.nanmedian(output['arrival_times']):.0f} s; {time.process_time() - start:.0f} CPU s"
    )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (speed, exp, memory, plateau, convergence, paper)}
    SWARM.warm_up()
    for name in sys.argv[1:] or parts:
        parts[name]()
