"""Figure 10 of Zohdi (2020): the swarm's progress among obstacles, with the test vector."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from PIL import Image
from scipy.stats import sem

import simulators
from simulators.drawing.swarm import draw_state

SWARM = simulators.get("swarm")
SECONDS = (50, 150, 300, 500, 1000, 2000)


def draw(folder: Path) -> None:
    params = SWARM.resolve({"snapshots": 41})
    output = SWARM.simulate(params, seed=0)
    figure = Figure(figsize=(9.5, 6.4), layout="constrained")
    panels = figure.subplots(2, 3, sharex=True, sharey=True)
    for time, axes in zip(SECONDS, panels.flat, strict=True):
        draw_state(axes, output, params, output["snapshot_time"].searchsorted(time))
        axes.set_title(f"t = {time} s: {np.sum(output['arrival_times'] <= time)} arrived")
        axes.get_legend().set_visible(time == SECONDS[0])
        axes.label_outer()
    path = folder / "swarm-paths.png"
    figure.savefig(path, dpi=90)
    with Image.open(path) as image:  # thin lines compress badly in full colour
        image.convert("RGB").quantize(64, Image.Quantize.FASTOCTREE).save(path, optimize=True)

    for interact, seeds in ((False, 200), (True, 40)):
        runs = [SWARM.simulate({"arrived_interact": interact}, seed) for seed in range(seeds)]
        arrivals = [run["n_arrived"] for run in runs]
        print(
            f"  arrived_interact={interact}: {np.mean(arrivals):.1f} ± {sem(arrivals):.1f} arrive"
        )
