"""The figures of docs/sweeps.md.

python -m benchmarks.sweeps [workers] [memory] [designs] [indices]

Only `workers` measures wall time, and so needs two idle cores.
"""

import argparse
import itertools
import math
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import psutil

import calibrate
from calibrate.config.file import read_study
from calibrate.kinds.sweep.moments import MOMENTS
from calibrate.report.style import new_figure

WALK = {"walking_speed": 23, "group_spacing": 11, "stranger_spacing": 16}
INFECTION = {"infection_radius": 25, "infection_probability": 21}
STUDY = read_study("queue-lattice")
PICTURE = Path(__file__).parents[1] / "docs" / "images" / "sweep-designs.png"

CHEAP_SWEEP = """
import calibrate
calibrate.sweep(
    lambda params, seed: {{"sum": sum(params.values()), "seed": seed}},
    dict.fromkeys("abcde", (0, 1)), points={points}, out={folder!r},
).export({folder!r} + "/points.csv")
"""


def run_python(arguments: Sequence[str]) -> tuple[float, float]:
    """Wall seconds, and the peak of the resident megabytes of it and its children together."""
    start, peak = time.perf_counter(), 0
    with psutil.Popen([sys.executable, *arguments], stdout=subprocess.DEVNULL) as process:
        while process.poll() is None:
            with suppress(psutil.NoSuchProcess):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(member.memory_info().rss for member in family))
            with suppress(psutil.TimeoutExpired):
                process.wait(0.25)
    if process.returncode:
        raise SystemExit(f"{arguments} failed")
    return time.perf_counter() - start, peak / 1e6


def workers() -> None:
    """The whole command, from start-up to its report, against a bare loop over its walks."""
    queue: Any = STUDY.simulate
    queue.warm_up()
    axes = [np.linspace(*STUDY.ranges[name], count).tolist() for name, count in WALK.items()]
    # A walk must look as far as the largest radius, whichever radii are asked of it.
    widest = {"infection_radius": np.array([84.0])}
    start = time.perf_counter()
    for values in itertools.product(*axes):
        queue.simulate_many(STUDY.fixed | dict(zip(WALK, values, strict=True)), widest, 0)
    serial = time.perf_counter() - start
    with tempfile.TemporaryDirectory() as folder:
        command = ["-m", "calibrate", "sweep", "queue-lattice", "--jobs", "2", "--out", folder]
        seconds, megabytes = run_python(command)
        print_moments("queue-lattice", calibrate.load(folder))
    print(f"{math.prod(WALK.values()):,} walks in a loop: {serial:.1f} s")
    print(f"the sweep on two workers: {seconds:.1f} s, {seconds / serial:.2f} of that")
    print(f"peak memory of all its processes: {megabytes:.0f} MB")


def memory() -> None:
    """A Sobol sweep with one call of the model a point, with its report and its export."""
    for points in (100_000, 1_000_000):
        with tempfile.TemporaryDirectory() as folder:
            _, megabytes = run_python(["-c", CHEAP_SWEEP.format(points=points, folder=folder)])
        print(f"{points:,} points: {megabytes:.0f} MB at the peak")


def designs() -> None:
    """The paper's three designs, whose histograms are redrawn for the docs, and two of ours."""

    def halton(names: Sequence[str], points: int) -> dict[str, Any]:
        return {"kind": "halton", "parameters": list(names), "points": points}

    walks, infections = ({"kind": "lattice", "points": counts} for counts in (WALK, INFECTION))
    centres = {"kind": "centres", "points": dict.fromkeys(WALK, 4) | INFECTION}
    figure, panels = new_figure(3, columns=3, size=(3.2, 2.6))
    for name, design in {
        "lattice": [walks, infections],
        "lattice × Halton": [walks, halton([*INFECTION], 200)],
        "Halton × lattice": [halton([*WALK], 300), infections],
        "cell centres": [centres],
        "Halton × Halton": [halton([*WALK], 300), halton([*INFECTION], 525)],
    }.items():
        result = calibrate.sweep(
            STUDY.simulate,
            STUDY.ranges,
            fixed=STUDY.fixed,
            design=design,
            outputs="expected_infections",
        )
        print_moments(name, result)
        if panels:
            axes = panels.pop(0)
            axes.hist(result.table()["expected_infections"], np.arange(26) - 0.5, density=True)
            axes.set(
                xlabel="expected infections (people)", ylabel="share of points", ylim=(0, 0.14)
            )
            axes.set_title(f"{name}: {result.n_points:,}", fontsize=10)
    figure.savefig(PICTURE, dpi=110)


def indices() -> None:
    """The Ishigami function against its closed form, and how often the intervals hold it."""
    of_a, of_b, joint = (1 + 0.1 * math.pi**4 / 5) ** 2 / 2, 49 / 8, 0.08 * math.pi**8 / 225

    for noise in (0, 4):

        def ishigami(params: dict[str, float], seed: int, noise: float = noise) -> float:
            a, b, c = params.values()
            # New noise for any change of parameters: the worst case for shared seeds.
            draw = math.sqrt(12 * noise) * (hash((seed, a, b, c)) % 10_007 / 10_007)
            return math.sin(a) + 7 * math.sin(b) ** 2 + 0.1 * c**4 * math.sin(a) + draw

        parts = np.array([of_a, of_b, 0, of_a + joint, of_b, joint, noise])
        exact = parts / (of_a + of_b + joint + noise)
        cube, shares = dict.fromkeys("abc", (-math.pi, math.pi)), []
        for seed in range(40):
            found = calibrate.sensitivity(ishigami, cube, seed=seed).indices["cost"]
            shares.append([*found.first_order.values(), *found.total.values(), found.noise])
        value, low, high = np.moveaxis(shares, -1, 0)
        error = np.sqrt(np.mean((value - exact) ** 2))
        print(
            f"noise {exact[-1]:.0%} of the variance: RMS error {error:.4f}, "
            f"{np.mean((low <= exact) & (exact <= high)):.1%} of the intervals hold the truth"
        )


def print_moments(name: str, result: calibrate.SweepResult) -> None:
    found = result.outputs["expected_infections"]
    figures = ", ".join(f"{each} {getattr(found, each):.3f}" for each in (*MOMENTS, "max"))
    print(f"{name}: {result.n_points:,} points, {result.design.settings.size:,} walks, {figures}")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (workers, memory, designs, indices)}
    parser = argparse.ArgumentParser(prog="python -m benchmarks.sweeps")
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(parts)}; all if none is given")
    chosen = parser.parse_args().parts or list(parts)
    if set(chosen) - set(parts):
        parser.error(f"choose from {', '.join(parts)}")
    for name in chosen:
        parts[name]()
