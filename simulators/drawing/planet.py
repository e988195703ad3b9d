"""The epidemic's curves, and the globe."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle

from simulators.base import Output, Params
from simulators.drawing.curves import COMPARTMENTS, GREY, draw_compartments
from simulators.planet.state import STATES
from simulators.planet.zones import as_caps

STILL = 0.2

_TILT = np.radians(35)
_VIEW = np.array(
    [[0, 1, 0], [-np.sin(_TILT), 0, np.cos(_TILT)], [np.cos(_TILT), 0, np.sin(_TILT)]]
).T
"""Turns places into right, up and toward the viewer, who is above φ = 0 in the north."""
_DOTS = {
    "resistant": 1,
    "susceptible": 3,
    "vaccinated": 3,
    "removed": 7,
    "exposed": 9,
    "infected": 9,
}
"""The area of each state's dots, in the order of painting."""


def draw_curves(axes: Axes, output: Output, params: Params) -> None:
    """Agents in each state over time. The susceptible are left out if they dwarf the rest."""
    names = list(COMPARTMENTS)
    if output["susceptible"].min() > 2 * max(output["peak_infected"], output["removed"].max()):
        names.remove("susceptible")
    if output["mobility_lost"] > 0:
        lifted = min(params["lockdown_end"] or np.inf, params["duration"])
        axes.axvspan(params["lockdown_start"], lifted, color=GREY, alpha=0.3, label="lockdown")
    draw_compartments(axes, output, names, "agents")


def draw_state(axes: Axes, output: Output, params: Params, frame: int) -> None:
    """The living agents on the near side of the globe."""
    axes.add_patch(Circle((0, 0), 1, facecolor="#FAFAFA", edgecolor=GREY, zorder=0))
    if params["forbidden_zones"]:
        _shade_zones(axes, as_caps(params["forbidden_zones"]))
    right, up, toward = (output["snapshot_position"][frame] @ _VIEW).T
    states = output["snapshot_state"]
    shrink = min(4.0, (20_000 / max(states.shape[1], 1)) ** 0.5)
    for name, area in _DOTS.items():
        is_in_state = states == STATES.index(name)
        if is_in_state.any():
            shown = is_in_state[frame] & (toward > 0)
            dots = axes.scatter(right[shown], up[shown], area * shrink, label=name, rasterized=True)
            dots.set(color=COMPARTMENTS.get(name, GREY), linewidth=0)
    axes.set(xlim=(-1.02, 1.02), ylim=(-1.02, 1.02), aspect="equal")
    axes.set_title(f"day {output['snapshot_time'][frame]:.4g}")
    axes.set_axis_off()
    if states.size:
        legend = axes.legend(frameon=False, loc="upper left", bbox_to_anchor=(0.97, 1))
        for handle in legend.legend_handles:
            handle.set_sizes([25])  # type: ignore[union-attr]


def _shade_zones(axes: Axes, caps: np.ndarray) -> None:
    right, up = np.meshgrid(*2 * [np.linspace(-1, 1, 300)])
    depth_squared = 1 - right**2 - up**2
    places = np.stack([right, up, np.sqrt(depth_squared.clip(0))], -1) @ _VIEW.T
    inside = np.any([places @ cap[:3] > cap[3] for cap in caps], axis=0) & (depth_squared > 0)
    axes.contourf(right, up, inside, levels=[0.5, 1.5], colors=["#777777"], zorder=0.5)
