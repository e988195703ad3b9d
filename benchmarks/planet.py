"""Speed and memory of `planet`, beside a NumPy and cKDTree version that moves all agents.

python -m benchmarks.planet
"""

import json
import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy.spatial import cKDTree

import simulators

PLANET = simulators.get("planet")
SETTINGS = {
    "the paper's defaults": {},
    "middle of planet-balance": {
        "infection_distance": 0.0175,
        "mobility_theta": 0.01,
        "mobility_phi": 0.01,
        "infectious_period": 15,
    },
}
SEEDS = range(4)
REPEATS = 3

_MEASURE_MEMORY = """
import json, sys, time, simulators
planet = simulators.get("planet")
planet.warm_up()
start = time.process_time()
planet.simulate(json.loads(sys.argv[1]))
with open("/proc/self/status") as status:
    peak = next(line.split()[1] for line in status if line.startswith("VmHWM"))
print(int(peak) * 1024 / 1e6, time.process_time() - start)
"""


def with_numpy(params: dict[str, Any], seed: int) -> dict[str, float]:
    """The model as one would write it with arrays. It also stops when nobody is infected."""
    params = PLANET.resolve(params)
    rng, size = np.random.default_rng(seed), params["n_agents"]
    theta, phi = rng.uniform(0, np.pi, size), rng.uniform(0, 2 * np.pi, size)
    infected = np.arange(round(params["initial_infected"] * size))
    susceptible = len(infected) + np.arange(round(params["susceptible_fraction"] * size))
    infected_in, peak = np.zeros(size, int), len(infected)
    for step in range(1, round(params["duration"] / params["dt"]) + 1):
        theta += params["mobility_theta"] * rng.uniform(-1, 1, size)
        phi += params["mobility_phi"] * rng.uniform(-1, 1, size)
        ring = np.sin(theta)
        places = np.column_stack([ring * np.cos(phi), ring * np.sin(phi), np.cos(theta)])
        distance, _ = cKDTree(places[infected]).query(
            places[susceptible], distance_upper_bound=params["infection_distance"]
        )
        caught = np.isfinite(distance)
        infected_in[susceptible[caught]] = step
        infected, susceptible = np.append(infected, susceptible[caught]), susceptible[~caught]
        age = step - infected_in[infected]
        infected = infected[age < round(params["infectious_period"] / params["dt"])]
        peak = max(peak, len(infected))
        if not len(infected):
            break
    return {"peak_infected": peak}


def timed(simulate: Callable[[int], Any]) -> tuple[float, float]:
    """The mean CPU seconds of a run, and the mean peak."""
    start = time.process_time()
    peaks = [simulate(seed)["peak_infected"] for seed in SEEDS]
    return (time.process_time() - start) / len(SEEDS), float(np.mean(peaks))


def compare_speed() -> None:
    PLANET.warm_up()
    for name, params in SETTINGS.items():
        versions = partial(PLANET.simulate, params), partial(with_numpy, params)
        rounds = [[timed(version) for version in versions] for _ in range(REPEATS)]
        (ours, our_peak), (peer, peer_peak) = map(min, zip(*rounds, strict=True))
        print(
            f"{name}: {ours * 1e3:.1f} ms against {peer * 1e3:.0f} ms, {peer / ours:.0f} times "
            f"as fast (mean peaks {our_peak:.0f} and {peer_peak:.0f})"
        )


def measure_memory(name: str, params: dict[str, Any]) -> None:
    """Print the peak resident memory of a fresh process. Needs Linux."""
    command = [sys.executable, "-c", _MEASURE_MEMORY, json.dumps(params)]
    megabytes, seconds = map(float, subprocess.check_output(command).split())
    print(f"{name}: {megabytes:.0f} MB, {seconds:.2f} s")


def main() -> None:
    compare_speed()
    # Lengths shrink with the square root of the density, which keeps the neighbours the same.
    shrink = (20_000 / 1_000_000) ** 0.5
    lengths = ("infection_distance", "mobility_theta", "mobility_phi")
    million = {name: PLANET.parameter(name).default * shrink for name in lengths}
    million["n_agents"] = 1_000_000
    measure_memory("a million agents", million)
    measure_memory("a million agents, all at risk", million | {"susceptible_fraction": 0.99})
    for steps in (300, 30_000, 300_000):
        endless = {"n_agents": 2000, "infectious_period": 1e6, "infection_distance": 1e-4}
        measure_memory(f"2,000 agents for {steps:,} steps", endless | {"duration": steps / 10})


if __name__ == "__main__":
    main()
