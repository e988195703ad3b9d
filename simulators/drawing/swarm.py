"""The swarm's arrivals, and its paths among the obstacles."""

import numpy as np
from matplotlib.axes import Axes

from simulators.base import Output, Params
from simulators.drawing.curves import BLUE, GREEN, GREY, SKY, VERMILION, finish

STILL = 0.5
"""At the defaults, half the swarm has arrived by then."""


def draw_curves(axes: Axes, output: Output, params: Params) -> None:
    """How many have arrived, over time."""
    axes.plot(output["time"], output["arrived"], color=BLUE, label="arrived")
    axes.axhline(len(output["arrival_times"]), color=GREY, linestyle="--", label="all agents")
    finish(axes, "time (s)", "agents")
    axes.set_ylim(bottom=0)


def draw_state(axes: Axes, output: Output, params: Params, frame: int) -> None:
    """The agents and their paths so far, seen from above."""
    time, agents = output["snapshot_time"][frame], output["snapshot_position"][frame]
    obstacles, targets = output["snapshot_obstacles"], np.array(params["targets"])
    trails = np.concatenate([output["trail_position"][output["trail_time"] < time], [agents]])
    axes.plot(trails[..., 0], trails[..., 1], color=SKY, linewidth=0.5, alpha=0.6, zorder=1)
    for points, label, colour, marker, size in (
        (agents, "agent", BLUE, "o", 8),
        (obstacles, "obstacle", GREEN, "s", 30),
        (targets, "target", VERMILION, "*", 110),
    ):
        axes.scatter(points[:, 0], points[:, 1], size, colour, marker=marker, label=label)

    # The view stays on the scene, however far agents stray.
    scene = np.vstack([points[:, :2] for points in (trails[0], obstacles, targets)])
    x, y = (scene.min(axis=0) + scene.max(axis=0)) / 2
    half = 0.75 * np.ptp(scene, axis=0).max() + params["tolerance"] + 1
    axes.set(xlim=(x - half, x + half), ylim=(y - half, y + half), aspect="equal")
    view = ", from above" if agents.shape[1] == 3 else ""
    axes.set(xlabel="x (m)", ylabel="y (m)", title=f"t = {time:.4g} s{view}")
    axes.legend(loc="upper left", fontsize="small")
