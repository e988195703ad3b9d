"""The counts of the reflected SDEs, and their parcels in the room."""

from matplotlib.axes import Axes
from matplotlib.patches import Rectangle

from simulators.base import Output, Params
from simulators.drawing.lattice import COLOURS, STILL, draw_curves, draw_room
from simulators.sde.obstacles import sealed

__all__ = ["STILL", "draw_curves", "draw_state"]


def draw_state(axes: Axes, output: Output, params: Params, frame: int) -> None:
    """The parcels among the obstacles."""
    for left, bottom, right, top in sealed(params):
        axes.add_patch(Rectangle((left, bottom), right - left, top - bottom, facecolor="#555555"))
    position, state = output["snapshot_position"][frame], output["snapshot_state"][frame]
    area = min(40, 9000 / max(1, len(state)))
    for name, code in (("active", 1), ("passive", -1)):
        x, y = position[state == code].T
        axes.scatter(x, y, area, color=COLOURS[name], linewidths=0, rasterized=True)
    draw_room(axes, params, output["snapshot_time"][frame])
