"""The chances of new cases, and the people in the winding queue."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Arc, Circle

from simulators.base import Output, Params
from simulators.drawing.curves import BLACK, BLUE, GREEN, GREY, SKY, VERMILION, finish
from simulators.queue.model import INCHES_PER_FOOT

STILL = 0.25
"""By the end, the floor is empty."""


def draw_curves(axes: Axes, output: Output, params: Params) -> None:
    """The distribution of new cases, without its far tail."""
    chances, expected = output["distribution"], output["expected_infections"]
    shown = chances[: np.searchsorted(chances.cumsum(), 0.9999) + 2]
    axes.bar(np.arange(len(shown)), shown, color=SKY)
    axes.axvline(expected, color=VERMILION, label=f"expected: {expected:.3g}")
    axes.locator_params(axis="x", integer=True)
    finish(axes, "new cases (people)", "probability")


def draw_state(axes: Axes, output: Output, params: Params, frame: int) -> None:
    """Everyone on the floor, and the infection radius around the one with the most contacts."""
    _draw_floor(axes, params)
    points = output["snapshot_position"][frame]
    axes.scatter(points[:, 0], points[:, 1], 12, BLUE, zorder=3)
    busiest = points[output["contacts"].argmax()]
    axes.scatter(
        busiest[0], busiest[1], 24, VERMILION, zorder=4, label="most contacts, with radius"
    )
    radius = params["infection_radius"] / INCHES_PER_FOOT
    axes.add_patch(Circle(busiest, radius, color=VERMILION, alpha=0.2, linewidth=0))
    axes.set(xlabel="x (ft)", ylabel="y (ft)", title=f"t = {output['snapshot_time'][frame]:.0f} s")
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.2), ncols=2, frameon=False)


def _draw_floor(axes: Axes, params: Params) -> None:
    lanes, length, width = params["n_lanes"], params["lane_length"], params["lane_width"]
    colour, thickness = (BLACK, 1.5) if params["separator"] == "wall" else (GREY, 1)
    axes.hlines((np.arange(lanes + 1) - 0.5) * width, 0, length, colour, linewidth=thickness)
    for lane in range(lanes - 1):
        x, angle = (0, 90) if lane % 2 else (length, -90)
        bend = Arc((x, (lane + 0.5) * width), 2 * width, 2 * width, angle=angle, theta2=180)
        axes.add_patch(bend).set(color=colour, linewidth=thickness)
    desk = length + width / 3 if lanes % 2 else -width / 3
    axes.scatter(desk, (lanes - 1) * width, 60, GREEN, marker="s", label="desk")
    margin = 1.3 * width
    axes.set(xlim=(-margin, length + margin), ylim=(-width, lanes * width), aspect="equal")
