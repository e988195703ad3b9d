"""Figures 2 and 3 of Thieu and Melnik (2021), from our lattice."""

from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

import simulators
from simulators.drawing.lattice import draw_state

LATTICE = simulators.get("lattice")
DRIFTS = (0, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3)
SEEDS = range(40)


def draw(folder: Path) -> None:
    """Write both figures, and print the numbers behind the second."""
    _snapshots().savefig(folder / "lattice-snapshots.png", dpi=90)
    _drifts().savefig(folder / "lattice-drifts.png", dpi=100)


def _snapshots() -> Figure:
    params = LATTICE.resolve({"drift": 0.2, "snapshots": 101})
    output = LATTICE.simulate(params, seed=0)
    figure = Figure(figsize=(9, 6.2), layout="constrained")
    for axes, frame in zip(figure.subplots(2, 3).flat, (0, 1, 3, 10, 40, 100), strict=True):
        draw_state(axes, output, params, frame)
        axes.label_outer()
    return figure


def _drifts() -> Figure:
    figure = Figure(figsize=(11, 4.2), layout="constrained")
    current, active = figure.subplots(1, 2)
    colours = colormaps["viridis"](np.linspace(0, 0.9, len(DRIFTS)))
    print("drift  peak active  attempts at peak  current at t = 500")
    for drift, colour in zip(DRIFTS, colours, strict=True):
        outputs = [LATTICE.simulate({"drift": drift}, seed) for seed in SEEDS]
        mean = {name: np.mean([out[name] for out in outputs], axis=0) for name in outputs[0]}
        current.plot(mean["time"][1:], mean["current"][1:], color=colour, label=f"ε = {drift}")
        active.plot(mean["attempts"] / 1e6, mean["active"], color=colour)
        print(
            f"{drift:5} {mean['peak_active']:12.0f} {mean['attempts_at_peak']:17.0f} "
            f"{mean['current'][-1]:19.2f}"
        )
    current.set(xlabel="time", ylabel="current (exits/time)", ylim=(0, None))
    active.set(xlabel="attempts (millions)", ylabel="active particles", ylim=(0, None))
    figure.legend(frameon=False, loc="outside right center")
    return figure
