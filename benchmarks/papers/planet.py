"""Figures 6 and 7 of Zohdi (2020): the globe over time, and the curves for six mobilities."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from PIL import Image
from scipy.stats import sem

import simulators
from simulators.drawing.curves import COMPARTMENTS
from simulators.drawing.planet import draw_state

PLANET = simulators.get("planet")
MOBILITIES = (0, 0.001, 0.002, 0.003, 0.004, 0.005)
SEEDS = range(400)


def draw(folder: Path) -> None:
    _draw_globes(folder / "planet-globes.png")
    _draw_curves(folder / "planet-mobilities.png")


def _draw_globes(path: Path) -> None:
    params = PLANET.resolve({"snapshots": 6})
    output = PLANET.simulate(params, seed=0)
    figure = Figure(figsize=(9.5, 5.6), layout="constrained")
    for frame, axes in enumerate(figure.subplots(2, 3).flat):
        draw_state(axes, output, params, frame)
        axes.get_legend().set_visible(frame == 2)
    figure.savefig(path, dpi=90)
    with Image.open(path) as image:  # thousands of dots compress badly in full colour
        image.convert("RGB").quantize(48, Image.Quantize.FASTOCTREE).save(path, optimize=True)


def _draw_curves(path: Path) -> None:
    figure = Figure(figsize=(9.5, 5.2), layout="constrained")
    panels = figure.subplots(2, 3, sharex=True, sharey=True)
    for mobility, axes in zip(MOBILITIES, panels.flat, strict=True):
        params = {"mobility_theta": mobility, "mobility_phi": mobility}
        outputs = [PLANET.simulate(params, seed) for seed in SEEDS]
        time = outputs[0]["time"]
        for name in ("infected", "removed"):
            curves = np.array([output[name] for output in outputs])
            band = np.quantile(curves, [0.05, 0.95], axis=0)
            axes.fill_between(time, *band, color=COMPARTMENTS[name], alpha=0.2, linewidth=0)
            axes.plot(time, curves.mean(axis=0), color=COMPARTMENTS[name], label=name)
        axes.set(title=f"mobility {mobility:g} rad", xlim=(0, time[-1]))
        axes.spines[["top", "right"]].set_visible(False)
        ends = np.array([(output["peak_infected"], output["removed"][-1]) for output in outputs])
        (peak, removed), (peak_error, removed_error) = ends.mean(axis=0), sem(ends)
        print(
            f"  mobility {mobility:g}: peak {peak:.0f} ± {peak_error:.0f}, "
            f"removed {removed:.0f} ± {removed_error:.0f}"
        )
    panels[0, 0].set_ylim(bottom=0)
    panels[0, 0].legend(frameon=False)
    figure.supxlabel("time (days)", fontsize="medium")
    figure.supylabel("agents", fontsize="medium")
    figure.savefig(path, dpi=90)
